"""The best envy-free prices for an allocation that the seller has already chosen."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.types import BackendName, Floats
from rmpsd._check import audit_outcome
from rmpsd._model import allocation
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket, refuse_limits
from rmpsd._model.outcome import as_allocation
from rmpsd._model.sales import Sales
from rmpsd._solvers.unrelated import prices as unrelated


@dataclass(frozen=True, eq=False)
class Pricing:
    """What `best_prices` found. It is true if there are envy-free prices."""

    prices: Floats | None
    """For each item, or for each lot if the allocation was a `Sales`: `inf` if it is unsold. `None` if no
    prices are envy-free."""
    reason: str = ""
    """Why no prices are envy-free."""
    sales: Sales | None = None
    """The allocation at these prices."""

    @property
    def feasible(self) -> bool:
        return self.prices is not None

    @property
    def revenue(self) -> float:
        """0 if no prices are envy-free."""
        if self.sales is not None:
            return self.sales.revenue
        return 0.0 if self.prices is None else float(self.prices[self.prices < np.inf].sum())

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        if self.feasible:
            return f"The best envy-free prices earn {self.revenue:,.12g}."
        return f"No prices are envy-free: {self.reason}."


def best_prices(market: AnyMarket, owner: Any, *, backend: BackendName | None = None) -> Pricing:
    """The envy-free prices that earn most from an allocation, or the reason why there are none.

    `owner` gives each item's buyer by position, and -1 for an unsold item. Or it is a `Sales`, whose prices
    are ignored. The copies of a lot get one price, which is at least its reserve.
    """
    allocated, kernels = as_allocation(market, owner), _backend.select(backend)
    refuse_limits(market, "best_prices", "check")
    blocks = allocated._blocks
    if reason := allocation.wrong_size(market, blocks):
        return Pricing(None, reason)
    prices = (
        _related(market, blocks, kernels)
        if isinstance(market, Market)
        else _unrelated(market, blocks, kernels)
    )
    if isinstance(prices, str):
        return Pricing(None, prices)
    priced = allocated._repriced(blocks.sold_at(prices))
    # The highest prices are also the least tempting to a skipped buyer, so one who envies them envies any.
    if isinstance(market, Market) and not (report := audit_outcome(kernels, priced)):
        return Pricing(None, f"even at the highest prices that the winners accept, {report.violations[0]}")
    return Pricing(prices if isinstance(owner, Sales) else priced.prices, "", priced.sales)


def _unrelated(market: UnrelatedMarket, blocks: Blocks, kernels: Kernels) -> Floats | str:
    """A price for each lot, or why there is none."""
    sold = blocks.take(np.flatnonzero(blocks.owner >= 0))
    prices = unrelated.best_prices(market, sold.lot, sold.owner, sold.quantity, kernels)
    limits = " and that meet the reserves" * market.has_reserves
    return f"some buyer envies at any prices that the winners can pay{limits}" if prices is None else prices


def _related(market: Market, blocks: Blocks, kernels: Kernels) -> Floats | str:
    """A price for each lot, or why there is none."""
    sold, prices = blocks.take(allocation.ranked_sales(market, blocks)), np.full(market.n_lots, np.inf)
    if reason := allocation.not_monotone(market, sold):
        return reason
    if len(sold):
        highest = _highest_prices(market, sold, market.reserves[sold.lot], kernels)
        if highest is None:  # the prices without reserves show which one is missed
            highest = _highest_prices(market, sold, np.zeros(len(sold)), kernels)
        prices[sold.lot] = highest
    return prices


def _highest_prices(
    market: Market, sold: Blocks, reserves: Floats, kernels: Kernels
) -> Floats | list[float] | None:
    """For each sold block. Only a lone last winner's items can be overpriced: tied ones would swap."""
    values, last = market.values[sold.owner], sold.owner[-1]
    n_last = (
        int(np.count_nonzero(sold.owner == last)) if (sold.owner[values == values[-1]] == last).all() else 0
    )
    losers = np.flatnonzero((allocation.held(market, sold) == 0) & (market.demands < market.demands[last]))
    bids, demands = np.minimum(market.values[losers], values[-1]), market.demands[losers]
    rivals = allocation.undominated(bids, demands)
    lots = market.lot_qualities[sold.lot], sold.quantity, reserves
    return kernels.pricing.lot_prices(values, *lots, n_last, bids[rivals], demands[rivals])
