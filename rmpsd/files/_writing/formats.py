"""Tables to files, in the format that a suffix names."""

import json
import math
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import date, time
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, NamedTuple

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd._model.tables import Columns
from rmpsd._report.page import Page
from rmpsd.files._writing import flat, texts, workbook
from rmpsd.files._writing.atomic import all_differ, replacing

FORMATS = ("csv", "tsv", "xlsx", "json", "parquet")

Progress = Callable[[int, int], None]
"""Takes the rows written, and the number of all."""


def write_sheets(sheets: dict[str, Columns], paths: list[Any], inputs: Iterable[Any] = ()) -> None:
    """All sheets to one path, or each to its own. No file appears until all are written."""
    if len(paths) < len(sheets) and format_of(paths[0]) not in ("xlsx", "json"):
        raise InputError(
            f"{printable(paths[0])} holds one table: give the items a file too, or use XLSX or JSON"
        )
    if not all_differ(paths):
        raise InputError("the buyers and the items need different files")
    parts = [sheets] if len(paths) == 1 else [{name: columns} for name, columns in sheets.items()]
    with ExitStack() as stack:
        for path, part in zip(paths, parts, strict=True):
            form = format_of(path)
            dump(part, stack.enter_context(replacing(path, inputs)), form)


def format_of(path: Any) -> str:
    form = Path(str(path)).suffix.lower()[1:]
    if form not in FORMATS:
        raise InputError(f"{printable(path)} must end in one of {', '.join('.' + name for name in FORMATS)}")
    return form


class Records(NamedTuple):
    """As an entry of a document, it is written as a list with an object for each row."""

    columns: Columns


def dump(
    sheets: dict[str, Columns],
    file: IO[bytes],
    form: str,
    mark: bool = True,
    page: Page | None = None,
    progress: Progress | None = None,
) -> None:
    """Flat formats take the first sheet, and only a workbook shows the `page`.

    `mark` allows the byte-order mark that Excel needs for accents.
    """
    progress = progress or (lambda *_: None)
    if form == "xlsx":
        workbook.write(sheets, file, page, progress)
    elif form == "json":
        dump_json({name: Records(columns) for name, columns in sheets.items()}, file)
    else:
        first = next(iter(sheets.values()))
        if form == "parquet":
            flat.write_parquet(first, file)
        else:
            flat.write_delimited(first, file, "\t" if form == "tsv" else ",", mark, progress)


def dump_json(document: Any, file: IO[bytes]) -> None:
    encode = json.JSONEncoder(allow_nan=False, default=_json_value).encode
    if not isinstance(document, dict):
        file.write(encode(document).encode() + b"\n")
        return
    try:
        entries = [
            f"{encode(key)}: ".encode()
            + (_records(held.columns) if isinstance(held, Records) else encode(held).encode())
            for key, held in document.items()
        ]
    except ValueError:
        raise InputError("JSON cannot hold an infinite revenue: a sold item needs a finite price") from None
    file.writelines([b"{", b", ".join(entries), b"}\n"])


def _records(columns: Columns) -> bytes:
    pieces: list[str | list[str]] = []
    for key, cells in columns.items():
        pieces += [f"{', ' if pieces else '{'}{json.dumps(key)}: ", _json_cells(cells)]
    return b"[" + texts.rows([*pieces, "}, "], len(pieces[1]))[:-2] + b"]"


def _json_cells(cells: list[Any]) -> list[str]:
    """No column holds NaN or infinity."""
    if (kinds := texts.kinds(cells)) <= {float}:
        return texts.spelt(cells, "null")
    # The encoder is fast only if it gets all at once. No text has a bare line break, so those can mark cells.
    if kinds <= {str, int}:
        return json.dumps(cells, separators=("\n", ":"))[1:-1].split("\n")
    marked: list[Any] = [math.nan] * (2 * len(cells))
    marked[::2] = cells
    text = json.dumps([*marked, 0], separators=(",\n", ": "), default=_json_value, check_circular=False)
    return text[1:].replace(",\nNaN,\n", "\0").replace("\n", " ").split("\0")[:-1]


def _json_value(cell: object) -> object:
    """For the types of a user's own columns that JSON lacks."""
    if isinstance(cell, Decimal):
        return float(cell) if Decimal(repr(float(cell))) == cell else str(cell)  # text keeps every digit
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
