"""Deals from transportation problems. Each call returns None if its clock stopped it before it had one.

For given winners and sold copies, only an assignment of the most welfare can be envy-free. So the choice is
who wins and what is withheld, and the terms of the problem make it.
"""

import math
from functools import cached_property

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Deal, Terms
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._model.market import LARGEST_REVENUE

# A winner's outside option falls by this factor until it is served. A lower one would cost precision.
_INSISTENCE = 16


class Transport:
    def __init__(self, cells: Cells, kernels: Kernels, parameters: SearchParameters) -> None:
        self.cells, self.columns, self._kernel = cells, cells.transposed(), kernels.search
        self._parameters = parameters

    def terms(self, fees: Floats | float = 0.0, stock: Ints | None = None) -> Terms:
        """Everybody takes part, and nothing sells below its reserve."""
        cells = self.cells
        stock = cells.counts if stock is None else stock
        return Terms(stock, np.maximum(fees, cells.reserves), np.zeros(len(cells.demands)))

    def asks(self, deal: Deal, least: Floats | float = 0.0) -> Floats:
        """Each lot's price, or if it is unsold the price below which it would tempt somebody."""
        if np.isfinite(deal.prices).all():
            return deal.prices
        asks = np.maximum(self._kernel.bids(self.cells, deal.prices)[1], least)
        return np.where(deal.prices < np.inf, deal.prices, asks)

    def sell(self, terms: Terms, start: Deal, clock: Clock) -> Deal | None:
        """An envy-free deal on about these terms. The search starts from another, which may be empty."""
        cells, parameters = self.cells, self._parameters
        if len(cells.limits) and not (cells.complete or cells.closed):
            # The cheapest lot bounds what every cell that is left out can give.
            least = np.median(terms.fees) * parameters.cheapest_share
            terms = terms._replace(fees=np.maximum(terms.fees, least))
        few = len(cells.values) <= parameters.short_rows * min(len(cells.demands), len(cells.counts))
        if few and not cells.complete:  # then every search of the auction stays local
            return self.auction(Deal.empty(terms.fees), terms.stock, clock, effort=math.inf)
        if (found := self._solve(terms, start._replace(prices=self.asks(start, terms.fees)), clock)) is None:
            return None
        if len(cells.limits):
            return self.auction(found.served(cells.demands), terms.stock, clock, effort=math.inf)
        return self._round(found, terms, clock)

    def _round(self, found: Deal, terms: Terms, clock: Clock) -> Deal:
        """Without limits, a buyer who is served in part gains from nothing, and so may lose it all.

        If that wastes much, the least served are shut out so that their copies complete the others' bundles.
        A stop leaves the deal without that, which the whole call would have matched.
        """
        demands, outside, served = self.cells.demands, terms.outside.copy(), found.served(self.cells.demands)
        deal = self.raised(served)
        for _ in range(self._parameters.roundings):
            if served.quantity.sum() >= (1 - self._parameters.waste) * found.quantity.sum():
                break
            shares = np.bincount(found.buyer, found.quantity, len(demands)) / demands
            partial = np.setdiff1d(found.buyer, served.buyer)
            outside[partial[np.argsort(shares[partial], kind="stable")[: (len(partial) + 1) // 2]]] = np.inf
            if (again := self._solve(terms._replace(outside=outside), found, clock)) is None:
                return deal
            found, served = again, again.served(demands)
        if np.isfinite(outside).all():
            return deal
        rounded = self.auction(self.raised(served), served.sold(), clock)
        return max(deal, rounded or deal, key=lambda each: each.revenue)

    def _solve(self, terms: Terms, start: Deal, clock: Clock) -> Deal | None:
        found = self._kernel.transport(self.cells, terms, start, clock)
        return found and found._replace(prices=np.where(found.prices < np.inf, found.prices, terms.fees))

    @cached_property
    def _keys(self) -> Ints:
        """Each listed cell's position in the flattened matrix."""
        buyers, lots = self.cells.positions()
        return buyers * len(self.cells.counts) + lots

    def is_plain(self, deal: Deal) -> bool:
        """Whether each winner has the same utility from all of its items, in a market without limits."""
        cells = self.cells
        if len(cells.limits):
            return False
        keys = deal.buyer * len(cells.counts) + deal.lot
        worth = cells.values[keys if cells.complete else np.searchsorted(self._keys, keys)]
        steps = np.abs(np.diff(worth - deal.prices[deal.lot]))
        return bool(((steps <= 1e-9 * (worth[1:] + worth[:-1])) | (np.diff(deal.buyer) > 0)).all())

    def auction(
        self, start: Deal, stock: Ints, clock: Clock, overprice: bool = False, effort: float = 1
    ) -> Deal | None:
        """It sells nothing if it takes over `effort` times the usual. Under limits it always overprices."""
        work = int(min(effort * self._parameters.auction_work(len(self.cells.values)), 2**62))
        plain = not (overprice or len(self.cells.limits))
        return self._kernel.hold_auction(self.cells, self.columns, start, stock, plain, work, clock)

    def reassign(self, deal: Deal, clock: Clock | None) -> Deal | None:
        """The same winners and sold copies with the most welfare, at prices at which no winner would swap.

        If the winners cannot all be served, it serves as many copies as it can.
        """
        cells, highest = self.cells, float(self.cells.values.max(initial=0.0)) or 1.0
        outside, stock = np.full(len(cells.demands), np.inf), deal.sold()
        start = deal._replace(prices=np.where(deal.prices < np.inf, deal.prices, 0))
        # No chain of swaps passes a sale twice, so none loses more than that many of the highest value.
        for power in range(int(np.log(len(deal.lot) + 1) / np.log(_INSISTENCE)) + 2):
            outside[deal.buyer] = -min(2 * highest * _INSISTENCE**power, LARGEST_REVENUE)
            terms = Terms(stock, np.zeros(len(stock)), outside)
            if (better := self._kernel.transport(cells, terms, start, clock)) is None:
                return None
            if better.quantity.sum() == deal.quantity.sum():
                break
        return better

    def raised(self, deal: Deal, near: Floats | None = None) -> Deal:
        """From prices at which no winner would swap. If it can, it passes through the prices `near`."""
        if near is not None:
            deal = self._kernel.raise_prices(self.cells, self.columns, deal, near)
        return self._kernel.raise_prices(self.cells, self.columns, deal)
