import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints, Pairs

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
def matrix(
    worth: Pairs,
    limits: Pairs | None,
    demands: Ints,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints | None = None,
    lots: Ints | None = None,
) -> tuple[NDArray[np.uint8], Floats]: ...
def best_bundles(
    worth: Pairs,
    limits: Pairs | None,
    buyers: Ints,
    demands: Ints,
    prices: Floats,
    relaxed: bool,
    copies: Ints | None = None,
    lots: Ints | None = None,
) -> tuple[Ints, Ints, Ints, Floats]: ...
