"""What can be read off an allocation or a price list without solving anything."""

from dataclasses import replace
from typing import Any

import numpy as np

from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import counted
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import Sales, run_starts


class Supply:
    """Lots from the highest quality down, as one row of copies."""

    def __init__(self, qualities: Floats, counts: Ints) -> None:
        self.starts: Ints = np.append(0, np.cumsum(counts))
        """Where each lot begins, and where the last one ends."""
        self.count = int(self.starts[-1])
        self._qualities, self._before = (
            np.append(qualities, 0.0),
            np.append(0.0, np.cumsum(qualities * counts)),
        )

    def total_quality(self, sizes: Ints, skipped: Any = None) -> Floats:
        """Of so many of the best copies, or of those that follow the `skipped` best."""
        if skipped is not None:
            return self.total_quality(skipped + sizes) - self.total_quality(skipped)
        lot = np.searchsorted(self.starts, sizes, "right") - 1
        return np.asarray(self._before[lot] + (sizes - self.starts[lot]) * self._qualities[lot])


def held(market: AnyMarket, blocks: Blocks) -> Ints:
    """How many copies each buyer gets."""
    return totals(blocks.owner + 1, blocks.quantity, market.n_buyers + 1)[1:]


def wrong_size(market: AnyMarket, blocks: Blocks) -> str | None:
    """Names the first buyer who gets neither its demand nor nothing."""
    counts = held(market, blocks)
    wrong = np.flatnonzero((counts > 0) & (counts != market.demands * market.sizes))
    if market.has_sizes:
        sales = _by_lot(blocks)
        wrong = np.union1d(wrong, sales.buyer[sales.quantity % market.sizes[sales.buyer] > 0])
    return size_complaint(market, blocks, int(wrong[0])) if len(wrong) else None


def size_complaint(market: AnyMarket, blocks: Blocks, buyer: int) -> str:
    sales, size = _by_lot(blocks.take(blocks.owner == buyer)), int(market.sizes[buyer])
    who = f"buyer {market.buyer_name(buyer)!r}"
    if (parts := sales.quantity % size).any():
        at = parts.argmax()
        gets = f"{sales.quantity[at]:,} of lot {market.lot_name(sales.lot[at])!r}"
        return f"{who} gets {gets}, and each of its items takes {size:,}"
    return (
        f"{who} gets {counted(int(sales.quantity.sum()) // size, 'item')} and wants {market.demands[buyer]}"
    )


def _by_lot(blocks: Blocks) -> Sales:
    """One entry for each lot and buyer."""
    return replace(blocks, price=np.zeros(len(blocks))).sales()


def over_limit(market: AnyMarket, blocks: Blocks, buyer: int | None = None) -> str | None:
    """Names the first buyer, or this one, if it gets more of a lot than its limit."""
    if not market.has_limits:
        return None
    sales = _by_lot(blocks if buyer is None else blocks.take(blocks.owner == buyer))
    limits, items = market.lot_limits(sales.buyer, sales.lot), sales.quantity // market.sizes[sales.buyer]
    if not (over := items > limits).any():
        return None
    at = over.argmax()
    who, lot = f"buyer {market.buyer_name(sales.buyer[at])!r}", market.lot_name(sales.lot[at])
    count = counted(int(items[at]), "item") if market.has_sizes else f"{items[at]:,}"
    gets = f"{count} of lot {lot!r}" if market.has_counts else f"item {lot!r}"
    if limits[at]:
        return f"{who} gets {gets}, above its limit of {limits[at]:,}"
    return f"{who} gets {gets}, which it may not have{market._rule_against(sales.buyer[at], sales.lot[at])}"


def capped_totals(quantities: Ints, most: int) -> Ints:
    """The running totals, which stop at `most`. That is at most 2**62."""
    running = np.minimum(quantities, most).cumsum()
    if (full := running >= most).any():
        running[full.argmax() :] = most  # later totals may have wrapped around
    return running


def undominated(values: Floats, demands: Ints) -> Ints:
    """The losers whom no other outbids while wanting no more, from the highest down.

    If they are content, so are the rest.
    """
    by_demand = demands.argsort(kind="stable")
    highest = np.maximum.accumulate(values[by_demand])
    records = by_demand[run_starts(highest)][::-1]
    return records[run_starts(demands[records])]


def ranked_sales(market: Market, blocks: Blocks) -> Ints:
    """The sold blocks by their owner's value, then by quality, both from the top down."""
    sold = np.flatnonzero(blocks.owner >= 0)
    keys = -market.lot_qualities[blocks.lot[sold]], -market.values[blocks.owner[sold]]
    return sold[np.lexsort(keys)].astype(np.int64)


def not_monotone(market: Market, sold: Blocks) -> str | None:
    """Names two buyers of whom the lower gets the better item. `sold` is in the order of `ranked_sales`."""
    rises = np.flatnonzero(np.diff(market.lot_qualities[sold.lot]) > 0)
    if not len(rises):
        return None
    higher, lower = map(market.buyer_name, sold.owner[rises[0] : rises[0] + 2])
    worse, better = map(market.item_name, sold.start[rises[0] : rises[0] + 2])
    return (
        f"buyer {lower!r} gets item {better!r}, which is better than item {worse!r} "
        f"of the higher buyer {higher!r}"
    )
