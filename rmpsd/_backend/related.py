"""The kernel calls for related markets. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Clock, Floats, Ints


class Related(Protocol):
    def solve(
        self,
        values: Floats,
        demands: Ints,
        qualities: Floats,
        exact: bool,
        gap: float,
        clock: Clock | None = None,
    ) -> tuple[Ints | list[int], Floats | list[float], float, float]: ...
    def solve_lots(
        self,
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
    ) -> tuple[Ints | list[list[int]], Floats | list[float], float, float]: ...
    def solve_packed(
        self,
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


class Prefix(Protocol):
    def place(
        self, values: Floats, demands: Ints, qualities: Floats, clock: Clock | None = None
    ) -> list[int] | None: ...


class Pricing(Protocol):
    def walk_prices(self, values: Floats, qualities: Floats) -> Floats | list[float]: ...
    def lot_prices(
        self,
        values: Floats,
        qualities: Floats,
        quantities: Ints,
        reserves: Floats,
        n_last: int,
        rival_values: Floats,
        rival_demands: Ints,
    ) -> Floats | list[float] | None: ...


class Knapsack(Protocol):
    def fullest(self, demands: Ints, capacity: int) -> list[int]: ...


class Ordering(Protocol):
    def descending(self, numbers: Floats) -> tuple[Ints | list[int], Floats | list[float]]: ...
