"""The highest price at which each lot would still find a buyer, given what the buyers already have."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._backend import Kernels
from rmpsd._base.types import Floats, Ints
from rmpsd._model import rows
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket
from rmpsd._model.sparse import SparseValuations, spans

_ROUNDING = 1e-15  # of a product and a quotient


def least_by_buyer(market: AnyMarket, sold: Blocks, amounts: Floats) -> Floats:
    """The least amount among each buyer's blocks, and `inf` for a loser."""
    least = np.full(market.n_buyers, np.inf)
    np.minimum.at(least, sold.owner, amounts)
    return least


class Room:
    """Which lots each buyer may take one more item of, beside what it has."""

    def __init__(self, market: AnyMarket, sold: Blocks | None = None) -> None:
        self.market, self.held = market, None
        if sold is not None and not market._unconstrained:
            shape = market.n_buyers, market.n_lots
            self.held = SparseValuations.from_cells(sold.owner, sold.lot, sold.quantity, shape)

    def at(self, buyers: Any, lots: Any) -> NDArray[np.bool_]:
        """The positions broadcast."""
        if self.market._unconstrained:
            return np.asarray(True)
        held = 0 if self.held is None else self.held.at(buyers, lots)
        return np.asarray(self.market.lot_limits(buyers, lots) * self.market.sizes[buyers] > held)

    def full(self, buyers: Ints) -> tuple[Ints, Ints]:
        """The lots that they hold and have no more room in: where each one's begin, and the lots."""
        if self.held is None:
            return np.zeros(len(buyers) + 1, np.int64), buyers[:0]
        own = self.held.take_rows(buyers)
        full = ~self.at(buyers[own.rows], own.indices)
        return np.append(0, full.cumsum())[own.indptr], own.indices[full]


def highest_bids(
    kernels: Kernels, market: AnyMarket, kept: Floats, sold: Blocks | None = None, above: Floats | None = None
) -> Floats:
    """For each lot, the most that a buyer would pay for a copy if it must keep `kept[buyer]`, and at least 0.

    A buyer does not bid if it must keep `inf`, or if its limit leaves no room beside what is `sold` to it.
    With `above`, it bids only for what is worth more to it than `above[buyer]`. Then a buyer must hold
    something of that worth, and the outcome be envy-free.
    """
    form, room, (related, others) = market._form, Room(market, sold), rows.split(market)
    least, others = (
        np.full(market.n_buyers, -np.inf) if above is None else above,
        others[kept[others] < np.inf],
    )
    highest = kernels.envy.highest_bids(
        form.of_buyers(others), kept[others], least[others], *room.full(others)
    )
    if form.open:  # a buyer who keeps less than nothing also bids for the cells that are left out
        losing, cheap = np.flatnonzero((kept < 0) & (least < 0)), market._lot_numbers
        for buyer in losing[np.argsort(kept[losing])]:
            if not len(cheap := cheap[highest[cheap] < -kept[buyer]]):
                break
            highest[cheap] = np.maximum(highest[cheap], np.where(room.at(buyer, cheap), -kept[buyer], 0))
    for qualities, buyers in related:
        buyers = buyers[kept[buyers] < np.inf]
        if above is None:
            bids = upper_envelope(form.values[buyers], -kept[buyers], qualities)
        else:
            bids = _upgrades(form.values[buyers], kept[buyers], above[buyers], qualities)
        np.maximum(highest, bids, out=highest)
    return highest


def _upgrades(values: Floats, kept: Floats, above: Floats, qualities: Floats) -> Floats:
    """Of the buyers who hold something worse than a lot, the highest bids most for it."""
    values, kept, above = values[values > 0], kept[values > 0], above[values > 0]
    if not len(values):
        return np.zeros(len(qualities))
    order = np.argsort(above / values)
    records = order[values[order] == np.maximum.accumulate(values[order])]
    below = np.searchsorted((above / values)[records] * (1 + _ROUNDING), qualities) - 1
    return np.where(below >= 0, values[records[below]] * qualities - kept[records[below]], 0)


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
