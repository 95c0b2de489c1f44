"""Keeps the sold items in a heaviest assignment to the winners, and prices it by shortest paths.

Each winner has a threshold, the utility of its marginal item. The assignment is heaviest as long as every
sold item is worth at least as much above its owner's threshold as above any other winner's.
"""

import math
from typing import Any

from rmpsd._base.types import Clock
from rmpsd.reference import _numbers
from rmpsd.reference._numbers import Number, bundles_of


def seat(
    valuations: Any,
    owner: Any,
    thresholds: Any,
    buyer: int,
    count: int,
    offered: Any,
    clock: Clock | None = None,
) -> bool:
    """Give a buyer `count` more items, selling those of `offered` that add most. False if stopped."""
    left, bundles = _numbers.plain(offered), bundles_of(owner)
    rows = {winner: _numbers.plain(valuations[winner]) for winner in [*bundles, buyer]}
    levels = dict(zip(rows, _numbers.plain(thresholds[winner] for winner in rows), strict=True))
    holders = {item: winner for winner, bundle in bundles.items() for item in bundle}
    if buyer not in bundles:
        lures = (rows[buyer][item] - (rows[other][item] - levels[other]) for item, other in holders.items())
        levels[buyer] = max(lures, default=0)
    for _ in range(count):
        _augment(rows, levels, holders, buyer, left)
        if clock is not None and clock.expired():
            return False
    for item, winner in holders.items():
        owner[item], thresholds[winner] = winner, levels[winner]
    return True


def _augment(
    rows: dict[int, list[Number]],
    levels: dict[int, Number],
    holders: dict[int, int],
    start: int,
    left: list[int],
) -> None:
    surplus = {item: rows[winner][item] - levels[winner] for item, winner in holders.items()}
    waiting: dict[int, Number] = dict.fromkeys(rows, math.inf) | {start: 0}
    handed: dict[int, tuple[int, int]] = {}
    settled = []
    while waiting:
        here = min(waiting, key=waiting.__getitem__)
        levels[here] += waiting.pop(here)
        settled.append(here)
        for item, winner in holders.items():
            reach = levels[here] + surplus[item] - rows[here][item]
            if reach < waiting.get(winner, -math.inf):
                waiting[winner], handed[winner] = reach, (here, item)
    offers = ((winner, at) for winner in settled for at in range(len(left)))
    taker, chosen = min(offers, key=lambda offer: levels[offer[0]] - rows[offer[0]][left[offer[1]]])
    holders[left[chosen]], left[chosen] = taker, left[-1]
    left.pop()
    while taker != start:
        taker, item = handed[taker]
        holders[item] = taker


def price_range(
    valuations: Any, owner: Any, thresholds: Any, plain: Any, ceiling: Any
) -> tuple[Number, Number]:
    """Fill in the winners' highest prices with no item above its worth, and a ceiling on any prices.

    Returns the revenue of the first and a bound on any revenue. `thresholds` become those of the first.
    """
    bundles = bundles_of(owner)
    rows = {winner: _numbers.plain(valuations[winner]) for winner in bundles}
    worth = {winner: sum(rows[winner][item] for item in bundle) for winner, bundle in bundles.items()}
    lures, floors = {}, {}
    for winner, row in rows.items():
        floors[winner] = 0 if len(bundles[winner]) == 1 else -worth[winner]
        for other, bundle in bundles.items():
            if other != winner:
                excess = [row[item] - rows[other][item] for item in bundle]
                lures[winner, other] = max(excess)
                # No bundle costs more than its worth, so its mean item lures at least this much.
                floors[winner] = max(floors[winner], sum(excess) / len(bundle))
    levels = _raised(dict.fromkeys(bundles, 0), lures, thresholds)
    floors = _raised(floors, lures, thresholds)
    plain[:] = ceiling[:] = [math.inf] * len(owner)
    for winner, bundle in bundles.items():
        thresholds[winner] = levels[winner]
        for item in bundle:
            plain[item] = rows[winner][item] - levels[winner]
            ceiling[item] = min(rows[winner][item] - floors[winner], worth[winner])
    return (
        sum(worth[winner] - len(bundle) * levels[winner] for winner, bundle in bundles.items()),
        sum(worth[winner] - len(bundle) * max(floors[winner], 0) for winner, bundle in bundles.items()),
    )


def _raised(
    waiting: dict[int, Number], lures: dict[tuple[int, int], Number], potential: Any
) -> dict[int, Number]:
    """The least levels, from these up, at which no winner is lured by another's items (Dijkstra)."""
    levels = {}
    while waiting:
        here = max(waiting, key=lambda winner: waiting[winner] - potential[winner])
        levels[here] = waiting.pop(here)
        for other in waiting:
            waiting[other] = max(waiting[other], levels[here] + lures[other, here])
    return levels
