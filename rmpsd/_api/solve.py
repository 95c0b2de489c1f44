"""`solve`: checks the options, picks a solver and wraps what it found."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rmpsd import _backend
from rmpsd._api.relaxed import split
from rmpsd._api.start import go_on_from
from rmpsd._base.errors import InputError
from rmpsd._base.threads import processors
from rmpsd._base.types import BackendName, Ints, Method, Status
from rmpsd._model import validate
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, UnrelatedMarket, is_ranked, refuse_constraints, require_market
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import Sales
from rmpsd._model.solution import Solution
from rmpsd._solvers import best, nearly_related, related, unrelated
from rmpsd._solvers.run import Progress, Run
from rmpsd._solvers.unrelated.rank_one import as_related

METHODS = ("exact", "prefix", "best")


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. `solution` is what it would have returned at a time limit."""

    def __init__(self, solution: Any) -> None:
        super().__init__(solution)
        self.solution = solution


def solve(
    market: AnyMarket,
    method: Method = "exact",
    time_limit: float | None = 10.0,
    gap: float = 1e-6,
    backend: BackendName | None = None,
    *,
    progress: Callable[[Progress], object] | None = None,
    relaxed: bool = False,
    seed: int = 0,
    workers: int | None = None,
    start: Outcome | None = None,
) -> Solution:
    """Find the envy-free prices and allocation that earn the most.

    Args:
        market: A `Market` or an `UnrelatedMarket`.
        method: `"exact"` searches for the optimum. `"prefix"` and `"best"` are the paper's approximations.
        time_limit: Seconds, or `None`, after which the best outcome so far is returned.
        gap: The share of the upper bound that an `"optimal"` revenue may fall short of.
        backend: `"c"` or `"python"`. By default `RMPSD_BACKEND` decides, and else `"c"` if it is there.
        progress: Called with the revenue and the bound as they improve.
        relaxed: Read each demand as "up to so many items".
        seed: For the search on unrelated valuations.
        workers: How many threads that search may use. By default, one for each processor that the process
            may use.
        start: An earlier outcome of this market or of a changed one, to go on from. Buyers and lots are
            matched by name if both markets name them, and else by position.

    Raises:
        InputError: An argument cannot be used.
        Interrupted: Ctrl-C was pressed. It carries the best solution so far.
    """
    require_market(market)
    time_limit, gap = checked_options(method, time_limit, gap, progress)
    workers = 1 if workers is None and is_ranked(market) else checked_workers(workers)
    seed = validate.count("seed", seed, 0)
    run = Run(_backend.select(backend), time_limit, gap, progress, seed, None, workers)
    if start is not None and (relaxed or method != "exact"):
        raise InputError("start needs the method 'exact', and cannot be used with relaxed=True")
    return solve_on(run, market, method, validate.flag("relaxed", relaxed), start)


def solve_on(
    run: Run, market: AnyMarket, method: Method, relaxed: bool, start: Outcome | None = None
) -> Solution:
    solved, origin = market, None
    try:
        if method != "best" and not is_ranked(market):
            solved, origin = _simplest_form(market, run, relaxed)
        if start is not None:
            go_on_from(start, market, solved, origin, run)
        _dispatch(solved, method, run, relaxed)
    except KeyboardInterrupt:
        run.interrupted = True
    if run.upper_bound == math.inf or not run.has_outcome():
        best.solve(solved, run, relaxed)  # Ctrl-C came before any result
    solution = _solution(run, market, method, relaxed, origin)
    if run.interrupted:
        raise Interrupted(solution)
    return solution


def _simplest_form(market: AnyMarket, run: Run, relaxed: bool) -> tuple[AnyMarket, Ints | None]:
    """A market with the same outcomes, related if there is one. If its buyers are new, whose copy each is."""
    if not market._unconstrained and (kept := nearly_related.taking_part(market, run, relaxed)) is not None:
        rest = market._of_buyers(kept, buyers=None, limits=None, eligible=None)
        solved, origin = (rest, None) if is_ranked(rest) else _simplest_form(rest, run, relaxed)
        return solved, kept if origin is None else kept[origin]
    if isinstance(market, UnrelatedMarket) and market._unconstrained and (factored := as_related(market)):
        return factored, None
    return split(market) if relaxed else (market, None)


def _solution(run: Run, market: AnyMarket, method: Method, relaxed: bool, origin: Ints | None) -> Solution:
    """The run's best outcome. `origin` maps its buyers to the market's, where they differ."""
    revenue, bound, backend = run.revenue, max(run.upper_bound, run.revenue), run.kernels.NAME
    status: Status = "optimal" if run.closed() else "feasible"
    if (sales := run.sales) is None:  # the kernel for single items writes `owner` and `prices` itself
        assert run.outcome is not None
        owner, prices = run.outcome
        owner = owner if origin is None else np.append(origin, -1)[owner]
        return Solution(market, owner, prices, revenue, bound, status, method, backend, relaxed)
    if origin is not None:
        sales = Sales._of(sales.lot, origin[sales.buyer], sales.quantity, sales.price)
    proof = {"upper_bound": bound, "status": status, "method": method, "backend": backend}
    return Solution._of(
        market, partial(Blocks.of_sales, market, sales), revenue=revenue, relaxed=relaxed, **proof
    )


def checked_options(
    method: object, time_limit: object, gap: object, progress: object
) -> tuple[float | None, float]:
    if not (isinstance(method, str) and method in METHODS):
        raise InputError(f"method must be 'exact', 'prefix' or 'best', not {method!r}")
    if (share := validate.amount("gap", gap)) >= 1:
        raise InputError(
            f"gap is a share below 1, such as 0.05 for 5%, and {gap!r} would call anything optimal"
        )
    return checked_clock(time_limit, progress), share


def checked_clock(time_limit: object, progress: object) -> float | None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function or None, not {progress!r}")
    return None if time_limit is None else validate.amount("time_limit", time_limit)


def checked_workers(workers: int | None) -> int:
    return processors() if workers is None else validate.count("workers", workers, 1)


def _dispatch(market: AnyMarket, method: Method, run: Run, relaxed: bool) -> None:
    if method == "best":
        best.solve(market, run, relaxed)
    elif is_ranked(market):
        related.solve(market, run, method == "exact", relaxed)
    elif method == "exact":
        unrelated.solve(market, run)
    else:
        refuse_constraints(market, "method 'prefix'", "'exact' or 'best'")
        raise InputError(
            "method 'prefix' needs related valuations (a buyer's value times an item's quality), "
            "and this matrix is not of that form: use 'exact' or 'best'"
        )
