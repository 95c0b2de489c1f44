"""Data frames of pandas, Polars and Arrow, and Feather files."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd.files._formats.cells import Column, ColumnSheet, Lazy, Texts, Unknown
from rmpsd.files._options import MOST_ROWS, MOST_UNPACKED_BYTES


def from_frame(frame: Any, place: str) -> ColumnSheet | None:
    """None if it is no data frame."""
    library = type(frame).__module__.partition(".")[0]
    if library in ("dask", "dask_expr") and hasattr(frame, "columns"):
        frame = frame.compute()
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return _from_pandas(frame, place)
    if library == "polars" and hasattr(frame, "to_series"):
        return ColumnSheet("", place, frame.columns, Lazy(lambda at: _polars(frame.to_series(at))))
    if library == "pyarrow" and hasattr(frame, "column_names"):
        return _from_arrow(frame, place)
    return None


def _from_pandas(frame: Any, place: str) -> ColumnSheet:
    """The index comes first, unless it only numbers the rows or repeats a column."""
    index = frame.index
    levels = [
        at
        for at, name in enumerate(index.names)
        if (_is_text(index.get_level_values(at)) if name is None else name not in frame.columns)
    ]
    header = ["" if index.names[at] is None else str(index.names[at]) for at in levels]

    def column(at: int) -> Column:
        return _pandas(
            index.get_level_values(levels[at]) if at < len(levels) else frame.iloc[:, at - len(levels)]
        )

    headings, labels = header + list(map(str, frame.columns)), 0 if header == [""] else None
    return ColumnSheet("", place, headings, Lazy(column), range(len(levels)), labels=labels)


def _is_text(level: Any) -> bool:
    return bool(getattr(level, "categories", level).inferred_type == "string")


def _from_arrow(table: Any, place: str) -> ColumnSheet:
    header, index, labels = headings_of(table.schema)
    return ColumnSheet(
        "", place, header, Lazy(lambda at: arrow_column(table.column(at))), index, labels=labels
    )


def headings_of(schema: Any) -> tuple[list[str], list[int], int | None]:
    """Of an Arrow schema. Also the columns that are the index of a pandas frame, and that of its names."""
    stored: list[Any] = []
    with suppress(KeyError, TypeError, ValueError):
        stored = list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    header = ["" if name.startswith("__index_level_") else name for name in schema.names]
    index = [at for at, name in enumerate(schema.names) if name in stored or not header[at]]
    named = len(index) == 1 and not header[index[0]] and _holds_text(schema.field(index[0]).type)
    return header, index, index[0] if named else None


def _holds_text(kind: Any) -> bool:
    plain = kind.value_type if extras.require("pyarrow", "Arrow").types.is_dictionary(kind) else kind
    return str(plain) in ("string", "large_string", "string_view")


def _pandas(series: Any) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return series.to_numpy()
    cells = series.tolist()
    for row in np.flatnonzero(series.isna()).tolist():
        cells[row] = None
    return cells


def _polars(series: Any) -> Column:
    plain = (series.dtype.is_integer() or series.dtype.is_float()) and not series.null_count()
    return series.to_numpy() if plain and "128" not in str(series.dtype) else series.to_list()


def arrow_column(column: Any) -> Column:
    arrow = extras.require("pyarrow", "Arrow")
    if _holds_text(column.type):
        with suppress(arrow.ArrowNotImplementedError):  # some releases cannot cast a view
            return _texts(arrow, column)
    elif arrow.types.is_floating(column.type) or (
        arrow.types.is_integer(column.type) and not column.null_count
    ):
        return np.asarray(column)
    try:
        return column.to_pylist()
    except (ValueError, OverflowError, arrow.ArrowException) as error:  # such as a date past the year 9999
        return [Unknown(f"the column cannot be read: {error}")] * len(column)


def _texts(arrow: Any, column: Any) -> Texts:
    chunks = [chunk.cast(arrow.large_string()).fill_null("") for chunk in getattr(column, "chunks", [column])]
    if not len(column):
        return Texts.of([])
    whole = arrow.concat_arrays(chunks)
    _, offsets, data = whole.buffers()
    bounds = np.frombuffer(offsets, np.int64, len(whole) + 1, 8 * whole.offset)
    return Texts(np.frombuffer(data or b"", np.uint8), bounds[:-1], bounds[1:])


@contextmanager
def reading_arrow(kind: str, place: str) -> Iterator[Any]:
    """Gives `pyarrow`, and turns its errors into ours."""
    arrow = extras.require("pyarrow", kind)
    try:
        yield arrow
    except MemoryError:
        raise
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{place} is not readable {kind}: {error}") from None


def read_feather(data: bytes, place: str) -> ColumnSheet:
    """An Arrow IPC file or stream."""
    with reading_arrow("Feather", place) as arrow:
        if data.startswith(b"ARROW1"):
            reader = arrow.ipc.open_file(data)
            stream = map(reader.get_batch, range(reader.num_record_batches))
        else:
            stream = reader = arrow.ipc.open_stream(data)
        batches, rows, size = [], 0, 0
        for batch in stream:
            batch.validate(full=True)
            batches.append(batch)
            # Before pyarrow 21, `nbytes` fails on the string views that Polars writes.
            rows, size = rows + len(batch), size + batch.get_total_buffer_size()
            if rows > MOST_ROWS or size > len(data) + MOST_UNPACKED_BYTES:
                raise InputError(
                    f"{place} unpacks past the limit of {MOST_ROWS:,} rows or {MOST_UNPACKED_BYTES:,} bytes"
                )
        return _from_arrow(arrow.Table.from_batches(batches, reader.schema), place)
