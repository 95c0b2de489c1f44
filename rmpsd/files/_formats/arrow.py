"""Arrow columns from Python's cells, and as text, numbers and cells again.

`pyarrow.array`, `to_numpy` and Python's own scalars in a call all import pandas, which takes longer than most
files take to read. So arrays are made from buffers here.
"""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints

Column = Any
"""An Arrow array."""
Mask = NDArray[np.bool_]

TEXT = pa.large_string()
MIXED = pa.struct([("number", pa.float64()), ("text", TEXT)])
"""Of a column in which only some cells are numbers. Every cell has its text, and NaN stands for no number."""

_SHEET_EPOCH = datetime(1899, 12, 31)
_BLOCK = 4096


def from_numpy(numbers: NDArray[Any]) -> Column:
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def to_numpy(column: Column, kind: type = np.float64) -> NDArray[Any]:
    """Of a column without nulls. It may be a view that cannot be written."""
    stored = np.dtype(np.uint8 if kind is bool else kind)
    column = column.cast(pa.from_numpy_dtype(stored), safe=False)
    if not len(column):
        return np.empty(0, kind)
    return np.frombuffer(column.buffers()[1], stored, len(column), column.offset * stored.itemsize).view(kind)


def packed(offsets: Ints, data: Any) -> Column:
    """The texts that these offsets cut out of the bytes."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(offsets)), pa.py_buffer(data)]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


def unpacked(texts: Column) -> tuple[Ints, Any]:
    """The reverse of `packed`."""
    if not len(texts):
        return np.zeros(1, np.int64), pa.py_buffer(b"")
    _, bounds, data = texts.buffers()
    offsets = np.frombuffer(bounds, np.int64, len(texts) + 1, 8 * texts.offset)
    start, end = int(offsets[0]), int(offsets[-1])
    return offsets - start if start else offsets, data[start:end] if data else pa.py_buffer(b"")


def from_texts(texts: Sequence[str]) -> Column:
    whole = "".join(texts)
    parts = texts if whole.isascii() else [text.encode("utf-8", "replace") for text in texts]
    offsets = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(np.fromiter(map(len, parts), np.int64, len(texts)), out=offsets[1:])
    return packed(offsets, whole.encode("utf-8", "replace"))


def scalar(text: str) -> Any:
    return from_texts([text])[0]


def take(column: Column, rows: Ints) -> Column:
    return column.take(from_numpy(rows))


def is_empty(texts: Column) -> Mask:
    offsets, _ = unpacked(texts)
    return np.asarray(offsets[1:] == offsets[:-1])


def trimmed(texts: Column) -> Column:
    letters = np.frombuffer(unpacked(texts)[1], np.int8)  # what is not ASCII is below 0
    return texts if letters.min(initial=127) > ord(" ") else pc.utf8_trim_whitespace(texts)


def encoded(texts: Column) -> tuple[list[str], Ints]:
    """The distinct texts as they first appear, and the position of each cell among them."""
    coded = texts.dictionary_encode()
    return coded.dictionary.to_pylist(), to_numpy(coded.indices, np.int64)


def matching(texts: Column, pattern: str, core: str | None = None) -> Ints:
    """The rows in which RE2 finds the pattern. If every match holds `core`, blocks without it are passed."""
    if core is None or len(texts) <= _BLOCK:
        return np.flatnonzero(to_numpy(pc.match_substring_regex(texts, pattern), bool))
    offsets, data = unpacked(texts)
    blocks = packed(np.append(offsets[:-1:_BLOCK], offsets[-1]), data)
    rows = (_BLOCK * matching(blocks, core)[:, None] + np.arange(_BLOCK)).ravel()
    return rows.take(matching(take(texts, rows[rows < len(texts)]), pattern))


def text_of(cell: Any) -> str:
    """A cell as a name or a heading."""
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(int(cell) if float(cell).is_integer() else cell)
    if isinstance(cell, np.datetime64):
        return text_of(cell.astype("datetime64[us]").item())
    return _moment(cell) if isinstance(cell, date | time | timedelta) else str(cell)


def _moment(cell: date | time | timedelta) -> str:
    """In whole seconds. A day is the same as its midnight, and the hours of a time may pass 24."""
    if isinstance(cell, time):
        cell = datetime.combine(_SHEET_EPOCH, cell, None)
    elif type(cell) is date:
        cell = datetime.combine(cell, time())
    if isinstance(cell, datetime) and not cell.tzinfo and 0 <= (cell - _SHEET_EPOCH).days < 2:
        cell = cell - _SHEET_EPOCH  # as a sheet holds 25:30
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    assert isinstance(cell, datetime)
    rounded = cell + timedelta(seconds=cell.microsecond >= 500_000 and cell.year < 9999)
    return rounded.isoformat(" ", "seconds").removesuffix(" 00:00:00")


def is_number(cell: Any) -> bool:
    """By its type."""
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def from_cells(cells: Sequence[Any]) -> Column:
    """Numbers stay numbers, and every other cell becomes its text."""
    kinds = set(map(type, cells))
    if kinds <= {str}:
        return from_texts(cells)
    if kinds <= {float, type(None)}:
        return from_numpy(np.array(cells, np.float64))
    if kinds == {int} and max(max(cells), -min(cells)) < 2**63:
        return from_numpy(np.array(cells, np.int64))
    if kinds <= {str, date, datetime, time, type(None)}:
        spelt = {cell: text_of(cell) for cell in set(cells)}
        return from_texts(list(map(spelt.__getitem__, cells)))
    texts = list(map(text_of, cells))
    # By way of its text, a float32 of 2.09 is 2.09.
    numbers = [
        np.nan if not is_number(cell) else float(cell if "/" in text else text or "nan")
        for cell, text in zip(cells, texts, strict=True)
    ]
    return mixed(np.array(numbers, np.float64), from_texts(texts))


def mixed(numbers: Floats, texts: Column) -> Column:
    return pa.StructArray.from_arrays([from_numpy(numbers), texts], fields=list(MIXED))


def whole(column: Any) -> Column:
    """In one piece, without a dictionary, and with one type for text."""
    if pa.types.is_dictionary(column.type):
        kind = column.type.value_type
        plain = TEXT if pa.types.is_string_view(kind) else kind
        column = column.cast(pa.dictionary(column.type.index_type, plain)).cast(plain)
    if str(column.type) in ("string", "string_view", "null"):
        column = column.cast(TEXT)
    if not isinstance(column, pa.ChunkedArray):
        return column
    return pa.concat_arrays(column.chunks) if column.num_chunks else pa.nulls(0, column.type)


def holds_text(column: Any) -> bool:
    return "string" in str(column.type)


def as_numbers(column: Column) -> Floats | None:
    """The cells that are numbers by their type, with NaN for the others. None if the type is another."""
    kind = column.type
    if kind == MIXED:
        return to_numpy(column.field("number"))
    if pa.types.is_decimal(kind) or pa.types.is_float32(kind):
        column = column.cast(TEXT)
    elif not (pa.types.is_floating(kind) or pa.types.is_integer(kind)):
        return None
    column = column.cast(pa.float64(), safe=False)
    return to_numpy(column.fill_null(from_numpy(np.full(1, np.nan))[0]) if column.null_count else column)


def as_text(column: Column) -> Column:
    """Each cell as `text_of` has it, but for its padding."""
    if column.type == MIXED:
        return column.field("text")
    if column.type == TEXT or pa.types.is_integer(column.type) or "binary" in str(column.type):
        texts = column.cast(TEXT)
        return texts.fill_null(scalar("")) if texts.null_count else texts
    if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
        return from_texts(list(map(text_of, column.to_pylist())))
    if (numbers := as_numbers(column)) is not None and pa.types.is_floating(column.type):
        column = from_numpy(numbers)
    coded = column.dictionary_encode(null_encoding="encode")
    return from_texts(list(map(text_of, coded.dictionary.to_pylist()))).take(coded.indices)


def as_cells(column: Column) -> list[Any]:
    """With None for each empty one."""
    if column.type == MIXED:
        pairs = zip(column.field("number").to_pylist(), column.field("text").to_pylist(), strict=True)
        cells = [
            text if number != number else number if _is_exact(number, text) else Decimal(text)
            for number, text in pairs
        ]
    else:
        cells = column.to_pylist()
    return [None if cell == "" or cell != cell else cell for cell in cells]


def _is_exact(number: float, text: str) -> bool:
    return len(text) < 16 or text == repr(number)


def table_of(columns: Sequence[Any]) -> Any:
    """Headings may repeat or be empty, so the columns are named by their positions."""
    return pa.Table.from_arrays(list(columns), [str(at) for at in range(len(columns))])
