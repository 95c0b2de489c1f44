"""The bound by virtual values: learns flows between buyers, on a sample of the lots in each step.

docs/matrix-bounds.md derives it. Only a pass over all lots with the same multipliers gives a bound.
"""

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.bound_parameters import BoundParameters
from rmpsd._solvers.unrelated.flows import Flows
from rmpsd._solvers.unrelated.lot_samples import Sample
from rmpsd._solvers.unrelated.rivals import SoftSales, choose_rivals, count_rivals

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


class VirtualValues:
    """A stage of `Bounding`: it learns for a fixed number of steps, and then sums its bound over all lots."""

    market: Cells
    """In the end, the market with virtual values. The welfare bound on it goes on from `fees`."""
    _flows: Flows

    @staticmethod
    def suits(cells: Cells, highest: Floats, parameters: BoundParameters) -> bool:
        finite = highest.max() < _LARGEST_VALUE and cells.demands.sum(dtype=np.float64) < _MOST_WANTED
        quick = _step_work(cells, parameters) <= parameters.longest_step
        return bool(finite and quick and len(cells.values) >= parameters.least_cells)

    def __init__(self, cells: Cells, highest: Floats, kernels: Kernels, parameters: BoundParameters) -> None:
        self._cells = cells._replace(reserves=lenient_reserves(cells))
        self._highest, self._kernels, self._parameters = highest, kernels, parameters
        n_buyers, n_lots, size = len(cells.demands), len(cells.counts), len(cells.values)
        n_samples = _count_samples(cells, parameters)
        # Each sample has its part of the good lots and of the poor ones.
        ranking = np.argsort(highest, kind="stable")
        self._parts = [np.sort(ranking[first::n_samples]) for first in range(n_samples)]
        self._samples: list[Sample] = []
        self.work = _step_work(cells, parameters)
        least, most = parameters.virtual_steps
        self._steps = min(
            max(parameters.virtual_work // self.work, least), most, parameters.steps_a_cell * size
        )
        self._taken, self._excesses, self.finished = 0, list[float](), False
        self._wealth, self._begun = _mean_values(cells), False
        self._spares = np.zeros(n_buyers)
        """How far below its reserve an item's value may be, for the rest of a bundle to make up for it."""
        self._thresholds, self._threshold_steps = np.zeros(n_buyers), Adam((n_buyers,), parameters)
        self.fees = np.zeros(n_lots)

    def step(self, clock: Clock) -> float | None:
        if not self._begun:
            self._begun = self._begin(clock)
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

    def _begin(self, clock: Clock) -> bool:
        cells, kernels, sample = self._cells, self._kernels, self._sample(0)
        if cells.reserves.any():
            rest = rest_of_bundles(cells, cells.reserves, kernels, clock)
            if rest is None or (margins := kernels.bounds.utilities(cells, cells.reserves, clock)) is None:
                return False
            self._spares = np.where(margins >= 0, rest, -np.inf)
        highest = np.where(self._highest > 0, self._highest, 1)[sample.lots]
        tastes = sample.cells._replace(values=sample.cells.values / highest[sample.cells.positions()[1]])
        order, columns = np.argsort(-self._wealth, kind="stable"), sample.columns(tastes.values)
        if (rivals := choose_rivals(cells, order, tastes, columns, kernels, self._parameters, clock)) is None:
            return False
        self._flows = Flows(rivals, cells.demands, self._highest.max(), kernels, self._parameters)
        return True

    def _sample(self, turn: int) -> Sample:
        if (turn := turn % len(self._parts)) >= len(self._samples):
            self._samples += [
                Sample(self._cells, lots) for lots in self._parts[len(self._samples) : turn + 1]
            ]
        return self._samples[turn]

    def _values(self, cells: Cells, clock: Clock) -> Floats | None:
        multipliers = self._flows.rivals, self._flows.amounts, self._flows.levies
        return self._kernels.virtual.virtual_values(cells, *multipliers, self._spares, clock)

    def _sell(self, sample: Sample, clock: Clock) -> tuple[float, SoftSales] | None:
        """The sample's part of the bound, and its sales, which stand for those of all lots."""
        if (values := self._values(sample.cells, clock)) is None:
            return None
        widths = fading(self._parameters.widths, self._taken / self._steps) * self._highest[sample.lots]
        columns = sample.columns(values)
        found = self._kernels.virtual.soft_sales(columns, self._thresholds, widths, clock)
        if found is None:
            return None
        excess, self.fees[sample.lots], buyers, lots, quantities = found
        return excess, SoftSales(buyers, lots, quantities * len(self._parts))

    def _learn(self, clock: Clock) -> float | None:
        progress, sample = self._taken / self._steps, self._sample(self._taken)
        if (found := self._sell(sample, clock)) is None:
            return None
        bound, sales = self._bound([found[0]]), found[1]
        if not self._flows.learn(sample.cells, sales, progress, clock):
            return None
        bought = np.bincount(sales.buyer, sales.quantity, len(self._thresholds)).astype(np.float64)
        strides = fading(self._parameters.threshold_strides, progress) * np.maximum(
            self._wealth, self._thresholds
        )
        ascent = self._threshold_steps.ascent(bought - self._cells.demands)
        self._thresholds = np.fmax(self._thresholds + strides * ascent, 0)
        self._taken += 1
        return bound


def _count_samples(cells: Cells, parameters: BoundParameters) -> int:
    least = max(parameters.sample_cells, parameters.sample_lots * len(cells.demands))
    return max(len(cells.values) // least, 1)


def _step_work(cells: Cells, parameters: BoundParameters) -> int:
    n_buyers, size = len(cells.demands), len(cells.values) // _count_samples(cells, parameters)
    return parameters.cell_work * size + parameters.pair_work * n_buyers * count_rivals(n_buyers, parameters)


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
