"""Outcomes and markets to files."""

import codecs
import csv
import io
import json
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any, Literal

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd._model import tables
from rmpsd._model.market import AnyMarket, Market, require_market
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.tables import Columns
from rmpsd.files import _frames, _stored, _workbook
from rmpsd.files._atomic import replacing
from rmpsd.files._delimited import guard

FORMATS = ("csv", "tsv", "xlsx", "json", "parquet")


def write_solution(outcome: Outcome, path: Any, table: Literal["items", "buyers"] = "items") -> None:
    """Write an outcome in the format that the suffix of `path` names.

    XLSX and JSON hold both the items and the buyers. CSV, TSV and Parquet hold the one `table`.
    """
    require_outcome(outcome)
    if table not in ("items", "buyers"):
        raise InputError(f"table must be 'items' or 'buyers', not {table!r}")
    form = format_of(path)
    with replacing(path, outcome.market._sources) as file:
        dump_solution(outcome, file, form, table)


def dump_solution(outcome: Outcome, file: IO[bytes], form: str, table: str, mark: bool = True) -> None:
    if form == "json":
        dump_json(_stored.document(outcome), file)
        return
    makers: dict[str, Callable[[], Columns]] = {
        "items": lambda: tables.items(outcome),
        "buyers": lambda: with_joined_bundles(tables.buyers(outcome)),
        "summary": lambda: {key: [fact] for key, fact in (_stored.summary(outcome) | version).items()},
    }
    version = {"format_version": _stored.VERSION}
    dump({name: makers[name]() for name in (makers if form == "xlsx" else [table])}, file, form, mark)


def write_market(market: AnyMarket, buyers: Any, items: Any = None) -> None:
    """Write a market as `read_market` reads it. A related market needs two files, unless XLSX or JSON."""
    require_market(market)
    sheets, names, demands = {}, tables.buyer_names(market), market.demands.tolist()
    if isinstance(market, Market):
        sheets["buyers"] = {"buyer": names, "value": market.values.tolist(), "demand": demands}
        sheets["items"] = {"item": tables.item_names(market), "quality": market.qualities.tolist()}
    else:
        columns = zip(map(str, tables.item_names(market)), market.valuations.T.tolist(), strict=True)
        sheets["buyers"] = {"buyer": names, "demand": demands, **dict(columns)}
        if len(sheets["buyers"]) < market.n_items + 2 or items is not None:
            raise InputError("a matrix goes in one file, and no item of it may be named 'buyer' or 'demand'")
    write_sheets(sheets, [buyers] if items is None else [buyers, items], market._sources)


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
        if len(text) <= _workbook.CELL_LENGTH:
            return text
        return f"{text[: _workbook.CELL_LENGTH - 50].rpartition('; ')[0]}; ... ({len(bundle)} items)"

    return columns | {"bundle": list(map(joined, columns["bundle"]))}


def dump(sheets: dict[str, Columns], file: IO[bytes], form: str, mark: bool = True) -> None:
    """Flat formats take the first sheet. `mark` allows the byte-order mark that Excel needs for accents."""
    first = next(iter(sheets.values()))
    if form == "xlsx":
        _workbook.write(sheets, file)
    elif form == "json":
        dump_json({name: _stored.records(columns) for name, columns in sheets.items()}, file)
    elif form == "parquet":
        _frames.write_parquet(first, file)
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
