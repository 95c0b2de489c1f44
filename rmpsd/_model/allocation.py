"""What can be read off an allocation or a price list without solving anything."""

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import counted
from rmpsd._model.market import AnyMarket, Market


def held(market: AnyMarket, owner: Ints) -> Ints:
    """How many items each buyer gets."""
    return np.bincount(owner + 1, minlength=market.n_buyers + 1)[1:].astype(np.int64)


def wrong_size(market: AnyMarket, owner: Ints) -> str | None:
    """Names the first buyer who gets neither its demand nor nothing."""
    counts = held(market, owner)
    wrong = np.flatnonzero((counts > 0) & (counts != market.demands))
    return size_complaint(market, owner, int(wrong[0])) if len(wrong) else None


def size_complaint(market: AnyMarket, owner: Ints, buyer: int) -> str:
    gets = counted(int(np.count_nonzero(owner == buyer)), "item")
    return f"buyer {market.buyer_name(buyer)!r} gets {gets} and wants {market.demands[buyer]}"


def favourite(market: AnyMarket, buyer: int, prices: Floats, relaxed: bool) -> list[int]:
    """A buyer's best bundle at these prices, gain or loss. Empty if too few items are on offer."""
    utilities = market.worth(buyer, slice(None)) - prices
    offered, demand = np.flatnonzero(utilities > (0 if relaxed else -np.inf)), int(market.demands[buyer])
    if demand < len(offered):
        offered = np.sort(offered[np.argpartition(-utilities[offered], demand - 1)[:demand]])
    return list(offered.tolist()) if relaxed or len(offered) == demand else []


def unit_values(market: Market, count: int, relaxed: bool = False) -> Floats:
    """From the top down, the buyer's value behind each of the first `count` items that are asked for."""
    order, fits = np.argsort(-market.values), relaxed | (market.demands <= market.n_items)
    asked = np.cumsum((np.minimum(market.demands, market.n_items) * fits)[order])
    return np.repeat(market.values[order], np.diff(np.minimum(asked, count), prepend=0))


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
