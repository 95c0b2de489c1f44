import bounded
import markets
import matrices
import numpy as np
import pytest
from oracles import brute_force

import rmpsd
from rmpsd import UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._base.matrix import Deal
from rmpsd._model.sparse import SparseValuations
from rmpsd._solvers import unrelated
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import milp, search


@pytest.fixture
def brief(monkeypatch):
    """The search soon gives up, and no program follows."""
    monkeypatch.setattr(search, "_PATIENCE", (300_000, 3_000_000))
    monkeypatch.setattr(milp, "solve", lambda *_: None)


@pytest.mark.parametrize("seed", range(40))
def test_small_markets_are_proven_in_both_forms(backend, seed):
    (market, optimum), scale = matrices.small(seed), [1, 1e-9, 1e9][seed % 3]
    dense, sparse = (
        rmpsd.solve(matrices.remade(market, scale, form), backend=backend) for form in (False, True)
    )
    markets.assert_sound(dense)
    assert (dense.prices >= matrices.copy_reserves(dense.market)).all()
    assert (dense.revenue, dense.status) == (pytest.approx(optimum * scale, rel=1e-6, abs=0), "optimal")
    assert dense.upper_bound >= optimum * scale * (1 - 1e-9)
    assert (sparse.revenue, sparse.status) == (pytest.approx(dense.revenue, rel=1e-9, abs=0), "optimal")


EDGES = [
    # A reserve that only an overpriced item can meet.
    UnrelatedMarket([[5, 5], [1, 2]], [2, 1], reserves=[8, 0]),
    # A reserve that is just met.
    UnrelatedMarket([[4, 1], [2, 3]], [1, 1], reserves=[4, 4]),
    # Tied bids below a higher one.
    UnrelatedMarket([[9, 1], [5, 0], [5, 0], [5, 2]], [1] * 4, counts=[3, 1]),
]


