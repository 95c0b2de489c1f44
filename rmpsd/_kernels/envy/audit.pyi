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
) -> tuple[NDArray[np.uint8], Floats]: ...
def unrelated(
    valuations: Floats,
    demands: Ints,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
) -> tuple[NDArray[np.uint8], Floats]: ...
