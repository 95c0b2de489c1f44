"""Bounds on a sale by how many items it takes from the best one, two, three, ... lots.

A price is the sum, over each drop in quality below the item, of that drop times the value behind the last
unit sold above the drop. So is any total of prices. Each term depends on one count alone, and its maximum
over a range of counts bounds it.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rmpsd.reference._numbers import Number


class Box(NamedTuple):
    fewest: list[int]
    """For each number of lots from the best, the fewest items sold from them."""
    most: list[int]
    stock: list[int]
    """By lot, the copies that may be sold."""

    def tightened(self) -> "Box | None":
        """Counts never fall, and rise by a lot's stock at most. None if that leaves no sale."""
        fewest, most = self.fewest.copy(), self.most.copy()
        for lot, stock in enumerate(self.stock):
            fewest[lot + 1], most[lot + 1] = max(fewest[lot : lot + 2]), min(most[lot + 1], most[lot] + stock)
        for lot, stock in reversed(list(enumerate(self.stock))):
            fewest[lot], most[lot] = max(fewest[lot], fewest[lot + 1] - stock), min(most[lot : lot + 2])
        return Box(fewest, most, self.stock) if all(map(int.__le__, fewest, most)) else None


@dataclass
class Curve:
    """What the number of units sold above a drop in quality earns, for winners of these values."""

    ends: list[int]
    """The number of units up to the end of each class."""
    values: list[Number]
    pooled: bool
    """Whether the last class's prices may be shifted among its items."""
    split: int = 0
    """How many of those items are priced against a rival."""
    rival: Number = 0

    @property
    def walked(self) -> int:
        """How many units have the walk's prices."""
        return [0, *self.ends][-2] if self.pooled else self.ends[-1]

    def price(self, count: int) -> Number:
        """What a unit of quality adds to the price of each of those units above the drop."""
        if count <= self.walked or not self.walked:
            return self.values[bisect_left(self.ends, count)]
        above, value, upper = *self.values[-2:], self.ends[-1] - self.walked - self.split
        taken = count - self.walked
        return (
            above
            - ((above - value) * min(taken, upper) - (value - self.rival) * max(taken - upper, 0)) / upper
        )

    def paid(self, count: int, first: int = 0, less: Number = 0) -> Number:
        """What it adds to the total price of the units from `first` on, less `less` for each of them."""
        walked = max(min(count, self.walked) - first, 0)
        pooled = max(count - self.walked, 0)
        return walked * (self.price(count) - less) + pooled * (self.values[-1] - less)

    def best(
        self, earned: Callable[[int], Number], fewest: int, most: int, first: int = 0
    ) -> tuple[Number, int]:
        """The maximum of a function that is linear between the corners, and the largest count with it."""
        ends = self.ends[bisect_left(self.ends, fewest) : bisect_right(self.ends, most)]
        corners = {fewest, most, first, self.ends[-1] - self.split, *ends, *(end + 1 for end in ends)}
        return max(
            ((earned(count), count) for count in corners if fewest <= count <= most), default=(-math.inf, 0)
        )

    def bound(self, drops: list[Number], box: Box, first: int = 0, less: Number = 0) -> Number:
        """On `paid` over all drops, for any sale in the box."""
        return sum(
            drop * self.best(lambda count: self.paid(count, first, less), fewest, most, first)[0]
            for drop, fewest, most in zip(drops, box.fewest[1:], box.most[1:], strict=True)
            if drop
        )
