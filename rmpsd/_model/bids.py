"""The highest price at which each lot would still find a buyer, given what the buyers already have."""

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd._model.sparse import SparseValuations, spans

_CELLS_AT_ONCE = 1 << 18


def least_by_buyer(market: AnyMarket, sold: Blocks, amounts: Floats) -> Floats:
    """The least amount among each buyer's blocks, and `inf` for a loser."""
    least = np.full(market.n_buyers, np.inf)
    np.minimum.at(least, sold.owner, amounts)
    return least


def highest_bids(market: AnyMarket, lots: Ints, kept: Floats) -> Floats:
    """For each of `lots`, the most that any buyer would pay if it must keep `kept[buyer]`, and at least 0.

    A buyer who must keep `inf` does not bid.
    """
    if not isinstance(market, Market):
        return highest_matrix_bids(market, lots, kept, np.full(market.n_buyers, -np.inf))
    bidders = np.flatnonzero(kept < np.inf)
    return np.maximum(upper_envelope(market.values[bidders], -kept[bidders], market.lot_qualities[lots]), 0)


def highest_matrix_bids(market: UnrelatedMarket, lots: Ints, kept: Floats, above: Floats) -> Floats:
    """As `highest_bids`, where a buyer bids only for what is worth more to it than `above[buyer]`."""
    cells = market.lot_valuations
    if isinstance(cells, SparseValuations):
        rows, highest = cells.rows, np.zeros(market.n_lots)
        np.maximum.at(highest, cells.indices, np.where(cells.data > above[rows], cells.data - kept[rows], 0))
        # A buyer who keeps less than nothing also bids for the cells that are left out.
        return np.maximum(highest, -float(kept.min(initial=0.0, where=above < 0)))[lots]
    bidders, highest = np.flatnonzero(kept < np.inf), np.zeros(len(lots))
    step = _CELLS_AT_ONCE // (len(lots) + 1) + 1
    for start in range(0, len(bidders), step):
        buyers = bidders[start : start + step, None]
        worth = cells[buyers, lots]
        np.maximum(highest, np.where(worth > above[buyers], worth - kept[buyers], 0).max(axis=0), out=highest)
    return highest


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
