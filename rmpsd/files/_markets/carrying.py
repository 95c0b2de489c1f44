"""The user's own columns, for the output."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from rmpsd._base.types import Ints
from rmpsd.files._formats.cells import Unknown, cells_at, filled
from rmpsd.files._tables.table import Table

_PLAIN_TYPES = (str, int, float, Decimal, date, time)
# Anything longer or with a leading zero is more likely a code than an amount.
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_FRACTION = re.compile(r"(?=.{1,20}\Z)-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")
_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MOMENT = re.compile(_DAY.pattern + r"[ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?")


def carried(table: Table, rows: Ints) -> dict[str, list[Any]]:
    """The columns that the option `carry` asks for, at these rows. So are parts of names, and groups."""
    if not table.options.carry:
        return {}
    groups = table.item_columns if table.layout.kind == "items" else []
    own = (
        table.ignored
        + groups
        + [at for columns in table.roles.values() if len(columns) > 1 for at in columns]
    )
    wanted = [at for at in sorted(set(own)) if table.headings[at] and table.carries(at)]
    found: dict[str, list[Any]] = {}
    for at in table.aligned(wanted):
        heading = table.headings[at]
        cells = list(map(_plain_cell, cells_at(table.body.columns[at], rows)))
        if table.body.laid_out:
            cells = _from_text(cells, table) if table.body.delimited else _from_sheet(cells)
        found[f"{heading} ({at + 1})" if heading in found else heading] = cells
    return found


def _plain_cell(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if not filled(cell) or isinstance(cell, Unknown):
        return None
    if hasattr(cell, "to_pydatetime"):
        return cell.to_pydatetime(warn=False)
    return cell if isinstance(cell, _PLAIN_TYPES) and not isinstance(cell, timedelta) else str(cell)


def _from_text(cells: list[Any], table: Table) -> list[Any]:
    """Text has no types, so a column gets one only if each of its cells plainly has it."""
    readers: list[tuple[re.Pattern[str], Any]] = [
        (_WHOLE, int),
        (_DAY, date.fromisoformat),
        (_MOMENT, datetime.fromisoformat),
    ]
    if (table.decimal or table.body.usual_decimal) == "point":
        readers.append((_FRACTION, float))
    for pattern, read in readers:
        if all(cell is None or pattern.fullmatch(cell) for cell in cells):
            with suppress(ValueError):
                return [cell and read(cell) for cell in cells]
    return cells


def _from_sheet(cells: list[Any]) -> list[Any]:
    """A sheet holds whole numbers as floats, and days as their midnight."""
    if all(cell.is_integer() and abs(cell) < 2**53 for cell in cells if type(cell) is float):
        cells = [int(cell) if type(cell) is float else cell for cell in cells]
    if all(cell.time() == time() for cell in cells if type(cell) is datetime):
        cells = [cell.date() if type(cell) is datetime else cell for cell in cells]
    return cells
