"""Text in any encoding to UTF-8."""

import codecs
import re

from rmpsd._base.errors import InputError
from rmpsd.files._options import hint

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNICODE = ("utf-8", "utf-16", "utf-16-be", "utf-16-le", "utf-32")
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_RECOGNISED = 0.4
_SAMPLE = 1 << 18
_BLOCK = 1 << 15


def to_utf8(data: bytes, encoding: str | None, place: str) -> tuple[bytes, str | None]:
    """Without a byte-order mark, and with every line end as a line feed. Also the code page, if guessed."""
    guessed = None
    if not encoding and b"\0" not in data and _is_utf8(data):
        data = re.sub(rb"\A(?:\xef\xbb\xbf)+", b"", data, count=1) if data[:3] == codecs.BOM_UTF8 else data
    else:
        text, used = _decode(data, encoding, place)
        guessed = used if used not in (encoding, *_UNICODE) else None
        if used != "utf-8" or text.startswith("\ufeff"):
            data = text.lstrip("\ufeff").encode("utf-8", "replace")
    data = data.removesuffix(b"\x1a")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data, guessed


def _is_utf8(data: bytes) -> bool:
    """In blocks that stay in the cache, which is several times quicker than decoding it whole."""
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in range(0, len(data), _BLOCK):
            decoder.decode(data[at : at + _BLOCK], final=at + _BLOCK >= len(data))
    except UnicodeError:
        return False
    return True


def _decode(data: bytes, encoding: str | None, place: str) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(data)
    try:
        text, used = data.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeError as error:
        if encoding:
            raise _undecodable(data, encoding, error, place) from None
        text, used = _from_code_page(data, error, place)
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{place}, row {row}: a NUL byte, so this is not text, nor a workbook or Parquet")
    return text, used


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    return None if max(even, odd) * 4 <= len(data[:400]) else "utf-16-be" if even > odd else "utf-16-le"


def _from_code_page(data: bytes, error: UnicodeError, place: str) -> tuple[str, str]:
    start = max(data.rfind(b"\n", 0, getattr(error, "start", 0)), 0)
    sample, encoding = b"\n".join(re.findall(rb"[^\n]+", data[start : start + _SAMPLE])[:2000]), "cp1252"
    readable = data[:_SAMPLE].decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", readable)) > 2 * readable.count("\ufffd"):
        raise _undecodable(data, "utf-8", error, place)  # Unicode with a stray byte
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # In Latin scripts, accented letters stand between plain ones.
    if sum(len(run) for run in runs if len(run) > 2) * 2 > sum(map(len, runs)):
        import charset_normalizer

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
        guess = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best()
        # A few names are too little to tell these code pages apart.
        if not guess or guess.coherence < _RECOGNISED:
            raise _undecodable(data, "utf-8", error, place)
        encoding = guess.encoding
    try:
        return data.decode(encoding), encoding
    except UnicodeError:
        raise _undecodable(data, "utf-8", error, place) from None


def _undecodable(data: bytes, encoding: str, error: UnicodeError, place: str) -> InputError:
    row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    option = hint("encoding", "NAME")
    return InputError(f"{place}, row {row}: the text is not {encoding}: name its code page with {option}")
