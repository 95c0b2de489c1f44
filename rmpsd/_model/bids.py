"""The highest price at which each lot would still find a buyer, given what the buyers already have."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, is_ranked
from rmpsd._model.sparse import SparseValuations, spans

_CELLS_AT_ONCE = 1 << 18


def least_by_buyer(market: AnyMarket, sold: Blocks, amounts: Floats) -> Floats:
    """The least amount among each buyer's blocks, and `inf` for a loser."""
    least = np.full(market.n_buyers, np.inf)
    np.minimum.at(least, sold.owner, amounts)
    return least


class Room:
    """Which lots each buyer may take one more copy of, beside what it has."""

    def __init__(self, market: AnyMarket, sold: Blocks | None = None) -> None:
        self.market, self.held = market, None
        if market.has_limits and sold is not None:
            shape = market.n_buyers, market.n_lots
            self.held = SparseValuations.from_cells(sold.owner, sold.lot, sold.quantity, shape)

    def at(self, buyers: Any, lots: Any) -> NDArray[np.bool_]:
        """The positions broadcast."""
        if not self.market.has_limits:
            return np.asarray(True)
        held = 0 if self.held is None else self.held.at(buyers, lots)
        return np.asarray(self.market.lot_limits(buyers, lots) > held)


def highest_bids(
    market: AnyMarket, lots: Ints, kept: Floats, sold: Blocks | None = None, above: Floats | None = None
) -> Floats:
    """For each of `lots`, the most that any buyer would pay if it must keep `kept[buyer]`, and at least 0.

    A buyer does not bid if it must keep `inf`, or if its limit leaves no room beside what is `sold` to it.
    With `above`, it bids only for what is worth more to it than `above[buyer]`.
    """
    bidders = np.flatnonzero(kept < np.inf)
    if is_ranked(market) and above is None:
        highest = upper_envelope(market.values[bidders], -kept[bidders], market.lot_qualities[lots])
        return np.maximum(highest, 0)
    room, least = Room(market, sold), np.full(market.n_buyers, -np.inf) if above is None else above

    def bids(buyers: Ints, at: Ints, worth: Floats) -> Floats:
        return np.where((worth > least[buyers]) & room.at(buyers, at), worth - kept[buyers], 0)

    worth_pairs, limit_pairs = market._worth_pairs(), market._limit_pairs()
    listed = limit_pairs if limit_pairs and limit_pairs.lots is not None else worth_pairs
    if listed.lots is None or listed.starts is None:
        highest, step = np.zeros(len(lots)), _CELLS_AT_ONCE // (len(lots) + 1) + 1
        for start in range(0, len(bidders), step):
            buyers = bidders[start : start + step, None]
            np.maximum(highest, bids(buyers, lots, market.lot_worth(buyers, lots)).max(axis=0), out=highest)
        return highest
    rows, highest = np.repeat(np.arange(market.n_buyers), np.diff(listed.starts)), np.zeros(market.n_lots)
    worth = listed.cells if listed is worth_pairs else market.lot_worth(rows, listed.lots)
    np.maximum.at(highest, listed.lots, bids(rows, listed.lots, worth))
    if listed is worth_pairs:  # a buyer who keeps less than nothing also bids for the cells that are left out
        losing, cheap = np.flatnonzero((kept < 0) & (least < 0)), lots
        for buyer in losing[np.argsort(kept[losing])]:
            if not len(cheap := cheap[highest[cheap] < -kept[buyer]]):
                break
            highest[cheap] = np.maximum(highest[cheap], bids(buyer, cheap, np.zeros(len(cheap))))
    return highest[lots]


def upper_envelope(slopes: Floats, intercepts: Floats, points: Floats) -> Floats:
    """The highest of the lines at each point, or minus infinity without lines.

    The best slope rises with the point, so the points are bisected, all ranges of one level at a time.
    """
    heights = np.full(len(points), -np.inf)
    if not (len(slopes) and len(points)):
        return heights
    lines, order = np.argsort(slopes), np.argsort(points)
    slopes, intercepts = slopes[lines], intercepts[lines]
    # Each range has the points from `start` up to `end`, whose best lines lie from `low` to `high`.
    start, end, low, high = (np.array([at], np.int64) for at in (0, len(points), 0, len(lines) - 1))
    while len(start):
        middle, sizes = (start + end) // 2, high - low + 1
        tried, firsts = spans(low, sizes), np.cumsum(sizes) - sizes
        height = slopes[tried] * np.repeat(points[order[middle]], sizes) + intercepts[tried]
        heights[order[middle]] = top = np.maximum.reduceat(height, firsts)
        best = np.maximum.reduceat(np.where(height == np.repeat(top, sizes), tried, 0), firsts)
        halves = np.array([[start, middle, low, best], [middle + 1, end, best, high]])
        start, end, low, high = np.hstack(list(halves))[:, np.append(start < middle, middle + 1 < end)]
    return heights
