"""Opens a path, a stream or a data frame, and tells its format from its content."""

import os
import re
import stat
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd.files._formats import archives, decoding, frames, json, parquet, workbook
from rmpsd.files._formats.cells import Sheet
from rmpsd.files._formats.delimited import TextSheet
from rmpsd.files._options import MOST_TEXT_BYTES, ReadOptions

_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]"])')
_NEARLY_JSON = re.compile(rb"\s*(?:[\[{]|/[/*]|```)")
_WEB_PAGE = re.compile(
    rb"\s*(?:<(?:!doctype|html|head|meta|body|table|style|div|title|link|center|br|p|h\d|!--|workbook|\?xml)[\s>]|MIME-Version:)",
    re.I,
)
_OLE = b"\xd0\xcf\x11\xe0"
_ARROW = (b"ARROW1\0\0", b"\xff\xff\xff\xff")
_CHUNK = 1 << 26


@dataclass
class Source:
    place: str
    sheets: list[Sheet]
    paths: tuple[str, ...] = ()
    document: Any = None
    """If it is JSON."""
    guessed_encoding: str | None = None


def load(given: Any, options: ReadOptions, argument: str) -> Source:
    if isinstance(given, Source):
        return given
    if sheet := frames.from_frame(given, f"the {argument} frame"):
        return Source(sheet.place, [sheet])
    if isinstance(given, str) and given == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        place = "standard input"
        return _parse(_drain(getattr(sys.stdin, "buffer", sys.stdin), place, options), place, options)
    if hasattr(given, "read"):
        place = printable(getattr(given, "name", f"the {argument} stream"))
        return _parse(_drain(given, place, options), place, options)
    if isinstance(given, Mapping | list):
        return Source(argument, json.sheets(given, argument), document=given)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{argument} must be a path, an open file or a data frame, not {type(given).__name__}"
        )
    path, place = Path(given), printable(os.fspath(given))
    try:
        if path.is_dir():
            source = Source(place, [parquet.read(path, place)])
        else:
            with path.open("rb") as file:
                status = os.fstat(file.fileno())
                _require_size(status.st_size, place)
                options.report(f"reading {place}", 0, status.st_size or None)
                data = file.read() if stat.S_ISREG(status.st_mode) else _drain(file, place, options)
            source = _parse(data, place, options)
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror or error}") from None
    source.paths = (os.path.abspath(path),)
    return source


def _require_size(size: int, place: str) -> None:
    if size > MOST_TEXT_BYTES:
        raise InputError(f"{place} is larger than the limit of {MOST_TEXT_BYTES >> 30} GiB")


def _drain(stream: Any, place: str, options: ReadOptions) -> bytes | str:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        _require_size(size := size + len(chunk), place)
        options.report(f"reading {place}", size, None)
        if chunk[:16] == bytes(16) and len(chunks) == 1:
            break  # no format starts so, and a device may never end
    return chunks[0][:0].join(chunks) if chunks else b""


def _parse(data: bytes | str, place: str, options: ReadOptions, unpacked: bool = False) -> Source:
    if isinstance(data, str):
        return _parse_text(data.encode("utf-8", "replace"), "utf-8", place, options)
    if data.startswith(_OLE):
        return Source(place, workbook.read(data, "XLS", place))
    if data.startswith(archives.ZIP) and (kind := archives.workbook_kind(data, place)):
        return Source(place, workbook.read(data, kind, place))
    if data.startswith(archives.MAGIC):
        if unpacked:
            raise InputError(f"{place} holds another archive: unpack it")
        content = archives.unpack(data, place, partial(options.report, f"unpacking {place}"))
        return _parse(content, place, options, unpacked=True)
    if data.startswith(parquet.MAGIC) and b"\0" in data:
        return Source(place, [parquet.read(data, place)])
    if data.startswith(_ARROW):
        return Source(place, [frames.read_feather(data, place)])
    return _parse_text(data, options.encoding, place, options)


def _parse_text(data: bytes, encoding: str | None, place: str, options: ReadOptions) -> Source:
    text, guessed = decoding.to_utf8(data, encoding, place)
    if _JSON.match(text) or (place.lower().endswith((".json", ".jsonl")) and _NEARLY_JSON.match(text)):
        document = json.parse(text.decode(), place)
        return Source(place, json.sheets(document, place), document=document, guessed_encoding=guessed)
    if _WEB_PAGE.match(text):
        kind = "XML" if text.lstrip()[:2] == b"<?" and b"<html" not in text[:4096].lower() else "a web page"
        kind = "Excel 2003 XML" if re.search(rb"<(\w+:)?Workbook\b", text[:4096]) else kind
        raise InputError(
            f"{place} is {kind}, whatever its name: open it in a spreadsheet, and save it as XLSX or CSV"
        )
    return Source(place, [TextSheet(text, place, options.delimiter)], guessed_encoding=guessed)
