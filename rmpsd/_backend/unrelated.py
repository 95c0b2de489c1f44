"""The kernel calls for unrelated valuations. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

from rmpsd._base.types import Clock, Floats, Ints


class Assignment(Protocol):
    def seat(
        self,
        valuations: Floats,
        owner: Ints,
        thresholds: Floats,
        buyer: int,
        count: int,
        offered: Ints,
        clock: Clock | None = None,
    ) -> bool: ...
    def price_range(
        self, valuations: Floats, owner: Ints, thresholds: Floats, plain: Floats, ceiling: Floats
    ) -> tuple[float, float]: ...


class Auction(Protocol):
    def sell(
        self, valuations: Floats, demands: Ints, bidders: Ints, reserves: Floats, clock: Clock | None = None
    ) -> tuple[Ints | list[int], Floats | list[float]] | None: ...


class Choices(Protocol):
    def favourites(
        self, valuations: Floats, demands: Ints, prices: Floats
    ) -> tuple[Floats | list[float], Ints | list[int]]: ...
    def blocker(
        self, valuations: Floats, demands: Ints, owner: Ints, prices: Floats, slack: float
    ) -> int: ...


class Simplex(Protocol):
    def lower_prices(
        self,
        valuations: Floats,
        demands: Ints,
        owner: Ints,
        prices: Floats,
        needed: float,
        slack: float,
        clock: Clock | None = None,
    ) -> bool | None: ...
