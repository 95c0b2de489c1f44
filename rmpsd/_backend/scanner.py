"""The kernel calls for the CSV scanner. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints

_Bytes = NDArray[np.uint8]
_Positions = Ints | list[int]
_Numbers = Floats | list[float]


class Scanner(Protocol):
    def split(
        self, text: bytes, start: int, delimiter: bytes, width: int
    ) -> tuple[_Bytes | bytes, _Positions, int, _Positions]: ...

    def numbers(self, data: _Bytes, starts: Ints, ends: Ints) -> tuple[_Numbers, _Numbers]: ...

    def names(self, data: _Bytes, starts: Ints, ends: Ints) -> tuple[bytes, bool]: ...

    def distinct(self, data: _Bytes, starts: Ints, ends: Ints) -> bool: ...

    def mentions(
        self, data: _Bytes, starts: Ints, ends: Ints, words: bytes
    ) -> NDArray[np.bool_] | list[bool]: ...
