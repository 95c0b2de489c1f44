"""A partitioned Parquet table, dealt into buckets so that each market ends up whole in one of them."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np

from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd.files._formats import frames as _frames
from rmpsd.files._options import ReadOptions
from rmpsd.files._tables import sheets as _sheets
from rmpsd.files._tables.layout import Layout
from rmpsd.files._tables.table import Table

_FILE, _ROW = "rmpsd file", "rmpsd row"


class Partitions:
    """Small enough to send to every task: it holds the header, and `pieces` lists the row groups."""

    def __init__(self, root: Path, layout: Layout, options: ReadOptions) -> None:
        self.root, self.layout, self.options = root, layout, options
        first = _frames.parts_of(root)[0]
        with _frames.reading_parquet(str(first)) as parquet:
            empty = _frames.with_folder_keys(parquet.read_schema(first).empty_table(), first, root)
        roles = self._find(empty).roles
        self.columns = [empty.column_names[at] for at in roles.values()]
        self.market = empty.column_names[roles["market"]] if "market" in roles else None

    def pieces(self) -> list[tuple[Path, list[int], int, int]]:
        """Each file's row groups, one at a time, with the number of their first row and their size."""
        pieces = []
        for part in _frames.parts_of(self.root):
            with _frames.reading_parquet(str(part)) as parquet:
                metadata, first = parquet.read_metadata(part), 1
            for group in range(metadata.num_row_groups):
                pieces.append((part, [group], first, metadata.row_group(group).num_rows))
                first += pieces[-1][3]
        return pieces or [(part, [], 1, 0)]

    def deal(self, piece: tuple[Path, list[int], int, int], count: int) -> list[Any]:
        """A piece as `count` tables. Without a market column, each is the whole piece."""
        arrow, (part, groups, first, size) = extras.require("pyarrow", "Parquet"), piece
        with _frames.reading_parquet(str(part)) as parquet:
            table = parquet.ParquetFile(part).read_row_groups(groups, self.columns)
        table = _frames.with_folder_keys(table, part, self.root)
        if absent := set(self.columns) - set(table.column_names):
            raise InputError(f"{part} has no column {min(absent)!r}")
        table = table.select(self.columns).append_column(_ROW, arrow.array(np.arange(first, first + size)))
        table = table.append_column(
            _FILE, arrow.DictionaryArray.from_arrays(np.zeros(size, np.int32), [str(part)])
        )
        if self.market is None:
            return [table] * count
        # By the name as it is read, so that 7 in one table meets "7" in the other.
        names = self._find(table).texts("market")
        bucket_of = {name: zlib.crc32(name.encode()) % count for name in set(names)}
        buckets = np.array([bucket_of[name] for name in names], np.int64)
        order = np.argsort(buckets, kind="stable")
        return [
            table.take(rows) for rows in np.split(order, np.searchsorted(buckets[order], range(1, count)))
        ]

    def gather(self, tables: list[Any]) -> Table:
        with _frames.reading_parquet(str(self.root)):
            whole = extras.require("pyarrow", "Parquet").concat_tables(tables, promote_options="permissive")
        table = self._find(whole)
        table.locate = lambda row: f"{whole[_FILE][int(row)]}, row {whole[_ROW][int(row)]}"
        return table

    def _find(self, table: Any) -> Table:
        sheet = _frames.from_frame(table, str(self.root))
        assert sheet is not None
        return _sheets.require([sheet], self.layout, self.options, sheet.place)
