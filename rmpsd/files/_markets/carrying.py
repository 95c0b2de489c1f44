"""The user's own columns, for the output."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from rmpsd._base.types import Ints
from rmpsd.files._formats import arrow, frames
from rmpsd.files._tables import dates
from rmpsd.files._tables.table import Table

_Reader = tuple[str, Callable[[str], Any]]

_PLAIN_TYPES = (str, int, float, Decimal, date, time)
_CLOCK = r"[0-9]{2}:[0-9]{2}:[0-9]{2}"
_MOMENTS: list[_Reader] = [
    (dates.DAY.pattern, date.fromisoformat),
    (dates.DAY.pattern + r"([ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?)?", datetime.fromisoformat),
]
_TYPED: list[_Reader] = [(_CLOCK, time.fromisoformat), ("True|False", "True".__eq__)]
# Anything longer or with a leading zero is more likely a code than an amount.
_WHOLE: _Reader = r"0|-?[1-9][0-9]{0,14}", int
_FRACTION: _Reader = r"(?=.{1,20}\Z)-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?", float


def carried(table: Table, rows: Ints) -> dict[str, list[Any]]:
    """The columns that the option `carry` asks for, at these rows. So are parts of names, and groups."""
    if not table.options.carry:
        return {}
    groups = table.item_columns if table.layout.kind == "items" else []
    parts = [at for columns in table.roles.values() if len(columns) > 1 for at in columns]
    found: dict[str, list[Any]] = {}
    for at in sorted({*table.unused, *groups, *parts}.difference(table.gone_columns)):
        if (heading := table.headings[at]) and table.carries(at):
            found[f"{heading} ({at + 1})" if heading in found else heading] = _cells(table, at, rows)
    return found


def _cells(table: Table, at: int, rows: Ints) -> list[Any]:
    """Each distinct cell is converted once."""
    column = table.texts(at) if table.cells(at).type == arrow.TEXT else table.cells(at)
    with frames.reading_arrow(f"in the column {table.headings[at]!r}", table.place):
        column = arrow.take(column, rows)
        try:
            coded = column.dictionary_encode(null_encoding="encode")
        except pa.ArrowNotImplementedError:
            return _typed(table, arrow.as_cells(column))
        cells = _typed(table, arrow.as_cells(coded.dictionary))
    return [cells[code] for code in arrow.to_numpy(coded.indices, np.int64).tolist()]


def _typed(table: Table, cells: list[Any]) -> list[Any]:
    delimiter = table.body.delimiter
    if not set(map(type, cells)) <= {str, int, float, type(None)}:
        cells = list(map(_plain, cells))
    if delimiter:
        points = delimiter != ";" and "comma" not in (table.options.decimal, *table.settled.marks.values())
        return _retyped(cells, [_WHOLE, *_MOMENTS, *[_FRACTION] * points])
    if table.body.from_cells:  # of which only the numbers have kept their type, and all as floats
        if all(cell.is_integer() and abs(cell) < 2**53 for cell in cells if type(cell) is float):
            cells = [int(cell) if type(cell) is float else cell for cell in cells]
        return _retyped(cells, _MOMENTS + _TYPED)
    return cells


def _plain(cell: Any) -> Any:
    if hasattr(cell, "to_pydatetime"):
        return cell.to_pydatetime(warn=False)
    return cell if cell is None or isinstance(cell, _PLAIN_TYPES) else arrow.text_of(cell)


def _retyped(cells: list[Any], readers: list[_Reader]) -> list[Any]:
    """A column of texts gets a type only if each of its cells plainly has it."""
    distinct = set(cells) - {None}
    for pattern, read in readers:
        if all(isinstance(cell, str) and re.fullmatch(pattern, cell) for cell in distinct):
            with suppress(ValueError):
                return list(map({cell: read(cell) for cell in distinct}.get, cells))
    return cells
