"""Reads a clean CSV body."""

import re

_CELL = re.compile(rb'"([^"\n]*)"|([^",\n]*)')
_NUMBER = re.compile(rb"\d+(\.\d*)?([eE][-+]?\d+)?")
_NAME = re.compile(rb"(?!')[^\0- ](.*[^\0- ])?")


def scan(
    text: bytes, start: int, end: int, rows: int, kinds: bytes
) -> tuple[list[list[float]], bytes, list[int]] | None:
    """The numbers by column, the names a line each, and the names' FNV-1a hashes. None unless all is clean.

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
