"""Opens a path, a stream or a data frame, and tells its format from its content."""

import codecs
import os
import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd.files._formats import archives, frames, json, parquet, workbook
from rmpsd.files._formats.delimited import TextSheet
from rmpsd.files._formats.sheets import ColumnSheet, Sheet, row_of
from rmpsd.files._options import MOST_BYTES, MOST_UNPACKED_BYTES, ReadOptions
from rmpsd.files._questions import Question

_JSON = re.compile(rb'\s*(?:\{\s*["}]|\[\s*[\[{\]"])')
_NEARLY_JSON = re.compile(rb"\s*(?:[\[{]|/[/*]|```)")
_WEB_PAGE = re.compile(rb"\s*(?:<[!?a-z][^<>]*>\s*<|MIME-Version:)", re.I)
_OLE = b"\xd0\xcf\x11\xe0"
_ARROW = (b"ARROW1\0\0", b"\xff\xff\xff\xff")
_UTF16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_HEAD, _CHUNK = 1 << 12, 1 << 26


@dataclass
class Source:
    place: str
    sheets: list[Sheet]
    document: Any = None
    """If it is JSON."""
    paths: tuple[str, ...] = ()
    """The files behind it, which no writer may replace."""
    folder: str = ""
    """The start of its place that a stored account leaves out."""


class Files:
    """The inputs of one reading. Each is fetched once, however many answers are tried on it."""

    def __init__(self) -> None:
        self._held: dict[str, Source | tuple[bytes, Source]] = {}

    def load(self, given: Any, options: ReadOptions, argument: str) -> Source:
        if argument not in self._held:
            self._held[argument] = _fetch(given, options, argument)
        if isinstance(held := self._held[argument], tuple):
            data, held = held
            held.sheets, held.document = _parse(data, held.place, options)
            self._held[argument] = held
        return held


def load(given: Any, options: ReadOptions, argument: str) -> Source:
    return Files().load(given, options, argument)


def folder_of(place: str) -> str:
    return place[: place.rindex(Path(place).name)]


def _fetch(given: Any, options: ReadOptions, argument: str) -> Source | tuple[bytes, Source]:
    if isinstance(given, Source):
        return given
    if frame := frames.from_frame(given, place := f"the {argument} frame"):
        return Source(place, [ColumnSheet.of("", place, frame)])
    if isinstance(given, Mapping | list | tuple):
        return Source(argument, json.sheets(given, argument), given)
    if isinstance(given, str) and given == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        return _drain(getattr(sys.stdin, "buffer", sys.stdin), "standard input", options)
    if hasattr(given, "read"):
        named = isinstance(name := getattr(given, "name", None), str) and name
        return _drain(given, printable(name) if named else f"the {argument} stream", options)
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{argument} must be a path, an open file or a data frame, not {type(given).__name__}"
        )
    path, place = Path(given), printable(os.fspath(given))
    try:
        if path.is_dir():
            paths = (os.path.abspath(path),)
            return Source(place, [parquet.read(path, place)], None, paths, folder_of(place))
        with path.open("rb", buffering=0) as file:
            if not path.is_file():
                return _drain(file, place, options)
            _require_size(file.read(_HEAD), size := path.stat().st_size, place)
            options.report(f"reading {place}", 0, size or None)
            file.seek(0)
            return file.readall(), Source(place, [], None, (os.path.abspath(path),), folder_of(place))
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror or error}") from None


def _require_size(head: bytes, size: int, place: str) -> None:
    """Only CSV and Parquet may be larger than what an archive may hold."""
    text = head.replace(b"\0", b"")[2:] if head.startswith(_UTF16) else head.removeprefix(codecs.BOM_UTF8)
    is_csv = not (b"\0" in text or _NEARLY_JSON.match(text) or head.startswith(archives.MAGIC))
    if size > (most := MOST_BYTES if is_csv or head.startswith(parquet.MAGIC) else MOST_UNPACKED_BYTES):
        raise InputError(f"{place} is larger than the limit of {most / 2**30:g} GiB for its format")


