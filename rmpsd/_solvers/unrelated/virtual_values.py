"""The bound by virtual values: learns flows between buyers, on a sample of the lots in each step.

docs/matrix-bounds.md derives it. Only a pass over all lots with the same multipliers gives a bound.
"""

from collections.abc import Generator
from functools import cache

import numpy as np

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Floats
from rmpsd._solvers.crew import Crew, finished
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.flows import Flows
from rmpsd._solvers.unrelated.lot_samples import Sample
from rmpsd._solvers.unrelated.reduced import lenient
from rmpsd._solvers.unrelated.rivals import SoftSales, choose_rivals, count_rivals

# Below these, no virtual value and no sum of demands can overflow.
_LARGEST_VALUE, _MOST_WANTED = 1e200, 2.0**62
# On fewer cells, a program proves the optimum sooner than the flows are learnt.
_LEAST_CELLS = 150
# The steps share this work, within the least and the most of them. No step may take more than the last.
_WORK, _STEPS, _LONGEST_STEP = 600_000_000, (30, 200), 60_000_000
# A step reads at least so many cells, and so many for each buyer.
_SAMPLE_CELLS, _SAMPLE_LOTS = 100_000, 48
# At first and at last: a buyer outbid by less than this share of a lot's highest value gets some of it.
_WIDTHS = 0.3, 0.02
# And so much of a buyer's mean value is a step of its threshold.
_STRIDES = 0.06, 0.006


def suits(cells: Cells, highest: Floats) -> bool:
    finite = highest.max() < _LARGEST_VALUE and cells.demands.sum(dtype=np.float64) < _MOST_WANTED
    return bool(finite and len(cells.values) >= _LEAST_CELLS and _step_work(cells) <= _LONGEST_STEP)


def learn(
    cells: Cells, highest: Floats, spares: Floats, crew: Crew
) -> Generator[tuple[float, int], None, tuple[Floats, Floats]]:
    """Yields each step's bound and work. Returns the cells' virtual values, and fees that suit them."""
    cells, kernel, work = (
        cells._replace(reserves=lenient(cells.reserves)),
        crew.run.kernels.virtual,
        _step_work(cells),
    )
    n_samples, steps = _count_samples(cells), min(max(_WORK // work, _STEPS[0]), _STEPS[1])
    # Each sample has its part of the good lots and of the poor ones.
    ranking = np.argsort(highest, kind="stable")
    sample_at = cache(lambda turn: Sample(cells, np.sort(ranking[turn::n_samples])))
    wealth, sample = _mean_values(cells), sample_at(0)
    scales = np.where(highest > 0, highest, 1)[sample.lots][sample.cells.positions()[1]]
    tastes = sample.cells._replace(values=sample.cells.values / scales)
    order = np.argsort(-wealth, kind="stable")
    rivals = choose_rivals(cells, order, tastes, sample.columns(tastes.values), crew)
    flows = Flows(rivals, cells.demands, highest.max(), crew)
    thresholds, adam, fees, excesses = np.zeros(len(wealth)), Adam(wealth.shape), np.zeros(len(highest)), 0.0

    def virtual(part: Cells) -> Floats:
        return finished(kernel.virtual_values(part, flows.rivals, flows.amounts, flows.levies, spares, crew))

    for turn in range(steps + n_samples):  # the last turns learn nothing, and sum the bound over all lots
        progress, sample = min(turn / steps, 1), sample_at(turn % n_samples)
        columns, widths = (
            sample.columns(virtual(sample.cells)),
            fading(_WIDTHS, progress) * highest[sample.lots],
        )
        excess, fees[sample.lots], buyers, lots, sold = finished(
            kernel.soft_sales(columns, thresholds, widths, crew)
        )
        excesses = excess + (excesses if turn > steps else 0)
        whole = n_samples == 1 or turn == steps + n_samples - 1
        yield excesses + float((thresholds * cells.demands).sum()) if whole else np.inf, work
        if turn < steps:
            flows.learn(sample.cells, SoftSales(buyers, lots, sold * n_samples), progress)
            ascent = adam.ascent(
                np.bincount(buyers, sold * n_samples, len(wealth)).astype(np.float64) - cells.demands
            )
            strides = fading(_STRIDES, progress) * np.maximum(wealth, thresholds)
            thresholds = np.fmax(thresholds + strides * ascent, 0)
    sample_at.cache_clear()
    return virtual(cells), fees


def _count_samples(cells: Cells) -> int:
    return max(len(cells.values) // max(_SAMPLE_CELLS, _SAMPLE_LOTS * len(cells.demands)), 1)


def _step_work(cells: Cells) -> int:
    n_buyers = len(cells.demands)
    return 3 * len(cells.values) // _count_samples(cells) + 30 * n_buyers * count_rivals(n_buyers)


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
