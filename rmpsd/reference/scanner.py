"""Splits CSV into cells, and reads columns of cells. A cell is the bytes `data[start:end]`."""

import math
import re
from itertools import accumulate
from typing import Any

_CELL = re.compile(rb'"([^"\n]*)"|([^",\n]*)')
_NUMBER = re.compile(rb"\d+(\.\d*)?([eE][-+]?\d+)?")
_NAME = re.compile(rb"(?!')[^\0- ](.*[^\0- ])?")
_MAY_BE_PADDED = re.compile(rb"^[\xc2\xe1-\xe3]|(\xc2|[\xe1-\xe3].).\Z", re.DOTALL)
_WITH_POINT = re.compile(rb"([1-9]\d{0,2}(,\d{3})+|\d+)(\.\d*)?([eE][-+]?\d{1,4})?")
_SWAP_MARKS = bytes.maketrans(b".,", b",.")
_LONGEST_NUMBER = 40


def split(text: bytes, start: int, delimiter: bytes, width: int) -> tuple[bytes, list[int], int, list[int]]:
    """The cells from `start` on: their bytes, their bounds in those, the number of rows, and the odd rows.

    A row is odd unless it is one line with `width` cells. Each such gives three numbers: its position, its
    cells and its lines. It stops before a row in which a quote is left open.
    """
    padding = b"" if delimiter == b" " else b" *+"
    cell = re.compile(padding + rb'(?:"((?:[^"]++|"")*+)"|(?!"))(.*?)(' + re.escape(delimiter) + rb"|\n)")
    cells: list[bytes] = []
    odd, row, n_rows, lines = [], [], 0, 0
    while found := cell.match(text, start):
        quoted, bare = (found[1] or b"").replace(b'""', b'"'), found[2].rstrip(b" ")
        if bare and b"\n" in quoted:
            break
        row.append(quoted + bare)
        start, lines = found.end(), lines + found[0].count(b"\n")
        if found[3] == b"\n":
            odd += [n_rows, len(row), lines] if (len(row), lines) != (width, 1) else []
            cells += row
            row, n_rows, lines = [], n_rows + 1, 0
    return b"".join(cells), [0, *accumulate(map(len, cells))], n_rows, odd


def _cells(data: Any, starts: Any, ends: Any) -> list[bytes]:
    view = memoryview(data)
    return [bytes(view[start:end]) for start, end in zip(starts, ends, strict=True)]


def _with_point(cell: bytes) -> float:
    plain = len(cell) <= _LONGEST_NUMBER and _WITH_POINT.fullmatch(cell)
    return float(cell.replace(b",", b"")) if plain else math.nan


def numbers(data: Any, starts: Any, ends: Any) -> tuple[list[float], list[float]]:
    """What each cell means with a decimal point, and with a decimal comma. NaN for all but plain numbers."""
    cells = _cells(data, starts, ends)
    return list(map(_with_point, cells)), [_with_point(cell.translate(_SWAP_MARKS)) for cell in cells]


def names(data: Any, starts: Any, ends: Any) -> tuple[bytes, bool]:
    """The cells a line each, and whether each is one line with plain edges."""
    cells = _cells(data, starts, ends)
    plain = all(_NAME.fullmatch(cell) and not _MAY_BE_PADDED.search(cell) for cell in cells)
    return b"".join(cell + b"\n" for cell in cells), plain


def distinct(data: Any, starts: Any, ends: Any) -> bool:
    """Whether the cells differ."""
    return len(set(_cells(data, starts, ends))) == len(starts)


def mentions(data: Any, starts: Any, ends: Any, words: bytes) -> list[bool]:
    """Whether each cell has one of the `words` with no ASCII letter beside it, in any ASCII case."""
    word = re.compile(rb"(?<![a-z])(%b)(?![a-z])" % b"|".join(map(re.escape, words.split())), re.IGNORECASE)
    return [bool(word.search(cell)) for cell in _cells(data, starts, ends)]


def scan(
    text: bytes, start: int, end: int, rows: int, kinds: bytes
) -> tuple[list[list[float]], bytes, list[int]] | None:
    """The numbers by column, the names a line each, and the names' FNV-1a hashes. None unless all is clean.

    This has no kernel: it reads a clean comma-separated body in one call, for programs that import it.

    There must be `rows` lines from `start` to `end`. `kinds` has for each column 0 to skip it, 1 for
    numbers, or 2 for the one column of names.
    """
    line = re.compile(b",".join([b"(?:" + _CELL.pattern + b")"] * len(kinds)))
    *lines, rest = text[start:end].split(b"\n")
    if rest or not 0 < rows == len(lines):
        return None
    numbers, names = [], []
    for match in map(line.fullmatch, lines):
        if match is None:
            return None
        cells = [cell for cell in match.groups() if cell is not None]
        numerals = [cell for cell, kind in zip(cells, kinds, strict=True) if kind == 1]
        if not all(len(cell) <= 40 and _NUMBER.fullmatch(cell) and float(cell) < 2**53 for cell in numerals):
            return None
        numbers.append(list(map(float, numerals)))
        names += [cell for cell, kind in zip(cells, kinds, strict=True) if kind == 2]
    if not all(map(_NAME.fullmatch, names)):
        return None
    columns = [list(column) for column in zip(*numbers, strict=True)]
    return columns, b"".join(name + b"\n" for name in names), list(map(hashed, names)) or [0] * rows


def hashed(name: bytes) -> int:
    mixed = 14695981039346656037
    for letter in name:
        mixed = (mixed ^ letter) * 1099511628211 % 2**64
    return mixed
