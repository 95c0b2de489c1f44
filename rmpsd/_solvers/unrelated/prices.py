"""The best prices of one allocation, or a checked proof that it has none.

Each method is slower than the one before, and is tried only if that one has not settled the matter.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.sums import totals
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._check import TOLERANCE, audit_sales
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.cells import PARAMETERS, Reduced, as_cells, unpriced, with_zeros
from rmpsd._solvers.unrelated.pricing_program import PricingProgram
from rmpsd._solvers.unrelated.transport import Transport
from rmpsd.reference import search


class Verdict(NamedTuple):
    prices: Floats | None
    """For each lot, `inf` if it is unsold. They have passed the envy check."""
    proven: bool
    """Whether no envy-free prices earn more or, without prices, whether none exist."""


def best_prices(
    market: AnyMarket,
    lot: Ints,
    buyer: Ints,
    quantity: Ints,
    run: Run,
    parameters: SearchParameters = PARAMETERS,
) -> Verdict:
    """The sales may come in any order. They must meet the demands, the counts and the limits."""
    pricer = _Pricer(market, unpriced(buyer, lot, quantity, market.n_lots), run, parameters)
    try:
        proven = any(method() for method in pricer.methods())
    except KeyboardInterrupt:
        run.interrupted, proven = True, False
    return Verdict(pricer.prices, proven)


def by_kernel(cells: Cells, deal: Deal, kernels: Kernels) -> Deal | None:
    """For a small market, unchecked. None if no prices were found."""
    if not _one_lot_each(deal):
        return kernels.search.best_prices(cells, deal) or None
    transport = Transport(with_zeros(cells, deal.buyer, deal.lot), kernels, PARAMETERS)
    found = transport.reassign(deal, None)
    return found and transport.raised(found.served(cells.demands))


def improve(
    reduced: Reduced, deal: Deal, kernels: Kernels, parameters: SearchParameters, clock: Clock
) -> Deal:
    """An envy-free deal of the search at its best prices, unchecked, or as it was."""
    cells, market = reduced.cells, reduced.market
    if _one_lot_each(deal):
        return deal
    if _suits_simplex(cells, deal, parameters):
        return kernels.search.best_prices(cells, deal, clock) or deal
    sales = unpriced(reduced.buyers[deal.buyer], reduced.lots[deal.lot], deal.quantity, market.n_lots)
    sales.prices[reduced.lots] = deal.prices
    best = _optimise(PricingProgram(market, sales, kernels), sales.prices, parameters, clock)
    if best is None:
        return deal
    prices = best[reduced.lots]
    return deal._replace(prices=prices, revenue=float((prices[deal.lot] * deal.quantity).sum()))


def _one_lot_each(deal: Deal) -> bool:
    """Then no item can be overpriced, and the highest prices are also the least tempting to the losers."""
    return bool(np.diff(deal.buyer).all())


def _sees_all(cells: Cells) -> bool:
    """Whether the cells hold every limit that matters."""
    return cells.complete or cells.closed or not len(cells.limits)


def _suits_simplex(cells: Cells, deal: Deal, parameters: SearchParameters) -> bool:
    return _sees_all(cells) and len(np.unique(deal.lot)) <= parameters.simplex_lots


def _optimise(
    program: PricingProgram,
    start: Floats | None,
    parameters: SearchParameters,
    clock: Clock,
    each_round: Callable[[Floats], None] | None = None,
) -> Floats | None:
    """The program's optimum, if it is reached. Rows are first taken where they bind at `start`."""
    if start is not None:
        program.separate(start, parameters.spare_swaps)
    for _ in range(parameters.program_rounds):
        if clock.expired() or (prices := program.solve(clock)) is None:
            return None
        if not program.separate(prices):
            return prices
        if each_round:
            each_round(prices)
    return None


