"""The stages that the search hands to its threads. Each takes a deal and gives one, and changes no state."""

from typing import NamedTuple

import numpy as np

from rmpsd._base.matrix import Bidding, Cells, Cycle, Deal, Floors
from rmpsd._base.types import Floats
from rmpsd._solvers.crew import finished
from rmpsd._solvers.unrelated import prices, regions
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.openings import Opening
from rmpsd._solvers.unrelated.reduced import Reduced

# A stage that only tries its luck gives up after reading its cells so often.
TRIAL_READS = 100
# A cycle on prices has the work to read its cells so often.
LEAST_MOVES = 60
# An auction opens so many heats below the smoothed prices: more with sizes, as some lots pack well.
_FALLS = 0.7, 2.0
# A deal is poor below this share of its opening's smoothed revenue, and a deep try falls so much further.
_POOR, _DEEP = 0.95, 3.0
# Lets a merged deal differ a little from both of its parents.
_MERGING_RADIUS = 0.02


class Shake(NamedTuple):
    """Opening prices, from those of a deal."""

    shares: Floats | float
    shift: float = 0.0
    """Added to every price, as a share of the median. Then the winners have no head start either."""
    by_bids: bool = False
    """Whether the prices keep only their level, and else follow each lot's highest bid."""


class Stages:
    def __init__(self, reduced: Reduced, auctions: Auctions) -> None:
        self._reduced, self._auctions, self._crew = reduced, auctions, auctions.crew

    def sell(self, opening: Opening, rule: Bidding = Bidding.PLAIN, depth: float = 1.0) -> Deal:
        """Smoothing raises prices by up to the heat, so the auction opens `depth` times its usual way lower.

        Where buyers tie, a lot that opens a hair too high stays empty. So a poor deal gets a deeper try.
        """
        fall = depth * _FALLS[self._auctions.sized] * opening.heat
        deal = self._auctions.sell(Deal.empty(opening.prices * (1 - fall)), max(fall, 2 * opening.heat), rule)
        if depth < _DEEP and deal.revenue < _POOR * opening.revenue:
            deal = max(deal, self.sell(opening, rule, _DEEP), key=lambda each: each.revenue)
        return deal

    def resell(self, deal: Deal, shake: Shake, rule: Bidding = Bidding.PLAIN) -> Deal:
        """An auction from near its prices, which may sell lots that the deal has withheld."""
        asks = self._auctions.asks(deal)
        if shake.by_bids:
            asks = self._auctions.highest * (asks.sum() / self._auctions.highest.sum())
        opening = shake.shares * asks + shake.shift * np.median(asks)
        start = Deal.empty(opening) if shake.shift else deal._replace(prices=opening)
        radius = float(np.abs(1 - shake.shares).mean() + abs(shake.shift))
        found = self._auctions.sell(start, radius, rule, reads=TRIAL_READS)
        return found if found.revenue else deal

    def reprice(self, deal: Deal, radius: float, cycle: Cycle) -> Deal:
        """Anneal the prices."""
        auctions = self._auctions
        asks = auctions.asks(deal)
        cells, columns = auctions.near(asks, radius, deal)
        cycle = cycle._replace(work=max(cycle.work, LEAST_MOVES * len(cells.values)))
        found = finished(self._crew.kernel.reprice(cells, columns, deal, cycle, self._crew))
        return found if auctions.small else self._mended(found, radius)

    def anneal(self, deal: Deal, radius: float, cycle: Cycle) -> Deal:
        """Anneal the allocation of a plain deal."""
        cells = self._cells(deal, deal)
        floors = regions.around(self._auctions, cells, deal, radius)
        return self._sound(finished(self._crew.kernel.anneal(cells, deal, floors, cycle, self._crew)))

    def merge(self, old: Deal, new: Deal) -> Deal:
        """The better of two plain deals, or the new one at a tie, with the other's best parts."""
        cells = self._cells(old, new)
        ours, theirs = (regions.around(self._auctions, cells, deal, _MERGING_RADIUS) for deal in (old, new))
        floors = Floors(np.minimum(ours.utilities, theirs.utilities), np.minimum(ours.prices, theirs.prices))
        better, worse = (new, old) if new.revenue >= old.revenue else (old, new)
        return self._sound(finished(self._crew.kernel.merge(cells, better, worse, floors, self._crew)))

    def polish(self, deal: Deal) -> Deal:
        """The same sales at their best prices."""
        return prices.improve(self._reduced, deal, self._crew)

    def _cells(self, deal: Deal, other: Deal) -> Cells:
        auctions = self._auctions
        return auctions.whole if auctions.listable else auctions.near(auctions.asks(deal), 0.02, other)[0]

    def _sound(self, deal: Deal) -> Deal:
        return deal if self._auctions.listable else self._mended(deal, _MERGING_RADIUS)

    def _mended(self, deal: Deal, radius: float) -> Deal:
        """A deal that was improved on a shortlist, as one of the whole form."""
        auctions = self._auctions
        if not auctions.tempts(deal):
            return deal
        rule = Bidding.PLAIN if auctions.is_plain(deal) else Bidding.OVERPRICING
        return auctions.sell(deal, radius, rule, deal.sold(), TRIAL_READS)
