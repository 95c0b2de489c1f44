"""The search: auctions for a first deal, and then thermal cycles whose results are merged, beside a bound.

All effort is counted in work and not in seconds, so the path is the same under any time limit.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rmpsd._base.matrix import Deal, SearchParameters
from rmpsd._base.types import Floats
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.bounds import Bounding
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
        self._bounding = Bounding(self._cells, self._highest, run.kernels)
        self._bound_due = self._bounded = False
        self._n_taken = self._spent = self._gained_at = 0
        self._patience = parameters.patience(len(self._cells.values))

    def run(self) -> None:
        """Search until the gap closes, the time is up, or nothing has been gained for long."""
        run = self._run
        threaded = run.kernels.NAME == "c" and self._effort() >= _THREAD_WORK
        workers = min(run.workers, self._parameters.widest) if threaded else 1
        run_in_order(self._openings(), run, workers, lambda: workers)
        run_in_order(self._refinements(), run, workers, lambda: 2)
        run_in_order(self._tasks(), run, workers, self._ahead)
        if run.remaining() == 0:
            run.tighten(self._bounding.lowest)  # from steps whose task was cut short

    def _openings(self) -> Iterator[Task[Deal]]:
        """Auctions from ever lower prices, until that stops paying. None depends on another's result."""
        cells, shape = self._cells, self._highest
        if cells.complete:
            # A lot's highest value says how dear it can be, and its mean value how good it is.
            rows = cells.values.reshape(len(cells.demands), -1)[:: len(cells.demands) // _ROWS + 1]
            means = (rows / shape.max()).mean(axis=0)
            shape = (shape + means / (means.sum() or 1) * shape.sum()) / 2
        for share in self._parameters.openings:
            work = partial(self._cycles.auction, share * shape, self._parameters.opening_step)
            yield Task(work, partial(self._take_auction, share * shape))

    def _refinements(self) -> Iterator[Task[Any]]:
        """These auctions follow one another, so the bound starts beside them."""
        yield Task(partial(self._cycles.refine, self._plain), self._take_refinement)
        yield self._bound_task(self._effort())

    def _take_refinement(self, deal: Deal) -> bool:
        self._take_auction(self._opening, deal)
        return True

    def _take_auction(self, opening: Floats, deal: Deal) -> bool:
        before = self._plain.revenue
        if deal.revenue > before and self._reduced.offer(self._run, deal):
            self.record, self._plain, self._opening = deal, deal, opening
        return deal.revenue == before or deal.revenue > before * (1 + self._parameters.opening_gain)

    def _ahead(self) -> int:
        """Few tasks at first, while each gains so much that the next should start from it."""
        return min(self._parameters.narrowest + self._n_taken // 3, self._parameters.widest)

    def _effort(self) -> int:
        """The work of the next cycle."""
        size = min(len(self._cells.values), self._parameters.most_cells(self._plain))
        return self._parameters.cycle_work(self._patience, size, self._n_taken)

    def _tasks(self) -> Iterator[Task[Any]]:
        while True:
            if self._bound_due:
                yield self._bound_task(int(self._parameters.bound_share * self._ahead() * self._effort()))
            plan = self._planner.plan(self.record, self._plain, self._opening, self._effort())
            yield Task(partial(self._cycles.run, plan), partial(self._take_plan, plan))

    def _bound_task(self, work: int) -> Task[bool]:
        """Only one of these is under way at a time."""
        self._bound_due = False
        return Task(lambda clock: self._bounding.advance(work, clock) or None, self._take_bound)

    def _take_bound(self, _: bool) -> bool:
        self._bounded = self._bounding.finished
        self._bound_due = not self._bounded
        self._run.tighten(self._bounding.lowest)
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
