"""One run of a solver: its limits, and the best outcome and bound so far."""

import math
from collections.abc import Callable
from threading import Event
from time import monotonic
from typing import NamedTuple

from rmpsd._backend import Kernels
from rmpsd._base.types import Floats, Ints
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales
from rmpsd._model.solution import relative_gap

_SECONDS_BETWEEN_REPORTS = 0.25


class Progress(NamedTuple):
    """What a progress callback is given."""

    revenue: float
    upper_bound: float
    seconds: float

    @property
    def gap(self) -> float:
        return relative_gap(self.revenue, self.upper_bound)


class Run:
    """Solvers offer outcomes and bounds as they find them, so a run can be cut off at any moment."""

    outcome: tuple[Ints, Floats] | None = None
    """The best outcome, if it was offered per copy."""
    sales: Sales | None = None
    """The best outcome, if it was offered by lot."""
    start: Sales | None = None
    """Whole bundles to go on from, which may cause envy."""
    revenue = 0.0
    upper_bound = math.inf
    interrupted = False
    awaits_bound = True
    """Whether progress is held back until there is an upper bound."""
    _reported = (0.0, math.inf)
    _reported_at = 0.0

    def __init__(
        self,
        kernels: Kernels,
        time_limit: float | None = None,
        gap: float = 0.0,
        progress: Callable[[Progress], object] | None = None,
        seed: int = 0,
        cancelled: Event | None = None,
        workers: int = 1,
    ) -> None:
        self.kernels = kernels
        self.gap = gap
        self.seed = seed
        self.workers = workers
        self._progress = progress
        self._cancelled = cancelled
        self._start = monotonic()
        self.time_limit = math.inf if time_limit is None else time_limit
        self._deadline = self._start + self.time_limit

    def offer(self, owner: Ints, prices: Floats, revenue: float) -> None:
        """Keep an envy-free outcome if it is the best so far. The arrays become the run's."""
        if revenue > self.revenue or not self.has_outcome():
            self.outcome, self.sales, self.revenue = (owner, prices), None, revenue
            self.report(revenue, self.upper_bound)

    def offer_sales(self, sales: Sales, revenue: float) -> None:
        """As `offer`, for sales in any order. Every other copy is withheld."""
        if revenue > self.revenue or not self.has_outcome():
            self.outcome, self.sales, self.revenue = None, sales, revenue
            self.report(revenue, self.upper_bound)

    def has_outcome(self) -> bool:
        return self.outcome is not None or self.sales is not None

    def sales_in(self, market: AnyMarket) -> Sales | None:
        """The best outcome by lot, however it was offered."""
        return self.sales if self.outcome is None else Blocks.of_copies(market, *self.outcome).sales()

    def tighten(self, upper_bound: float) -> None:
        """Keep a true bound if it is the lowest so far."""
        if upper_bound < self.upper_bound:
            self.upper_bound = upper_bound
            self.report(self.revenue, upper_bound)

    def closed(self) -> bool:
        """Whether the best outcome is proven to be within the gap."""
        return self.upper_bound < math.inf and relative_gap(self.revenue, self.upper_bound) <= self.gap

    def remaining(self) -> float:
        """Seconds left, `inf` without a limit."""
        if self.interrupted or (self._cancelled is not None and self._cancelled.is_set()):
            return 0.0
        return max(self._deadline - monotonic(), 0.0)

    def expired(self) -> bool:
        """Whether to stop. Asking also keeps the progress callback alive during long work."""
        if self._progress is not None and monotonic() - self._reported_at > _SECONDS_BETWEEN_REPORTS:
            self.report(*self._reported)
        return self.remaining() == 0

    def report(self, revenue: float, upper_bound: float) -> None:
        if self._progress is not None:
            revenue, upper_bound = max(revenue, self._reported[0]), min(upper_bound, self._reported[1])
            self._reported, self._reported_at = (revenue, upper_bound), monotonic()
            if upper_bound < math.inf or not self.awaits_bound:
                self._progress(Progress(revenue, max(revenue, upper_bound), self._reported_at - self._start))
