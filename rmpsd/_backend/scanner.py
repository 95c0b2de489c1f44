"""The kernel calls for the CSV scanner. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats


class Scanner(Protocol):
    def scan(
        self, text: bytes, start: int, end: int, rows: int, kinds: bytes
    ) -> tuple[Floats | list[list[float]], memoryview | bytes, NDArray[np.uint64] | list[int]] | None: ...
