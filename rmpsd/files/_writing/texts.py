"""Columns to text, a column at a time, which is several times faster than a cell at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow.compute as pc

from rmpsd.files._formats import arrow


def kinds(cells: Sequence[Any]) -> set[type]:
    return set(map(type, cells)) - {type(None)}


def spelt(cells: Sequence[Any], empty: str = "") -> list[str]:
    """As `str` spells each cell, and None as `empty`."""
    if (found := set(map(type, cells))) == {str}:
        return list(cells)
    if found - {type(None)} != {float}:
        return [empty if cell is None else str(cell) for cell in cells]
    # Arrow is faster, but drops the `.0` of a float, and takes to exponents at other sizes.
    numbers = np.array(cells, np.float64)
    digits, whole = arrow.from_numpy(numbers).cast(arrow.TEXT), numbers == np.floor(numbers)
    ends = arrow.take(arrow.from_texts(["\n", ".0\n"]), whole.astype(np.int64))
    lines = arrow.unpacked(pc.binary_join_element_wise(digits, ends, arrow.scalar("")))[1]
    texts: list[str] = lines.to_pybytes().decode().splitlines()
    for at in np.flatnonzero(~((abs(numbers) >= 1e-4) & (abs(numbers) < 1e10)) & (numbers != 0)).tolist():
        texts[at] = empty if cells[at] is None else str(cells[at])
    return texts


def rows(pieces: Sequence[str | list[str]], count: int) -> bytes:
    """So many rows, each made of all pieces in turn. A piece is one text for all, or has one for each."""
    parts = [""] * (len(pieces) * count)
    for at, piece in enumerate(pieces):
        parts[at :: len(pieces)] = [piece] * count if isinstance(piece, str) else piece
    return "".join(parts).encode("utf-8", "backslashreplace")


def encodable(text: str) -> str:
    return text.encode("utf-8", "backslashreplace").decode()
