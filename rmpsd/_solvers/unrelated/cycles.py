"""The pieces of work that the search hands to its threads. They read no state that changes."""

from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Cycle, Deal, Floors, SearchParameters
from rmpsd._base.types import Clock, Floats
from rmpsd._solvers.unrelated.regions import Regions

_PRICING = Cycle(seed=0, work=0, heat=0.0, overprice=False)


class Plan(NamedTuple):
    """One task of the search."""

    start: Deal | Floats
    """A deal, or the opening prices of an auction that gives one."""
    discounts: tuple[float, ...]
    """Before it is annealed, the deal is auctioned again from its prices less each of these shares."""
    radius: float
    cycles: tuple[Cycle, ...]
    """Each starts from the result of the one before."""


class Cycles:
    """Each call returns None if its clock stopped it."""

    def __init__(self, cells: Cells, kernels: Kernels, parameters: SearchParameters) -> None:
        self._cells, self._kernel, self._parameters = cells, kernels.search, parameters
        self._regions = Regions(cells, kernels, parameters)

    def auction(self, opening: Floats, step: float, clock: Clock) -> Deal | None:
        """The auction's allocation, at prices as high as its winners accept."""
        if (deal := self._kernel.auction(self._cells, opening, step, clock)) is None:
            return None
        floors = self._regions.around(deal, self._parameters.pricing_radius)
        return self._kernel.anneal(self._cells, deal, floors, _PRICING, self._parameters, clock)

    def auction_again(self, deal: Deal, discount: float, clock: Clock) -> Deal | None:
        """Opening a little lower, and with finer steps, sells lots that coarser bids had priced out."""
        if clock.expired():
            return None
        opening = (1 - discount) * self._regions.asks(deal)
        return self.auction(opening, discount / self._parameters.steps_a_discount, clock)

    def refine(self, deal: Deal, clock: Clock) -> Deal | None:
        """The best of a series of ever finer auctions."""
        for discount in self._parameters.refinements:
            if (found := self.auction_again(deal, discount, clock)) is None:
                return None
            deal = found if found.revenue > deal.revenue else deal
        return deal

    def run(self, plan: Plan, clock: Clock) -> list[Deal] | None:
        """The result of each cycle."""
        start, step, results = plan.start, self._parameters.opening_step, []
        deal = start if isinstance(start, Deal) else self.auction(start, step, clock)
        for discount in plan.discounts:
            deal = deal and self.auction_again(deal, discount, clock)
        for cycle in plan.cycles:
            deal = deal and self._anneal(deal, plan.radius, cycle, clock)
            if deal is None:
                return None
            results.append(deal)
        return results

    def _anneal(self, deal: Deal, radius: float, cycle: Cycle, clock: Clock) -> Deal | None:
        if clock.expired():
            return None
        floors = (self._regions.whole_rows if cycle.overprice else self._regions.around)(deal, radius)
        if floors is None:
            return deal
        return self._kernel.anneal(self._cells, deal, floors, cycle, self._parameters, clock)

    def merge(self, old: Deal, new: Deal, clock: Clock) -> Deal | None:
        """The better deal, or the new one at a tie, with the other's best parts."""
        if clock.expired():
            return None
        ours, theirs = (self._regions.around(deal, self._parameters.merging_radius) for deal in (old, new))
        floors = Floors(np.minimum(ours.utilities, theirs.utilities), np.minimum(ours.prices, theirs.prices))
        better, worse = (new, old) if new.revenue >= old.revenue else (old, new)
        return self._kernel.merge(self._cells, better, worse, floors, self._parameters, clock)
