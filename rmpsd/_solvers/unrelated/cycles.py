"""The pieces of work that the search hands to its threads. They read no state that changes."""

import math
from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cycle, Deal, Floors, Terms
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock
from rmpsd._solvers.unrelated import prices
from rmpsd._solvers.unrelated.cells import Reduced
from rmpsd._solvers.unrelated.nearest_related import related_deal
from rmpsd._solvers.unrelated.regions import Regions
from rmpsd._solvers.unrelated.transport import Transport


class Plan(NamedTuple):
    """One task of the search."""

    start: Deal
    terms: tuple[Terms, ...]
    """If there are any, the best of the transportation problems on them replaces the start."""
    discount: float | None
    """If there is one, the start is then auctioned again from this share below its prices."""
    radius: float | None
    """Of the trust region in which allocations are annealed, or None to anneal prices instead."""
    cycles: tuple[Cycle, ...]
    """Each starts from the result of the one before."""


class Cycles:
    """Each call returns None if its clock stopped it."""

    def __init__(self, reduced: Reduced, kernels: Kernels, parameters: SearchParameters) -> None:
        self._reduced, self._cells, self._kernels = reduced, reduced.cells, kernels
        self._kernel, self._parameters = kernels.search, parameters
        self.transport = Transport(self._cells, kernels, parameters)
        self._regions = Regions(self._cells, kernels, parameters)

    def resell(self, deal: Deal, discount: float, clock: Clock) -> Deal | None:
        """An auction from a little below its prices sells lots that a deal has withheld."""
        opening = (1 - discount) * self.transport.asks(deal)
        found = self.transport.auction(deal._replace(prices=opening), self._cells.counts, clock)
        return found and (found if found.revenue else deal)

    def overprice(self, deal: Deal, shift: float, clock: Clock) -> Deal | None:
        """Lower all prices alike, which lets in the losers who would pay for a poor item with a good one.

        Long bundles take the auction long, and are beyond the annealing, so they get more work.
        """
        asks, parameters = self.transport.asks(deal), self._parameters
        start = deal._replace(prices=asks - shift * asks[deal.lot].min(initial=asks.max()))
        bundle = len(deal.lot) // max(len(np.unique(deal.buyer)), 1)
        effort = min(max(bundle // parameters.long_bundle, 1), parameters.longest_auction)
        return self.transport.auction(start, self._cells.counts, clock, overprice=True, effort=effort)

    def from_related(self, polls: int, clock: Clock) -> tuple[Deal, bool] | None:
        """A deal from the nearest related market, and whether that ran out of polls."""
        related, hurried = related_deal(self._cells, self._kernels, self._parameters, polls, clock)
        deal = self._assign(related, clock)
        return None if deal is None else (deal, hurried)

    def _assign(self, related: Deal, clock: Clock) -> Deal | None:
        """What that market sells: to whoever values it most, or to that market's winners."""
        transport, stock = self.transport, related.sold()
        if clock.expired() or not stock.any():
            return None if clock.expired() else related
        deal = transport.sell(transport.terms(stock=stock), related, clock)
        if deal is None or not self._reduced.sharp or len(self._cells.limits):
            return deal
        if (same := transport.reassign(related, clock)) is None:
            return None
        same = transport.auction(
            transport.raised(same.served(self._cells.demands), related.prices), stock, clock, overprice=True
        )
        return same and max(deal, same, key=lambda each: each.revenue)

    def run(self, plan: Plan, clock: Clock) -> list[Deal] | None:
        """The result of each cycle."""
        starts = [self.transport.sell(terms, plan.start, clock) for terms in plan.terms] or [plan.start]
        deal = max(starts, key=lambda start: math.inf if start is None else start.revenue)
        if deal and plan.discount is not None:
            deal = self.resell(deal, plan.discount, clock)
        results = []
        for cycle in plan.cycles:
            deal = deal and self._anneal(deal, plan.radius, cycle, clock)
            # Under limits the filling's prices are too rough to tell the best allocations apart.
            close = deal and deal.revenue >= plan.start.revenue * (1 - self._parameters.closeness)
            if deal and close and len(self._cells.limits) and len(deal.lot) <= self._parameters.close_sales:
                deal = self.polish(deal, clock)
            if deal is None or clock.expired():
                return None
            results.append(deal)
        return results

    def _anneal(self, deal: Deal, radius: float | None, cycle: Cycle, clock: Clock) -> Deal | None:
        if radius is None:
            return self._kernel.reprice(
                self._cells, self.transport.columns, deal, cycle, self._parameters, clock
            )
        floors = (self._regions.whole_rows if cycle.overprice else self._regions.around)(deal, radius)
        if floors is None:
            return deal
        return self._kernel.anneal(self._cells, deal, floors, cycle, self._parameters, clock)

    def polish(self, deal: Deal, clock: Clock) -> Deal | None:
        """The same sales at their best prices."""
        best = prices.improve(self._reduced, deal, self._kernels, self._parameters, clock)
        return None if clock.expired() else best

    def merge(self, old: Deal, new: Deal, clock: Clock) -> Deal | None:
        """The better deal, or the new one at a tie, with the other's best parts."""
        if clock.expired():
            return None
        ours, theirs = (self._regions.around(deal, self._parameters.merging_radius) for deal in (old, new))
        floors = Floors(np.minimum(ours.utilities, theirs.utilities), np.minimum(ours.prices, theirs.prices))
        better, worse = (new, old) if new.revenue >= old.revenue else (old, new)
        return self._kernel.merge(self._cells, better, worse, floors, self._parameters, clock)
