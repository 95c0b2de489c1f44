"""Trust regions around a deal, which leave the annealing only the cells that are nearly tight."""

import numpy as np

from rmpsd._base.matrix import Cells, Deal, Floors
from rmpsd._solvers.unrelated.auctions import Auctions

# A region that is still too large at this radius holds ties, which no radius would leave out.
_LEAST_RADIUS = 1e-4
_SAMPLED_CELLS = 1 << 14


def most_cells(deal: Deal) -> int:
    """A larger region makes each move dearer, and seldom better."""
    return max(16 * (len(deal.lot) + len(deal.prices)), 50_000)


def around(auctions: Auctions, cells: Cells, deal: Deal, radius: float) -> Floors:
    """Each price and utility may fall by this share of a price, or by less if too many cells would matter."""
    size = len(cells.values)
    # The golden ratio spreads the sample evenly, and in step with no row.
    sample = (np.arange(min(size, _SAMPLED_CELLS)) * 0.6180339887 % 1 * size).astype(np.int64)
    buyers = np.searchsorted(cells.starts, sample, "right") - 1
    lots = sample % len(cells.counts) if cells.complete else cells.lots[sample]
    utilities, asks = auctions.thresholds(deal), auctions.asks(deal)
    paid = np.bincount(deal.buyer, deal.quantity * deal.prices[deal.lot], len(utilities)) / cells.demands
    while True:
        floors = Floors(
            np.maximum(utilities - radius * paid, 0) * (radius < 1),
            np.maximum((1 - radius) * asks, cells.reserves),
        )
        matter = cells.values[sample] - floors.utilities[buyers] >= floors.prices[lots]
        if radius < _LEAST_RADIUS or size <= most_cells(deal) or matter.mean() * size <= most_cells(deal):
            return floors
        radius *= 0.7
