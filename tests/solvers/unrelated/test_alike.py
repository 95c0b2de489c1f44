"""Matrices that are one small step from a related market, and markets with limits."""

import matrices
import numpy as np
import pytest
from bounded import limited

import rmpsd
from rmpsd import Market, UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._base.matrix import Deal
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._model.sparse import as_sparse
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.cells import Reduced
from rmpsd._solvers.unrelated.cycles import Cycles
from rmpsd._solvers.unrelated.pipeline import run_in_order
from rmpsd._solvers.unrelated.search import Search
from rmpsd._solvers.unrelated.transport import Transport


def related(seed, buyers=80, lots=200):
    random = np.random.default_rng(seed)
    qualities = random.lognormal(4, 0.8, lots)
    reserves = qualities * random.choice([12, 17], lots) * (seed % 2)
    counts = random.integers(1, 2 + seed % 3, lots)
    demands = random.integers(1, 9, buyers)
    return Market(random.lognormal(3, 0.25, buyers), demands, qualities, counts=counts, reserves=reserves)


def started(market):
    """The revenue of the start from the nearest related market, once it has passed the envy check."""
    reduced, run = Reduced(market), Run(select("c"))
    deal, _ = Cycles(reduced, run.kernels, SearchParameters()).from_related(500, run)
    assert reduced.offer(run, deal)
    return run.revenue


@pytest.mark.parametrize("seed", range(6))
def test_a_matrix_in_cents_starts_at_the_optimum_of_its_related_market(seed):
    market = related(seed)
    cents = np.outer(market.values, market.lot_qualities).round(2)
    matrix = UnrelatedMarket(cents, market.demands, counts=market.counts, reserves=market.reserves)
    assert started(matrix) >= 0.999 * rmpsd.solve(market).revenue


@pytest.mark.parametrize(("first", "expected"), [(1, [1, 500]), (499, [499])])
def test_a_related_market_is_solved_again_only_if_it_was_hurried(first, expected, monkeypatch):
    market, rations, solve = samples.related("dayparts", 80, 1600), [], Cycles.from_related
    monkeypatch.setattr(Cycles, "from_related", lambda *given: rations.append(given[1]) or solve(*given))
    cents = np.outer(market.values, market.lot_qualities).round(2)
    reduced = Reduced(UnrelatedMarket(cents, market.demands, counts=market.counts, reserves=market.reserves))
    run = Run(select("c"))
    search = Search(reduced, run, SearchParameters(related_polls=(first, 500)))
    run_in_order(search._openings(), run, 1, lambda: 2)
    assert rations == expected
    assert run.revenue >= 0.999 * rmpsd.solve(market).revenue


@pytest.mark.parametrize("n_regions", [2, 6])
def test_regions_that_share_no_cell_are_fitted_apart(n_regions):
    matrix, optimum = np.zeros((40 * n_regions, 50 * n_regions)), 0
    for at in range(n_regions):
        part = related(6 * at, 40, 50).replace(demands=np.ones(40, int))
        matrix[at::n_regions, at::n_regions] = np.outer(part.values * (1 + at), part.lot_qualities).round(2)
        optimum += (1 + at) * rmpsd.solve(part).revenue
    assert started(UnrelatedMarket(as_sparse(matrix), np.ones(len(matrix), int))) >= 0.9999 * optimum


@pytest.mark.parametrize("seed", range(40))
def test_small_markets_with_limits_are_proven(seed, backend):
    market, optimum = limited(seed)
    solution = rmpsd.solve(market, backend=backend)
    assert (solution.status, solution.revenue) == ("optimal", pytest.approx(optimum))
    assert rmpsd.check(market, solution.sales)


def test_a_sparse_matrix_that_is_not_filled_in_loses_little_under_limits():
    random, (n, m) = np.random.default_rng(0), (400, 60)
    worth = random.integers(10, 100, (n, m)) * (random.random((n, m)) < 0.15)
    market = UnrelatedMarket(worth, random.integers(1, 5, n), counts=random.integers(5, 15, m), limits=1)
    revenues = []
    for filled in 0, n * m:
        parameters = SearchParameters(filled_cells=(filled, filled))
        reduced, run = Reduced(market, parameters), matrices.CountedRun(select("c"), 150)
        assert reduced.cells.complete == bool(filled)
        Search(reduced, run, parameters).run()
        revenues.append(run.revenue)
    assert revenues[0] > 0.97 * revenues[1]


def test_a_stop_while_large_demands_are_rounded_keeps_the_deal_before_that(backend, monkeypatch):
    random = np.random.default_rng(0)
    worth = random.uniform(1, 2, (8, 200)) * np.linspace(1, 2, 8)[:, None]
    reduced = Reduced(UnrelatedMarket(worth, random.integers(30, 60, 8)))
    run, solve, calls = Run(select(backend)), Transport._solve, []
    monkeypatch.setattr(
        Transport, "_solve", lambda *given: calls.append(0) or (None if calls[1:] else solve(*given))
    )
    transport = Transport(reduced.cells, run.kernels, SearchParameters())
    deal = transport.sell(transport.terms(), Deal.empty(np.zeros(200)), run)
    assert len(calls) == 2 and reduced.offer(run, deal) and run.revenue > 0


def test_long_bundles_are_overpriced_among_the_openings():
    reduced, run = Reduced(samples.unrelated(40, 8000, max_demand=600)), Run(select("c"))
    search = Search(reduced, run, SearchParameters())
    run_in_order(search._openings(), run, 2, lambda: 2)
    assert run.revenue > 1.08 * search._plain.revenue
