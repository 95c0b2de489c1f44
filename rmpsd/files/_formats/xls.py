"""The markup of XLS sheets, from the BIFF records in their OLE container."""

import io
import struct
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import accumulate, dropwhile, takewhile

from rmpsd.files._formats import number_formats
from rmpsd.files._formats.scan import Scan

_BEGIN, _END, _SHEET, _PASSWORD, _UNCALCULATED = 0x809, 0x0A, 0x85, 0x2F, 0x5E
_ROW, _COLUMNS, _FORMULA, _TRUTH_OR_ERROR, _NUMBERS = 0x208, 0x7D, 0x06, 0x205, 0xBD
_FONT, _FORMAT, _STYLE, _STRINGS, _CONTINUED, _SHARED_TEXT, _TEXT = 0x31, 0x41E, 0xE0, 0xFC, 0x3C, 0xFD, 0x204
_CELLS = {_FORMULA, _TRUTH_OR_ERROR, _NUMBERS, _SHARED_TEXT, _TEXT, 0x203, 0x27E}
_STRUCK, _WIDE, _PHONETIC, _RICH = 0x08, 0x01, 0x04, 0x08
_BIFF8 = b"\x00\x06"
_HIDDEN_ROW, _HIDDEN_COLUMN, _COMPUTE_ON_LOAD = 0x20, 0x01, 0x02
_EMPTY_RESULT = 3
_CLASS_ID = slice(8, 24)


@dataclass
class _Looks:
    """What the records before the sheets say of how cells look."""

    texts: dict[int, str] = field(default_factory=dict)
    """For each style that shows a text beside a number, that text."""
    struck: set[int] = field(default_factory=set)
    """The styles that strike a cell out."""
    annotated: set[int] = field(default_factory=set)
    """The shared strings of which a part is raised or struck out."""


def scan(data: bytes) -> dict[str, Callable[[], Scan]]:
    import olefile

    plain = bytearray(data)
    plain[_CLASS_ID] = bytes(16)  # olefile calls any other a defect, and some writers set one
    with olefile.OleFileIO(io.BytesIO(plain), raise_defects=olefile.DEFECT_INCORRECT) as container:
        if container.exists("EncryptedPackage"):
            raise ValueError("it is encrypted: save it without a password")
        stream = container.openstream("Workbook").read() if container.exists("Workbook") else b""
    if stream[4:6] != _BIFF8:
        raise ValueError("it is another kind of document, or older than Excel 97: save it as XLSX or CSV")
    sheets: dict[str, Callable[[], Scan]] = {}
    records = list(_records(stream, 0))
    if any(kind == _PASSWORD for kind, _ in records):
        raise ValueError("it is encrypted: save it without a password")
    looks = _looks(records)
    for kind, record in records:
        if kind == _SHEET:
            start, length, wide = struct.unpack_from("<I2xBB", record)
            name = record[8:].decode("utf-16-le" if wide & 1 else "latin-1")[:length]
            sheets[name] = cache(partial(_markup, stream, start, looks))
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


def _looks(records: list[tuple[int, bytes]]) -> _Looks:
    looks, codes = _Looks(), dict(number_formats.BUILT_IN)
    fonts = {
        at + (at > 3): font for at, font in enumerate(one for kind, one in records if kind == _FONT)
    }  # none is 4
    struck = {at for at, font in fonts.items() if font[2] & _STRUCK}
    for record in (one for kind, one in records if kind == _FORMAT):
        key, length, flags = struct.unpack_from("<HHB", record)
        codes[key] = record[5:].decode("utf-16-le" if flags & _WIDE else "latin-1", "replace")[:length]
    for at, record in enumerate(one for kind, one in records if kind == _STYLE):
        font, key = struct.unpack_from("<HH", record)
        looks.struck.update([at] if font in struck else [])
        if text := number_formats.shown_text(codes.get(key, "")):
            looks.texts[at] = text
    if marking := struck | {at for at, font in fonts.items() if font[8]}:
        later = dropwhile(lambda record: record[0] != _STRINGS, records)
        parts = [part for _, part in takewhile(lambda record: record[0] in (_STRINGS, _CONTINUED), later)]
        looks.annotated = {at for at, used in enumerate(_fonts_of_strings(parts)) if marking & used}
    return looks


def _fonts_of_strings(parts: list[bytes]) -> Iterator[set[int]]:
    """Those of the runs in each shared string. Letters that go on in the next part say their width anew."""
    data, ends, at = b"".join(parts), list(accumulate(map(len, parts))), 8
    while at < len(data):
        length, flags = struct.unpack_from("<HB", data, at)
        runs = struct.unpack_from("<H", data, at + 3)[0] if flags & _RICH else 0
        at += 3 + 2 * bool(flags & _RICH) + 4 * bool(flags & _PHONETIC)
        extra = struct.unpack_from("<I", data, at - 4)[0] if flags & _PHONETIC else 0
        while at + (length << (flags & _WIDE)) > (end := ends[bisect_left(ends, at)]):
            length -= (end - at) >> (flags & _WIDE)
            flags, at = data[end], end + 1
        at += length << (flags & _WIDE)
        yield {font for _, font in struct.iter_unpack("<HH", data[at : at + 4 * runs])}
        at += 4 * runs + extra


def _markup(stream: bytes, start: int, looks: _Looks) -> Scan:
    markup = Scan(merges=None)
    empty_results = set()
    for kind, record in _records(stream, start):
        if kind in _CELLS:
            _note_cell(kind, record, markup)
            _note_look(kind, record, looks, markup)
            if kind == _FORMULA and _result_type(record) == _EMPTY_RESULT:
                empty_results.add(markup.formulas[-1])
        elif kind == _ROW and record[12] & _HIDDEN_ROW:
            markup.hidden_rows.add(struct.unpack_from("<H", record)[0])
        elif kind == _COLUMNS:
            first, last, width, flags = struct.unpack_from("<3H2xH", record)
            markup.hidden_columns.update(
                range(first, last + 1) if flags & _HIDDEN_COLUMN or not width else ()
            )
        elif kind == _UNCALCULATED:
            markup.stale = True
    # The empty text is a real result, but also what programs store that compute nothing.
    if len(empty_results) < len(markup.formulas):
        markup.formulas = [cell for cell in markup.formulas if cell not in empty_results]
    return markup


def _result_type(formula: bytes) -> int | None:
    """A result that is no number ends in two full bytes, and opens with its type."""
    return formula[6] if formula[12:14] == b"\xff\xff" else None


def _note_cell(kind: int, record: bytes, markup: Scan) -> None:
    row, column = struct.unpack_from("<HH", record)
    count = (len(record) - 6) // 6 if kind == _NUMBERS else 1
    markup.height, markup.width = max(markup.height, row + 1), max(markup.width, column + count)
    markup.n_cells += count
    if kind == _FORMULA:
        markup.formulas.append((row, column))
        markup.stale |= bool(record[14] & _COMPUTE_ON_LOAD)


def _note_look(kind: int, record: bytes, looks: _Looks, markup: Scan) -> None:
    row, first = struct.unpack_from("<HH", record)
    for column, at in enumerate(range(4, len(record) - 2, 6) if kind == _NUMBERS else [4], first):
        style = record[at] | record[at + 1] << 8
        if style in looks.struck:
            markup.mark("struck", (row, column))
        if style in looks.texts and kind not in (_SHARED_TEXT, _TEXT):
            markup.formats.setdefault(looks.texts[style], []).append((row, column))
    if kind == _SHARED_TEXT and struct.unpack_from("<I", record, 6)[0] in looks.annotated:
        markup.mark("annotated", (row, first))
