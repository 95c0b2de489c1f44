import math

import markets
import numpy as np
import pytest
from hypothesis import given
from matrices import CountedRun
from oracles import brute_force

import rmpsd
from rmpsd import Market, samples
from rmpsd._api.solve import solve_on
from rmpsd._backend import select
from rmpsd._solvers.run import Run


def with_reserves(seed, most_buyers=8, most_lots=5, most_copies=5):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, most_buyers + 1), random.integers(1, most_lots + 1)
    values = [random.uniform(8, 12, n), random.integers(8, 13, n), random.lognormal(2.3, 0.4, n)][seed % 3]
    qualities = [random.lognormal(size=m), random.integers(0, 6, m)][seed // 3 % 2]
    reserves = qualities * random.integers(6, 14, m) * (random.random(m) < 0.7) + random.integers(0, 2, m)
    demands, counts = random.integers(1, most_copies + 2, n), random.integers(0, most_copies + 1, m)
    return Market(values, demands, qualities, counts=counts, reserves=reserves)


def on_large_lots(seed, scale=1):
    """A few buyers who each want a good part of the stock, and floors around their values."""
    random = np.random.default_rng(seed)
    n, m = random.choice([1, 2, 4, 12, 60]), random.choice([4, 9, 20])
    qualities, counts = random.integers(20, 900, m), random.integers(1000, 9000, m)
    demands = np.ceil(random.dirichlet(np.ones(n)) * counts.sum() * random.uniform(0.6, 2)).astype(int)
    reserves = [qualities * random.choice([15, 20, 25], m), random.choice(qualities, m) * 18][seed % 2]
    values = random.uniform(15, 30, n).round(seed % 3)
    return Market(values, demands * scale, qualities, counts=counts * scale, reserves=reserves)


def with_high_floors(seed, n, m):
    """The better lots ask rates that the prices reach only if much is withheld."""
    random = np.random.default_rng(seed)
    qualities, counts = random.lognormal(5, 1, m).round(), random.integers(1000, 9000, m)
    demands = 1 + (random.dirichlet(np.ones(n)) * counts.sum() * 2).astype(int)
    ranks = np.argsort(np.argsort(qualities * random.lognormal(0, 0.4, m)))
    reserves = np.array([15, 20, 23, 25])[ranks * 4 // m] * qualities
    return Market(random.lognormal(3, 0.25, n).round(2), demands, qualities, counts=counts, reserves=reserves)


def stopped_at(poll, market):
    return solve_on(CountedRun(select("c"), poll - 1, gap=1e-5), market, "exact", False)


def repriced(market, reserves):
    return market.replace(reserves=reserves)


def test_the_twin_bars_a_lot_that_reaches_into_the_last_bundle():
    stock = {"counts": [46, 56, 14, 1, 17, 22], "reserves": [320, 828, 440, 245, 48, 36]}
    market = Market([21, 10, 18], [12, 39, 17], [32, 46, 40, 49, 4, 18], **stock)
    solution = solve_on(CountedRun(select("python"), 500, gap=1e-9), market, "exact", False)
    assert solution.status == "optimal" and solution.revenue == pytest.approx(24_075)


@pytest.mark.parametrize("first", range(0, 600, 60))
def test_the_search_agrees_with_the_twins(first):
    for seed in range(first, first + 60):
        checked = rmpsd.cross_check(with_reserves(seed), time_limit=None, gap=1e-9, relaxed=seed % 7 == 0)
        assert checked, seed
        assert checked.compiled.status == "optimal"


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_with_reserves_from_the_definition(seed, backend):
    market = with_reserves(seed, 4, 3, 2)
    reserves = np.repeat(market.reserves, market.counts)
    solution = rmpsd.solve(market, backend=backend, gap=1e-9)
    markets.assert_sound(solution)
    assert (solution.prices >= reserves).all()
    assert solution.revenue == pytest.approx(
        brute_force.optimum(markets.valuations(market), market.demands, reserves)
    )


@given(markets.related(6, 9))
def test_reserves_of_zero_change_nothing(backend, market):
    """`solve` drops such reserves at the door, so the search under reserves is also called by itself."""
    free, zero = (
        rmpsd.solve(one, backend=backend, gap=1e-9)
        for one in (market, repriced(market, [0] * market.n_items))
    )
    assert (zero.owner.tolist(), zero.prices.tolist()) == (free.owner.tolist(), free.prices.tolist())
    *_, revenue, bound = select(backend).related.solve_lots(
        market.values,
        market.demands,
        market.qualities,
        None,
        np.zeros(market.n_items),
        0,
        False,
        0,
        True,
        1e-9,
    )
    assert (revenue, bound) == pytest.approx((free.revenue, free.revenue), rel=1e-8)


def test_the_search_under_reserves_agrees_with_the_plain_one_on_whales():
    """Skipped buyers and rivals are weighed differently in the two."""
    solve = select("c").related.solve_lots
    for seed in range(150):
        market = on_large_lots(seed)
        arrays = market.values, market.demands, market.lot_qualities, market.counts
        plain, zero = (
            solve(*arrays, reserves, 0, False, 0, True, 1e-5, Run(select("c"), 10))[2:]
            for reserves in (None, 0 * market.reserves)
        )
        assert max(plain[0], zero[0]) <= min(plain[1], zero[1]) * (1 + 1e-12), seed
        assert zero[0] >= zero[1] * (1 - 1e-5), seed


def test_overpriced_last_bundles_from_the_definition():
    """The lowest buyer wants several items, and reserves lie on both sides of their worth to it."""
    overpriced = 0
    for seed in range(60):
        random = np.random.default_rng(seed)
        values, qualities = np.sort(random.integers(7, 12, 3))[::-1], random.integers(0, 6, 5)
        reserves = random.choice([0, 0, 1.1, 1.3], 5) * values[0] * qualities + random.integers(0, 2, 5)
        market = Market(
            values, [random.choice([1, 4, 4]), *random.integers(2, 5, 2)], qualities, reserves=reserves
        )
        solution = rmpsd.solve(market, gap=1e-9, backend="c")
        markets.assert_sound(solution)
        optimum = brute_force.optimum(markets.valuations(market), market.demands, reserves)
        assert (solution.revenue, solution.status) == (pytest.approx(optimum), "optimal"), seed
        sales = solution.sales
        overpriced += (reserves[sales.lot] > values[sales.buyer] * qualities[sales.lot]).any()
    assert overpriced >= 10


def test_large_lots_are_proven_at_any_scale():
    """An outcome can be repeated a thousand times over, so the larger market's bound must cover that."""
    for seed in range(100):
        small, large = (rmpsd.solve(on_large_lots(seed, scale), gap=1e-4, backend="c") for scale in (1, 1000))
        assert small.status == large.status == "optimal", seed
        assert rmpsd.check(small.market, small.sales) and rmpsd.check(large.market, large.sales), seed
        assert large.upper_bound >= 1000 * small.revenue * (1 - 1e-12), seed


def test_a_bundle_carries_copies_that_are_worth_less_than_their_reserve(backend):
    counts, reserves = [20_000, 70_000, 60_000, 40_000], [4, 6, 48, 115]
    solution = rmpsd.solve(
        Market([11], [130_000], [1, 2, 2, 5], counts=counts, reserves=reserves), backend=backend
    )
    assert (solution.revenue, solution.status) == (pytest.approx(2_853_510), "optimal")


def test_a_skipped_buyer_passes_over_an_item_that_its_reserve_makes_dear(backend):
    """If all twelve were sold, the second buyer would not want the last eleven, but all but the dear one."""
    market = Market([10, 6, 5], [2, 11, 10], [4.2, 1, 1], counts=[2, 1, 9], reserves=[0, 17, 0])
    solution = rmpsd.solve(market, backend=backend)
    assert rmpsd.check(market, solution.sales)
    assert (solution.revenue, solution.status) == (pytest.approx(84), "optimal")


def test_coarse_rows_leave_a_true_bound():
    """Below a whale, thousands of classes on large lots make rows of thousands of segments."""
    random = np.random.default_rng(0)
    qualities, counts = random.integers(20, 2000, 150), random.integers(10**5, 10**6, 150)
    demands = random.integers(1, counts.sum() // 400, 900)
    demands[:2] = counts.sum() // 5
    values = np.concatenate([[26, 23], random.lognormal(3, 0.25, 898)])
    reserves = qualities * random.choice([15, 21, 24], 150)
    market = Market(values, demands, qualities, counts=counts, reserves=reserves)
    found = [rmpsd.solve(market, gap=gap, backend="c") for gap in (1e-2, 1e-3, 1e-5)]
    assert all(solution.status == "optimal" and rmpsd.check(market, solution.sales) for solution in found)
    assert max(one.revenue for one in found) <= min(one.upper_bound for one in found)


def test_no_flaw_of_a_mixture_is_starved_of_splits():
    """Splits that gain nothing can go on without end while a bundle overspends and no outcome is found."""
    for seed in range(1000):
        assert stopped_at(100, with_high_floors(seed, 5, 30)).gap < 5e-3, seed


@pytest.mark.parametrize("seed", [5, 45, 96, 125])
def test_a_search_that_is_cut_short_has_annealed_a_good_outcome(seed):
    market = with_high_floors(seed, 1500, 8)
    short, best = stopped_at(25, market), stopped_at(math.inf, market)
    assert rmpsd.check(market, short.sales) and best.status == "optimal"
    assert 0.99 * best.revenue <= short.revenue <= best.upper_bound


def test_a_week_of_spots_is_proven():
    market = samples.related("dayparts", 560, 11_200)
    solution = rmpsd.solve(market, gap=1e-5, backend="c")
    assert solution.status == "optimal"
    assert rmpsd.check(market, solution.sales)


def test_no_time_at_all_still_sells_within_the_reserves(backend):
    market = samples.related("dayparts", 40, 800)
    stopped, best = rmpsd.solve(market, time_limit=0, backend=backend), rmpsd.solve(market).revenue
    assert rmpsd.check(market, stopped.sales)
    assert 0.4 * best < stopped.revenue <= best * (1 + 1e-6) <= stopped.upper_bound * (1 + 2e-6)


@pytest.mark.parametrize("first", range(0, 1200, 300))
def test_raising_a_reserve_never_raises_the_optimum(first):
    """Reserves raised to just what an outcome charges must keep that outcome."""
    for seed in range(first, first + 300):
        market = with_reserves(seed, 15, 8, 12)
        solution, reserves = rmpsd.solve(market, time_limit=0.2), market.reserves.copy()
        assert rmpsd.check(market, solution.sales), seed
        reserves[seed % market.n_lots] += seed % 5
        assert rmpsd.solve(repriced(market, reserves), time_limit=0.2).revenue <= solution.upper_bound * (
            1 + 1e-12
        )
        reserves = market.reserves.copy()
        reserves[solution.sales.lot] = solution.sales.price
        kept = rmpsd.solve(repriced(market, reserves), time_limit=0.2)
        assert kept.upper_bound >= solution.revenue * (1 - 1e-12), seed


def test_an_item_may_meet_a_reserve_above_its_worth(backend):
    solution = rmpsd.solve(Market([10], [2], [3, 2], reserves=[35, 0]), backend=backend)
    assert (solution.revenue, solution.prices.tolist()) == (50, [35, 15])


@pytest.mark.parametrize("rate", [0.1, 0.7, 1 / 3, 19.99])
def test_a_buyer_at_the_floor_wins(rate, backend):
    qualities = np.array([0.3, 0.7, 1.1, 13])
    solution = rmpsd.solve(Market([rate], [4], qualities, reserves=rate * qualities), backend=backend)
    assert (solution.prices >= rate * qualities).all()
    assert solution.revenue == pytest.approx(rate * qualities.sum())


@pytest.mark.parametrize("seed", range(3))
def test_spots_with_a_floor_for_each_time_of_day(seed):
    """A loose gap must not cut off what a tight one finds, and a stop must leave a true bound."""
    market = samples.related("dayparts", 25, 400, seed=seed)
    best = rmpsd.solve(market, time_limit=None, gap=1e-5)
    assert best.status == "optimal"
    for options in {"gap": 3e-3}, {"gap": 3e-4}, {"time_limit": 0}, {"time_limit": 0.003}:
        reports = []
        solution = rmpsd.solve(market, progress=reports.append, **options)
        assert rmpsd.check(market, solution.sales)
        assert min(one.upper_bound for one in [solution, *reports]) >= best.revenue * (1 - 1e-12)
        assert all(report.revenue <= solution.revenue * (1 + 1e-9) for report in reports)


def test_prefix_refuses_reserves():
    with pytest.raises(rmpsd.InputError, match="'prefix' knows no reserves"):
        rmpsd.solve(Market([2], [1], [3], reserves=[1]), "prefix")


def test_a_floor_limits_how_cheap_the_worst_item_of_a_bundle_gets(backend):
    """Without the floor that item is free, and the prices 41, 27 and 0 earn 68."""
    market = Market([7, 3], [1, 2], [9, 7, 2, 2], reserves=[2.25, 1.75, 0.5, 0.5])
    solution = rmpsd.solve(market, backend=backend)
    assert (solution.revenue, sorted(solution.prices)) == (67.5, [0.5, 26.5, 40.5, np.inf])
