"""Tables to files, in the format that a suffix names."""

import codecs
import csv
import io
import json
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd._model.tables import Columns
from rmpsd.files import _stored
from rmpsd.files._formats.delimited import guard
from rmpsd.files._writing import parquet, workbook
from rmpsd.files._writing.atomic import replacing

FORMATS = ("csv", "tsv", "xlsx", "json", "parquet")


def write_sheets(sheets: dict[str, Columns], paths: list[Any], inputs: Iterable[Any] = ()) -> None:
    """All sheets to one path, or each to its own. No file appears until all are written."""
    if len(paths) < len(sheets) and format_of(paths[0]) not in ("xlsx", "json"):
        raise InputError(
            f"{printable(paths[0])} holds one table: give the items a file too, or use XLSX or JSON"
        )
    if len({Path(path).resolve() for path in paths}) < len(paths):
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


def with_joined_bundles(columns: Columns) -> Columns:
    """A bundle that is too long for a cell is cut short. The table of items always has all of it."""

    def joined(bundle: list[Any]) -> str:
        text = "; ".join(map(str, bundle))
        if len(text) <= workbook.CELL_LENGTH:
            return text
        return f"{text[: workbook.CELL_LENGTH - 50].rpartition('; ')[0]}; ... ({len(bundle)} items)"

    return columns | {"bundle": list(map(joined, columns["bundle"]))}


def dump(sheets: dict[str, Columns], file: IO[bytes], form: str, mark: bool = True) -> None:
    """Flat formats take the first sheet. `mark` allows the byte-order mark that Excel needs for accents."""
    first = next(iter(sheets.values()))
    if form == "xlsx":
        workbook.write(sheets, file)
    elif form == "json":
        dump_json({name: _stored.records(columns) for name, columns in sheets.items()}, file)
    elif form == "parquet":
        parquet.write_parquet(first, file)
    else:
        guarded = [
            [guard(c) if isinstance(c, str) else c for c in [name, *cells]] for name, cells in first.items()
        ]
        texts = [cell for cells in guarded for cell in cells if isinstance(cell, str)]
        # Where the list separator is a semicolon, a spreadsheet would start a cell after any that is bare.
        quoting: Any = (
            csv.QUOTE_NONNUMERIC if any(sign in "".join(texts) for sign in ";\t\r") else csv.QUOTE_MINIMAL
        )
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter="\t" if form == "tsv" else ",", lineterminator="\n", quoting=quoting
        )
        writer.writerows(zip(*guarded, strict=True))
        if mark and not all(map(str.isascii, texts)):
            file.write(codecs.BOM_UTF8)
        file.write(text.getvalue().encode("utf-8", "backslashreplace"))


def dump_json(document: Any, file: IO[bytes]) -> None:
    try:
        file.write(json.dumps(document, allow_nan=False).encode() + b"\n")
    except ValueError:
        raise InputError("JSON cannot hold an infinite revenue: a sold item needs a finite price") from None
