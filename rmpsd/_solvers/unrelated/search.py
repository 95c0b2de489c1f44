"""The search: transportation problems for a first deal, and then thermal cycles, beside a bound.

All effort is counted in work and not in seconds, so the path is the same under any time limit.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rmpsd._base.matrix import Deal
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Floats
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.bounds import Bounding
from rmpsd._solvers.unrelated.cells import Reduced
from rmpsd._solvers.unrelated.cycles import Cycles, Plan
from rmpsd._solvers.unrelated.pipeline import Task, run_in_order
from rmpsd._solvers.unrelated.planner import Planner

# A change below this share of the revenue is rounding.
_ROUNDING = 1e-9


class Search:
    record: Deal
    """The best deal."""
    _plain: Deal
    """The best deal in which no item costs more than it is worth. Only such deals can be merged."""

    def __init__(self, reduced: Reduced, run: Run, parameters: SearchParameters) -> None:
        self._reduced, self._cells, self._run, self._parameters = reduced, reduced.cells, run, parameters
        self._cycles = Cycles(reduced, run.kernels, parameters)
        self.record = self._plain = Deal.empty(np.full(len(self._cells.counts), np.inf))
        highest = self._cycles.transport.asks(self.record)
        self._appeal = self._appeal_of(highest)
        self._planner = Planner(self._cycles.transport, self._appeal, parameters, run.seed)
        self._bounding = Bounding(self._cells, highest, run.kernels)
        self._opened, self._opening, self._misses = Deal.empty(self._appeal), 0.0, 0
        self._related_due, self._bound_due, self._bounded = True, True, False
        self._n_taken = self._spent = self._gained_at = 0
        # A cell with many copies is as many choices as its quantity has bits.
        bits = np.log2(1.0 + np.minimum(self._cells.counts, self._cells.demands.max())).mean()
        self._patience = parameters.patience(int(bits * len(self._cells.values)))

    def _appeal_of(self, highest: Floats) -> Floats:
        """A lot's highest value says how dear it can be, and its mean value how good it is."""
        if not self._cells.complete:
            return highest
        n_buyers = len(self._cells.demands)
        means = np.einsum(
            "ij,i->j", self._cells.values.reshape(n_buyers, -1), np.full(n_buyers, 1 / n_buyers)
        )
        return np.asarray((highest + means / (means.sum() or 1) * highest.sum()) / 2)

    def run(self) -> None:
        """Search until the gap closes, the time is up, or nothing has been gained for long."""
        run = self._run
        threaded = run.kernels.NAME == "c" and self._effort() >= self._parameters.thread_work
        workers = min(run.workers, self._parameters.widest) if threaded else 1
        run_in_order(self._openings(), run, workers, lambda: 2)
        run_in_order(self._tasks(), run, workers, self._ahead)
        if run.remaining() == 0:
            run.tighten(self._bounding.lowest)  # from steps whose task was cut short

    def _openings(self) -> Iterator[Task[Any]]:
        """Ever lower fees, while that pays. Each problem starts from the last, so other tasks go between."""
        transport = self._cycles.transport
        quick, thorough = (
            Task(partial(self._cycles.from_related, polls), self._take_related)
            for polls in self._parameters.related_polls
        )
        # The twin cannot start from a given assignment, so there that start is the slowest and comes last.
        # Its bound is slower than its openings too, so it takes one step at a time.
        compiled = self._run.kernels.NAME == "c"
        beside = [quick] if compiled else []
        bound_work = self._parameters.opening_reads * len(self._cells.values) if compiled else 0
        for share in self._parameters.openings:
            if self._misses < self._parameters.opening_misses:
                near = self._opened.revenue > self._parameters.nearness * self.record.revenue
                start = self.record if near else self._opened
                work = partial(transport.sell, transport.terms(share * self._appeal), start)
                yield Task(work, partial(self._take_opening, share))
                yield beside.pop() if beside else self._bound_task(bound_work)
        if self._related_due:
            yield thorough
        for discount in self._parameters.refinements:
            yield Task(partial(self._cycles.resell, self.record, discount), self._keep)
            yield self._bound_task(bound_work)
        start = self.record
        for shift in self._parameters.overpricing_shifts if self._reduced.sharp else ():
            before = self.record.revenue
            yield Task(partial(self._cycles.overprice, start, shift), self._keep)
            yield self._bound_task(bound_work)
            if self.record.revenue <= before * (1 + self._parameters.opening_gain):
                break

    def _take_related(self, result: tuple[Deal, bool]) -> bool:
        deal, self._related_due = result
        return self._keep(deal)

    def _take_opening(self, share: float, deal: Deal) -> bool:
        before = self._opened.revenue
        if deal.revenue:
            self._misses += deal.revenue < before * (1 + self._parameters.opening_gain)
        if deal.revenue > before:
            self._opened, self._opening = deal, share
        return self._keep(deal)

    def _keep(self, deal: Deal) -> bool:
        if self._reduced.offer(self._run, deal):
            good = deal.revenue >= self._plain.revenue * (1 - _ROUNDING)
            if good and self._cycles.transport.is_plain(deal):
                self._plain = deal
            if deal.revenue >= self.record.revenue:
                self.record = deal
        return True

    def _ahead(self) -> int:
        """Few tasks at first, while each gains so much that the next should start from it."""
        return min(self._parameters.narrowest + self._n_taken // 3, self._parameters.widest)

    def _effort(self) -> int:
        """The work of the next cycle."""
        size = min(len(self._cells.values), self._parameters.most_cells(self._plain))
        return self._parameters.cycle_work(self._patience, size, self._n_taken)

    def _tasks(self) -> Iterator[Task[Any]]:
        polished, due = [0.0, 0.0], 0
        # The bound for dense rows or limits settles within seconds and gains only then, so it is hurried.
        hurried = self._cells.complete or len(self._cells.limits) > 0
        urge = hurried * max(self._parameters.opening_reads * len(self._cells.values), 4 * self._effort())
        while True:  # until `_take_plan` says stop
            if self._bound_due:
                yield self._bound_task(
                    max(int(self._parameters.bound_share * self._ahead() * self._effort()), urge)
                )
                urge = min(4 * urge, self._parameters.longest_bound)
            if self._reduced.sharp and self._spent >= due:
                for at, deal in enumerate([self._plain, self.record][self._plain is self.record :]):
                    if deal.revenue > polished[at] and len(deal.lot) <= self._parameters.program_sales:
                        polished[at] = deal.revenue * (1 + _ROUNDING)
                        due = max(due, self._spent) + self._parameters.work_a_polish * len(deal.lot)
                        yield Task(partial(self._cycles.polish, deal), self._keep)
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
            mergeable = not cycle.overprice and self._cycles.transport.is_plain(found)
            deal = self._cycles.merge(self._plain, found, self._run) if mergeable else found
            if deal is None:
                return False
            self._keep(deal)
            self._spent += cycle.work
        gain = max(self.record.revenue - record, self._plain.revenue - plain, 0)
        self._planner.learn(plan, gain)
        self._n_taken += 1
        if gain > _ROUNDING * record:
            self._gained_at = self._spent
        return not self._bounded or self._spent - self._gained_at < max(self._patience, self._gained_at)
