"""Cuts a market into samples of its lots, so that a step of the bound by virtual values reads only one."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Floats, Ints

Entry = TypeVar("Entry", bound=np.generic)


class Sample:
    """These lots, which are ascending, with every buyer."""

    def __init__(self, market: Cells, lots: Ints) -> None:
        self.lots, self.cells = lots, (cells := _only(market, lots))
        n_buyers = len(cells.demands)
        if cells.complete:
            starts, buyers = np.arange(len(lots) + 1) * n_buyers, np.arange(n_buyers)
        else:
            self._places = cells.by_lot()
            starts = np.searchsorted(cells.lots[self._places], np.arange(len(lots) + 1))
            buyers = cells.positions()[0][self._places]
        limits = self._by_lot(cells.limits) if len(cells.limits) else cells.limits
        stock = cells.counts, cells.demands, np.zeros(n_buyers)
        self._columns = Cells(starts, buyers, np.zeros(0), *stock, limits)

    def columns(self, values: Floats) -> Cells:
        """The sample with these values, in which lots and buyers have changed roles."""
        return self._columns._replace(values=self._by_lot(values))

    def _by_lot(self, entries: NDArray[Entry]) -> NDArray[Entry]:
        if self.cells.complete:
            return entries.reshape(len(self.cells.demands), -1).T.ravel()
        return entries.take(self._places)


def _only(cells: Cells, lots: Ints) -> Cells:
    if len(lots) == len(cells.counts):
        return cells
    if cells.complete:
        places, listed = (cells.starts[:-1, None] + lots).ravel(), lots
    else:
        chosen = np.zeros(len(cells.counts), bool)
        chosen[lots] = True
        places = np.flatnonzero(chosen[cells.lots])
        listed = lots if len(places) == len(cells.demands) * len(lots) else cells.lots[places]
    return cells._replace(
        starts=np.searchsorted(places, cells.starts),
        lots=np.searchsorted(lots, listed),
        values=cells.values[places],
        counts=cells.counts[lots],
        reserves=cells.reserves[lots],
        limits=cells.limits[places] if len(cells.limits) else cells.limits,
    )
