"""An ascending auction that ends in an envy-free outcome from any reserve prices.

A winner has the same utility, its threshold, from each of its items, and no more from any other. Prices only
rise, so a buyer who has once had nothing to gain never envies.
"""

import math
from typing import Any

from rmpsd._base.types import Clock
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference.choices import best_bundle


def sell(
    valuations: Any, demands: Any, bidders: Any, reserves: Any, clock: Clock | None = None
) -> tuple[list[int], list[Number]] | None:
    """The owners and the winners' thresholds after the buyers have bid in this order. None if stopped."""
    demands, prices = plain(demands), plain(reserves)
    owner, thresholds = [-1] * len(prices), [0] * len(demands)
    for buyer in plain(bidders):
        row = plain(valuations[buyer])
        gain, bundle = best_bundle(row, prices, demands[buyer])
        if gain >= 0:
            thresholds[buyer] = row[bundle[0]] - prices[bundle[0]]
            for _ in bundle:
                if clock is not None and clock.expired():
                    return None
                if not _bid(valuations, prices, owner, thresholds, buyer):
                    break
    return owner, thresholds


def _bid(
    valuations: Any, prices: list[Number], owner: list[int], thresholds: list[Number], buyer: int
) -> bool:
    """Raise prices until the buyer gets one more item (True) or leaves. Others may leave too."""
    distances: dict[int, Number] = dict.fromkeys(range(len(prices)), math.inf)
    wanted_by, rows = {}, {}
    visits: dict[int, tuple[int, Number]] = {buyer: (-1, 0)}
    here, leaver, rise = buyer, buyer, thresholds[buyer]
    while True:
        rows[here], level = plain(valuations[here]), visits[here][1] + thresholds[here]
        if level < rise:
            leaver, rise = here, level
        distances = {item: distance for item, distance in distances.items() if owner[item] != here}
        for item, distance in distances.items():
            if (reach := level - (rows[here][item] - prices[item])) < distance:
                distances[item], wanted_by[item] = reach, here
        item = min(distances, key=distances.__getitem__, default=-1)
        if item < 0 or distances[item] > rise:
            item = visits[leaver][0]
            break
        if (here := owner[item]) < 0:
            leaver, rise = -1, distances[item]
            break
        visits[here] = item, distances[item]
    for winner, (_, distance) in visits.items():
        thresholds[winner] -= rise - distance
    for at, winner in enumerate(owner):
        if winner in visits:
            prices[at], owner[at] = rows[winner][at] - thresholds[winner], -1 if winner == leaver else winner
    while item >= 0:
        owner[item] = wanted_by[item]
        item = visits[wanted_by[item]][0]
    return leaver != buyer
