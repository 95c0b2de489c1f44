import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints

def related(
    values: Floats,
    demands: Ints,
    qualities: Floats,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints | None = None,
) -> tuple[NDArray[np.uint8], Floats]: ...
def unrelated(
    valuations: Floats,
    demands: Ints,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints | None = None,
    lots: Ints | None = None,
) -> tuple[NDArray[np.uint8], Floats]: ...
def sparse(
    indptr: Ints,
    indices: Ints,
    data: Floats,
    n_lots: int,
    demands: Ints,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints | None = None,
    lots: Ints | None = None,
) -> tuple[NDArray[np.uint8], Floats]: ...
