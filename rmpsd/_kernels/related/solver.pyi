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
def place(
    values: Floats, demands: Ints, qualities: Floats, clock: Clock | None = None
) -> list[int] | None: ...
def walk_prices(values: Floats, qualities: Floats) -> Floats: ...
def lot_prices(
    values: Floats,
    qualities: Floats,
    quantities: Ints,
    reserves: Floats,
    n_last: int,
    rival_values: Floats,
    rival_demands: Ints,
) -> Floats | None: ...
def fullest(demands: Ints, capacity: int) -> list[int]: ...
def use_vectors(wanted: bool) -> bool: ...
def use_runs(always: bool) -> None: ...
