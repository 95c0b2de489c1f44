"""The `exact` method for unrelated valuations: a search, a welfare bound, and a MILP on small markets."""

from collections.abc import Iterator

from rmpsd._market import UnrelatedMarket
from rmpsd._solvers import best
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import milp, welfare
from rmpsd._solvers.unrelated.search import Search

# Of the time left, what the bound may take before the search starts.
_BOUND_SHARE = 0.15


def solve(market: UnrelatedMarket, run: Run) -> None:
    best.solve(market, run)
    if run.closed() or run.expired():
        return
    relaxation = welfare.Relaxation(market, run)
    search = Search(market, run, relaxation.descend())
    bounding = relaxation.generate_columns()
    _advance(search.build(), run)
    _advance(bounding, run, (1 - _BOUND_SHARE) * run.remaining())
    _advance(search.improve(), run)
    _advance(bounding, run)
    if not (run.closed() or run.expired()):
        milp.solve(market, run)


def _advance(steps: Iterator[None], run: Run, spare: float = 0.0) -> None:
    """Take steps until they end, the run does, or only `spare` seconds are left."""
    while not (run.closed() or run.expired() or run.remaining() < spare) and next(steps, True) is None:
        pass
