"""Rate cards: one rate for each cell of lots."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._api.rounding import checked_tick, to_ticks
from rmpsd._api.simulate import Simulation, at_most, usual_runs
from rmpsd._api.solve import Interrupted, checked_clock, checked_workers
from rmpsd._base.errors import InputError
from rmpsd._base.shop import Shop
from rmpsd._base.types import BackendName, Floats, Ints
from rmpsd._model import validate
from rmpsd._model.market import AnyMarket, in_market_order, require_market
from rmpsd._solvers.cards import Layout, Search
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Progress, Run
from rmpsd._solvers.trials import Takings, Trials

_DIGITS = 4  # of a rate without a tick
_SEARCH_SHARE = 0.85  # of the time limit. The rest measures the card.


@dataclass(frozen=True, eq=False, repr=False)
class RateCard:
    """Rates to post, and what they earn in runs that the search did not use."""

    rates: dict[Any, float]
    """For each cell that has stock, in the order of the lots."""
    sold: dict[Any, float]
    """For each such cell, the mean share of its copies that is sold."""
    simulation: Simulation
    single_rate: float
    """The best one rate for all cells."""
    single_revenue: float
    lifted: Ints
    """The lots in stock that cost their reserve, because that is more than their rate gives."""

    @property
    def prices(self) -> Floats:
        """For a copy of each lot."""
        return self.simulation.prices

    @property
    def revenue(self) -> float:
        return self.simulation.revenue

    def __repr__(self) -> str:
        return f"RateCard({len(self.rates):,} rates, revenue {self.revenue:,.12g})"


def rate_card(
    market: AnyMarket,
    cells: Any,
    weights: Any = None,
    noise: float = 0.0,
    time_limit: float | None = 10.0,
    *,
    tick: float | None = None,
    seed: int = 0,
    backend: BackendName | None = None,
    progress: Callable[[Progress], object] | None = None,
    workers: int | None = None,
) -> RateCard:
    """Search for the rates that earn the most in `simulate`. A lot costs its cell's rate times its weight.

    A lot whose reserve is higher than that costs its reserve. No rate is below all the floors of its cell.

    Args:
        market: A `Market` or an `UnrelatedMarket`.
        cells: For each lot a label, or a row of labels, as in a data frame.
        weights: For each lot, such as its audience in thousands. By default 1.
        noise: As for `simulate`. The rates are then safe against such errors in the values.
        time_limit: Seconds, or `None`. One run to measure the card is made in any case.
        tick: Each rate is a multiple of this. By default it has four significant digits.
        seed: For the search and the runs.
        backend: As for `solve`.
        progress: As for `solve`, with an infinite bound.
        workers: As for `solve`.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. It carries the best card so far.
    """
    require_market(market)
    limit = checked_clock(time_limit, progress)
    noise, seed, workers = (
        at_most("noise", noise, 3),
        validate.count("seed", seed, 0),
        checked_workers(workers),
    )
    whole = Run(_backend.select(backend), limit, seed=seed, workers=workers)
    run = Run(whole.kernels, limit and _SEARCH_SHARE * limit, 0, progress, seed, None, workers)
    run.awaits_bound = False
    cells, weights = in_market_order(market, by_lot=True, cells=cells, weights=weights)
    labels, cell = _numbered(market, cells)
    layout = _layout(market, cell, weights, None if tick is None else checked_tick(tick))
    with Crew(run, workers) as crew:
        search = Search(market._form, layout, crew, noise)
        try:
            search.run()
        except KeyboardInterrupt:
            run.interrupted = True
    stock = np.bincount(cell, market.counts)
    lists = [
        np.where(stock[cell] > 0, layout.prices(rates, market.reserves), np.inf)
        for rates in (search.rates, search.single)
    ]
    # This crew has no time limit, so that the first runs end.
    with Crew(Run(whole.kernels, seed=seed, workers=workers), workers) as crew, suppress(KeyboardInterrupt):
        trials, takings, start = Trials(Shop(market._form), crew, noise), list[Takings](), monotonic()
        for done, takings in enumerate(trials.waves(lists, 2 * usual_runs(trials), 0), 1):  # noqa: B007
            if run.interrupted or whole.remaining() <= (monotonic() - start) / done:
                break
    if not takings:
        raise KeyboardInterrupt
    kept, shares = np.flatnonzero(stock).tolist(), np.bincount(cell, takings[0].sold) / np.maximum(stock, 1)
    card = RateCard(
        {labels[at]: float(search.rates[at]) for at in kept},
        {labels[at]: float(shares[at]) / len(takings[0].revenues) for at in kept},
        Simulation._of(market, lists[0], takings[0]),
        float(search.single[kept].min()),
        float(takings[1].revenues.mean()),
        np.flatnonzero((market.counts > 0) & (market.reserves > layout.prices(search.rates, 0) * (1 + 1e-9))),
    )
    if run.interrupted or crew.interrupted:
        raise Interrupted(card)
    return card


def _numbered(market: AnyMarket, cells: Any) -> tuple[list[Hashable], Ints]:
    """The distinct labels, and the number of each lot's."""
    rows = validate.listed("cells", cells.to_numpy() if hasattr(cells, "columns") else cells)
    validate.same_length("cells", len(rows), "the list of lots", market.n_lots)
    if not market.n_items:
        raise InputError("the market has no stock to make a card for")
    if list in set(map(type, rows)):
        rows = [tuple(row) if type(row) is list else row for row in rows]
    try:
        numbers = {label: number for number, label in enumerate(dict.fromkeys(rows))}
    except TypeError as error:
        raise InputError(f"cells must hold a label or a row of labels for each lot ({error})") from None
    cell = list(map(numbers.__getitem__, rows))
    for label, number in numbers.items():
        for part in label if isinstance(label, tuple) else (label,):
            if part is None or (
                str(part).strip() == "" if isinstance(part, str) else str(part) in ("nan", "NaT", "<NA>")
            ):
                raise InputError(
                    f"lot {market.lot_name(cell.index(number))!r} has no cell: its label is {label!r}"
                )
    return list(numbers), np.array(cell, np.int64)


def _layout(market: AnyMarket, cell: Ints, given: Any, tick: float | None) -> Layout:
    weights = np.ones(market.n_lots) if given is None else validate.amounts("weights", given)[0]
    validate.same_length("weights", len(weights), "the list of lots", market.n_lots)
    if not (priced := (weights > 0) & (market.counts > 0)).any():
        raise InputError("weights is 0 for every lot in stock, so no rate would change a price")
    floors = np.full(cell.max() + 1, np.inf)
    np.minimum.at(floors, cell[priced], market.reserves[priced] / weights[priced])
    floors = np.maximum(np.where(floors < np.inf, floors, 0), tick or 0)
    return Layout(cell, weights, _rounded(tick, floors, True), partial(_rounded, tick))


def _rounded(tick: float | None, rates: Floats, up: bool = False) -> Floats:
    if tick:
        return to_ticks(rates, tick, up)
    places, rounded = np.floor(np.log10(np.clip(rates, 1e-300, 1e300))) + 1 - _DIGITS, rates.copy()
    for place in np.unique(places):
        rounded[places == place] = to_ticks(rates[places == place], float(f"1e{place:.0f}"), up)
    return rounded
