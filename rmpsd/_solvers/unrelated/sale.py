"""The state of a search."""

from dataclasses import dataclass

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model.market import UnrelatedMarket


@dataclass(slots=True)
class Sale:
    """The sold items in a heaviest assignment to the winners, whose thresholds prove that it is."""

    owner: Ints
    thresholds: Floats
    revenue: float = 0.0

    @classmethod
    def empty(cls, market: UnrelatedMarket) -> "Sale":
        return cls(np.full(market.n_items, -1, np.int64), np.zeros(market.n_buyers))

    def copy(self) -> "Sale":
        return Sale(self.owner.copy(), self.thresholds.copy(), self.revenue)

    def unsold(self) -> Ints:
        return (self.owner < 0).nonzero()[0]

    def evict(self, buyer: int) -> None:
        self.owner[self.owner == buyer] = -1
