"""What can be read off an allocation before it is priced."""

import numpy as np

from rmpsd._market import AnyMarket, Market
from rmpsd._types import Ints


def held(market: AnyMarket, owner: Ints) -> Ints:
    """How many items each buyer gets."""
    return np.bincount(owner + 1, minlength=market.n_buyers + 1)[1:].astype(np.int64)


def wrong_size(market: AnyMarket, owner: Ints) -> str | None:
    """Names the first buyer who gets neither its demand nor nothing."""
    counts = held(market, owner)
    wrong = np.flatnonzero((counts > 0) & (counts != market.demands))
    if not len(wrong):
        return None
    buyer = wrong[0]
    return f"buyer {market.buyer_name(buyer)!r} gets {counts[buyer]} items and wants {market.demands[buyer]}"


def sold_items(market: Market, owner: Ints) -> Ints:
    """The sold items by their owner's value, then by quality, both from the top down."""
    sold = np.flatnonzero(owner >= 0)
    return sold[np.lexsort((-market.qualities[sold], -market.values[owner[sold]]))].astype(np.int64)


def not_monotone(market: Market, owner: Ints, sold: Ints) -> str | None:
    """Names two buyers of whom the lower gets the better item. `sold` is from `sold_items`."""
    rises = np.flatnonzero(np.diff(market.qualities[sold]) > 0)
    if not len(rises):
        return None
    worse, better = sold[rises[0]], sold[rises[0] + 1]
    return (
        f"buyer {market.buyer_name(owner[better])!r} gets item {market.item_name(better)!r}, which is better "
        f"than item {market.item_name(worse)!r} of the higher buyer {market.buyer_name(owner[worse])!r}"
    )
