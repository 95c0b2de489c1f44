"""An allocation with its prices, and what follows from them for each buyer."""

from functools import cached_property
from typing import Any, Literal

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._model import tables, validate
from rmpsd._model.market import AnyMarket, as_owner, as_prices, require_market


class Outcome:
    """Who gets which item at what price, envy-free or not. Arrays are in the market's order."""

    market: AnyMarket
    owner: Ints
    """For each item the position of its buyer, or -1 if it is unsold."""
    prices: Floats
    """For each item its price, or `inf` if it is not on offer."""
    revenue: float
    relaxed: bool
    """Whether demands are read as "up to so many items"."""

    def __init__(self, market: AnyMarket, owner: Any, prices: Any, relaxed: bool = False) -> None:
        require_market(market)
        self.market, self.owner, self.prices = market, as_owner(market, owner), as_prices(market, prices)
        self.relaxed = validate.flag("relaxed", relaxed)
        with np.errstate(over="ignore"):
            self.revenue = float(self.prices[self.owner >= 0].sum())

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

    def to_frames(self, library: Literal["pandas", "polars"] = "pandas") -> tuple[Any, Any]:
        """Two data frames: each item's buyer and price, and each buyer's bundle, payment and utility."""
        return tables.frame(tables.items(self), library), tables.frame(tables.buyers(self), library)

    def _headline(self) -> str:
        return f"revenue {self.revenue:,.12g}"

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self._headline()}, "
            f"{len(self.winners):,} of {self.market.n_buyers:,} buyers win, "
            f"{np.count_nonzero(self.owner >= 0):,} of {self.market.n_items:,} items sold)"
        )

    def _repr_html_(self) -> str:
        return tables.html(self)


def require_outcome(outcome: object) -> None:
    if not isinstance(outcome, Outcome):
        raise InputError(f"outcome must be a Solution or an Outcome, not {type(outcome).__name__}")
