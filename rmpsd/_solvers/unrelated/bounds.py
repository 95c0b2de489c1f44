"""Lowers a Lagrangian bound by Adam's subgradient steps. Every step's value is a true bound."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Columns
from rmpsd._base.types import Clock, Floats

Bound = Callable[[Floats, Clock], tuple[float, Floats] | None]

# The first step, as a share of each multiplier's scale, and the last one as a share of that.
_FIRST_STEP, _DECAY = 0.07, 0.02
# What Adam's means of the slope and of its square keep at each step.
_MOMENTUM, _MEMORY = 0.7, 0.95
# More steps than these gain under 0.1%. A tiny market takes a few for each cell, as a proof will follow.
_WELFARE_STEPS, _LOT_STEPS, _STEPS_A_CELL = 200, 500, 2
# What one cell of a step costs, in the search's units of work.
_WELFARE_WORK, _LOT_WORK = 1, 20
# Of a buyer's highest value, about what it ends up paying.
_FIRST_FEE = 0.7
# Where lots have more bids than this, the bound by lots is slow, so the welfare bound comes first.
_LONG_COLUMN = 30
# Beyond this, the bound by lots would take too few steps, and too long to set up for a time limit to hold.
_MOST_BIDS = 2_500_000


class Descent:
    def __init__(self, bound: Bound, start: Floats, scale: Floats, steps: int, work: int) -> None:
        """`scale` is the natural size of each multiplier, and `work` the cost of one step."""
        self._bound, self._multipliers, self._scale, self._work = bound, start, scale, work
        self._steps, self._taken, self._unit = steps, 0, np.inf
        self._mean, self._square = np.zeros((2, len(start)))
        self.lowest = np.inf

    @property
    def finished(self) -> bool:
        return self._taken == self._steps

    def advance(self, work: int, clock: Clock) -> bool:
        """Take steps for about this much work. False if stopped."""
        for _ in range(min(work // self._work + 1, self._steps - self._taken)):
            if clock.expired() or (found := self._bound(self._multipliers, clock)) is None:
                return False
            self.lowest, self._taken = min(self.lowest, found[0]), self._taken + 1
            self._unit = min(self._unit, found[0] or 1.0)
            with np.errstate(all="ignore"):
                self._step(found[1] * (self._scale / self._unit))
        return True

    def _step(self, slopes: Floats) -> None:
        self._mean += (1 - _MOMENTUM) * (slopes - self._mean)
        self._square += (1 - _MEMORY) * (slopes * slopes - self._square)
        size = _FIRST_STEP * _DECAY ** (self._taken / self._steps)
        size *= (1 - _MEMORY**self._taken) ** 0.5 / (1 - _MOMENTUM**self._taken)
        steps = size * self._scale * self._mean / np.sqrt(self._square + 1e-300)
        self._multipliers = np.fmax(self._multipliers - steps, 0)


class Bounding:
    """The descents that suit a market, one after the other. `highest` has each lot's highest value."""

    def __init__(self, cells: Cells, highest: Floats, kernels: Kernels) -> None:
        self._descents = _descents(cells, highest, kernels)
        self._current: Descent | None = None
        self.lowest, self.finished = np.inf, False

    def advance(self, work: int, clock: Clock) -> bool:
        """Take steps for about this much work. False if stopped."""
        if self._current is None or self._current.finished:
            self._current = next(self._descents, None)
        if self._current is None:
            self.finished = True
            return True
        completed = self._current.advance(work, clock)
        self.lowest = min(self.lowest, self._current.lowest)
        return completed


def _descents(cells: Cells, highest: Floats, kernels: Kernels) -> Iterator[Descent]:
    size = len(cells.values)
    by_lots = size <= _MOST_BIDS and bool((cells.demands == 1).all())
    if not by_lots or size > _LONG_COLUMN * len(highest):
        steps, bound = min(_WELFARE_STEPS, _STEPS_A_CELL * size), partial(kernels.bounds.welfare, cells)
        yield Descent(bound, highest / 2, highest, steps, _WELFARE_WORK * size)
    if by_lots:
        columns = as_columns(cells)
        favourite, n_bids = np.zeros(columns.n_buyers), len(columns.values)
        np.maximum.at(favourite, columns.buyers, columns.values)
        start = np.append(_FIRST_FEE * favourite, np.zeros(n_bids))
        scale, steps = np.append(favourite, np.ones(n_bids)), min(_LOT_STEPS, _STEPS_A_CELL * size)
        yield Descent(partial(kernels.bounds.lot_by_lot, columns), start, scale, steps, _LOT_WORK * size)


def as_columns(cells: Cells) -> Columns:
    buyers, lots = cells.positions()
    order = np.flatnonzero((cells.values >= cells.reserves[lots]) & (cells.values > 0))
    order = order[np.argsort(-cells.values[order])]
    # By lot and then by rank. Two plain sorts are several times quicker than `lexsort`.
    order = order[np.sort(lots[order] * len(order) + np.arange(len(order))) % max(len(order), 1)]
    starts = np.searchsorted(lots[order], np.arange(len(cells.counts) + 1)).astype(np.int64)
    return Columns(
        starts, buyers[order], cells.values[order], cells.counts, cells.reserves, len(cells.demands)
    )
