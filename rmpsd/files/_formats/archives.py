"""Compressed files, unpacked without ever holding more than is allowed."""

import io
import zipfile
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed
from rmpsd.files._options import FREELY_UNPACKED_BYTES, MOST_EXPANSION, MOST_UNPACKED_BYTES

_STREAMS = {b"\x1f\x8b": "gzip", b"\xfd7zXZ\0": "lzma", **{b"BZh%d1AY&SY" % n: "bz2" for n in range(1, 10)}}
_UNSUPPORTED = {b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf\x27\x1c": "7-Zip", b"Rar!\x1a": "RAR"}
ZIP = b"PK\x03\x04"
MAGIC = (ZIP, b"PK\x05\x06", *_STREAMS, *_UNSUPPORTED)
_CHUNK = 1 << 22
_HELD_ON_TRUST = 1 << 25  # a larger content is measured before it is kept


def workbook_kind(data: bytes, place: str) -> str | None:
    """Of a zip archive: XLSX, ODS, or None if it is a plain one."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise InputError(f"{place} is not a readable XLSX or ODS workbook, or zip archive: {error}") from None
    _require_size(sum(member.file_size for member in members), len(data), place)
    names = {member.filename.lower() for member in members}
    if "xl/workbook.bin" in names:
        raise InputError(f"{place} is a binary workbook (XLSB): save it as XLSX or CSV")
    return "XLSX" if "[content_types].xml" in names else "ODS" if "content.xml" in names else None


def unpack(data: bytes, place: str, report: Callable[[int, int], object]) -> bytes:
    """`report` hears how many of the packed bytes are done."""
    for magic, kind in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise InputError(f"{place} is compressed with {kind}: unpack it, or use gzip, bz2, xz or zip")
    try:
        return _content(data, place, report, _HELD_ON_TRUST) or _content(data, place, report, None)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own
        raise InputError(f"{place} cannot be unpacked: {error}") from None


def _content(data: bytes, place: str, report: Callable[[int, int], object], most_held: int | None) -> bytes:
    """Empty if there is more than `most_held`."""
    packed, content, size = io.BytesIO(data), io.BytesIO(), 0
    with _opened(data, packed, place) as stream:
        while chunk := stream.read(_CHUNK):
            _require_size(size := size + len(chunk), packed.tell(), place)
            if most_held is None or size <= most_held:
                content.write(chunk)
            report(packed.tell(), len(data))
    return content.getvalue() if content.tell() == size else b""


def _opened(data: bytes, packed: IO[bytes], place: str) -> Any:
    for magic, module in _STREAMS.items():
        if data.startswith(magic):
            return import_module(module).open(packed)
    archive = zipfile.ZipFile(packed)
    # A Mac adds files of its own.
    names = [name for name in archive.namelist() if name.rpartition("/")[2][:1] not in ("", ".")]
    if len(names) != 1:
        raise InputError(f"{place} must hold one file, and holds {listed('file', names)}: unpack it")
    return archive.open(names[0])


def _require_size(size: int, packed_size: int, place: str) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(f"{place} unpacks to {size:,} bytes or more: the limit is {MOST_UNPACKED_BYTES:,}")
    if size > max(FREELY_UNPACKED_BYTES, MOST_EXPANSION * packed_size):
        raise InputError(
            f"{place} unpacks to {size:,} bytes or more: above {FREELY_UNPACKED_BYTES:,}, the limit is "
            f"{MOST_EXPANSION} times the packed size. If it is a real table, unpack it first"
        )
