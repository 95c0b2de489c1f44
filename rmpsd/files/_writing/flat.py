"""One table to CSV or Parquet."""

import codecs
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Number
from typing import IO, Any

import pyarrow as pa

from rmpsd._model.tables import Columns
from rmpsd.files._formats.delimited import FORMULA
from rmpsd.files._writing import texts

# An empty column has the type that it would have if it were filled, so that the parts of one table agree.
_TYPES = dict.fromkeys(["demand", "count", "quantity"], "int64") | dict.fromkeys(
    ["value", "quality", "price", "reserve price", "payment", "utility", "revenue", "upper_bound", "gap"],
    "float64",
)
_NAMES = ("market", "item", "buyer")  # text, even where they are positions
_GROUPED = re.compile(r"[1-9]\d?\d?\.\d{3}")
_ANY_FORMULA = re.compile(f"\0(?:{FORMULA.pattern})")
_ROWS_AT_ONCE = 50_000


def write_parquet(columns: Columns, file: IO[bytes]) -> None:
    from pyarrow.parquet import write_table

    write_table(pa.table({heading: _typed(heading, cells) for heading, cells in columns.items()}), file)


def _typed(heading: str, cells: Sequence[Any]) -> Any:
    """By its cells. A column of several types is written as text."""
    if not (kinds := texts.kinds(cells)):
        return pa.nulls(len(cells), pa.type_for_alias(_TYPES.get(heading, "string")))
    if kinds == {date, datetime}:
        cells = [datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells]
    if len(kinds) == 1 or kinds in ({int, float}, {int, Decimal}, {date, datetime}):
        with suppress(ValueError, TypeError, OverflowError):  # such as past 64 bits, which text keeps
            return (
                pa.array(cells).cast(pa.string()) if heading in _NAMES and kinds == {int} else pa.array(cells)
            )
    return pa.array([None if cell is None else texts.encodable(str(cell)) for cell in cells], pa.string())


def write_delimited(
    columns: Columns, file: IO[bytes], delimiter: str, mark: bool, progress: Callable[[int, int], None]
) -> None:
    """Arrow's own writer would quote every text, and drop the `.0` that makes a column one of floats."""
    spelt, words = zip(*map(_guarded, [list(columns), *columns.values()]), strict=True)
    if mark and not all(map(str.isascii, words)):
        file.write(codecs.BOM_UTF8)
    # Where the list separator is a semicolon, a spreadsheet would start a cell after any that is bare.
    always = any(sign in text for text in words for sign in ";\t\r")
    needy = re.compile("." if always else f'["\n{delimiter}]', re.DOTALL).search
    header, *body = (
        ['"' + cell.replace('"', '""') + '"' if needy(cell) else cell for cell in cells]
        if needy(text)
        else cells
        for cells, text in zip(spelt, words, strict=True)
    )
    file.write(texts.rows([delimiter.join(header), "\n"], 1))
    for done in range(0, total := len(body[0]), _ROWS_AT_ONCE):
        progress(done, total)
        pieces = [piece for cells in body for piece in (cells[done : done + _ROWS_AT_ONCE], delimiter)]
        file.write(texts.rows([*pieces[:-1], "\n"], len(pieces[0])))


def _guarded(cells: Sequence[Any]) -> tuple[list[str], str]:
    """The cells as texts, and all of them joined unless they are numbers.

    An apostrophe keeps a spreadsheet from running a text as a formula. Reading takes it off again.
    """
    spelt = texts.spelt(cells)
    if all(issubclass(kind, Number) for kind in texts.kinds(cells)):
        # 46.125 could be thousands. Where nothing in its column tells, a final 0 does.
        unclear = all(_GROUPED.fullmatch(text) for text in spelt if "." in text)
        return [text + "0" * ("." in text) for text in spelt] if unclear else spelt, ""
    if _ANY_FORMULA.search(words := "\0".join(["", *spelt])):
        spelt = [
            f"'{text}" if FORMULA.match(text) and not isinstance(cell, Number) else text
            for cell, text in zip(cells, spelt, strict=True)
        ]
    return spelt, words
