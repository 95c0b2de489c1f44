"""Lowers the Lagrangian bounds of docs/matrix-bounds.md step by step. Each step gives a true bound."""

from collections.abc import Generator, Iterator

import numpy as np

from rmpsd._base.form import Form, Table
from rmpsd._base.matrix import Cells, Columns
from rmpsd._base.types import Floats
from rmpsd._solvers.crew import finished
from rmpsd._solvers.unrelated import passes, virtual_values
from rmpsd._solvers.unrelated.adam import Adam, fading
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.openings import Opening
from rmpsd._solvers.unrelated.reduced import Reduced
from rmpsd._solvers.unrelated.smoothed import Smoothed

Steps = Iterator[tuple[float, int]]
"""Each step's bound, which may be `inf`, and its work."""

# The welfare bound is smoothed down to this heat, while that takes this share off it.
_LAST_HEAT, _LEAST_GAIN = 1e-4, 0.0005
# The steps at one heat share this work, within the least and the most of them.
_WELFARE_WORK, _WELFARE_STEPS = 10_000_000, (10, 60)
# Beyond so many cells, the bound by lots takes too long to set up for a time limit to hold.
_LOT_CELLS, _LOT_STEPS = 2_500_000, 500
# Where lots have more bids than this, that bound is slow, so the others come first.
_LONG_COLUMN = 30
# Of that bound and the one by virtual values, one that takes this share off the welfare bound is ahead.
_TELLING_GAIN = 0.1
# If the other is ahead, the bound by lots is given up when it is still this share higher after so many steps.
_TRIAL_EXCESS, _TRIAL_STEPS = 0.3, 12
# The work of calling a pass over the cells, which on a small market is most of it.
_CALL_WORK = 40_000


class Bounding:
    """The bounds that suit a market, one after the other."""

    def __init__(self, reduced: Reduced, auctions: Auctions, opening: Opening | None) -> None:
        self._reduced, self._auctions, self._crew = reduced, auctions, auctions.crew
        self._steps, self.lowest, self._credit = self._plan(opening), np.inf, 0

    def advance(self, work: int) -> bool:
        """Take steps for this much more work, less what the last ones overdrew. Whether they have ended."""
        self._credit += work
        with np.errstate(all="ignore"):
            while self._credit > 0:
                if not (step := next(self._steps, None)):
                    return True
                self.lowest, self._credit = min(self.lowest, step[0]), self._credit - step[1] - _CALL_WORK
                self._crew.poll()
        return False

    def _plan(self, opening: Opening | None) -> Steps:
        """Of the two costly bounds, the second gets little or no work if the first has gained much."""
        auctions, form = self._auctions, self._reduced.form
        by_lots = auctions.size <= _LOT_CELLS and not auctions.bundled
        lots_first = (
            by_lots and auctions.size <= _LONG_COLUMN * len(form.counts) and not auctions.whole.complete
        )
        if lots_first:
            yield from self._by_lots(auctions.whole, np.inf)
        smoothed = opening.smoothed.copy() if opening else Smoothed(form, self._crew)
        start = (opening.prices, opening.heat) if opening else (smoothed.guess(form.counts), 0.03)
        telling = (1 - _TELLING_GAIN) * (yield from self._welfare(form, smoothed, *start))
        if auctions.sized or not auctions.listable:
            return
        cells = auctions.whole
        highest = auctions.highest
        if self.lowest >= telling and virtual_values.suits(cells, highest):
            values, fees = yield from virtual_values.learn(cells, highest, self._reduced.spares, self._crew)
            rows, n_buyers = (cells.starts, cells.lots), len(form.demands)
            table = (values.reshape(n_buyers, -1),) if cells.complete else (values, *rows)
            virtual = form._replace(qualities=Table(np.arange(n_buyers), *table), values=np.ones(n_buyers))
            yield from self._welfare(virtual, Smoothed(virtual, self._crew), fees, 0.01)
        if by_lots and not lots_first:
            yield from self._by_lots(
                cells, (1 + _TRIAL_EXCESS) * self.lowest if self.lowest < telling else np.inf
            )

    def _welfare(
        self, form: Form, smoothed: Smoothed, prices: Floats, heat: float
    ) -> Generator[tuple[float, int], None, float]:
        """The exact bound at prices that minimise the smoothed one, at ever lower heats. Returns the last."""
        lowest, size = np.inf, self._auctions.size
        steps = min(max(_WELFARE_WORK // size, _WELFARE_STEPS[0]), _WELFARE_STEPS[1], size)
        while heat > _LAST_HEAT:
            prices = smoothed.clear(prices, np.zeros(len(prices)), form.counts, heat, steps).prices
            utilities = passes.utilities(form, prices, self._crew)[0]
            bound = float((form.counts * prices).sum() + (form.sizes * np.maximum(utilities, 0)).sum())
            yield bound, steps * (size + _CALL_WORK)
            if not bound < lowest * (1 - _LEAST_GAIN) and heat < 0.01:
                break
            lowest, heat = min(lowest, bound), heat / 3
        return lowest

    def _by_lots(self, cells: Cells, hurdle: float) -> Steps:
        """Subgradient steps, each a share of its multiplier's natural size."""
        columns, size, lowest = as_columns(cells), len(cells.values), np.inf
        favourite, n_bids = np.zeros(columns.n_buyers), len(columns.values)
        np.maximum.at(favourite, columns.buyers, columns.values)
        multipliers, scale = (
            np.append(0.7 * favourite, np.zeros(n_bids)),
            np.append(favourite, np.ones(n_bids)),
        )
        adam, steps = Adam(scale.shape), min(_LOT_STEPS, 2 * size)
        for taken in range(1, steps + 1):
            bound, slopes = finished(self._crew.kernel.lot_by_lot(columns, multipliers, self._crew))
            yield bound, 20 * size
            if (lowest := min(lowest, bound)) > hurdle and taken >= _TRIAL_STEPS:
                return
            ascent = adam.ascent(slopes * (scale / (lowest or 1.0)))
            multipliers = np.fmax(multipliers - fading((0.07, 0.0014), taken / steps) * scale * ascent, 0)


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
