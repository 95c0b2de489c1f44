import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats

def scan(
    text: bytes, start: int, end: int, rows: int, kinds: bytes
) -> tuple[Floats, memoryview, NDArray[np.uint64]] | None: ...
