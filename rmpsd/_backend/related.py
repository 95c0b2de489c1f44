"""The kernel calls for related markets. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
        self, values: ArrayLike, demands: ArrayLike, qualities: ArrayLike, clock: Clock | None = None
    ) -> Ints | list[int] | None: ...


class Pricing(Protocol):
    def walk_prices(self, values: ArrayLike, qualities: ArrayLike) -> Floats | list[float]: ...
    def best_prices(
        self, values: ArrayLike, qualities: ArrayLike, rivals: ArrayLike
    ) -> Floats | list[float]: ...


class Knapsack(Protocol):
    def fullest(self, demands: ArrayLike, capacity: int) -> list[int]: ...


class Ordering(Protocol):
    def descending(self, numbers: Floats) -> tuple[Ints | list[int], Floats | list[float]]: ...


class Rows(Protocol):
    def use_vectors(self, wanted: bool) -> bool: ...
