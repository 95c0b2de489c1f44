"""Lowers the Lagrangian bounds of docs/matrix-bounds.md step by step. Any step returns a true bound."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Columns
from rmpsd._base.types import Clock, Floats
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.bound_parameters import PARAMETERS, BoundParameters
from rmpsd._solvers.unrelated.virtual_values import VirtualValues

Bound = Callable[[Floats, Clock], tuple[float, Floats] | None]


class Stage(Protocol):
    """It is finished within a number of steps that is fixed when it is made."""

    finished: bool
    work: int
    """Of one step."""

    def step(self, clock: Clock) -> float | None:
        """A bound, which may be `inf`. None if the clock stopped the step, which can then be taken again."""


class Descent:
    """Subgradient steps. `scale` is the natural size of each multiplier, and `strides` are shares of it.

    It ends early if a few steps have not brought the bound below `hurdle`.
    """

    def __init__(
        self,
        bound: Bound,
        start: Floats,
        scale: Floats,
        strides: tuple[float, float],
        steps: int,
        work: int,
        parameters: BoundParameters,
        hurdle: float = np.inf,
    ) -> None:
        self._bound, self._multipliers, self._scale, self._strides = bound, start, scale, strides
        self._steps, self._taken, self.lowest, self._adam = steps, 0, np.inf, Adam(start.shape, parameters)
        self._hurdle, self._trial_steps = hurdle, parameters.trial_steps
        self.work, self.finished = work, False

    def step(self, clock: Clock) -> float | None:
        if (found := self._bound(self._multipliers, clock)) is None:
            return None
        self._taken, self.lowest = self._taken + 1, min(self.lowest, found[0])
        self.finished = self._taken >= (self._trial_steps if self.lowest > self._hurdle else self._steps)
        ascent = self._adam.ascent(found[1] * (self._scale / (self.lowest or 1.0)))
        stride = fading(self._strides, self._taken / self._steps)
        self._multipliers = np.fmax(self._multipliers - stride * self._scale * ascent, 0)
        return found[0]


class Bounding:
    """The stages that suit a market, one after the other. `highest` has each lot's highest value."""

    def __init__(
        self, cells: Cells, highest: Floats, kernels: Kernels, parameters: BoundParameters = PARAMETERS
    ) -> None:
        self._cells, self._highest, self._kernels, self._parameters = cells, highest, kernels, parameters
        self._stages = self._plan()
        self._current: Stage | None = None
        self.lowest, self.finished = np.inf, False

    def advance(self, work: int, clock: Clock) -> bool:
        """Take steps for about this much work, and at least one. False if stopped."""
        while work >= 0:
            if clock.expired():
                return False
            if self._current is None or self._current.finished:
                self._current = next(self._stages, None)
            if self._current is None:
                self.finished = True
                break
            with np.errstate(all="ignore"):
                if (bound := self._current.step(clock)) is None:
                    return False
            self.lowest, work = min(self.lowest, bound), work - max(self._current.work, 1)
        return True

    def _plan(self) -> Iterator[Stage]:
        """Of the two costly bounds, the second gets little or no work if the first has gained much."""
        cells, parameters, size = self._cells, self._parameters, len(self._cells.values)
        by_lots = size <= parameters.lot_cells and bool((cells.demands == 1).all())
        lots_first = by_lots and not cells.complete and size <= parameters.long_column * len(cells.counts)
        if lots_first:
            yield self._by_lots()
        yield (welfare := self._welfare(cells, self._highest / 2, parameters.fee_strides))
        telling = (1 - parameters.telling_gain) * welfare.lowest
        if self.lowest >= telling and VirtualValues.suits(cells, self._highest, parameters):
            yield (virtual := VirtualValues(cells, self._highest, self._kernels, parameters))
            yield self._welfare(virtual.market, virtual.fees, parameters.polish_strides)
        if by_lots and not lots_first:
            yield self._by_lots(
                (1 + parameters.trial_excess) * self.lowest if self.lowest < telling else np.inf
            )

    def _welfare(self, cells: Cells, fees: Floats, strides: tuple[float, float]) -> Descent:
        parameters, size = self._parameters, len(cells.values)
        least, most = parameters.welfare_steps
        steps = min(max(parameters.welfare_work // size, least), most, parameters.steps_a_cell * size)
        bound = partial(self._kernels.bounds.welfare, cells)
        return Descent(bound, fees, self._highest, strides, steps, size, parameters)

    def _by_lots(self, hurdle: float = np.inf) -> Stage:
        parameters, size, columns = self._parameters, len(self._cells.values), as_columns(self._cells)
        favourite, n_bids = np.zeros(columns.n_buyers), len(columns.values)
        np.maximum.at(favourite, columns.buyers, columns.values)
        start = np.append(parameters.first_fee * favourite, np.zeros(n_bids))
        scale, steps = (
            np.append(favourite, np.ones(n_bids)),
            min(parameters.lot_steps, parameters.steps_a_cell * size),
        )
        bound = partial(self._kernels.bounds.lot_by_lot, columns)
        return Descent(
            bound, start, scale, parameters.fee_strides, steps, parameters.lot_work * size, parameters, hurdle
        )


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
