"""A table to Parquet."""

from typing import IO

from rmpsd._base import extras
from rmpsd._model.tables import Columns


def write_parquet(columns: Columns, file: IO[bytes]) -> None:
    arrow, parquet = extras.require("pyarrow", "Parquet"), extras.require("pyarrow.parquet", "Parquet")
    arrays = {}
    for heading, cells in columns.items():
        # Stated types, so that the parts of one table agree even where a column is all empty.
        if heading in ("market", "item", "buyer", "bundle", "status", "error"):
            arrays[heading] = arrow.array(
                [None if cell is None else str(cell) for cell in cells], arrow.string()
            )
        else:
            arrays[heading] = arrow.array(
                cells, arrow.int64() if heading in ("demand", "count") else arrow.float64()
            )
    parquet.write_table(arrow.table(arrays), file)
