import markets
import numpy as np
import pytest
from matrices import CountedRun
from oracles import full_table

import rmpsd
from rmpsd import Market, samples
from rmpsd._api.solve import solve_on
from rmpsd._backend import select
from rmpsd._kernels.related import solver


@pytest.mark.parametrize("family", samples.FAMILIES)
@pytest.mark.parametrize("method", ["prefix", "exact"])
def test_pruning_agrees_with_the_full_table(family, method):
    for seed, (n, m) in enumerate([(100, 200), (40, 300), (200, 80)]):
        assert rmpsd.cross_check(samples.related(family, n, m, seed=seed), method, None, 1e-9)


@pytest.mark.parametrize("family", samples.FAMILIES)
def test_vector_and_portable_rows_give_the_same_bits(family):
    market = samples.related(family, 1500, 3001)
    try:
        assert not solver.use_vectors(False)
        portable = rmpsd.solve(market)
    finally:
        solver.use_vectors(True)
    assert np.array_equal(rmpsd.solve(market).prices, portable.prices)


@pytest.mark.parametrize("seed", range(60))
def test_pruning_keeps_the_best_prefix_on_a_level_revenue_curve(seed):
    """Many peaks of nearly one height, over smooth and over rough qualities."""
    random = np.random.default_rng(seed)
    demands = random.integers(1, 2 + 3 * (seed % 2), 400)
    totals, count = np.cumsum(demands), int(demands.sum() * random.uniform(0.9, 2.5))
    curve = 1 + np.cumsum(random.normal(0.05, 1, 400)) * 10 ** random.uniform(-6, -3.5)
    drops = np.linspace(2, 1, count) * random.uniform(1, [1, 1.5, 8, 1000][seed // 2 % 4], count)
    market = Market(curve / totals, demands, np.cumsum(drops[::-1]))
    best = full_table.best_prefix(market)
    assert rmpsd.solve(market, "prefix").revenue == pytest.approx(best, rel=1e-11)
    with markets.held_by_runs():
        assert rmpsd.solve(market, "prefix", backend="c").revenue == pytest.approx(best, rel=1e-11)
    if seed in (0, 2):
        assert rmpsd.cross_check(market, time_limit=None, gap=1e-10)


@pytest.mark.parametrize("seed", range(30))
def test_the_opening_bound_and_the_pruning_survive_a_long_valley(seed):
    """An early peak, a valley that is charged in chunks, and a last peak that is barely worth reaching."""
    random = np.random.default_rng(seed)
    demands, depth = random.integers(10, 30, 200), random.uniform(0.002, 0.03)
    along = np.cumsum(demands) / demands.sum()
    curve = 1 - depth * (along > 0.1) * (along < 0.9) + depth * random.uniform(0.5, 4) * (along >= 0.9)
    qualities = random.uniform(1, random.choice([1.5, 3, 30]), int(demands.sum() * random.uniform(1, 1.6)))
    market, reports = Market(curve / np.cumsum(demands), demands, qualities), []
    best = full_table.best_prefix(market)
    assert rmpsd.solve(market, "prefix", progress=reports.append).revenue == pytest.approx(best, rel=1e-11)
    assert reports[0].upper_bound >= best


@pytest.mark.parametrize("method", ["prefix", "exact"])
def test_buyers_past_those_that_were_sorted_first_can_win(method):
    """The lowest bidders want so much that few buyers seem to be needed."""
    random = np.random.default_rng(0)
    values = random.uniform(9, 10, 60_000)
    demands, qualities = np.where(values > 9.9, 1, 400), random.uniform(1, 9, 3000)
    high = values > 9.9
    alone = rmpsd.solve(Market(values[high], demands[high], qualities), method)
    assert rmpsd.solve(Market(values, demands, qualities), method).revenue == alone.revenue


def test_an_expensive_table_stops_at_the_gap_with_a_true_bound():
    market = samples.related("flat", 8000, 16_000)
    best, quick = rmpsd.solve(market, "prefix"), rmpsd.solve(market, gap=1e-4)
    assert quick.status == "optimal"
    assert 1e-6 < quick.gap <= 1e-4
    assert quick.revenue <= best.revenue * (1 + 1e-12) <= quick.upper_bound


@pytest.mark.parametrize("method", ["prefix", "exact"])
def test_long_rows_of_segments_are_traced_from_checkpoints(method):
    """Here every class withholds some more, so the rows are too many to keep."""
    random = np.random.default_rng(0)
    ranks = np.arange(1, 1501)
    curve = 1 + random.uniform(0, 1e-3, 1500) + 1e-6 * ranks
    market = Market(curve / ranks, np.full(1500, 2), random.uniform(1, 100, 9000))
    with markets.held_by_runs():
        solution = rmpsd.solve(market, method, gap=1e-9, backend="c")
    assert solution.revenue == pytest.approx(rmpsd.solve(market, method, gap=1e-9).revenue, rel=2e-9)
    assert solution.revenue >= full_table.best_prefix(market) * (1 - 2e-9)


@pytest.mark.parametrize("seed", range(40))
def test_classes_that_are_passed_within_a_run_leave_the_best_prefix(seed):
    """A rough revenue curve over a few long runs, so that withholding pays at some drops."""
    random = np.random.default_rng(seed)
    demands = random.integers(1, 4, 600)
    curve = 1 + np.cumsum(random.normal(0.1, 1, 600)) * 1e-3
    qualities = random.choice(random.lognormal(size=4), int(demands.sum() * random.uniform(0.7, 1.3)))
    market = Market(curve / np.cumsum(demands) ** random.uniform(0.9, 1), demands, qualities)
    assert rmpsd.solve(market, "prefix").revenue == pytest.approx(full_table.best_prefix(market), rel=1e-11)


@pytest.mark.parametrize("family", ["glut", "tiers", "unit"])
def test_two_cores_write_the_sale_that_one_lists_by_lot(family):
    market = samples.related(family, 110_000, 210_000)
    by_lot = market.replace(qualities=np.append(market.qualities, 0), counts=[1] * 210_000 + [0])
    written, listed = rmpsd.solve(market), rmpsd.solve(by_lot)
    assert np.array_equal(written.owner, listed.owner) and np.array_equal(written.prices, listed.prices)
    assert rmpsd.check(written)


@pytest.mark.parametrize("seed", range(20))
def test_the_opening_bound_is_true_where_quality_falls_evenly(seed):
    """Every step is the least one, so a valley costs exactly what it is charged."""
    random = np.random.default_rng(seed)
    ranks = np.arange(1, 201)
    curve = 1 - random.uniform(0, 0.002, 200) + 0.004 * (ranks > 190)
    market, reports = Market(curve / ranks, np.ones(200, int), np.linspace(2, 1, 400)), []
    best = full_table.best_prefix(market)
    assert rmpsd.solve(market, "prefix", progress=reports.append).revenue == pytest.approx(best, rel=1e-11)
    assert best <= reports[0].upper_bound <= best * 1.001


@pytest.mark.parametrize("seed", range(10))
def test_a_best_ending_inside_a_band_is_not_passed_over(seed):
    """The highest peak needs every item, so the best sale ends at an earlier one."""
    random = np.random.default_rng(seed)
    curve = 1 + np.append(random.uniform(0, 5e-4, 599), 5.0001e-4)
    market = Market(curve / np.arange(1, 601), np.ones(600, int), random.uniform(1, 100, 600))
    solution = rmpsd.solve(market, "prefix")
    assert solution.revenue == pytest.approx(full_table.best_prefix(market), rel=1e-11)


def test_a_tied_class_that_does_not_fit_is_served_in_part(backend):
    assert rmpsd.solve(Market([10, 6, 6], [1, 1, 2], [9, 1]), "prefix", backend=backend).revenue == 92


def with_a_late_peak(rise, power):
    """Page slots by rank, and a rough valley before a second peak that is higher by the share `rise`."""
    random = np.random.default_rng(0)
    demands = random.integers(1, 8, 3000)
    sold, along = demands.cumsum(), np.linspace(0, 1, 3000)
    curve = np.interp(along, [0, 0.3, 0.4, 0.6, 0.9, 1], [0.5, 1, 0.97, 0.99, 0.96, 1 + rise])
    values = np.sort(curve * random.uniform(0.9999, 1, 3000) / sold)[::-1]
    return Market(values, demands, np.arange(1.0, 30_001) ** -power)


@pytest.mark.parametrize("power", [0.3, 0.9])
@pytest.mark.parametrize("rise", [0.003, 0.01, 0.02, 0.04])
def test_valleys_over_smooth_qualities(rise, power):
    market = with_a_late_peak(rise, power)
    solution = rmpsd.solve(market, "prefix", backend="c")
    assert solution.revenue == pytest.approx(full_table.best_prefix(market), rel=1e-11)
    assert rmpsd.check(solution)


def test_a_valley_that_costs_more_than_the_rises_after_it_is_not_entered():
    """A whale earns most alone, although the revenue curve ends higher."""
    ranks = np.arange(1, 40_001)
    curve = np.append(1, np.linspace(0.5, 1.4, 39_999))
    market = Market(curve / ranks, np.full(40_000, 2), np.random.default_rng(0).uniform(1, 100, 82_000))
    solution = solve_on(CountedRun(select("c"), 0, gap=1e-6), market, "exact", False)
    assert (solution.status, len(solution.winners)) == ("optimal", 1)
