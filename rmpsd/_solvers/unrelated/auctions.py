"""Auctions that turn any opening prices into an envy-free deal of a whole form.

Where rows are long, a step runs on a shortlist. If its deal then tempts a buyer with a cell that was left
out, the cells near its prices join the list, and the step is taken again.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.matrix import Bidding, Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import Crew, finished
from rmpsd._solvers.unrelated import cells as listing
from rmpsd._solvers.unrelated import passes
from rmpsd._solvers.unrelated.smoothed import GUESS_BLUR, Smoothed

# Up to so many cells, an auction needs no shortlist, nor progressive filling up to the second number. Up to
# the third, all may be listed even if the user gave far fewer numbers.
_FEW_CELLS, _FILLING_CELLS, _AFFORDABLE_CELLS = 100_000, 1_000_000, 6_000_000
_LISTINGS = 4
# Prices that are off by less than this share are not worth smoothing.
_FINEST_HEAT = 0.003
# An auction gives up after reading its cells so often, and a fixed allowance.
_READS, _ALLOWANCE = 5000, 5_000_000
_ROUNDING = 1e-10

Step = Callable[[Cells, Deal], Deal]
"""Gets the cells, and the deal that it gave on the list before."""


class Auctions:
    def __init__(self, form: Form, crew: Crew) -> None:
        self.form, self.crew, self._kernel, self.size = form, crew, crew.kernel, int(form.widths().sum())
        self.sharp, self.limited = listing.is_sharp(form), listing.is_limited(form)
        self.sized, self.small = listing.is_sized(form), form.open or self.size <= _FEW_CELLS
        self.bundled = self.sharp or self.sized
        """Whether anyone wants more than one copy."""
        given = form.qualities.cells.size + (form.limits.cells.size if form.limits else 0)
        self.listable = self.size <= max(given, _AFFORDABLE_CELLS)
        """Whether there is room for `whole`."""

    @cached_property
    def whole(self) -> Cells:
        cells = listing.all_cells(self.form, self.crew)
        return listing.with_fillers(cells) if self.form.open and self.sharp and not self.limited else cells

    @cached_property
    def _columns(self) -> Cells:
        return self.whole.transposed()

    @cached_property
    def highest(self) -> Floats:
        """Each lot's highest bid."""
        return finished(self._kernel.asks(self.form, np.zeros(len(self.form.demands)), self.crew))

    def list_also(self, deal: Deal) -> None:
        """Let open rows list the sales that are worth nothing."""
        if self.form.open:
            cells = listing.all_cells(self.form, self.crew)
            self.whole = listing.with_zeros(cells, deal.buyer, deal.lot, deal.quantity)

    def near(self, prices: Floats, radius: float, kept: Cells | Deal) -> tuple[Cells, Cells]:
        """The cells to work on at about these prices, by buyer and by lot."""
        if self.small:
            return self.whole, self._columns
        cells = listing.shortlist(self.form, prices, radius, kept, self.crew)
        return cells, cells.transposed()

    def gains(self, deal: Deal) -> Floats:
        """For each sale, the utility of a copy."""
        return self.form.worth(deal.buyer, deal.lot) - deal.prices[deal.lot]

    def thresholds(self, deal: Deal) -> Floats:
        """For each winner the utility of its worst copy, and 0 for a loser."""
        thresholds, firsts = np.zeros(len(self.form.demands)), np.flatnonzero(np.diff(deal.buyer, prepend=-1))
        thresholds[deal.buyer[firsts]] = np.minimum.reduceat(self.gains(deal), firsts)
        return thresholds

    def asks(self, deal: Deal) -> Floats:
        """Each lot's price, or if it is unsold the price below which it would tempt somebody."""
        if np.isfinite(deal.prices).all():
            return deal.prices
        asks = finished(self._kernel.asks(self.form, self.thresholds(deal), self.crew))
        return np.where(deal.prices < np.inf, deal.prices, asks)

    def is_plain(self, deal: Deal) -> bool:
        """Whether each winner has the same utility from all of its items, in a market without limits."""
        if self.limited:
            return False
        worth = (gains := self.gains(deal)) + deal.prices[deal.lot]
        level = np.abs(np.diff(gains)) <= 1e-9 * (worth[1:] + worth[:-1])
        return bool((level | (np.diff(deal.buyer) > 0)).all())

    def tempts(self, deal: Deal) -> bool:
        """Whether any buyer finds a better bundle in the whole form. Its rows must not be open."""
        best, _, paid = passes.utilities(self.form._replace(counts=deal.sold()), deal.prices, self.crew)
        own = np.bincount(deal.buyer, self.gains(deal) * deal.quantity, len(best)) / self.form.sizes
        return bool((best > own + _ROUNDING * (np.abs(own) + np.abs(paid)) / self.form.demands).any())

    def sell(
        self, start: Deal, radius: float, rule: Bidding, stock: Ints | None = None, reads: int = _READS
    ) -> Deal:
        """From these sales and opening prices, which should be within about the share `radius` of the last.

        If that takes too long, nothing is sold.
        """
        form, rule = self.form, Bidding.OVERPRICING if self.limited else rule
        stock = form.counts if stock is None else stock
        start = start._replace(prices=np.where(stock > 0, np.maximum(start.prices, form.reserves), np.inf))
        deal, cells = self._listed(start, radius, self._auction(stock, rule, reads), self.small)
        if not len(deal.lot):
            return Deal.empty(np.full(len(stock), np.inf))
        # A lot that an open row leaves out gives at most minus the lowest price.
        floor = 0.0 if rule == Bidding.PLAIN else -deal.prices.min() if form.open else -np.inf
        return max(self.raised(deal, None, floor, cells), deal, key=lambda each: each.revenue)

    def raised(self, deal: Deal, ceilings: Floats | None, floor: float, cells: Cells | None = None) -> Deal:
        """From prices at which no winner would swap, by progressive filling. If it fails, nothing is sold."""

        def fill(cells: Cells, _: Deal) -> Deal:
            columns = self._columns if self.small else cells.transposed()
            return self._kernel.raise_prices(cells, columns, deal, ceilings, floor)

        return self._listed(deal, 0.01, fill, self.small or self.size <= _FILLING_CELLS, cells)[0]

    def reassign(self, deal: Deal, guess: Floats | None = None, blur: float = GUESS_BLUR) -> Deal:
        """The same sales with the most welfare, at prices at which nobody would swap.

        The deal must serve all buyers of the form and sell all its stock. `guess` is off those prices by
        about the share `blur`. If it fails, nothing is sold.
        """
        form, free = self.form, np.full(len(deal.prices), -np.inf)
        if not self.small and blur > _FINEST_HEAT:
            smoothed = Smoothed(form, self.crew)
            guess = smoothed.guess(form.counts) if guess is None else guess
            # At prices so low nobody leaves.
            prices = smoothed.cool(guess - form.most_worth(), blur, free, form.counts, _FINEST_HEAT).prices
            guess = prices - np.median(prices - guess)
        start = deal._replace(prices=np.zeros(len(free)) if guess is None else guess)
        auction = self._auction(form.counts, Bidding.INSISTING, _READS)
        best = self._listed(start, _FINEST_HEAT, auction, self.small)[0]
        return best if best.quantity.sum() == form.counts.sum() else Deal.empty(start.prices)

    def _auction(self, stock: Ints, rule: Bidding, reads: int) -> Step:
        def auction(cells: Cells, start: Deal) -> Deal:
            if rule == Bidding.INSISTING:
                cells = cells._replace(reserves=np.full(len(stock), -np.inf), sizes=cells.sizes[:0])
            work, offered = reads * len(cells.values) + _ALLOWANCE, stock * (start.prices < np.inf)
            return finished(self._kernel.hold_auction(cells, start, offered, rule, work, self.crew))

        return auction

    def _listed(
        self, deal: Deal, radius: float, step: Step, whole: bool, cells: Cells | None = None
    ) -> tuple[Deal, Cells | None]:
        """Takes the step on lists that grow until its deal tempts nobody. Also gives the last list."""
        for turn in range(0 if whole else _LISTINGS):
            if turn or cells is None:
                cells = listing.shortlist(self.form, deal.prices, radius * 3**turn, cells or deal, self.crew)
            if not len((deal := step(cells, deal)).lot) or not self.tempts(deal):
                return deal, cells
        if whole or self.size <= _AFFORDABLE_CELLS:
            return step(self.whole, deal), None
        return Deal.empty(deal.prices), None
