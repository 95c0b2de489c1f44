"""The search: auctions from smoothed prices for the first deals, and then thermal cycles, beside a bound.

All effort is counted in work and not in seconds, so the path is the same under any time limit.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rmpsd._base.matrix import Bidding, Deal
from rmpsd._solvers.crew import REST, Crew, Task
from rmpsd._solvers.unrelated import milp, nearest_related, openings, regions
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.bounds import Bounding
from rmpsd._solvers.unrelated.nearest_related import Fit
from rmpsd._solvers.unrelated.openings import Opening
from rmpsd._solvers.unrelated.planner import Found, Plan, Planner
from rmpsd._solvers.unrelated.reduced import Reduced
from rmpsd._solvers.unrelated.smoothed import Smoothed
from rmpsd._solvers.unrelated.stages import TRIAL_READS, Stages

# A change below this share of the revenue is rounding.
_ROUNDING = 1e-9
# With up to so many cells for each buyer and lot, auctions open at these shares of the highest bids.
_SHORT_ROWS, _FEE_SHARES = 32, (0.7, 0.55, 0.42, 0.3, 0.2, 0.1, 0.0)
# So they do on up to so many cells in all, where smoothing spends its time on calls and not on cells.
_FEW_CELLS = 3000
# With sizes an auction from the usual depth is long, so one from this share of it and a bound come first.
_HASTY = 0.35
# Smoothing finds nothing that the nearest related market has not, if that is off by less than this share.
_CLOSE_FIT = 0.005
# After a start, a deal that does not come from it must gain this share.
_STEADINESS = 0.005
# The tasks under way at first and at last. Each starts from a deal that is so many tasks old.
_NARROWEST, WIDEST = 4, 16
# A record gets its best prices if it has up to so many sales, or its market so many cells.
_PROGRAM_SALES, _PROGRAM_CELLS = 6000, 50_000
# The next gets them after this much work for each sale.
_WORK_A_POLISH = 100_000
# The search ends after this much work without a gain: for each cell, and at most. A unit is some 5 ns.
_PATIENCE = 300_000, 4_000_000_000
# Beside the search, the bound's tasks grow fourfold up to this work.
_LONGEST_BOUND = 200_000_000


class Search:
    record: Deal
    """The best deal."""
    _plain: Deal
    """The best deal in which no item costs more than it is worth. Only such deals can be merged."""
    _opening: Opening | None = None
    """The one whose auction has earned the most."""

    def __init__(self, reduced: Reduced, crew: Crew) -> None:
        self._reduced, self._form, self._crew, self._run = reduced, reduced.form, crew, crew.run
        self.auctions = Auctions(reduced.form, crew)
        self._stages = Stages(reduced, self.auctions)
        self._planner = Planner(self.auctions, self._stages, self._run.seed)
        self.record = self._plain = Deal.empty(np.full(len(reduced.lots), np.inf))
        self._opened, self._bound_due, self._bounded = -1.0, True, False
        self._n_taken = self._spent = self._gained_at = 0
        self._hurdle, self._bounding = 0.0, Bounding(reduced, self.auctions, None)
        # A cell with many copies is as many choices as its quantity has bits. A tiny market is soon proven.
        size = (
            self.auctions.size * np.log2(1.0 + np.minimum(self._form.counts, self._form.demands.max())).mean()
        )
        self._patience = int(min(_PATIENCE[0] * size * min(size / 300, 1), _PATIENCE[1]))

    def run(self) -> None:
        """Search until nothing has been gained for long. Raises `Stopped` if the gap closes or time is up."""
        if self._run.sales is not None:
            self._keep(self._reduced.deal_of(self._run.sales))
        if self._run.start is not None:
            self._go_on_from(self._reduced.deal_of(self._run.start))
        try:
            self._crew.in_order(self._openings(), lambda: 2)
            self._crew.in_order(self._refinements(), lambda: 2)
            self._crew.in_order(self._tasks(), lambda: min(_NARROWEST + self._n_taken // 3, WIDEST))
        finally:
            if not self._crew.remaining():  # from steps whose task was cut short
                self._run.tighten(self._bounding.lowest)

    def _go_on_from(self, start: Deal) -> None:
        """Mend an earlier deal. From then on, a fresh one must be clearly better to replace it."""
        for share in (1.0, 0.99) if len(start.lot) else ():
            found = self.auctions.sell(
                start._replace(prices=share * self.auctions.asks(start)), 0.02, Bidding.OVERPRICING
            )
            self._keep(found, 0.0 if share == 1 else _STEADINESS)
        self._hurdle = _STEADINESS

    def _openings(self) -> Iterator[Task]:
        """The first deals. The next prices are worked out while the auction from the last ones is held."""
        fit, form = self._sell_as_related(nearest_related.FEW_POLLS), self._form
        misfit = max(fit.misfit, 1 - self.record.revenue / (fit.start.revenue or np.inf)) if fit else np.inf
        if self.auctions.size <= max(_SHORT_ROWS * min(len(form.demands), len(form.counts)), _FEW_CELLS):
            yield from self._flat_openings()
        elif misfit > _CLOSE_FIT:
            first = openings.first(form, Smoothed(form, self._crew))
            self._bounding = Bounding(self._reduced, self.auctions, first)
            self._take_opening(first, self._stages.sell(first, depth=_HASTY if self.auctions.sized else 1))
            if self.auctions.sized:
                yield from self._bound_task(1)
                yield self._selling(first)
            yield from (
                self._selling(opening) if opening else REST for opening in openings.rounds(form, first)
            )
        if fit and fit.hurried:
            self._sell_as_related(nearest_related.MANY_POLLS)

    def _selling(self, opening: Opening) -> Task:
        return Task(partial(self._stages.sell, opening), partial(self._take_opening, opening))

    def _flat_openings(self) -> Iterator[Task]:
        """On short rows every search of an auction stays short, so any opening prices will do."""
        asks, revenues = self.auctions.highest, [0.0]

        def take(deal: Deal) -> None:
            revenues.append(deal.revenue)
            self._keep_fresh(deal)

        for share in _FEE_SHARES:
            if max(revenues[-2:]) < max(revenues):
                break
            yield Task(partial(self.auctions.sell, Deal.empty(share * asks), 1.0, Bidding.PLAIN), take)

    def _sell_as_related(self, polls: int) -> Fit | None:
        if fit := nearest_related.fit(self.auctions, polls):
            for rule in [Bidding.PLAIN, Bidding.OVERPRICING][self.auctions.limited : 1 + self.auctions.sharp]:
                self._keep_fresh(self.auctions.sell(fit.start, 0.003, rule, fit.stock, TRIAL_READS))
        return fit

    def _refinements(self) -> Iterator[Task]:
        """The best opening once more with overpricing, beside the first bound."""
        if self._opening and self.auctions.sharp and not self.auctions.limited:
            yield Task(partial(self._stages.sell, self._opening, Bidding.OVERPRICING), self._keep_fresh)
        yield from self._bound_task(10 * self.auctions.size)

    def _take_opening(self, opening: Opening, deal: Deal) -> None:
        if deal.revenue > self._opened:
            self._opening, self._opened = opening, deal.revenue
        self._keep_fresh(deal)

    def _keep_fresh(self, deal: Deal) -> None:
        self._keep(deal, self._hurdle)

    def _keep(self, deal: Deal, hurdle: float = 0.0) -> None:
        """With a hurdle, only if it gains that share."""
        if hurdle and deal.revenue <= self.record.revenue * (1 + hurdle):
            return
        if self._reduced.offer(self._run, deal):
            if deal.revenue >= self._plain.revenue * (1 - _ROUNDING) and self.auctions.is_plain(deal):
                self._plain = deal
            if deal.revenue >= self.record.revenue:
                self.record = deal

    def _effort(self) -> int:
        """The work of the next cycle. Later ones are longer, and none is short beside its setup."""
        first = min(max(self._patience // 100, 200_000), 3_000_000)
        setup = 40 * min(self.auctions.size, regions.most_cells(self._plain))
        return max(int(first * min(1 + self._n_taken / 30, 12)), setup)

    def _tasks(self) -> Iterator[Task]:
        polished, due, urge, provable = [0.0, 0.0], 0, self._effort(), milp.fits(self.auctions)
        while not (self._bounded or provable) or self._spent - self._gained_at < max(
            self._patience, self._gained_at
        ):
            for task in self._bound_task(urge):
                yield task
                urge = min(4 * urge, _LONGEST_BOUND)
            if self.auctions.bundled and self._spent >= due:
                for at, deal in enumerate([self._plain, self.record][self._plain is self.record :]):
                    if deal.revenue > polished[at] and (
                        len(deal.lot) <= _PROGRAM_SALES or self.auctions.size <= _PROGRAM_CELLS
                    ):
                        polished[at] = deal.revenue * (1 + _ROUNDING)
                        due = max(due, self._spent) + _WORK_A_POLISH * len(deal.lot)
                        yield Task(partial(self._stages.polish, deal), self._keep)
            plan = self._planner.plan(self.record, self._plain, self._opening, self._effort())
            yield Task(plan.carry_out, partial(self._take_plan, plan))

    def _bound_task(self, work: int) -> Iterator[Task]:
        """Only one of these is under way at a time."""
        if self._bound_due:
            self._bound_due = False
            yield Task(partial(self._bounding.advance, work), self._take_bound)

    def _take_bound(self, finished: bool) -> None:
        self._bounded, self._bound_due = finished, not finished
        self._run.tighten(self._bounding.lowest)

    def _take_plan(self, plan: Plan, found: Found) -> None:
        record, plain, deal = self.record.revenue, self._plain.revenue, found.deal
        if found.opening:
            self._take_opening(found.opening, deal)
            deal = self.record
        if plan.merges:
            self._keep(self._stages.merge(self._plain, deal))
        self._keep(deal)
        gain = max(self.record.revenue - record, self._plain.revenue - plain, 0)
        self._planner.learn(plan, gain)
        self._n_taken, self._spent = self._n_taken + 1, self._spent + plan.work
        if gain > _ROUNDING * record:
            self._gained_at = self._spent
