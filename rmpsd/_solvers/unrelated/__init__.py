"""The `exact` method for a matrix or for limits: a search with a bound, and then a program if it is small."""

from rmpsd._model.market import AnyMarket, is_ranked
from rmpsd._solvers import best, nearly_related, related
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import milp, one_size, tempering
from rmpsd._solvers.unrelated.reduced import Reduced
from rmpsd._solvers.unrelated.search import WIDEST, Search

# On fewer cells, a task takes less time than handing it to a thread does.
_THREAD_CELLS = 200


def solve(market: AnyMarket, run: Run) -> None:
    """It goes on from the run's outcome, if that has one."""
    nearly_related.start(market, run)
    best.solve(market, run)
    if not (run.closed() or run.expired()):
        _search(market, run)
    tempering.temper(market, run)


def _search(market: AnyMarket, run: Run) -> None:
    threaded = market.n_buyers * market.n_lots >= _THREAD_CELLS
    bundled = bool((market.demands > 1).any())
    with Crew(run, min(run.workers, WIDEST) if threaded else 1, tempering.SHARE * bundled) as crew:
        reduced = Reduced(market, crew)
        if not (len(reduced.buyers) and len(reduced.lots)):
            run.tighten(0.0)
        elif reduced.form.sizes.min() == reduced.form.sizes.max() > 1:
            one_size.solve(reduced, run, _solve_any)
        else:
            search = Search(reduced, crew)
            search.run()
            milp.solve(reduced, search.auctions, search.record)


def _solve_any(market: AnyMarket, run: Run) -> None:
    if is_ranked(market):
        related.solve(market, run, True)
    else:
        solve(market, run)
