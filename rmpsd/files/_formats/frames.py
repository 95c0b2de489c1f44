"""Parquet, Arrow, pandas and Polars."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd.files._options import MOST_ROWS
from rmpsd.files._tables import layout as _layout
from rmpsd.files._tables.sheets import ColumnSheet, Lazy


def from_frame(frame: Any, place: str) -> ColumnSheet | None:
    """None if it is no data frame."""
    library = type(frame).__module__.partition(".")[0]
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        named = {"buyer", "item", "name"} & set(map(_layout.plain, frame.columns))
        if frame.index.names == [None] and frame.index.inferred_type == "string" and not named:
            frame = frame.rename_axis("name")
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        return ColumnSheet(
            "", place, list(map(str, frame.columns)), Lazy(lambda at: _pandas(frame.iloc[:, at]))
        )
    if library == "polars" and hasattr(frame, "to_series"):
        return ColumnSheet("", place, frame.columns, Lazy(lambda at: _polars(frame.to_series(at))))
    if library == "pyarrow" and hasattr(frame, "column_names"):
        return ColumnSheet("", place, frame.column_names, Lazy(lambda at: _arrow(frame.column(at))))
    return None


def _pandas(series: Any) -> Any:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return series.to_numpy()
    return [None if absent else cell for cell, absent in zip(series.tolist(), series.isna(), strict=True)]


def _polars(series: Any) -> Any:
    plain = (series.dtype.is_integer() or series.dtype.is_float()) and not series.null_count()
    return series.to_numpy() if plain else series.to_list()


def _arrow(column: Any) -> Any:
    plain = str(column.type).startswith(("int", "uint", "float", "double")) and not column.null_count
    return column.to_numpy() if plain else column.to_pylist()


@contextmanager
def reading_parquet(place: str) -> Iterator[Any]:
    """Gives `pyarrow.parquet`, and turns its errors into ours."""
    arrow = extras.require("pyarrow", "Parquet")
    try:
        yield extras.require("pyarrow.parquet", "Parquet")
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{place} is not readable Parquet: {error}") from None


def parts_of(path: Path) -> list[Path]:
    """The files of a partitioned table, in order."""
    if not path.is_dir():
        return [path]
    parts = sorted(
        part
        for part in path.rglob("*")
        if part.suffix in (".parquet", ".pq") and not any(p[0] in "._" for p in part.relative_to(path).parts)
    )
    if not parts:
        raise InputError(f"{path} is a folder without Parquet files")
    return parts


def with_folder_keys(table: Any, part: Path, root: Path) -> Any:
    """A folder named `market=north` stands for a column."""
    from urllib.parse import unquote

    arrow = extras.require("pyarrow", "Parquet")
    for key, equals, value in (folder.partition("=") for folder in part.relative_to(root).parts[:-1]):
        if equals and key not in table.column_names:
            table = table.append_column(key, arrow.repeat(unquote(value), len(table)))
    return table


def read_parquet(source: Path | bytes, place: str) -> ColumnSheet:
    with reading_parquet(place) as parquet:
        arrow = extras.require("pyarrow", "Parquet")
        parts = parts_of(source) if isinstance(source, Path) else [arrow.py_buffer(source)]
        if (rows := sum(parquet.ParquetFile(part).metadata.num_rows for part in parts)) > MOST_ROWS:
            raise InputError(f"{place} has {rows:,} rows: the limit is {MOST_ROWS:,}")
        tables = [parquet.ParquetFile(part).read() for part in parts]
        if isinstance(source, Path):
            tables = [
                with_folder_keys(table, part, source) for table, part in zip(tables, parts, strict=True)
            ]
        table = arrow.concat_tables(tables, promote_options="permissive")
        table.validate(full=True)
        sheet = from_frame(table, place)
    assert sheet is not None
    return sheet
