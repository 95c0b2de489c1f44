import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Clock, Floats, Ints

def solve(
    values: Floats, demands: Ints, qualities: Floats, exact: bool, gap: float, clock: Clock | None = None
) -> tuple[Ints, Floats, float, float]: ...
def solve_lots(
    values: Floats,
    demands: Ints,
    qualities: Floats,
    counts: Ints | None,
    reserves: Floats | None,
    floor: float,
    relaxed: bool,
    known: float,
    exact: bool,
    gap: float,
    clock: Clock | None = None,
) -> tuple[Ints, Floats, float, float]: ...
def solve_packed(
    values: Floats,
    demands: Ints,
    qualities: Floats,
    buyer_offsets: Ints,
    item_offsets: Ints,
    exact: bool,
    gap: float,
    owner: Ints,
    prices: Floats,
    revenues: Floats,
    bounds: Floats,
    solved: NDArray[np.uint8],
    clock: Clock | None = None,
) -> None: ...
