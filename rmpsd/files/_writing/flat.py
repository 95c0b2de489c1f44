"""One table to CSV or Parquet, through Arrow."""

import codecs
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from numbers import Number
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from rmpsd._model.tables import Columns
from rmpsd.files._formats.delimited import FORMULA
from rmpsd.files._writing.cells import encodable

# An empty column has the type that it would have if it were filled, so that the parts of one table agree.
_TYPES = dict.fromkeys(["demand", "count", "quantity"], "int64") | dict.fromkeys(
    ["value", "quality", "price", "reserve price", "payment", "utility", "revenue", "upper_bound", "gap"],
    "float64",
)
_NAMES = ("market", "item", "buyer")  # text, even where they are positions
_GROUPED = r"^[1-9]\d?\d?\.\d{3}$"
_ROWS_AT_ONCE = 50_000


def write_parquet(columns: Columns, file: IO[bytes]) -> None:
    from pyarrow.parquet import write_table

    write_table(pa.table({heading: _typed(heading, cells) for heading, cells in columns.items()}), file)


def _typed(heading: str, cells: Sequence[Any]) -> Any:
    """By its cells. A column of several types is written as text."""
    kinds = _kinds(cells)
    if not kinds:
        return pa.nulls(len(cells), pa.type_for_alias(_TYPES.get(heading, "string")))
    if kinds == {date, datetime}:
        cells = [datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells]
    names = heading in _NAMES and float not in kinds
    if not names and (len(kinds) == 1 or kinds in ({int, float}, {int, Decimal}, {date, datetime})):
        with suppress(ValueError, TypeError, OverflowError):  # such as past 64 bits, which text keeps
            return pa.array(cells)
    return _spelt(cells, kinds)


def write_delimited(
    columns: Columns, file: IO[bytes], delimiter: str, mark: bool, progress: Callable[[int, int], None]
) -> None:
    """Arrow's own writer would quote every text, and drop the `.0` that makes a column one of floats."""
    texts, are_words = zip(*map(_guarded, [list(columns), *columns.values()]), strict=True)
    words = pa.chunked_array([text for text, worded in zip(texts, are_words, strict=True) if worded])
    if mark and not pc.all(pc.string_is_ascii(words)).as_py():
        file.write(codecs.BOM_UTF8)
    # Where the list separator is a semicolon, a spreadsheet would start a cell after any that is bare.
    needy = "" if pc.any(pc.match_substring_regex(words, r"[;\t\r]")).as_py() else f'["\n{delimiter}]'
    header, *body = (
        _quoted(text, needy) if worded else text for text, worded in zip(texts, are_words, strict=True)
    )
    file.write(f"{delimiter.join(header.to_pylist())}\n".encode())
    for done in range(0, total := len(body[0]), _ROWS_AT_ONCE):
        progress(done, total)
        cells = [text.slice(done, _ROWS_AT_ONCE).fill_null("") for text in body]
        lines = pc.binary_join_element_wise(*cells, delimiter).to_pylist()
        file.write("\n".join([*lines, ""]).encode())


def _guarded(cells: Sequence[Any]) -> tuple[Any, bool]:
    """The cells as texts, and whether any is no number.

    An apostrophe keeps a spreadsheet from running a text as a formula. Reading takes it off again.
    """
    texts = _spelt(cells, kinds := _kinds(cells))
    if all(issubclass(kind, Number) for kind in kinds):
        return _unambiguous(texts), False
    risky = pc.match_substring_regex(texts, f"^({FORMULA.pattern})")
    if kinds != {str}:
        risky = pc.and_not(risky, pa.array([isinstance(cell, Number) for cell in cells]))
    return pc.if_else(risky, pc.binary_join_element_wise("'", texts, ""), texts), True


def _unambiguous(numbers: Any) -> Any:
    """46.125 could be thousands. Where nothing in its column tells, a final 0 does."""
    pointed = numbers.filter(pc.match_substring(numbers, "."))
    if all(pc.all(pc.match_substring_regex(some, _GROUPED)).as_py() for some in (pointed[:1], pointed)):
        return pc.replace_substring_regex(numbers, f"({_GROUPED})", r"\10")
    return numbers


def _quoted(texts: Any, needy: str) -> Any:
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(texts, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(texts, needy), in_quotes, texts)


def _kinds(cells: Sequence[Any]) -> set[type]:
    return set(map(type, cells)) - {type(None)}


def _spelt(cells: Sequence[Any], kinds: set[type]) -> Any:
    """Arrow is faster than `str`, but drops the `.0` of a float and takes to exponents at ten digits."""
    if kinds == {float}:
        texts = (numbers := pa.array(cells)).cast(pa.string())
        odd = pc.invert(pc.match_substring_regex(texts, r"^-?\d+\.\d+$")).fill_null(False)
        return pc.replace_with_mask(
            texts, odd, pa.array(map(str, numbers.filter(odd).to_pylist()), pa.string())
        )
    with suppress(OverflowError, UnicodeError):
        if kinds in ({str}, {int}):
            return pa.array(cells).cast(pa.string())
    return pa.array([None if cell is None else encodable(str(cell)) for cell in cells], pa.string())
