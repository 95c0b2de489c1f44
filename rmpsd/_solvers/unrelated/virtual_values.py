"""The bound by virtual values: learns flows between buyers, on a sample of the lots in each step.

docs/matrix-bounds.md derives it. Only a pass over all lots with the same multipliers gives a bound.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.bound_parameters import BoundParameters
from rmpsd._solvers.unrelated.rivals import Rivals, SoftSales

Entry = TypeVar("Entry", bound=np.generic)

# Below these, no virtual value and no sum of demands can overflow.
_LARGEST_VALUE, _MOST_WANTED = 1e200, 2.0**62


def lenient_reserves(cells: Cells) -> Floats:
    """A little lower, so that rounding does not rule out a bundle that just covers its reserves."""
    return cells.reserves * (1 - 1e-12)


def rest_of_bundles(
    cells: Cells, prices: Floats, kernels: Kernels, clock: Clock | None = None
) -> Floats | None:
    """For each buyer, at least the utility from all but one item of any bundle."""
    found = kernels.bounds.utilities(cells._replace(demands=np.maximum(cells.demands - 1, 1)), prices, clock)
    return None if found is None else np.where(cells.demands > 1, found, 0.0)


class _Sample:
    """Some lots of a full matrix, or all of a sparse one, with every buyer."""

    def __init__(self, cells: Cells, lots: Ints) -> None:
        n_buyers, self.lots = len(cells.demands), lots
        if cells.complete:
            values = cells.values.reshape(n_buyers, -1).take(lots, axis=1).ravel()
            limits = cells.limits
            limits = limits.reshape(n_buyers, -1).take(lots, axis=1).ravel() if len(limits) else limits
            starts, stock = np.arange(n_buyers + 1) * len(lots), (cells.counts[lots], cells.reserves[lots])
            cells = Cells(starts, np.arange(len(lots)), values, cells.demands, *stock, limits)
        self.cells, (rows, columns), size = cells, cells.positions(), len(cells.values)
        if cells.complete:
            starts, buyers = np.arange(len(lots) + 1) * n_buyers, np.arange(n_buyers)
        else:
            self._places = np.sort(columns * size + np.arange(size)) % size
            starts, buyers = (
                np.searchsorted(columns[self._places], np.arange(len(lots) + 1)),
                rows[self._places],
            )
        most = cells.limits if len(cells.limits) else np.minimum(cells.demands[rows], cells.counts[columns])
        self.crowding = np.maximum(
            np.bincount(columns, most * (cells.values > 0), len(lots)) / cells.counts, 1
        )
        """For each lot, how many times over the buyers could take it."""
        limits = self._by_lot(cells.limits) if len(cells.limits) else cells.limits
        self._columns = Cells(
            starts, buyers, np.zeros(0), cells.counts, cells.demands, np.zeros(n_buyers), limits
        )

    def columns(self, values: Floats) -> Cells:
        """The market with these values, in which lots and buyers have changed roles."""
        return self._columns._replace(values=self._by_lot(values))

    def _by_lot(self, entries: NDArray[Entry]) -> NDArray[Entry]:
        if self.cells.complete:
            return entries.reshape(len(self.cells.demands), -1).T.ravel()
        return entries.take(self._places)


class VirtualValues:
    """A stage of `Bounding`: it learns for a fixed number of steps, and then sums its bound over all lots."""

    market: Cells
    """In the end, the market with virtual values. The welfare bound on it goes on from `fees`."""

    @staticmethod
    def suits(cells: Cells, highest: Floats, parameters: BoundParameters) -> bool:
        size, wanted = len(cells.values), cells.demands.sum(dtype=np.float64)
        finite = highest.max() < _LARGEST_VALUE and wanted < _MOST_WANTED
        return bool(finite and parameters.least_cells <= size) and (
            cells.complete or size <= parameters.sparse_cells
        )

    def __init__(self, cells: Cells, highest: Floats, kernels: Kernels, parameters: BoundParameters) -> None:
        self._cells = cells._replace(reserves=lenient_reserves(cells))
        self._highest, self._kernels, self._parameters = highest, kernels, parameters
        n_buyers, n_lots, size = len(cells.demands), len(cells.counts), len(cells.values)
        n_samples = min(round(size / parameters.sample_cells), n_lots // parameters.sample_lots)
        n_samples = max(n_samples, 1) if cells.complete else 1
        # Each sample has its part of the good lots and of the poor ones.
        ranking = np.argsort(highest, kind="stable")
        self._parts = [np.sort(ranking[first::n_samples]) for first in range(n_samples)]
        self._samples: list[_Sample] = []
        self.work = parameters.cell_work * size // n_samples + parameters.buyer_work * n_buyers
        least, most = parameters.virtual_steps
        self._steps = min(
            max(parameters.virtual_work // self.work, least), most, parameters.steps_a_cell * size
        )
        self._taken, self._excesses, self.finished = 0, list[float](), False
        self._wealth, self._spares = _mean_values(cells), np.zeros(n_buyers)
        self._rivals, self._begun = Rivals(cells, self._wealth, kernels, parameters), False
        self._thresholds, self._threshold_steps = np.zeros(n_buyers), Adam((n_buyers,), parameters)
        self.fees = np.zeros(n_lots)

    def step(self, clock: Clock) -> float | None:
        if not self._begun:
            self._begun = self._find_spares(clock) and self._rivals.begin(clock)
            return np.inf if self._begun else None
        if self._taken < self._steps:
            return self._learn(clock)
        if len(self._excesses) < len(self._parts):
            if (found := self._sell(self._sample(len(self._excesses)), clock)) is None:
                return None
            self._excesses.append(found[0])
            return self._bound(self._excesses)
        self._samples.clear()
        if (values := self._values(self._cells, clock)) is None:
            return None
        self.market, self.finished = self._cells._replace(values=values), True
        return np.inf

    def _bound(self, excesses: list[float]) -> float:
        whole = len(excesses) == len(self._parts)
        return sum(excesses) + float((self._thresholds * self._cells.demands).sum()) if whole else np.inf

    def _find_spares(self, clock: Clock) -> bool:
        """How far below its reserve an item's value may be, for the rest of a bundle to make up for it."""
        cells, kernels = self._cells, self._kernels
        if cells.reserves.any():
            rest = rest_of_bundles(cells, cells.reserves, kernels, clock)
            if rest is None or (margins := kernels.bounds.utilities(cells, cells.reserves, clock)) is None:
                return False
            self._spares = np.where(margins >= 0, rest, -np.inf)
        return True

    def _sample(self, turn: int) -> _Sample:
        if (turn := turn % len(self._parts)) >= len(self._samples):
            self._samples += [
                _Sample(self._cells, lots) for lots in self._parts[len(self._samples) : turn + 1]
            ]
        return self._samples[turn]

    def _values(self, cells: Cells, clock: Clock) -> Floats | None:
        multipliers = self._rivals.named, self._rivals.flows, self._rivals.levies
        return self._kernels.virtual.virtual_values(cells, *multipliers, self._spares, clock)

    def _sell(self, sample: _Sample, clock: Clock) -> tuple[float, SoftSales] | None:
        """The sample's part of the bound, and its sales, which stand for those of all lots."""
        if (values := self._values(sample.cells, clock)) is None:
            return None
        widths = fading(self._parameters.widths, self._taken / self._steps) * self._highest[sample.lots]
        columns = sample.columns(values)
        found = self._kernels.virtual.soft_sales(columns, self._thresholds, widths * sample.crowding, clock)
        if found is None:
            return None
        excess, self.fees[sample.lots], buyers, lots, quantities = found
        return excess, SoftSales(buyers, lots, quantities * len(self._parts))

    def _learn(self, clock: Clock) -> float | None:
        progress, sample = self._taken / self._steps, self._sample(self._taken)
        if (found := self._sell(sample, clock)) is None:
            return None
        bound, sales = self._bound([found[0]]), found[1]
        recruit = (self._taken + 1) % self._parameters.steps_a_round == 0
        if not self._rivals.learn(sample.cells, sales, progress, recruit, clock):
            return None
        bought = np.bincount(sales.buyer, sales.quantity, len(self._thresholds)).astype(np.float64)
        strides = fading(self._parameters.threshold_strides, progress) * np.maximum(
            self._wealth, self._thresholds
        )
        ascent = self._threshold_steps.ascent(bought - self._cells.demands)
        self._thresholds = np.fmax(self._thresholds + strides * ascent, 0)
        self._taken += 1
        return bound


def _mean_values(cells: Cells) -> Floats:
    """Of each buyer's values above 0."""
    if cells.complete:
        rows = cells.values.reshape(len(cells.demands), -1)
        totals, sizes = rows.sum(axis=1), np.count_nonzero(rows, axis=1)
    else:
        buyers = cells.positions()[0]
        totals, sizes = (
            np.bincount(buyers, part, len(cells.demands)) for part in (cells.values, cells.values > 0)
        )
    return np.asarray(totals / np.maximum(sizes, 1))
