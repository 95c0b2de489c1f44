"""The `exact` method for unrelated valuations: a search, a welfare bound, and a MILP on small markets."""

from collections.abc import Iterator

from rmpsd._model.market import UnrelatedMarket
from rmpsd._solvers import best
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import milp, welfare
from rmpsd._solvers.unrelated.annealing import Annealing
from rmpsd._solvers.unrelated.rank_one import nearest_related
from rmpsd._solvers.unrelated.reserves import Auctions

# Of the time left, what the bound may take before the annealing starts.
_BOUND_SHARE = 0.15
# Of the matrix, how much each of the opening stages may read for a second of the time limit.
_CELLS_PER_SECOND = {"c": 6e7, "python": 3e5}


def solve(market: UnrelatedMarket, run: Run) -> None:
    best.solve(market, run)
    if run.closed() or run.expired():
        return
    if not (fits := market.demands <= market.n_items).all():
        # Buyers who can never be served must not set the scale of the tolerances.
        market = UnrelatedMarket(market.valuations * fits[:, None], market.demands)
    relaxation = welfare.Relaxation(market, run)
    # A count and not a time, so that a run that stays within its limit repeats exactly.
    passes = int(min(run.time_limit * _CELLS_PER_SECOND[run.kernels.NAME] / market.valuations.size, 1e9)) + 1
    nearest = nearest_related(market)
    strength = relaxation.descend(nearest, passes)
    auctions = Auctions(market, run, relaxation.prices, strength)
    bounding = relaxation.generate_columns()
    _advance(auctions.climb(nearest, passes // 3), run)
    _advance(bounding, run, (1 - _BOUND_SHARE) * run.remaining())
    _advance(Annealing(market, run, auctions).improve(), run)
    _advance(bounding, run)
    if not (run.closed() or run.expired()):
        milp.solve(market, run)


def _advance(steps: Iterator[None], run: Run, spare: float = 0.0) -> None:
    """Take steps until they end, the run does, or only `spare` seconds are left."""
    while not (run.closed() or run.expired() or run.remaining() < spare) and next(steps, True) is None:
        pass