def _drain(stream: Any, place: str, options: ReadOptions) -> tuple[bytes, Source]:
    chunks: list[bytes] = []
    size, known = 0, 0
    with suppress(AttributeError, OSError, ValueError):
        known = os.fstat(stream.fileno()).st_size
    try:
        while chunk := stream.read(_CHUNK if chunks else _HEAD):
            chunks.append(chunk.encode("utf-8", "replace") if isinstance(chunk, str) else chunk)
            _require_size(chunks[0], max(size := size + len(chunk), known), place)
            options.report(f"reading {place}", size, None)
            if chunks[0].startswith(bytes(16)):
                break  # no format starts so, and a device may never end
    except UnicodeError as error:
        raise InputError(f"{place} is not in the encoding that it was opened with: {error}") from None
    return b"".join(chunks), Source(place, [], None, _paths_of(stream), folder_of(place))


def _paths_of(stream: Any) -> tuple[str, ...]:
    """A stream's name may be stale or a number, so the system is asked too."""
    paths = [name] if isinstance(name := getattr(stream, "name", None), str | os.PathLike) else []
    with suppress(AttributeError, OSError, ValueError):
        paths.append(os.path.realpath(f"/dev/fd/{stream.fileno()}"))
    return tuple(dict.fromkeys(os.path.abspath(path) for path in paths if os.path.isfile(path)))


def _parse(data: bytes, place: str, options: ReadOptions, unpacked: bool = False) -> tuple[list[Sheet], Any]:
    """The sheets, and the document if it is JSON."""
    if data.startswith(_OLE):
        return workbook.read(data, "XLS", place), None
    if data.startswith(archives.ZIP) and (kind := archives.workbook_kind(data, place)):
        return workbook.read(data, kind, place), None
    if data.startswith(archives.MAGIC):
        if unpacked:
            raise InputError(f"{place} holds another archive: unpack it")
        content = archives.unpack(data, place, partial(options.report, f"unpacking {place}"))
        return _parse(content, place, options, unpacked=True)
    if data.startswith(parquet.MAGIC) and b"\0" in data:
        return [parquet.read(data, place)], None
    if data.startswith(_ARROW):
        return [ColumnSheet.of("", place, frames.read_feather(data, place))], None
    text = _as_utf8(data, options.encoding, place)
    if _JSON.match(text) or (place.lower().endswith((".json", ".jsonl")) and _NEARLY_JSON.match(text)):
        return json.sheets(document := json.parse(text, place), place), document
    if _WEB_PAGE.match(text):
        kind = "Excel 2003 XML" if b"office:spreadsheet" in text[:_HEAD] else "a web page or XML"
        raise InputError(
            f"{place} is {kind}, whatever its name: open it in a spreadsheet, and save it as XLSX or CSV"
        )
    return [TextSheet(text, place, options.delimiter)], None


def _as_utf8(data: bytes, stated: str | None, place: str) -> bytes:
    """The encoding that is stated is for the files that are not Unicode, since one run reads several."""
    if data.isascii() and b"\0" not in data:
        return data
    line = 1
    for encoding in filter(None, ["utf-16" if data.startswith(_UTF16) else "utf-8", stated]):
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        if (nul := text.find("\0")) < 0:
            recoded = data if encoding == "utf-8" else text.encode("utf-8", "replace")
            return recoded.removeprefix(codecs.BOM_UTF8)
        line = text.count("\n", 0, nul) + 1
    fault = f"is not {stated or 'UTF-8'}" + ", or has a NUL" * (0 in data)
    raise Question(
        f"{row_of(place, line)}: the text {fault}. If it is in another encoding, such as cp1252 in Western "
        "Europe and America, cp1250, cp1251, cp932 or utf-16-le",
        {"encoding": "NAME"},
        trial={} if stated or b"\0" in data else {"encoding": "latin-1"},
    )
