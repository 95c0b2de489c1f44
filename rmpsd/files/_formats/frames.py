"""Data frames of pandas and Dask, any other that has Arrow's interface, and Feather files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import pyarrow as pa

from rmpsd._base.errors import InputError
from rmpsd.files._formats import arrow
from rmpsd.files._formats.sheets import Header, named_columns
from rmpsd.files._options import MOST_UNPACKED_BYTES


def from_frame(frame: Any, place: str) -> Header | None:
    """None if it is no data frame."""
    if not hasattr(frame, "columns"):
        return None
    if type(frame).__module__.startswith("dask"):
        frame = frame.compute()
    if hasattr(frame, "iloc"):
        return _from_pandas(frame, place)
    if hasattr(frame, "__arrow_c_stream__"):
        with reading_arrow("as an Arrow table", place):
            return _from_arrow(pa.RecordBatchReader.from_stream(frame).read_all(), place)
    return None


def column_of(cells: Any) -> arrow.Column:
    """Of a list, an array or a series of any library."""
    if isinstance(cells, pa.Array | pa.ChunkedArray):
        return cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iuf" and not np.ma.isMaskedArray(cells):
        return arrow.from_numpy(
            cells if cells.dtype.isnative and cells.itemsize <= 8 else cells.astype(float)
        )
    # Left to Arrow, a column of objects would be coerced to the type of its first cell.
    if str(getattr(cells, "dtype", "object")).lower() != "object":
        with suppress(pa.ArrowException, TypeError, ValueError):
            return cells.to_arrow() if hasattr(cells, "to_arrow") else pa.array(cells, from_pandas=True)
    return arrow.from_cells(cells if isinstance(cells, list) else list(cells))


def _from_pandas(frame: Any, place: str) -> Header:
    """The index comes first, unless it only numbers the rows or repeats a column."""
    levels = [
        level
        for level in map(frame.index.get_level_values, range(frame.index.nlevels))
        if (_is_text(level) if level.name is None else level.name not in frame.columns)
    ]
    names = ["" if level.name is None else level.name for level in levels]
    return named_columns(
        place,
        [*names, *frame.columns],
        lambda: [*map(column_of, levels), *(column_of(series) for _, series in frame.items())],
        from_cells=any(kind == object for kind in frame.dtypes),  # noqa: E721
        frame_index=range(len(levels)),
        labels=0 if names == [""] else None,
    )


def _is_text(level: Any) -> bool:
    return bool(getattr(level, "categories", level).inferred_type == "string")


def _from_arrow(table: Any, place: str) -> Header:
    headings, index, labels = headings_of(table.schema)
    return named_columns(place, headings, lambda: table.columns, frame_index=index, labels=labels)


def headings_of(schema: Any) -> tuple[list[str], list[int], int | None]:
    """Of an Arrow schema. Also the columns that are the index of a pandas frame, and that of its names."""
    stored: list[Any] = []
    with suppress(KeyError, TypeError, ValueError):
        stored = list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    headings = ["" if name.startswith("__index_level_") else name for name in schema.names]
    index = [at for at, name in enumerate(schema.names) if name in stored or not headings[at]]
    named = len(index) == 1 and not headings[index[0]] and "string" in str(schema.field(index[0]).type)
    return headings, index, index[0] if named else None


@contextmanager
def reading_arrow(kind: str, place: str) -> Iterator[None]:
    """Turns the errors of pyarrow into ours."""
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError, OverflowError) as error:
        raise InputError(f"{place} is not readable {kind}: {error}") from None


def read_feather(data: bytes, place: str) -> Header:
    """An Arrow IPC file or stream."""
    with reading_arrow("Feather", place):
        if data.startswith(b"ARROW1"):
            reader = pa.ipc.open_file(data)
            stream = map(reader.get_batch, range(reader.num_record_batches))
        else:
            stream = reader = pa.ipc.open_stream(data)
        batches, size = [], 0
        for batch in stream:
            batch.validate(full=True)
            batches.append(batch)
            # Before pyarrow 21, `nbytes` fails on the string views that Polars writes.
            if (size := size + batch.get_total_buffer_size()) > len(data) + MOST_UNPACKED_BYTES:
                raise InputError(f"{place} unpacks past the limit of {MOST_UNPACKED_BYTES:,} bytes")
        return _from_arrow(pa.Table.from_batches(batches, reader.schema), place)
