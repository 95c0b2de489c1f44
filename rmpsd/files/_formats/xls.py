"""The markup of XLS sheets, from the BIFF records in their OLE container."""

import io
import struct
from collections.abc import Callable, Iterator
from functools import cache, partial

from rmpsd.files._formats.scan import BUILT_IN, Scan, Style

_BEGIN, _END, _SHEET, _PASSWORD, _UNCALCULATED = 0x809, 0x0A, 0x85, 0x2F, 0x5E
_ROW, _COLUMNS, _FORMULA, _TRUTH_OR_ERROR, _NUMBERS = 0x208, 0x7D, 0x06, 0x205, 0xBD
_FONT, _FORMAT, _STYLE, _SHARED_TEXT, _TEXT = 0x31, 0x41E, 0xE0, 0xFD, 0x204
_CELLS = {_FORMULA, _TRUTH_OR_ERROR, _NUMBERS, _SHARED_TEXT, _TEXT, 0x203, 0x27E}
_STRUCK, _WIDE = 0x08, 0x01
_BIFF8 = b"\x00\x06"
_HIDDEN_ROW, _HIDDEN_COLUMN, _COMPUTE_ON_LOAD = 0x20, 0x01, 0x02
_EMPTY_RESULT = 3
_CLASS_ID = slice(8, 24)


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
    fonts = [font for kind, font in records if kind == _FONT]
    styles = _styles(records, fonts)
    # Which parts of a text have such a font is not looked up, so any text may have a footnote mark.
    annotating = any(font[8] or font[2] & _STRUCK for font in fonts)
    for kind, record in records:
        if kind == _SHEET:
            start, length, wide = struct.unpack_from("<I2xBB", record)
            name = record[8:].decode("utf-16-le" if wide & 1 else "latin-1")[:length]
            sheets[name] = cache(partial(_markup, stream, start, styles, annotating))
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


def _styles(records: list[tuple[int, bytes]], fonts: list[bytes]) -> dict[int, Style]:
    """Those that matter."""
    codes = dict(BUILT_IN)
    struck = {at + (at > 3) for at, font in enumerate(fonts) if font[2] & _STRUCK}  # no font is number 4
    for record in (one for kind, one in records if kind == _FORMAT):
        key, length, flags = struct.unpack_from("<HHB", record)
        codes[key] = record[5:].decode("utf-16-le" if flags & _WIDE else "latin-1", "replace")[:length]
    parts = (struct.unpack_from("<HH", record) for kind, record in records if kind == _STYLE)
    styles = (Style.of(codes.get(key, ""), font in struck) for font, key in parts)
    return {at: style for at, style in enumerate(styles) if any(style)}


def _markup(stream: bytes, start: int, styles: dict[int, Style], annotating: bool) -> Scan:
    markup = Scan(merges=None)
    empty_results = set()
    for kind, record in _records(stream, start):
        if kind in _CELLS:
            row, first = struct.unpack_from("<HH", record)
            for column, at in enumerate(range(4, len(record) - 2, 6) if kind == _NUMBERS else [4], first):
                markup.height, markup.width = max(markup.height, row + 1), max(markup.width, column + 1)
                markup.n_cells += 1
                if style := styles.get(record[at] | record[at + 1] << 8):
                    markup.style((row, column), style, kind not in (_SHARED_TEXT, _TEXT))
            if kind == _SHARED_TEXT and annotating:
                markup.mark("annotated", (row, first))
            if kind == _FORMULA:
                markup.formulas.append((row, first))
                markup.stale |= bool(record[14] & _COMPUTE_ON_LOAD)
                # A result that is no number ends in two full bytes, and opens with its type.
                if record[12:14] == b"\xff\xff" and record[6] == _EMPTY_RESULT:
                    empty_results.add((row, first))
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