class _Pricer:
    """Each method returns whether it has settled the matter. Its cells have only the sold lots."""

    def __init__(self, market: AnyMarket, deal: Deal, run: Run, parameters: SearchParameters) -> None:
        self._market, self._deal, self._run, self._parameters = market, deal, run, parameters
        sold = deal.sold()
        self._lots = np.flatnonzero(sold)
        self._cells = as_cells(market, np.arange(market.n_buyers), self._lots, sold[self._lots], parameters)
        self._part = deal._replace(lot=np.searchsorted(self._lots, deal.lot), prices=deal.prices[self._lots])
        self._worth = market.lot_worth(deal.buyer, deal.lot)
        self._swapless: tuple[Transport, Deal] | None = None
        """Prices at which no winner would swap, with what can raise them."""
        self.prices: Floats | None = None

    def methods(self) -> list[Callable[[], bool]]:
        if not len(self._lots):
            return [lambda: self._offer(np.zeros(0))]
        small = _suits_simplex(self._cells, self._part, self._parameters)
        first = [self._by_simplex] if small and not _one_lot_each(self._deal) else []
        return [*first, self._by_transport, self._by_program, self._exactly]

    def _offer(self, by_sold_lot: Floats) -> bool:
        """Keep these prices if they are the best so far. Returns whether they pass the envy check."""
        deal, run, prices = self._deal, self._run, self._by_lot(by_sold_lot)
        sales = Sales(deal.lot, deal.buyer, deal.quantity, prices[deal.lot])
        if not audit_sales(run.kernels, self._market, sales):
            return False
        if self.prices is None or sales.revenue >= run.revenue:
            self.prices = prices
            run.offer_sales(sales, sales.revenue)
            run.tighten(float((self._worth * deal.quantity).sum()))
        return True

    def _by_lot(self, by_sold_lot: Floats) -> Floats:
        prices = np.full(self._market.n_lots, np.inf)
        prices[self._lots] = by_sold_lot
        return prices

    def _by_simplex(self) -> bool:
        found = self._run.kernels.search.best_prices(self._cells, self._part, self._run)
        return self._offer(found.prices) if found else False

    def _by_transport(self) -> bool:
        """The same winners must not be able to do better among themselves. Else these prices come first."""
        cells, deal = self._cells, self._part
        transport = Transport(
            cells if len(cells.limits) else with_zeros(cells, deal.buyer, deal.lot),
            self._run.kernels,
            self._parameters,
        )
        if (best := transport.reassign(deal, self._run)) is None or best.quantity.sum() < deal.quantity.sum():
            return False
        raised = transport.raised(deal._replace(prices=best.prices))
        self._swapless = transport, raised
        if self._offer(raised.prices):
            return _one_lot_each(deal)
        return self._beats(best)

    def _beats(self, other: Deal) -> bool:
        """Whether the winners could share the same copies for more welfare, so that one of them must envy."""
        market, deal, lots = self._market, self._deal, self._lots[other.lot]
        same = np.array_equal(other.sold(), self._cells.counts) and np.isin(other.buyer, deal.buyer).all()
        allowed = len(other.served(market.demands).lot) == len(lots)
        if not (same and allowed and (other.quantity <= market.lot_limits(other.buyer, lots)).all()):
            return False
        keys = np.append(other.buyer * market.n_lots + lots, deal.buyer * market.n_lots + deal.lot)
        keys, cell = np.unique(keys, return_inverse=True)
        changes = totals(cell, np.append(other.quantity, -deal.quantity), len(keys))
        gains = changes * market.lot_worth(*np.divmod(keys, market.n_lots))
        return math.fsum(gains) > 4 * TOLERANCE * math.fsum(np.abs(gains))

    def _by_program(self) -> bool:
        program = PricingProgram(self._market, self._deal, self._run.kernels)
        start = None if self._swapless is None else self._by_lot(self._swapless[1].prices)
        best = _optimise(program, start, self._parameters, self._run, self._approach)
        if best is None:
            return program.infeasible and self.prices is None
        return self._offer(best[self._lots])

    def _approach(self, prices: Floats) -> None:
        """No envy-free prices earn more than the program's so far, and some may lie just below them."""
        self._run.tighten(float((prices[self._deal.lot] * self._deal.quantity).sum()))
        if self._swapless is not None:
            transport, deal = self._swapless
            self._offer(transport.raised(deal, prices[self._lots]).prices)

    def _exactly(self) -> bool:
        """The simplex method on fractions, for when rounding has spoilt the others."""
        cells, exact = self._cells, np.frompyfunc(Fraction, 1, 1)
        size = len(self._lots) ** 2 + len(cells.values)
        if self._run.expired() or size > self._parameters.most_fractions or not _sees_all(cells):
            return False
        fractions: Any = exact(cells.values), exact(cells.reserves)
        found = search.best_prices(
            cells._replace(values=fractions[0], reserves=fractions[1]), self._part, self._run
        )
        return self.prices is None if found is False else found is not None and self._offer(found.prices)
