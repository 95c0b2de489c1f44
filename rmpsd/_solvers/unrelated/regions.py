"""Trust regions around a deal, which leave the annealing only the cells that are nearly tight."""

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Deal, Floors
from rmpsd._base.search_parameters import SearchParameters


class Regions:
    def __init__(self, cells: Cells, kernels: Kernels, parameters: SearchParameters) -> None:
        self._cells, self._bids, self._parameters = cells, kernels.search.bids, parameters
        size = len(cells.values)
        sample = np.sort(np.random.default_rng(0).integers(0, size, min(size, parameters.sampled_cells)))
        self._buyers = np.searchsorted(cells.starts, sample, "right") - 1
        self._lots = sample % len(cells.counts) if cells.complete else cells.lots[sample]
        self._values = cells.values[sample]

    def around(self, deal: Deal, radius: float) -> Floors:
        """Each price and utility may fall by this share of a price, or by less if too many cells matter."""
        cells, most_cells = self._cells, self._parameters.most_cells(deal)
        utilities, asks = self._bids(cells, deal.prices)
        asks = np.minimum(asks, deal.prices)
        winners = np.bincount(deal.buyer, minlength=len(utilities)) > 0
        paid = np.bincount(deal.buyer, deal.quantity * deal.prices[deal.lot], len(utilities)) / cells.demands
        while True:
            floors = Floors(
                np.maximum(utilities - radius * paid, 0) * (winners & (radius < 1)),
                np.maximum((1 - radius) * asks, cells.reserves),
            )
            matter = self._values - floors.utilities[self._buyers] >= floors.prices[self._lots]
            if radius < self._parameters.least_radius or matter.mean() * len(cells.values) <= most_cells:
                return floors
            radius *= self._parameters.shrinking

    def whole_rows(self, deal: Deal, radius: float) -> Floors | None:
        """For overpricing, which needs every cell of a buyer. None if too many buyers matter."""
        cells, (few, most) = self._cells, self._parameters.overpricing_cells
        floors = Floors(np.zeros(len(cells.demands)), cells.reserves)
        asks = np.minimum(self._bids(cells, deal.prices)[1], deal.prices)
        size = len(cells.values)
        # Only a crowd is worth thinning: where most buyers win, floors would just hinder overpricing.
        crowded = len(cells.demands) > 2 * cells.counts.sum()
        while crowded and size > few and radius >= self._parameters.least_radius:
            floors = floors._replace(prices=np.maximum((1 - radius) * asks, cells.reserves))
            size = int(np.count_nonzero(self._bids(cells, floors.prices)[0])) * len(cells.counts)
            radius *= self._parameters.shrinking
        return floors if size <= most else None
