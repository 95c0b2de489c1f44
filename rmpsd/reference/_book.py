"""A related market in the order that the solvers work in: items from the best, classes from the highest."""

import math
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from rmpsd._base.tuning import FLOOR_LEEWAY
from rmpsd._base.types import Clock
from rmpsd.reference import ordering, pricing
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference.knapsack import Knapsack
from rmpsd.reference.rows import Block, Table


class BuyerClass:
    """All the buyers of one value."""

    def __init__(self, value: Number, buyers: list[int], demands: list[int], table: Table) -> None:
        self.value, self.buyers, self.demands, self._table = value, buyers, demands, table
        self.total, self.smallest = sum(demands), min(demands)

    @cached_property
    def knapsack(self) -> Knapsack:
        return Knapsack(self.demands, len(self._table.qualities), self._table.tick)

    def owners(self, served: int) -> list[int]:
        """The buyer of each item, when the class gets `served` items."""
        winners = range(len(self.buyers)) if served == self.total else self.knapsack.winners(served)
        return [self.buyers[at] for at in winners for _ in range(self.demands[at])]


class Outcome(NamedTuple):
    owner: list[int]
    prices: list[Number]
    revenue: Number


class Book:
    """Leaves out the buyers who never win and never envy."""

    def __init__(
        self, values: Any, demands: Any, qualities: Any, clock: Clock | None, floor: Number = 0
    ) -> None:
        values, demands, qualities = plain(values), plain(demands), plain(qualities)
        require_valid(values, demands, qualities)
        self.floats = any(isinstance(number, float) for number in values + qualities)
        self.item_order, self.qualities = ordering.descending(qualities)
        self.table = Table(self.qualities, clock)
        self.classes, self.floor = [], floor
        for value, buyers in classes_of(values, demands, len(qualities), floor):
            self.classes.append(BuyerClass(value, buyers, [demands[at] for at in buyers], self.table))

    def sell(self, served: list[tuple[int, int]], shifts: list[int], rivals: list[Number]) -> Outcome:
        """Price the sale of so many items to each of some classes, with a shift for each item."""
        buyers = [buyer for group, total in served for buyer in self.classes[group].owners(total)]
        values = [self.classes[group].value for group, total in served for _ in range(total)]
        places = [unit + shift for unit, shift in enumerate(shifts)]
        charged = pricing.best_prices(
            values, [self.qualities[place] for place in places], rivals[: len(places)]
        )
        owner, prices = [-1] * len(self.qualities), [math.inf] * len(self.qualities)
        for buyer, place, price in zip(buyers, places, charged, strict=True):
            owner[self.item_order[place]], prices[self.item_order[place]] = buyer, price
        return Outcome(owner, prices, sum(reversed(charged)))


def require_valid(values: list[Number], demands: list[int], qualities: list[Number]) -> None:
    if len(values) != len(demands):
        raise ValueError("need one demand per value, and a gap of at least 0")
    if not all(0 <= number < math.inf for number in values + qualities) or min(demands, default=1) < 1:
        raise ValueError("values and qualities must be finite and at least 0, and demands at least 1")


def classes_of(
    values: list[Number], demands: list[int], n_items: int, floor: Number
) -> list[tuple[Number, list[int]]]:
    """Each value with its buyers, from the highest."""
    least = floor * FLOOR_LEEWAY if floor else 0
    order = [
        at for at in ordering.descending(values)[0] if 0 < values[at] >= least and demands[at] <= n_items
    ]
    return [(value, list(members)) for value, members in groupby(order, values.__getitem__)]


def block_below(above: Block | None, value: Number, size: int) -> Block:
    if above is None:
        return Block(0, size, value, 0)
    sold = above.start + above.size
    return Block(sold, size, value, (above.value - value) * sold)


def overpriced(block: Block) -> Block:
    """The most that a last block can earn: its rent is due on its mean quality instead of its best."""
    return block._replace(
        value=max(block.value - block.rent / block.size, 0) if block.rent else block.value, rent=0
    )


def per_item(blocks: list[Block], shifts: list[int]) -> list[int]:
    return [shift for block, shift in zip(blocks, shifts, strict=True) for _ in range(block.size)]
