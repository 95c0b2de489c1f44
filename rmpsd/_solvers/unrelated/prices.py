"""The best prices of one allocation, or a checked proof that it has none.

Each method is tried only if those before it have not settled the matter.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.matrix import Deal
from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd._check import TOLERANCE, audit_sales
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.cells import all_cells, is_sized
from rmpsd._solvers.unrelated.pricing_program import PricingProgram
from rmpsd._solvers.unrelated.reduced import Reduced, laid_out

# Up to so many lots and buyers, the simplex kernel ends before HiGHS has started.
_FEW_LOTS, _FEW_BUYERS = 80, 200
# The exact method is not tried if it would hold more numbers than this.
_MOST_FRACTIONS = 5_000_000


class Verdict(NamedTuple):
    prices: Floats | None
    """For each lot, `inf` if it is unsold. They have passed the envy check."""
    proven: bool
    """Whether no envy-free prices earn more or, without prices, whether none exist."""


def best_prices(
    market: AnyMarket, lot: Ints, buyer: Ints, quantity: Ints, run: Run, guess: Floats | None = None
) -> Verdict:
    """The sales may come in any order. They must meet the demands, the counts and the limits.

    `guess` has a price for each lot. If those are envy-free, the result earns no less.
    """
    deal, proven = Deal.unpriced(buyer, lot, quantity, market.n_lots), False
    with Crew(run) as crew:
        pricer = _Pricer(market, deal, guess, crew)
        try:
            proven = any(method() for method in pricer.methods())
        except KeyboardInterrupt:
            run.interrupted = True
    return Verdict(pricer.prices, proven)


def improve(reduced: Reduced, deal: Deal, crew: Crew) -> Deal:
    """An envy-free deal of the search at its best prices, unchecked, or as it was."""
    market = reduced.market
    if not len(deal.lot) or _one_lot_each(deal):
        return deal
    prices = _by_simplex(reduced.form, deal, crew) if suits_simplex(reduced.form, deal) else None
    if prices is None:
        sales = Deal.unpriced(
            reduced.buyers[deal.buyer], reduced.lots[deal.lot], deal.quantity, market.n_lots
        )
        sales.prices[reduced.lots] = deal.prices
        if (best := PricingProgram(market, sales, crew.run.kernels).optimise(sales.prices, crew)) is None:
            return deal
        prices = best[reduced.lots]
    return deal._replace(prices=prices, revenue=float((prices[deal.lot] * deal.quantity).sum()))


def suits_simplex(form: Form, deal: Deal) -> bool:
    if form.open or form.limits or form.eligible or is_sized(form):
        return False
    return len(form.demands) <= _FEW_BUYERS and int(np.count_nonzero(deal.sold())) <= _FEW_LOTS


def _by_simplex(form: Form, deal: Deal, crew: Crew) -> Floats | None:
    lots, prices = np.flatnonzero(sold := deal.sold()), np.full(len(sold), np.inf)
    cells = all_cells(form._replace(counts=sold).of_lots(lots), crew)
    part = deal._replace(lot=np.searchsorted(lots, deal.lot), prices=prices[lots])
    if (found := crew.kernel.best_prices(cells, part, crew)) is None:
        return None
    prices[lots] = found
    return prices


def _one_lot_each(deal: Deal) -> bool:
    """Then no item can be overpriced, and the highest prices are also the least tempting to the losers."""
    return bool(np.diff(deal.buyer).all())


def _floor(auctions: Auctions) -> float:
    """Of the thresholds. The lots that an open row leaves out give at most 0."""
    return 0.0 if auctions.form.open else -np.inf


class _Pricer:
    """Each method returns whether it has settled the matter. Its forms have only the sold lots."""

    def __init__(self, market: AnyMarket, deal: Deal, guess: Floats | None, crew: Crew) -> None:
        self._market, self._deal, self._crew, self._run = market, deal, crew, crew.run
        sold = deal.sold()
        self._lots, self._winners = np.flatnonzero(sold), np.unique(deal.buyer)
        self._form = market._form._replace(counts=sold).of_lots(self._lots)
        self._guess = None if guess is None else guess[self._lots]
        self._worth = market.lot_worth(deal.buyer, deal.lot)
        self._swapless: tuple[Auctions, Deal] | None = None
        """Prices at which no winner would swap, with what can raise them."""
        self.prices: Floats | None = None

    def methods(self) -> list[Callable[[], bool]]:
        if not len(self._lots):
            return [lambda: self._offer(np.zeros(0))]
        return [self._by_simplex, self._by_auction, self._by_program, self._exactly]

    def _among(self, buyers: Ints) -> Deal:
        """The allocation in a form of these buyers and the sold lots."""
        places = np.searchsorted(buyers, self._deal.buyer), np.searchsorted(self._lots, self._deal.lot)
        return Deal(*places, self._deal.quantity, np.zeros(len(self._lots)), 0.0)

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
        if _one_lot_each(self._deal) or not suits_simplex(self._market._form, self._deal):
            return False
        found = _by_simplex(self._market._form, self._deal, self._crew)
        return found is not None and self._offer(found[self._lots])

    def _by_auction(self) -> bool:
        """The same winners must not be able to do better among themselves. Else these prices come first."""
        auctions = Auctions(laid_out(self._form.of_buyers(self._winners)), self._crew)
        deal, guess = self._among(self._winners), self._guess
        auctions.list_also(deal)
        if guess is not None and np.isfinite(guess).all() and self._offer(guess):
            best = deal._replace(prices=guess)
        elif not len((best := auctions.reassign(deal)).lot):
            return False
        raised = auctions.raised(deal._replace(prices=best.prices), None, _floor(auctions))
        if len(raised.lot):
            self._swapless = auctions, raised
            if self._offer(raised.prices):
                return _one_lot_each(deal) and not (auctions.form.open and auctions.limited)
        return self._beats(best)

    def _beats(self, other: Deal) -> bool:
        """Whether the winners could share the same copies for more welfare, so that one of them must envy."""
        market, deal, form = self._market, self._deal, self._form
        buyers, lots = self._winners[other.buyer], self._lots[other.lot]
        keys = np.append(buyers * market.n_lots + lots, deal.buyer * market.n_lots + deal.lot)
        keys, cell = np.unique(keys, return_inverse=True)
        changes = totals(cell, np.append(other.quantity, -deal.quantity), len(keys))
        same = not any(totals(side, changes, side.max() + 1).any() for side in np.divmod(keys, market.n_lots))
        most = np.minimum(market.lot_limits(buyers, lots), form.counts[other.lot] // form.sizes[buyers])
        if not (same and (other.quantity <= most * form.sizes[buyers]).all()):
            return False
        gains = changes * market.lot_worth(*np.divmod(keys, market.n_lots))
        return math.fsum(gains) > 4 * TOLERANCE * math.fsum(np.abs(gains))

    def _by_program(self) -> bool:
        program = PricingProgram(self._market, self._deal, self._run.kernels)
        start = None if self._swapless is None else self._by_lot(self._swapless[1].prices)
        if (best := program.optimise(start, self._crew, self._approach)) is None:
            return program.infeasible and self.prices is None
        return self._offer(best[self._lots])

    def _approach(self, prices: Floats) -> None:
        """No envy-free prices earn more than the program's so far, and some may lie just below them."""
        self._run.tighten(float((prices[self._deal.lot] * self._deal.quantity).sum()))
        if self._swapless is not None:
            auctions, deal = self._swapless
            for ceilings in prices[self._lots], None:
                deal = auctions.raised(deal, ceilings, _floor(auctions))
            if len(deal.lot):
                self._offer(deal.prices)

    def _exactly(self) -> bool:
        """For when rounding has spoilt the other methods."""
        from rmpsd.reference._simplex import exact_prices  # which loads all the twins

        buyers = np.flatnonzero(self._form.demands <= self._form.counts.sum() // self._form.sizes)
        if len(self._lots) * (len(self._lots) + len(buyers)) > _MOST_FRACTIONS:
            return False
        cells = all_cells(laid_out(self._form.of_buyers(buyers)), self._crew)
        if len(cells.limits) and not (cells.complete or cells.closed):  # the limits on the gaps are unknown
            return False
        found = exact_prices(cells, self._among(buyers), self._crew)
        return self.prices is None if found is False else found is not None and self._offer(found)
