"""The best envy-free prices for an allocation that the seller has already chosen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._check import check
from rmpsd._model import allocation
from rmpsd._model.market import AnyMarket, Market, as_owner, require_market
from rmpsd._solvers.unrelated import prices as unrelated


@dataclass(frozen=True, eq=False)
class Pricing:
    """What `best_prices` found. It is true if there are envy-free prices."""

    prices: Floats | None
    """For each item, `inf` if it is unsold. `None` if no prices are envy-free."""
    reason: str = ""
    """Why no prices are envy-free."""

    @property
    def feasible(self) -> bool:
        return self.prices is not None

    @property
    def revenue(self) -> float:
        """0 if no prices are envy-free."""
        return 0.0 if self.prices is None else float(self.prices[self.prices < np.inf].sum())

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        if self.feasible:
            return f"The best envy-free prices earn {self.revenue:,.12g}."
        return f"No prices are envy-free: {self.reason}."


def best_prices(market: AnyMarket, owner: Any, *, backend: BackendName | None = None) -> Pricing:
    """The envy-free prices that earn most from an allocation, or the reason why there are none.

    `owner` gives each item's buyer by position, and -1 for an unsold item.
    """
    require_market(market)
    owner, kernels = as_owner(market, owner), _backend.select(backend)
    if reason := allocation.wrong_size(market, owner):
        return Pricing(None, reason)
    if not isinstance(market, Market):
        found = unrelated.best_prices(market, owner, kernels)
        return Pricing(
            found, "some buyer envies at any prices that the winners can pay" if found is None else ""
        )
    sold = allocation.sold_items(market, owner)
    if reason := allocation.not_monotone(market, owner, sold):
        return Pricing(None, reason)
    prices = np.full(market.n_items, np.inf)
    if len(sold):
        prices[sold] = _highest_prices(market, owner, sold, kernels)
    # These prices are also the least tempting to a skipped buyer, so one who envies them envies any.
    report = check(market, owner, prices, backend=backend)
    if not report.envy_free:
        return Pricing(None, f"even at the highest prices that the winners accept, {report.violations[0]}")
    return Pricing(prices)


def _highest_prices(market: Market, owner: Ints, sold: Ints, kernels: Kernels) -> Any:
    values, last = market.values[owner[sold]], owner[sold[-1]]
    size = int(market.demands[last])
    if np.count_nonzero(values == values[-1]) > size:
        size = 1  # tied last winners would swap items if one were overpriced
    losers = (allocation.held(market, owner) == 0) & (market.demands < size)
    rivals = np.zeros(size)
    np.maximum.at(rivals, market.demands[losers], np.minimum(market.values[losers], values[-1]))
    return kernels.pricing.best_prices(values, market.qualities[sold], np.maximum.accumulate(rivals))
