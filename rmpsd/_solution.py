"""What `solve` returns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rmpsd._market import AnyMarket
from rmpsd._types import BackendName, Floats, Ints, Method, Name, Status


def relative_gap(revenue: float, upper_bound: float) -> float:
    return (upper_bound - revenue) / upper_bound if upper_bound > 0 else 0.0


@dataclass(eq=False, repr=False)
class Solution:
    """An envy-free outcome, and how far from the best one it can be. Arrays are in the caller's order."""

    market: AnyMarket
    owner: Ints
    """For each item the position of its buyer, or -1 if it is unsold."""
    prices: Floats
    """For each item its price, or `inf` if it is unsold."""
    revenue: float
    upper_bound: float
    """No envy-free outcome earns more."""
    status: Status
    """`"optimal"` if the gap is proven to be within the one asked for, else `"feasible"`."""
    method: Method
    backend: BackendName
    relaxed: bool = False
    """Whether demands were read as "up to so many items"."""

    @property
    def gap(self) -> float:
        """The share of the upper bound that the revenue falls short of."""
        return relative_gap(self.revenue, self.upper_bound)

    @cached_property
    def winners(self) -> Ints:
        """The positions of the buyers who get items."""
        return np.flatnonzero(np.bincount(self.owner + 1)[1:]).astype(np.int64)

    @cached_property
    def payments(self) -> Floats:
        """What each buyer pays."""
        sold = self.owner >= 0
        return np.bincount(self.owner[sold], self.prices[sold], self.market.n_buyers).astype(np.float64)

    @cached_property
    def utilities(self) -> Floats:
        """What each buyer's bundle is worth to it, less what it pays."""
        sold = np.flatnonzero(self.owner >= 0)
        surplus = self.market.worth(self.owner[sold], sold) - self.prices[sold]
        return np.bincount(self.owner[sold], surplus, self.market.n_buyers).astype(np.float64)

    @cached_property
    def bundles(self) -> dict[Name, tuple[Name, ...]]:
        """Each winner's items, by name where there are names and else by position."""
        held: dict[Name, list[Name]] = {self.market.buyer_name(buyer): [] for buyer in self.winners.tolist()}
        sold = np.flatnonzero(self.owner >= 0)
        for item, buyer in zip(sold.tolist(), self.owner[sold].tolist(), strict=True):
            held[self.market.buyer_name(buyer)].append(self.market.item_name(item))
        return {buyer: tuple(items) for buyer, items in held.items()}

    def bundle(self, buyer: Name) -> tuple[Name, ...]:
        """The items of one buyer, given by name or position. A loser has none."""
        return self.bundles.get(self.market.buyer_name(self.market.buyer_index(buyer)), ())

    def payment(self, buyer: Name) -> float:
        """What one buyer, given by name or position, pays."""
        return float(self.payments[self.market.buyer_index(buyer)])

    def utility(self, buyer: Name) -> float:
        """The utility of one buyer, given by name or position."""
        return float(self.utilities[self.market.buyer_index(buyer)])

    def __repr__(self) -> str:
        return (
            f"Solution({self.status}: revenue {self.revenue:,.12g}, gap {self.gap:.2g}, "
            f"{len(self.winners):,} of {self.market.n_buyers:,} buyers win, "
            f"{np.count_nonzero(self.owner >= 0):,} of {self.market.n_items:,} items sold)"
        )
