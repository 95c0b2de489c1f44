"""Opens a path, a stream or a data frame, and tells its format from its content."""

import os
import re
import stat
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd.files._formats import decoding as _decoding
from rmpsd.files._formats import frames as _frames
from rmpsd.files._formats import json as _json
from rmpsd.files._formats import workbook as _workbook
from rmpsd.files._formats.delimited import TextSheet
from rmpsd.files._options import MOST_TEXT_BYTES, ReadOptions
from rmpsd.files._tables import sheets as _sheets
from rmpsd.files._tables.layout import Layout
from rmpsd.files._tables.table import Table

_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]"])')
_CHUNK = 1 << 26


@dataclass
class Source:
    place: str
    options: ReadOptions
    sheets: list[_sheets.Sheet]
    paths: tuple[str, ...] = ()
    document: Any = None
    """If it is JSON."""

    def search(self, layout: Layout) -> Table | None:
        return _sheets.search(self.sheets, layout, self.options, self.place)

    def require(self, layout: Layout) -> Table:
        return _sheets.require(self.sheets, layout, self.options, self.place)


def load(given: Any, options: ReadOptions, argument: str) -> Source:
    if isinstance(given, Source):
        return given
    if sheet := _frames.from_frame(given, f"the {argument} frame"):
        return Source(sheet.place, options, [sheet])
    if isinstance(given, str) and given == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        place = "standard input"
        return _parse(_drain(getattr(sys.stdin, "buffer", sys.stdin), place), place, options)
    if hasattr(given, "read"):
        place = printable(getattr(given, "name", f"the {argument} stream"))
        return _parse(_drain(given, place), place, options)
    if isinstance(given, Mapping | list):
        return Source(argument, options, _json.sheets(given, argument), document=given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{argument} must be a path, an open file or a data frame, not {type(given).__name__}"
        )
    path, place = Path(given), printable(os.fspath(given))
    try:
        if path.is_dir():
            source = Source(place, options, [_frames.read_parquet(path, place)])
        else:
            with path.open("rb") as file:
                status = os.fstat(file.fileno())
                _require_size(status.st_size, place)
                data = file.read() if stat.S_ISREG(status.st_mode) else _drain(file, place)
            source = _parse(data, place, options)
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror or error}") from None
    source.paths = (os.path.abspath(path),)
    return source


def _require_size(size: int, place: str) -> None:
    if size > MOST_TEXT_BYTES:
        raise InputError(f"{place} is larger than the limit of {MOST_TEXT_BYTES >> 30} GiB")


def _drain(stream: Any, place: str) -> bytes | str:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        _require_size(size := size + len(chunk), place)
        if chunk[:16] == bytes(16) and len(chunks) == 1:
            break  # no format starts so, and a device may never end
    return chunks[0][:0].join(chunks) if chunks else b""


def _parse(data: bytes | str, place: str, options: ReadOptions) -> Source:
    if isinstance(data, str):
        text = _decoding.to_utf8(data.encode("utf-8", "replace"), "utf-8", place)
    elif data.startswith(b"PK\x03\x04"):
        return Source(place, options, _workbook.read(data, place))
    elif data.startswith(b"PAR1") and b"\0" in data:
        return Source(place, options, [_frames.read_parquet(data, place)])
    elif data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        kind = (
            "compressed: unpack it"
            if data[0] == 0x1F
            else "an old or encrypted workbook: save it as XLSX or CSV"
        )
        raise InputError(f"{place} is {kind}")
    else:
        text = _decoding.to_utf8(data, options.encoding, place)
    if _JSON.match(text) or (place.lower().endswith(".json") and text.lstrip()[:1] in (b"{", b"[")):
        document = _json.parse(text.decode(), place)
        return Source(place, options, _json.sheets(document, place), document=document)
    return Source(place, options, [TextSheet(text, place)])
