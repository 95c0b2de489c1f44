import markets
import numpy as np
import pytest
from hypothesis import given
from oracles import brute_force

import rmpsd
from rmpsd import Market, samples


def with_reserves(seed, most_buyers=8, most_lots=5, most_copies=5):
    random = np.random.default_rng(seed)
    n, m = random.integers(2, most_buyers + 1), random.integers(1, most_lots + 1)
    values = [random.uniform(8, 12, n), random.integers(8, 13, n), random.lognormal(2.3, 0.4, n)][seed % 3]
    qualities = [random.lognormal(size=m), random.integers(0, 6, m)][seed // 3 % 2]
    reserves = qualities * random.integers(6, 14, m) * (random.random(m) < 0.7) + random.integers(0, 2, m)
    demands, counts = random.integers(1, most_copies + 2, n), random.integers(0, most_copies + 1, m)
    return Market(values, demands, qualities, counts=counts, reserves=reserves)


def repriced(market, reserves):
    return Market(
        market.values, market.demands, market.lot_qualities, counts=market.counts, reserves=reserves
    )


@pytest.mark.parametrize("first", range(0, 600, 60))
def test_labels_agree_with_the_twins_search_over_counts(first):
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
    free, zero = (
        rmpsd.solve(one, backend=backend) for one in (market, repriced(market, [0] * market.n_items))
    )
    assert (zero.owner.tolist(), zero.prices.tolist()) == (free.owner.tolist(), free.prices.tolist())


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
    """Coarse labels must not cut off what fine ones find, and a stop must leave a true bound."""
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


def test_what_coarse_labels_give_away_stays_in_the_bound():
    """Here the first, coarse labels drop the optimum."""
    assert rmpsd.cross_check(samples.related("dayparts", 6, 12, seed=261), time_limit=None)
