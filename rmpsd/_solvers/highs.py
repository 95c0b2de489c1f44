"""The one door to HiGHS: silent, every return code checked, and stopped by our own clock and Ctrl-C."""

from concurrent.futures import wait
from threading import get_ident
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.threads import thread_pool
from rmpsd._base.types import Clock, Floats, Ints

_WAIT_SECONDS = 0.02
# HiGHS can take seconds to hear a cancellation. After this long, its thread is left to end by itself.
_GRACE_SECONDS = 0.1


class Answer(NamedTuple):
    """Each part holds only to HiGHS's tolerances."""

    values: Floats | None
    bound: float
    """On the objective of a program with integers, or `inf`."""
    optimal: bool = False
    infeasible: bool = False


class _News:
    """What passes between HiGHS's thread and ours while it runs."""

    def __init__(self) -> None:
        self.stop, self.bound = False, np.inf
        self.solutions: list[Floats] = []
        self.clocks: dict[int, Clock] = {}  # by the thread that waits

    def ask(self, event: Any) -> None:
        # If the system gave no thread, HiGHS runs on the one that would wait, and watches the clock itself.
        clock = self.clocks.get(get_ident())
        event.interrupt(self.stop or bool(clock and clock.expired()))

    def ask_with_bound(self, event: Any) -> None:
        self.bound = event.data_out.mip_dual_bound
        self.ask(event)

    def keep(self, event: Any) -> None:
        self.solutions.append(np.array(event.data_out.mip_solution))


class Program:
    """A linear program to maximise. HiGHS's tolerances are absolute, so the caller scales it."""

    def __init__(self, **options: object) -> None:
        import highspy

        self._highspy: Any = highspy
        self._highs = self._highspy.Highs()
        self._integral = False
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            self._require(self._highs.setOptionValue(name, value), f"the option {name}")
        self._require(self._highs.changeObjectiveSense(self._highspy.ObjSense.kMaximize), "the objective")
        # The callbacks must not refer to `self`, or the model would wait for the cycle collector.
        news = self._news = _News()
        self._highs.cbSimplexInterrupt.subscribe(news.ask)
        self._highs.cbMipInterrupt.subscribe(news.ask_with_bound)
        self._highs.cbMipImprovingSolution.subscribe(news.keep)

    def add_variables(
        self, gains: Any, lower: Any = 0.0, upper: Any = np.inf, integral: bool = False
    ) -> Ints:
        """Returns their positions, in the shape of `gains`."""
        first, count = self._highs.getNumCol(), np.size(gains)
        positions = np.arange(first, first + count)
        lower, upper = (np.broadcast_to(side, np.shape(gains)).ravel() for side in (lower, upper))
        self._require(self._highs.addCols(count, np.ravel(gains), lower, upper, 0, [], [], []), "variables")
        if integral:
            self._integral, kinds = True, np.ones(count, np.uint8)
            self._require(self._highs.changeColsIntegrality(count, positions, kinds), "integers")
        return positions.reshape(np.shape(gains))

    def add_rows(self, count: int, terms: list[tuple[Any, Any]], lower: Any, upper: Any) -> None:
        """Each term is weights and variables that broadcast together, and reshape to `count` rows."""
        if not count:
            return
        pairs = [[part.reshape(count, -1) for part in np.broadcast_arrays(*term)] for term in terms]
        weights, variables = (np.hstack([np.empty((count, 0)), *(pair[k] for pair in pairs)]) for k in (0, 1))
        lower, upper = (np.broadcast_to(side, count) for side in (lower, upper))
        starts = np.arange(count) * weights.shape[1]
        entries = weights.size, starts, variables.ravel().astype(np.int32), weights.ravel()
        self._require(self._highs.addRows(count, lower, upper, *entries), "rows")

    def add_sums(self, count: int, terms: list[tuple[Any, Any, Any]], lower: Any, upper: Any) -> None:
        """For rows of unequal length. Each term is rows, weights and variables that broadcast together."""
        parts = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        rows, weights, variables = map(np.concatenate, zip(*parts, strict=True))
        width = self._highs.getNumCol()
        keys, entry = np.unique(rows * width + variables, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(count) * width)
        entries = len(keys), starts, (keys % width).astype(np.int32), np.bincount(entry, weights)
        lower, upper = (np.broadcast_to(side, count) for side in (lower, upper))
        self._require(self._highs.addRows(count, lower, upper, *entries), "rows")

    def set_gains(self, variables: Ints, gains: Floats) -> None:
        self._require(self._highs.changeColsCost(len(gains), variables.astype(np.int32), gains), "the gains")

    def fix(self, variables: Ints, values: Floats) -> None:
        status = self._highs.changeColsBounds(len(values), variables.astype(np.int32), values, values)
        self._require(status, "the bounds")

    def start_from(self, variables: Ints, values: Floats) -> None:
        """Call it last: any change to the model drops the start."""
        self._require(self._highs.setSolution(len(values), variables.astype(np.int32), values), "the start")

    def improving_solutions(self) -> list[Floats]:
        """Each record that the search for integers has found."""
        return list(self._news.solutions)

    def ray(self) -> Floats | None:
        """After an infeasible answer, weights for the rows that should add up to a contradiction."""
        _, found, weights = self._highs.getDualRay()
        return np.array(weights) if found else None

    def solve(self, run: Clock | None = None) -> Answer:
        """Without a run there is no time limit, and Ctrl-C is raised. A stopped program is not used again."""
        # A fresh thread, so that ours hears Ctrl-C and the caller's own HiGHS keeps its thread count.
        pool, self._news.clocks = thread_pool(1), {get_ident(): run} if run else {}
        future = pool.submit(self._run)
        try:
            while not wait([future], _WAIT_SECONDS).done and not (run and run.expired()):
                pass
        except KeyboardInterrupt:
            if run is None:
                raise
            run.interrupted = True
        finally:
            self._news.stop = not future.done()
            pool.shutdown(wait=False)
        if not wait([future], _GRACE_SECONDS).done:
            return Answer(None, self._news.bound)
        if future.result() == self._highspy.HighsStatus.kError:
            return Answer(None, np.inf)
        found, status = self._highs.getSolution(), self._highs.getModelStatus().name
        bounded = self._integral and status in ("kOptimal", "kInterrupt", "kSolutionLimit", "kTimeLimit")
        return Answer(
            np.array(found.col_value) if found.value_valid else None,
            self._highs.getInfo().mip_dual_bound if bounded else np.inf,
            status == "kOptimal",
            status in ("kInfeasible", "kUnboundedOrInfeasible"),
        )

    def _run(self) -> Any:
        self._highs.resetThreadScheduler(False)  # if the system gave no thread, the caller's may be here
        try:
            return self._highs.run()
        finally:
            self._highs.resetThreadScheduler(False)

    def _require(self, status: Any, what: str) -> None:
        if status == self._highspy.HighsStatus.kError:
            raise RuntimeError(f"HiGHS refused {what}")
