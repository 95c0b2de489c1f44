"""The best prices of an allocation by the dual simplex method, in floats or in exact fractions."""

import math
from itertools import cycle as in_turn
from typing import Literal

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Clock
from rmpsd.reference._basis import Basis
from rmpsd.reference._cells import ROUNDING, as_deal, best_copies, bundles_in, limits_of, row_of
from rmpsd.reference._numbers import Number, plain


def best_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Deal | Literal[False] | None:
    """The deal at its best envy-free prices. False if it has none, and None if that stays undecided.

    False is a proof only if the values and the reserves are `Fraction`s.
    """
    lots = sorted(set(plain(deal.lot)))
    place, every_reserve = {lot: at for at, lot in enumerate(lots)}, plain(cells.reserves)
    bundles = {
        buyer: {place[lot]: quantity for lot, quantity in bundle.items()}
        for buyer, bundle in bundles_in(deal).items()
    }
    sold, ceiling, slack = [0] * len(lots), [math.inf] * len(lots), 0.0

    def worth_to(buyer: int) -> list[Number]:
        row = row_of(cells, buyer)
        return [row.get(lot, 0 * every_reserve[lot]) for lot in lots]

    def room_of(buyer: int) -> list[int]:
        limits = limits_of(cells, buyer, plain(cells.counts))
        return [min(sold[at], limits.get(lot, 0 if cells.closed else sold[at])) for lot, at in place.items()]

    for buyer, bundle in bundles.items():
        worth = worth_to(buyer)
        total = sum(worth[at] * quantity for at, quantity in bundle.items())
        for at, quantity in bundle.items():
            sold[at], ceiling[at] = sold[at] + quantity, min(ceiling[at], total / quantity)
            slack = max(slack, ROUNDING * worth[at]) if isinstance(total, float) else 0
    basis, demands, reserves = (
        Basis(ceiling, sold),
        plain(cells.demands),
        [every_reserve[lot] for lot in lots],
    )
    content, pivots_left = 0, 200 * (len(lots) + 10)
    for buyer in in_turn(range(len(demands))):
        if content == len(demands):
            break
        if not pivots_left or (clock is not None and clock.expired()):
            return None
        gains = {at: value - basis.prices[at] for at, value in enumerate(worth_to(buyer))}
        own, content = bundles.get(buyer, {}), content + 1
        floors = [(reserves[at] - basis.prices[at], {at: -1}) for at in own]
        for excess, weights in floors + _constraints(gains, own, room_of(buyer), demands[buyer]):
            if excess > slack * sum(map(abs, weights.values())):
                if not basis.pivot(excess, weights):
                    return False
                content, pivots_left = 0, pivots_left - 1
                break
    if not basis.proves():
        return None
    return as_deal(cells, bundles_in(deal), {lot: basis.prices[at] for lot, at in place.items()})


def _constraints(
    gains: dict[int, Number], own: dict[int, int], room: list[int], demand: int
) -> list[tuple[Number, dict[int, int]]]:
    """What the buyer would gain by each change, and the weight of each price in that."""
    if not own:
        best = best_copies(gains, room, demand)
        gain = sum(gains[at] * quantity for at, quantity in best.items())
        return [(gain, {at: -best[at] for at in best})] if sum(best.values()) == demand else []
    given = min(own, key=gains.__getitem__)
    taken = max((at for at in gains if room[at] > own.get(at, 0)), key=gains.__getitem__, default=given)
    leaving = -sum(gains[at] * quantity for at, quantity in own.items())
    return [(leaving, own), (gains[taken] - gains[given], {given: 1, taken: -1})]