@pytest.mark.parametrize("case", [*range(80), *EDGES])
def test_the_program_finds_the_optimum_without_the_search(case):
    market = case if isinstance(case, UnrelatedMarket) else matrices.small(case)[0]
    optimum = brute_force.optimum(market.valuations, market.demands, matrices.copy_reserves(market))
    if not (parts := bounded.reduced(market)):
        assert optimum == 0
        return
    milp.solve(*parts, Deal.empty(np.full(len(parts[0].lots), np.inf)))
    run = parts[1].crew.run
    assert (run.revenue, run.upper_bound) == pytest.approx((optimum, optimum), rel=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_small_markets_with_limits_are_proven(seed, backend):
    market, optimum = bounded.limited(seed)
    solution = rmpsd.solve(market, backend=backend)
    assert (solution.status, solution.revenue) == ("optimal", pytest.approx(optimum))
    assert rmpsd.check(market, solution.sales)


@pytest.mark.parametrize("huge", [1e3, 1e7, 1e10, 1e14, 1e100])
@pytest.mark.parametrize("seed", range(12))
def test_a_cell_that_can_never_be_sold_changes_nothing(seed, huge):
    """A new buyer values a new lot far above the rest, but below its reserve."""
    market, optimum = bounded.limited(seed)
    worth = np.pad(market.lot_valuations, (0, 1))
    worth[-1 if seed % 3 else 0, -1] = huge
    limits = np.pad(market.lot_limits(slice(None), slice(None)), (0, 1), constant_values=9)
    stock = {"counts": [*market.counts, 1], "reserves": [*market.reserves, 1.5 * huge]}
    solution = rmpsd.solve(UnrelatedMarket(worth, [*market.demands, 2], limits=limits, **stock))
    assert solution.upper_bound >= solution.revenue >= optimum * (1 - 1e-9)
    assert solution.status == "optimal"


@pytest.mark.parametrize("seed", range(40))
def test_a_run_that_is_cut_short_has_a_true_bound_and_earns_no_more(seed, request):
    if seed % 4 > 1:
        request.getfixturevalue("as_if_large")
    (market, optimum), revenues = (matrices.small if seed % 3 else bounded.limited)(seed), []
    for questions in 0, 2, 15, 30, 80, 300:
        unrelated.solve(market, run := matrices.CountedRun(select("c"), questions))
        assert run.upper_bound >= optimum * (1 - 1e-9)
        revenues.append(run.revenue)
    assert revenues == sorted(revenues)
    assert revenues[-1] <= optimum * (1 + 1e-9)


def test_a_shorter_run_follows_the_path_of_a_longer_one(brief):
    paths = []
    for questions in 20, 100, 10**9:
        reports = []
        run = matrices.CountedRun(select("c"), questions, progress=reports.append)
        unrelated.solve(samples.unrelated(60, 120), run)
        paths.append(sorted({report.revenue for report in reports}))
    assert len(paths[0]) < len(paths[2])
    assert all(path == paths[2][: len(path)] for path in paths)


@pytest.mark.parametrize("kind", ["dense", "sparse", "large"])
def test_a_search_that_ends_repeats_on_any_number_of_workers(kind, brief, request):
    market = samples.sparse(60, 60, per_buyer=6) if kind == "sparse" else samples.unrelated(20, 30)
    if kind == "large":
        request.getfixturevalue("as_if_large")
    one, more = (rmpsd.solve(market, time_limit=None, workers=workers) for workers in (1, 3))
    assert (more.sales, more.upper_bound) == (one.sales, one.upper_bound)


def test_another_seed_takes_another_path(brief, monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", (300_000, 20_000_000))
    assert len({rmpsd.solve(samples.unrelated(60, 110), seed=seed).revenue for seed in range(2)}) == 2


def test_a_sparse_market_of_unit_demands_ends_near_its_bound(brief):
    assert 0 < rmpsd.solve(samples.sparse(200, 200, per_buyer=6), time_limit=None).gap < 0.1


def test_a_crowd_loses_little_to_a_limit(openings_only):
    market = samples.unrelated(10_000, 5, max_demand=3).replace(counts=[2000] * 5)
    free, limited = (rmpsd.solve(market.replace(limits=limits)) for limits in (None, 2))
    assert limited.revenue > 0.9 * free.revenue > 500 * rmpsd.solve(market, "best").revenue


@pytest.mark.parametrize("seed", range(3))
def test_a_knapsack_is_bounded_by_its_fractional_one(seed, brief):
    """Each buyer wants an item of its own, and so many worthless copies of a lot that all share."""
    (profits, weights), own = np.random.default_rng(seed).integers(1, 500, (2, 300)), np.arange(300)
    worth = SparseValuations.from_cells(own, own, profits, (300, 301))
    limits = SparseValuations.from_cells(
        [*own, *own], [*own, *[300] * 300], [*[1] * 300, *weights], (300, 301)
    )
    solution = rmpsd.solve(
        UnrelatedMarket(worth, weights + 1, counts=[1] * 300 + [3000], limits=limits), gap=0.02
    )
    order = np.argsort(weights / profits)
    fractional = np.interp(3000, weights[order].cumsum(), profits[order].cumsum())
    assert 0.97 * fractional < solution.revenue <= fractional <= solution.upper_bound < 1.02 * fractional


@pytest.mark.parametrize("shape", [(10, 2000, 300), (5000, 10, 3)])
def test_huge_demands_and_crowds_earn_more_than_one_buyer_pays(shape, openings_only):
    market = samples.unrelated(*shape[:2], max_demand=shape[2])
    assert rmpsd.solve(market, time_limit=None).revenue > 2 * rmpsd.solve(market, "best").revenue


def test_the_search_overprices_where_that_pays(monkeypatch):
    market = samples.unrelated(8, 14, seed=1)
    proven = rmpsd.solve(market, time_limit=None)
    monkeypatch.setattr(milp, "solve", lambda *_: None)
    found = rmpsd.solve(market, time_limit=None)
    assert found.revenue == pytest.approx(proven.revenue)
    assert (found.sales.price > 1.001 * market.lot_worth(found.sales.buyer, found.sales.lot)).any()


def test_a_billion_copies_are_never_listed(backend):
    market = UnrelatedMarket([[9, 2], [3, 7], [2, 1]], [4 * 10**8, 5 * 10**8, 10**9], counts=[10**9] * 2)
    solution = rmpsd.solve(market, backend=backend)
    assert solution.revenue == 9 * 4e8 + 7 * 5e8
    assert rmpsd.check(market, solution.sales)


def test_lots_of_hundreds_are_proven():
    market = UnrelatedMarket([[9, 7], [6, 5], [4, 4.5]], [120, 250, 170], counts=[300, 290])
    solution = rmpsd.solve(market, time_limit=None)
    assert (solution.status, solution.revenue) == ("optimal", pytest.approx(300 * 5.5 + 240 * 4.5))


def test_a_lot_that_nobody_values_completes_a_bundle_in_a_large_sparse_market():
    n = 1200
    valuations = SparseValuations.from_cells(np.arange(n), np.arange(n), np.arange(1.0, n + 1), (n, 2 * n))
    solution = rmpsd.solve(UnrelatedMarket(valuations, np.full(n, 2)))
    assert (solution.status, solution.revenue) == ("optimal", n * (n + 1) / 2)


def test_a_deal_with_envy_never_reaches_the_run():
    market = UnrelatedMarket([[5, 1], [4, 3]], [1, 1])
    deal = matrices.deal_of(market, np.array([1, 0]))._replace(prices=np.array([4.0, 1.0]), revenue=5.0)
    assert not bounded.reduced(market)[0].offer(run := Run(select("c")), deal)
    assert run.revenue == 0


def test_a_run_without_a_limit_is_silent(capfd):
    assert rmpsd.solve(samples.unrelated(4, 7), time_limit=None, gap=0).status == "optimal"
    assert capfd.readouterr() == ("", "")
