import markets
import matrices
import numpy as np
import pytest
from oracles import brute_force

import rmpsd
from rmpsd import UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._model.sparse import SparseValuations
from rmpsd._solvers import best, unrelated
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import cells, milp, search

BRIEF = SearchParameters(patience_limit=3_000_000, cycle_works=(500_000, 500_000))


def searched(market, parameters=BRIEF, **options):
    search.Search(cells.Reduced(market), run := Run(select("c"), **options), parameters).run()
    return run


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
    reduced, run = cells.Reduced(market), Run(select("c"))
    if reduced.cells.values.any():
        milp.solve(reduced, search.Search(reduced, run, BRIEF).record, run)
        assert run.upper_bound == pytest.approx(optimum, rel=1e-8)
    assert run.revenue == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_a_run_that_is_cut_short_has_a_true_bound_and_earns_no_more(seed):
    parameters = matrices.SPARSE if seed % 4 > 1 else SearchParameters()
    (market, optimum), revenues = matrices.small(seed), []
    for questions in 0, 2, 15, 30, 80:
        unrelated.solve(market, run := matrices.CountedRun(select("c"), questions), parameters)
        assert run.upper_bound >= optimum * (1 - 1e-9)
        revenues.append(run.revenue)
    assert revenues == sorted(revenues)
    assert revenues[-1] <= optimum * (1 + 1e-9)


def test_a_shorter_run_follows_the_path_of_a_longer_one():
    paths = []
    for questions in 20, 45, 10**9:
        reports = []
        run = matrices.CountedRun(select("c"), questions, progress=reports.append)
        unrelated.solve(samples.unrelated(60, 120), run, BRIEF)
        paths.append(sorted({report.revenue for report in reports}))
    assert len(paths[0]) < len(paths[2])
    assert all(path == paths[2][: len(path)] for path in paths)


@pytest.mark.parametrize("market", [samples.unrelated(30, 50), samples.sparse(60, 60, per_buyer=6)])
def test_a_search_that_ends_repeats_on_any_number_of_workers(market):
    runs = [searched(market, workers=workers) for workers in (1, 2, 5)]
    assert all((run.sales, run.upper_bound) == (runs[0].sales, runs[0].upper_bound) for run in runs)


def test_another_seed_takes_another_path():
    assert len({searched(samples.unrelated(40, 70), seed=seed).revenue for seed in range(2)}) == 2


def test_a_sparse_market_of_unit_demands_ends_near_its_bound():
    run = searched(samples.sparse(200, 200, per_buyer=6))
    assert 0.9 * run.upper_bound < run.revenue < run.upper_bound


@pytest.mark.parametrize("shape", [(10, 2000, 300), (5000, 10, 3)])
def test_huge_demands_and_crowds_earn_more_than_one_buyer_pays(shape):
    market, alone = samples.unrelated(*shape[:2], max_demand=shape[2]), Run(select("c"))
    run = matrices.CountedRun(select("c"), 150)
    best.solve(market, alone)
    unrelated.solve(market, run, BRIEF)
    assert run.revenue > max(2 * alone.revenue, 0.6 * run.upper_bound)


def test_the_search_overprices_where_that_pays():
    market = samples.unrelated(8, 14, seed=1)
    (found := search.Search(cells.Reduced(market), Run(select("c")), BRIEF)).run()
    proven = rmpsd.solve(market, time_limit=None)
    assert 1.001 * found._plain.revenue < found.record.revenue == pytest.approx(proven.revenue)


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
    assert not cells.Reduced(market).offer(run := Run(select("c")), deal)
    assert run.revenue == 0


def test_a_run_without_a_limit_is_silent(capfd):
    assert rmpsd.solve(samples.unrelated(4, 7), time_limit=None, gap=0).status == "optimal"
    assert capfd.readouterr() == ("", "")
