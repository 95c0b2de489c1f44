"""What the buyers of an unrelated market would take at given prices."""

import math
from heapq import nlargest
from operator import sub
from typing import Any

from rmpsd.reference._numbers import Number, plain


def best_bundle(worth: Any, prices: list[Number], demand: int) -> tuple[Number, list[int]]:
    """One buyer's best utility, and the items that give it."""
    if demand > len(prices):
        return -math.inf, []
    utilities = list(map(sub, plain(worth), prices))
    bundle = nlargest(demand, range(len(prices)), key=utilities.__getitem__)
    return sum(utilities[item] for item in bundle), bundle


def favourites(valuations: Any, demands: Any, prices: Any) -> tuple[list[Number], list[int]]:
    """Each buyer's best utility, and the best bundles end to end. Too large a demand has neither."""
    prices = plain(prices)
    best = [best_bundle(row, prices, demand) for row, demand in zip(valuations, plain(demands), strict=True)]
    return [utility for utility, _ in best], [item for _, bundle in best for item in bundle]


def blocker(valuations: Any, demands: Any, owner: Any, prices: Any, slack: Number) -> int:
    """The owner of a price below `-slack`, else the loser who gains most an item above `slack`, else -1."""
    prices, winners = plain(prices), set(plain(owner))
    for buyer, price in zip(plain(owner), prices, strict=True):
        if price < -slack:
            return int(buyer)
    most, worst = slack, -1
    for buyer, demand in enumerate(plain(demands)):
        if (
            buyer not in winners
            and (gain := best_bundle(valuations[buyer], prices, demand)[0] / demand) > most
        ):
            most, worst = gain, buyer
    return worst
