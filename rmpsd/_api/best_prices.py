"""The best envy-free prices for an allocation that the seller has already chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from rmpsd import _backend
from rmpsd._api.solve import Interrupted, checked_clock
from rmpsd._backend import Kernels
from rmpsd._base.types import BackendName, Floats
from rmpsd._check import audit_outcome
from rmpsd._model import allocation
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market, is_ranked
from rmpsd._model.outcome import Outcome, as_allocation
from rmpsd._model.sales import Sales
from rmpsd._solvers import nearly_related
from rmpsd._solvers.run import Progress, Run
from rmpsd._solvers.unrelated import prices as unrelated

_INTERRUPTED = "Ctrl-C came first"


@dataclass(frozen=True, eq=False)
class Pricing:
    """What `best_prices` found. It is true if it found envy-free prices."""

    prices: Floats | None
    """For each item, or for each lot if the allocation was a `Sales`: `inf` if it is unsold. `None` if no
    envy-free prices were found."""
    reason: str = ""
    """Why there are no prices."""
    sales: Sales | None = None
    """The allocation at these prices."""
    proven: bool = True
    """Whether it is proven that these prices are the best, or that there are none."""

    @property
    def status(self) -> Literal["optimal", "feasible", "infeasible", "unknown"]:
        """`"feasible"` prices are envy-free, but others may earn more. `"unknown"`: none were found."""
        if self.feasible:
            return "optimal" if self.proven else "feasible"
        return "infeasible" if self.proven else "unknown"

    @property
    def feasible(self) -> bool:
        return self.prices is not None

    @property
    def revenue(self) -> float:
        """0 without prices."""
        if self.sales is not None:
            return self.sales.revenue
        return 0.0 if self.prices is None else float(self.prices[self.prices < np.inf].sum())

    def __bool__(self) -> bool:
        return self.feasible

    def __str__(self) -> str:
        return {
            "optimal": f"The best envy-free prices earn {self.revenue:,.12g}.",
            "feasible": f"These envy-free prices earn {self.revenue:,.12g}, but are not proven the best.",
            "infeasible": f"No prices are envy-free: {self.reason}.",
            "unknown": f"No envy-free prices were found, though there may be some: {self.reason}.",
        }[self.status]


def best_prices(
    market: AnyMarket,
    owner: Any,
    *,
    backend: BackendName | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Pricing:
    """The envy-free prices that earn most from an allocation, or the reason why there are none.

    The copies of a lot get one price, which is at least its reserve.

    Args:
        market: A `Market` or an `UnrelatedMarket`.
        owner: Each item's buyer by position, or -1 if it is unsold. Or a `Sales`, whose prices are
            only a start.
        backend: As for `solve`.
        time_limit: Seconds, after which the best prices so far are returned. A related market without limits
            is priced in one pass, which always ends.
        progress: Called with the revenue and a bound for this allocation as they improve.

    Raises:
        Interrupted: Ctrl-C was pressed. Its `solution` is the `Pricing` so far.
    """
    allocated, seconds = as_allocation(market, owner), checked_clock(time_limit, progress)
    run = Run(_backend.select(backend), seconds, progress=progress)
    try:
        pricing = _pricing(allocated, run, owner if isinstance(owner, Sales) else None)
    except KeyboardInterrupt:
        raise Interrupted(Pricing(None, _INTERRUPTED, proven=False)) from None
    if run.interrupted:
        raise Interrupted(pricing)
    return pricing


def _pricing(allocated: Outcome, run: Run, given: Sales | None) -> Pricing:
    market, blocks = allocated.market, allocated._blocks
    if reason := allocation.wrong_size(market, blocks) or allocation.over_limit(market, blocks):
        return Pricing(None, reason)
    if (
        isinstance(market, Market)
        and market.has_limits
        and nearly_related.taking_part(market, run, False) is not None
    ):
        market = market.replace(values=market.values * ~market._constrained, limits=None, eligible=None)
    if is_ranked(market):
        prices, proven = _related(market, allocated, run.kernels), True
    else:
        prices, proven = _unrelated(market, blocks, given, run)
    if isinstance(prices, str):
        return Pricing(None, prices, proven=proven)
    priced = allocated._repriced(blocks.sold_at(prices))
    return Pricing(priced.prices if given is None else prices, "", priced.sales, proven)


def _unrelated(market: AnyMarket, blocks: Blocks, given: Sales | None, run: Run) -> tuple[Floats | str, bool]:
    """A price for each lot or why there is none, and whether that is proven."""
    sold = blocks.take(blocks.owner >= 0)
    guess = np.full(market.n_lots, np.inf)
    if given is not None:
        guess[given.lot] = given.price
    prices, proven = unrelated.best_prices(market, sold.lot, sold.owner, sold.quantity, run, guess)
    if prices is not None:
        return prices, proven
    if proven:
        reserves = " and that meet the reserves" * market.has_reserves
        return f"some buyer envies at any prices that the winners can pay{reserves}", True
    if run.interrupted or run.remaining() == 0:
        return _INTERRUPTED if run.interrupted else "the time limit came first", False
    return "rounding errors left it undecided", False


def _related(market: Market, allocated: Outcome, kernels: Kernels) -> Floats | str:
    """A price for each lot, or why there is none."""
    blocks = allocated._blocks
    sold, prices = blocks.take(allocation.ranked_sales(market, blocks)), np.full(market.n_lots, np.inf)
    if reason := allocation.not_monotone(market, sold):
        return reason
    if len(sold):
        highest = _highest_prices(market, sold, market.reserves[sold.lot], kernels)
        if highest is None:  # the prices without reserves show which one is missed
            highest = _highest_prices(market, sold, np.zeros(len(sold)), kernels)
        prices[sold.lot] = highest
    # The highest prices are also the least tempting to a skipped buyer, so one who envies them envies any.
    if not (report := audit_outcome(kernels, allocated._repriced(blocks.sold_at(prices)))):
        return f"even at the highest prices that the winners accept, {report.violations[0]}"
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
