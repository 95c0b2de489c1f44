"""The search: auctions for a first deal, and then thermal cycles whose results are merged, beside a bound.

All effort is counted in work and not in seconds, so the path is the same under any time limit.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rmpsd._base.matrix import Deal, SearchParameters
from rmpsd._base.types import Clock, Floats
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import bounds
from rmpsd._solvers.unrelated.cells import Reduced, unpriced
from rmpsd._solvers.unrelated.cycles import Cycles, Plan
from rmpsd._solvers.unrelated.pipeline import Task, run_in_order
from rmpsd._solvers.unrelated.planner import Planner

# A change below this share of the revenue is rounding.
_ROUNDING = 1e-9
# A smaller task takes less time than handing it to a thread does.
_THREAD_WORK = 500_000
# Enough to tell a lot's mean value.
_ROWS = 1000


class Search:
    record: Deal
    """The best deal."""
    _plain: Deal
    """The best deal in which no item costs more than it is worth. Only such deals can be merged."""

    def __init__(self, reduced: Reduced, run: Run, parameters: SearchParameters) -> None:
        self._reduced, self._cells, self._run, self._parameters = reduced, reduced.cells, run, parameters
        self._cycles = Cycles(self._cells, run.kernels, parameters)
        self._planner = Planner(parameters, run.seed, reduced.sharp and self._cells.complete)
        nothing = np.zeros(0, np.int64)
        self.record = self._plain = unpriced(nothing, nothing, nothing, len(self._cells.counts))
        self._opening = self._highest = run.kernels.search.bids(self._cells, self.record.prices)[1]
        self._descent: bounds.Descent | None = None
        self._bounding = self._bounded = False
        self._n_taken = self._spent = self._gained_at = 0
        self._patience = parameters.patience(len(self._cells.values))

    def run(self) -> None:
        """Search until the gap closes, the time is up, or nothing has been gained for long."""
        run = self._run
        threaded = run.kernels.NAME == "c" and self._effort() >= _THREAD_WORK
        workers = min(run.workers, self._parameters.widest) if threaded else 1
        run_in_order(self._openings(), run, workers, lambda: workers)
        run_in_order(self._refinements(), run, 1, lambda: 1)
        run_in_order(self._tasks(), run, workers, self._ahead)
        if self._descent is not None and run.remaining() == 0:
            run.tighten(self._descent.lowest)  # from steps whose task was cut short

    def _openings(self) -> Iterator[Task[Deal]]:
        """Auctions from ever lower prices, until that stops paying. None depends on another's result."""
        cells, shape = self._cells, self._highest
        if cells.complete:
            # A lot's highest value says how dear it can be, and its mean value how good it is.
            means = (
                cells.values.reshape(len(cells.demands), -1)[:: len(cells.demands) // _ROWS + 1] / _ROWS
            ).sum(0)
            shape = (shape + means / (means.sum() or 1) * shape.sum()) / 2
        for share in self._parameters.openings:
            work = partial(self._cycles.auction, share * shape, self._parameters.opening_step)
            yield Task(work, partial(self._take_auction, share * shape))

    def _refinements(self) -> Iterator[Task[Deal]]:
        for discount in self._parameters.refinements:
            work = partial(self._cycles.auction_again, self._plain, discount)
            yield Task(work, lambda deal: self._take_auction(self._opening, deal) or True)

    def _take_auction(self, opening: Floats, deal: Deal) -> bool:
        before = self._plain.revenue
        if deal.revenue > before and self._reduced.offer(self._run, deal):
            self.record, self._plain, self._opening = deal, deal, opening
        return deal.revenue == before or deal.revenue > before * (1 + self._parameters.opening_gain)

    def _ahead(self) -> int:
        """Few tasks at first, while each gains so much that the next should start from it."""
        return min(2 + self._n_taken // 3, self._parameters.widest)

    def _effort(self) -> int:
        """The work of the next cycle."""
        size = min(len(self._cells.values), self._parameters.most_cells(self._plain))
        return self._parameters.cycle_work(self._patience, size, self._n_taken)

    def _tasks(self) -> Iterator[Task[Any]]:
        while True:
            if not (self._bounding or self._bounded):
                self._bounding = True
                work = self._parameters.bound_share * self._ahead() * self._effort()
                yield Task(partial(self._lower_bound, int(work)), self._take_bound)
            plan = self._planner.plan(self.record, self._plain, self._opening, self._effort())
            yield Task(partial(self._cycles.run, plan), partial(self._take_plan, plan))

    def _lower_bound(self, work: int, clock: Clock) -> bounds.Descent | None:
        """Only one of these is under way at a time."""
        self._descent = self._descent or bounds.descent(self._cells, self._highest, self._run.kernels)
        return self._descent if self._descent.advance(work, clock) else None

    def _take_bound(self, descent: bounds.Descent) -> bool:
        self._bounding, self._bounded = False, descent.finished
        self._run.tighten(descent.lowest)
        return True

    def _take_plan(self, plan: Plan, results: list[Deal]) -> bool:
        record, plain = self.record.revenue, self._plain.revenue
        for cycle, found in zip(plan.cycles, results, strict=True):
            deal = found if cycle.overprice else self._cycles.merge(self._plain, found, self._run)
            if deal is None:
                return False
            if self._reduced.offer(self._run, deal):
                if not cycle.overprice and deal.revenue >= plain * (1 - _ROUNDING):
                    self._plain = deal
                if deal.revenue >= self.record.revenue:
                    self.record = deal
            self._spent += cycle.work
        gain = max(self.record.revenue - record, self._plain.revenue - plain, 0)
        self._planner.learn(plan, gain)
        self._n_taken += 1
        if gain > _ROUNDING * record:
            self._gained_at = self._spent
        return not self._bounded or self._spent - self._gained_at < max(self._patience, self._gained_at)
