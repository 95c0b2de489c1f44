"""The envy checks. Each returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand) and its gain."""

import math
from collections.abc import Iterable
from typing import Any

from rmpsd.reference._numbers import Number, plain

_CONTENT, _ENVY, _OVERPAYS, _DEMAND = range(4)


def related(
    values: Any,
    demands: Any,
    qualities: Any,
    owner: Any,
    prices: Any,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
) -> tuple[list[int], list[Number]]:
    qualities = plain(qualities)
    rows = ([value * quality for quality in qualities] for value in plain(values))
    return _check(rows, len(values), demands, owner, prices, tolerance, tick, relaxed)


def unrelated(
    valuations: Any, demands: Any, owner: Any, prices: Any, tolerance: Number, tick: Number, relaxed: bool
) -> tuple[list[int], list[Number]]:
    return _check(map(plain, valuations), len(valuations), demands, owner, prices, tolerance, tick, relaxed)


def _check(
    rows: Iterable[list[Number]],
    n_buyers: int,
    demands: Any,
    owner: Any,
    prices: Any,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
) -> tuple[list[int], list[Number]]:
    demands, owner, prices = plain(demands), plain(owner), plain(prices)
    if not (0 <= tolerance < 1 and tick >= 0):
        raise ValueError("the tolerance must be from 0 to below 1, and the tick at least 0")
    if len(demands) != n_buyers or len(owner) != len(prices) or not all(-1 <= at < n_buyers for at in owner):
        raise ValueError("need one demand per buyer, and for each item a price and a buyer or -1")
    verdicts = []
    for buyer, (row, demand) in enumerate(zip(rows, demands, strict=True)):
        offers = list(zip(row, prices, owner, strict=True))
        own = [(worth, price) for worth, price, holder in offers if holder == buyer]
        others = [(worth, price) for worth, price, holder in offers if holder != buyer and price < math.inf]
        verdicts.append(_judge(own, others, demand, tolerance, tick, relaxed))
    return [fault for fault, _ in verdicts], [gain for _, gain in verdicts]


def _judge(
    own: list[tuple[Number, Number]],
    others: list[tuple[Number, Number]],
    demand: int,
    tolerance: Number,
    tick: Number,
    relaxed: bool,
) -> tuple[int, Number]:
    def best(utilities: list[Number]) -> Number:
        # Summed in one order, so that an equal bundle gives an equal sum.
        bundle = sorted(utilities, reverse=True)[:demand]
        if relaxed:
            return sum(utility for utility in bundle if utility > 0)
        return max(sum(bundle), 0) if len(bundle) == demand else 0

    if len(own) > demand or (0 < len(own) < demand and not relaxed):
        return _DEMAND, 0
    if any(price == math.inf for _, price in own):
        return _OVERPAYS, math.inf
    kept = [worth * (1 + tolerance) - price * (1 - tolerance) for worth, price in own]
    taken = [worth * (1 - tolerance) - (price * (1 + tolerance) + tick) for worth, price in others]
    if best(kept + taken) <= sum(sorted(kept, reverse=True)):
        return _CONTENT, 0
    reached = best([worth - price for worth, price in own + others])
    gain = max(reached - sum(worth - price for worth, price in own), 0)
    return _ENVY if reached > 0 or not own else _OVERPAYS, gain
