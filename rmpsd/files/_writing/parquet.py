"""A table to Parquet."""

from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import IO, Any

from rmpsd._base import extras
from rmpsd._model.tables import Columns

# An empty column has the type that it would have if it were filled, so that the parts of one table agree.
_TYPES = dict.fromkeys(["demand", "count", "quantity"], "int64") | dict.fromkeys(
    ["value", "quality", "price", "reserve price", "payment", "utility", "revenue", "upper_bound", "gap"],
    "float64",
)
_NAMES = ("market", "item", "buyer")  # text, even where they are positions


def write_parquet(columns: Columns, file: IO[bytes]) -> None:
    arrow, parquet = extras.require("pyarrow", "Parquet"), extras.require("pyarrow.parquet", "Parquet")
    arrays = {heading: _array(arrow, heading, cells) for heading, cells in columns.items()}
    parquet.write_table(arrow.table(arrays), file)


def _array(arrow: Any, heading: str, cells: Sequence[Any]) -> Any:
    """Typed by its cells. A column of several types is written as text."""
    kinds = set(map(type, cells)) - {type(None)}
    if not kinds:
        return arrow.nulls(len(cells), arrow.type_for_alias(_TYPES.get(heading, "string")))
    if kinds == {date, datetime}:
        cells = [datetime.combine(cell, time()) if type(cell) is date else cell for cell in cells]
    names = heading in _NAMES and float not in kinds
    if not names and (len(kinds) == 1 or kinds in ({int, float}, {int, Decimal}, {date, datetime})):
        try:
            return arrow.array(cells)
        except (arrow.ArrowInvalid, arrow.ArrowTypeError, OverflowError):
            pass  # such as a whole number past 64 bits, which text keeps
    return arrow.array([None if cell is None else str(cell) for cell in cells], arrow.string())
