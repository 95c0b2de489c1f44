"""The best prices of an allocation by the dual simplex method on fractions, which no rounding can spoil."""

from fractions import Fraction
from itertools import cycle as in_turn
from typing import Literal

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Clock, Floats
from rmpsd.reference._cells import best_copies, bundles_in, limits_of, row_of

Weights = dict[int, int]


class _Basis:
    """Prices that are lowered from their ceilings, so that the revenue stays as high as it can."""

    def __init__(self, ceilings: list[Fraction], sold: list[int]) -> None:
        self.prices, lots = ceilings, range(len(ceilings))
        # A row for each lot, and a column for each tight constraint.
        self._inverse = [[Fraction(row == column) for column in lots] for row in lots]
        # Unequal duals keep the pivots from cycling.
        self._duals = [sold[at] * (1 + Fraction(at * at * 7919 % 10007, 10**14)) for at in lots]

    def pivot(self, excess: Fraction, weights: Weights) -> bool:
        """Make a broken constraint tight, or return False if no prices meet it."""
        lots = range(len(self.prices))
        entering = [sum(weight * self._inverse[lot][at] for lot, weight in weights.items()) for at in lots]
        ratios = [(self._duals[at] / entering[at], at) for at in lots if entering[at] > 0]
        if not ratios:
            return False
        ratio, leaving = min(ratios)
        self._duals = [dual - ratio * weight for dual, weight in zip(self._duals, entering, strict=True)]
        self._duals[leaving] = ratio
        for lot, row in enumerate(self._inverse):
            if share := row[leaving] / entering[leaving]:
                self.prices[lot] -= share * excess
                row[:] = [entry - share * weight for entry, weight in zip(row, entering, strict=True)]
                row[leaving] = share
        return True


def exact_prices(cells: Cells, deal: Deal, clock: Clock | None) -> Floats | Literal[False] | None:
    """False if there are none, None if time or pivots ran out. The deal must sell all of the cells' stock."""
    bundles, sold, lots = bundles_in(deal), cells.counts.tolist(), range(len(cells.counts))

    def worth_to(buyer: int) -> list[Fraction]:
        row = row_of(cells, buyer)
        return [Fraction(row.get(lot, 0)) for lot in lots]

    ceilings: dict[int, Fraction] = {}
    for buyer, bundle in bundles.items():
        worth = worth_to(buyer)
        total = sum((worth[lot] * quantity for lot, quantity in bundle.items()), Fraction())
        for lot, quantity in bundle.items():
            ceilings[lot] = min(ceilings.get(lot, total), total / quantity)
    basis, demands = _Basis([ceilings[lot] for lot in lots], sold), cells.demands.tolist()
    content, pivots_left = 0, 200 * (len(lots) + 10)
    for buyer in in_turn(range(len(demands))):
        if content == len(demands) or not pivots_left or (clock is not None and clock.expired()):
            break
        gains = {lot: worth - basis.prices[lot] for lot, worth in enumerate(worth_to(buyer))}
        own, content, limits = bundles.get(buyer, {}), content + 1, limits_of(cells, buyer, sold)
        room = [limits.get(lot, 0 if cells.closed else sold[lot]) for lot in lots]
        floors = [(Fraction(cells.reserves[lot]) - basis.prices[lot], {lot: -1}) for lot in own]
        for excess, weights in floors + _constraints(gains, own, room, demands[buyer]):
            if excess > 0:
                if not basis.pivot(excess, weights):
                    return False
                content, pivots_left = 0, pivots_left - 1
                break
    return np.array(basis.prices, np.float64) if content == len(demands) else None


def _constraints(
    gains: dict[int, Fraction], own: Weights, room: list[int], demand: int
) -> list[tuple[Fraction, Weights]]:
    """What the buyer would gain by each change, and the weight of each price in that."""
    if not own:
        best = best_copies(gains, room, demand)
        gain = sum((gains[lot] * quantity for lot, quantity in best.items()), Fraction())
        return [(gain, {lot: -best[lot] for lot in best})] if sum(best.values()) == demand else []
    given = min(own, key=gains.__getitem__)
    taken = max((lot for lot in gains if room[lot] > own.get(lot, 0)), key=gains.__getitem__, default=given)
    leaving = -sum((gains[lot] * quantity for lot, quantity in own.items()), Fraction())
    return [(leaving, own), (gains[taken] - gains[given], {given: 1, taken: -1})]
