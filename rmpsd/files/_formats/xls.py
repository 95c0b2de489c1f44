"""The markup of XLS sheets, from the BIFF records in their OLE container."""

import io
import struct
from collections.abc import Callable, Iterator
from functools import cache, partial

from rmpsd.files._formats.grid import Markup

_BEGIN, _END, _SHEET, _PASSWORD, _UNCALCULATED = 0x809, 0x0A, 0x85, 0x2F, 0x5E
_ROW, _COLUMNS, _MERGES, _FORMULA, _TRUTH_OR_ERROR, _NUMBERS = 0x208, 0x7D, 0xE5, 0x06, 0x205, 0xBD
_CELLS = {_FORMULA, _TRUTH_OR_ERROR, _NUMBERS, 0xFD, 0x203, 0x204, 0x27E}
_BIFF8 = b"\x00\x06"
_HIDDEN_ROW, _HIDDEN_COLUMN, _COMPUTE_ON_LOAD = 0x20, 0x01, 0x02
_ERROR_RESULT, _EMPTY_RESULT = 2, 3
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


def scan(data: bytes) -> dict[str, Callable[[], Markup]]:
    import olefile

    with olefile.OleFileIO(io.BytesIO(data), raise_defects=olefile.DEFECT_INCORRECT) as container:
        if container.exists("EncryptedPackage"):
            raise ValueError("it is encrypted: save it without a password")
        stream = container.openstream("Workbook").read() if container.exists("Workbook") else b""
    if stream[4:6] != _BIFF8:
        raise ValueError("it is another kind of document, or older than Excel 97: save it as XLSX or CSV")
    sheets: dict[str, Callable[[], Markup]] = {}
    for kind, record in _records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("it is encrypted: save it without a password")
        if kind == _SHEET:
            start, length, wide = struct.unpack_from("<I2xBB", record)
            name = record[8:].decode("utf-16-le" if wide & 1 else "latin-1")[:length]
            sheets[name] = cache(partial(_markup, stream, start))
    return sheets


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Of the part that begins here, without those of the charts in it."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _markup(stream: bytes, start: int) -> Markup:
    markup = Markup()
    empty_results = set()
    for kind, record in _records(stream, start):
        if kind in _CELLS:
            _note_cell(kind, record, markup)
            if kind == _FORMULA and _result_type(record) == _EMPTY_RESULT:
                empty_results.add(markup.formulas[-1])
        elif kind == _ROW and record[12] & _HIDDEN_ROW:
            markup.hidden_rows.add(struct.unpack_from("<H", record)[0])
        elif kind == _COLUMNS:
            first, last, width, flags = struct.unpack_from("<3H2xH", record)
            markup.hidden_columns.update(
                range(first, last + 1) if flags & _HIDDEN_COLUMN or not width else ()
            )
        elif kind == _MERGES:
            for top, bottom, left, right in struct.iter_unpack("<4H", record[2:]):
                markup.merges.append(((top, left), (bottom, right)))
        elif kind == _UNCALCULATED:
            markup.stale = True
    # The empty text is a real result, but also what programs store that compute nothing.
    if len(empty_results) < len(markup.formulas):
        markup.formulas = [cell for cell in markup.formulas if cell not in empty_results]
    return markup


def _result_type(formula: bytes) -> int | None:
    """A result that is no number ends in two full bytes, and opens with its type."""
    return formula[6] if formula[12:14] == b"\xff\xff" else None


def _note_cell(kind: int, record: bytes, markup: Markup) -> None:
    row, column = struct.unpack_from("<HH", record)
    count = (len(record) - 6) // 6 if kind == _NUMBERS else 1
    markup.height, markup.width = max(markup.height, row + 1), max(markup.width, column + count)
    markup.n_cells += count
    if kind == _TRUTH_OR_ERROR and record[7]:
        markup.shown[row, column] = _ERRORS.get(record[6], "#ERROR!")
    elif kind == _FORMULA:
        if _result_type(record) == _ERROR_RESULT:
            markup.shown[row, column] = _ERRORS.get(record[8], "#ERROR!")
        markup.formulas.append((row, column))
        markup.stale |= bool(record[14] & _COMPUTE_ON_LOAD)
