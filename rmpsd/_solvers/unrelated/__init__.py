"""The `exact` method for a matrix or for limits: a search with a bound, and then a program if it is small."""

from rmpsd._model.market import AnyMarket
from rmpsd._solvers import best
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import milp, tempering
from rmpsd._solvers.unrelated.reduced import Reduced
from rmpsd._solvers.unrelated.search import WIDEST, Search

# On fewer cells, a task takes less time than handing it to a thread does.
_THREAD_CELLS = 200


def solve(market: AnyMarket, run: Run) -> None:
    """It goes on from the run's outcome, if that has one."""
    best.solve(market, run)
    if not (run.closed() or run.expired()):
        _search(market, run)
    tempering.temper(market, run)


def _search(market: AnyMarket, run: Run) -> None:
    threaded = market.n_buyers * market.n_lots >= _THREAD_CELLS
    with Crew(run, min(run.workers, WIDEST) if threaded else 1) as crew:
        reduced = Reduced(market, crew)
        if not (len(reduced.buyers) and len(reduced.lots)):
            run.tighten(0.0)
            return
        search = Search(reduced, crew)
        search.run()
        milp.solve(reduced, search.auctions, search.record)
