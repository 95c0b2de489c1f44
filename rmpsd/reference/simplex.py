"""The best envy-free prices of an allocation in an unrelated market, by the dual simplex method.

Prices start at a ceiling. Each pivot meets one complaint, found by asking the buyers in turn, so the
exponentially many constraints are never listed.
"""

from itertools import cycle
from typing import Any

from rmpsd._base.types import Clock
from rmpsd.reference._basis import Basis
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference.choices import best_bundle

# By how much a constraint is broken, and the sign of each price in it.
_Complaint = tuple[Number, dict[int, int]]


def lower_prices(
    valuations: Any,
    demands: Any,
    owner: Any,
    prices: Any,
    needed: Number,
    slack: Number,
    clock: Clock | None = None,
) -> bool | None:
    """Lower `prices` from a ceiling to the best that leave no gain above `slack` an item.

    Returns True if done, False if no such prices earn `needed`, and None if it was stopped or gave up.
    """
    owner, demands, ceiling = plain(owner), plain(demands), plain(prices)
    sold = [item for item, buyer in enumerate(owner) if buyer >= 0]
    basis = Basis([ceiling[item] for item in sold], [1] * len(sold))
    content, pivots_left = 0, 200 * (len(sold) + 10)
    for buyer in cycle(range(len(demands))):
        if content == len(demands):
            break
        if not pivots_left or (clock is not None and clock.expired()):
            return None
        row, own = plain(valuations[buyer]), [at for at, item in enumerate(sold) if owner[item] == buyer]
        complaint = _ask([row[item] for item in sold], basis.prices, own, demands[buyer], slack)
        content += 1
        if complaint:
            if not basis.pivot(*complaint) or sum(basis.prices) < needed:
                return False
            content, pivots_left = 0, pivots_left - 1
    for item, price in zip(sold, basis.prices, strict=True):
        prices[item] = price if price > slack else 0
    return True


def _ask(
    worth: list[Number], prices: list[Number], own: list[int], demand: int, slack: Number
) -> _Complaint | None:
    gain, bundle = best_bundle(worth, prices, demand)
    if not own:
        return (gain, dict.fromkeys(bundle, -1)) if gain > slack * demand else None
    utility = [value - price for value, price in zip(worth, prices, strict=True)]
    if (loss := -sum(utility[at] for at in own)) > slack * demand:
        return loss, dict.fromkeys(own, 1)
    if prices[cheapest := min(own, key=prices.__getitem__)] < -slack:
        return -prices[cheapest], {cheapest: -1}
    given = min(own, key=utility.__getitem__)
    taken = next((at for at in bundle if at not in own), given)
    return (gain, {given: 1, taken: -1}) if (gain := utility[taken] - utility[given]) > slack else None
