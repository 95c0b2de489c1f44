"""The `exact` method for a matrix or for limits: a search with a bound, and then a program if it is small."""

from rmpsd._base.search_parameters import SearchParameters
from rmpsd._model.market import AnyMarket
from rmpsd._solvers import best
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import milp
from rmpsd._solvers.unrelated.cells import PARAMETERS, Reduced
from rmpsd._solvers.unrelated.search import Search


def solve(market: AnyMarket, run: Run, parameters: SearchParameters = PARAMETERS) -> None:
    best.solve(market, run)
    if run.closed() or run.expired():
        return
    reduced = Reduced(market, parameters)
    if not reduced.cells.values.any():
        run.tighten(0.0)
        return
    search = Search(reduced, run, parameters)
    search.run()
    if not (run.closed() or run.expired()):
        milp.solve(reduced, search.record, run)
