"""Sales at posted prices."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._api.solve import Interrupted, checked_clock, checked_workers
from rmpsd._base.errors import InputError
from rmpsd._base.matrix import Deal
from rmpsd._base.shop import Plan, Shop
from rmpsd._base.sums import totals
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._base.wording import told_apart
from rmpsd._model import validate
from rmpsd._model.market import AnyMarket, in_market_order, require_market
from rmpsd._model.outcome import Outcome
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.trials import Takings, Trials


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """What posted prices sold. Arrays are in the market's order."""

    market: AnyMarket
    prices: Floats
    """For a copy of each lot: `inf` if it is not on sale."""
    revenues: Floats
    """Of each run."""
    sold: Floats
    """For each lot, the mean share of its copies that is sold."""
    served: Floats
    """For each buyer, the share of the runs in which it buys."""

    @classmethod
    def _of(cls, market: AnyMarket, prices: Floats, takings: Takings) -> "Simulation":
        revenues, sold, served = takings
        return cls(
            market,
            prices,
            revenues,
            sold / len(revenues) / np.maximum(market.counts, 1),
            served / len(revenues),
        )

    @property
    def revenue(self) -> float:
        """The mean of the runs."""
        return float(self.revenues.mean())

    @property
    def spread(self) -> float:
        """The standard deviation of the runs' revenues."""
        return float((self.revenues / (self.revenue or 1)).std() * self.revenue)

    def __repr__(self) -> str:
        return f"Simulation(revenue {self.revenue:,.12g}, {len(self.revenues):,} runs)"


def simulate(
    market: AnyMarket,
    prices: Any,
    runs: int | None = None,
    noise: float = 0.0,
    scale: float = 1.0,
    seed: int = 0,
    *,
    backend: BackendName | None = None,
    progress: Callable[[int, int], object] | None = None,
    workers: int | None = None,
) -> Simulation:
    """Let the buyers come in random order. Each takes its best bundle of what is left, unless it would lose.

    Args:
        market: A `Market` or an `UnrelatedMarket`.
        prices: For a copy of each lot, with `inf` for one that is not on sale. Of an `Outcome`, only what it
            offers is on sale, and ties fall as it says.
        runs: By default 1,000, and down to 4 on a large market.
        noise: In each run, a buyer's values get a lognormal factor of mean 1 with this deviation of its log.
        scale: A factor for all values.
        seed: For the orders and the noise.
        backend: As for `solve`.
        progress: Called now and then with the runs done and the number of all.
        workers: As for `solve`. The result does not depend on it.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. It carries the simulation of the runs that had ended.
    """
    require_market(market)
    checked_clock(None, progress)
    noise, scale = at_most("noise", noise, 3), at_most("scale", scale, 1000)
    if isinstance(prices, Outcome):
        (prices, stock), plan = _offered(market, prices), _plan(market, prices)
    else:
        (prices,) = in_market_order(market, by_lot=True, prices=prices)
        prices = validate.prices("prices", prices, "the list of lots", market.n_lots)
        stock, plan = market.counts * np.isfinite(prices), None
    run = Run(
        _backend.select(backend), seed=validate.count("seed", seed, 0), workers=checked_workers(workers)
    )
    takings, done = None, 0
    with suppress(KeyboardInterrupt), Crew(run, run.workers) as crew:
        trials = Trials(Shop(market._form._replace(counts=stock), plan), crew, noise, scale)
        runs = usual_runs(trials) if runs is None else validate.count("runs", runs, 1)
        for (takings,) in trials.waves([prices], runs, 0):
            done = len(takings.revenues)
            if progress:
                progress(done, runs)
    if takings is None:
        raise KeyboardInterrupt
    if done != runs:
        raise Interrupted(Simulation._of(market, prices, takings))
    return Simulation._of(market, prices, takings)


def usual_runs(trials: Trials) -> int:
    return trials.runs_within(2e8, 1000, 4)


def at_most(name: str, given: object, most: float) -> float:
    if (amount := validate.amount(name, given)) > most:
        raise InputError(f"{name} must be from 0 to {most:,}, not {given!r}: a tenth is 0.1")
    return amount


def _offered(market: AnyMarket, outcome: Outcome) -> tuple[Floats, Ints]:
    """Each lot's price, and its copies on offer."""
    if outcome.relaxed:
        raise InputError("simulate cannot honour relaxed demands: each buyer takes all of its items or none")
    if outcome.market.lots != market.lots or not np.array_equal(outcome.market.counts, market.counts):
        raise InputError(
            "the outcome is for other lots or counts than the market's: give a price for each lot"
        )
    blocks, prices = outcome._blocks, np.full(market.n_lots, np.inf)
    blocks = blocks.take(blocks.price < np.inf)
    np.minimum.at(prices, blocks.lot, blocks.price)
    if (dearer := blocks.price > prices[blocks.lot] * (1 + 1e-9)).any():
        lot = int(blocks.lot[dearer][0])
        both = " and at ".join(told_apart(prices[lot], blocks.price[dearer][0]))
        raise InputError(
            f"lot {market.lot_name(lot)!r} is offered at {both}: simulate needs one price for each lot"
        )
    return prices, totals(blocks.lot, blocks.quantity, market.n_lots)


def _plan(market: AnyMarket, outcome: Outcome) -> Plan | None:
    """The outcome's bundles, but for those that the market does not allow."""
    if (outcome.market.n_buyers, outcome.market.buyers) != (market.n_buyers, market.buyers):
        return None
    sales = outcome.sales
    buyers, lots, copies, *_ = Deal.unpriced(sales.buyer, sales.lot, sales.quantity, market.n_lots)
    items = np.minimum(copies // market.sizes[buyers], market.lot_limits(buyers, lots))
    kept = (totals(buyers, items, market.n_buyers) == market.demands)[buyers] & (items > 0)
    return Plan(np.searchsorted(buyers[kept], np.arange(market.n_buyers + 1)), lots[kept], items[kept])
