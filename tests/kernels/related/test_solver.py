from fractions import Fraction

import differential
import markets
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import brute_force

import rmpsd
from rmpsd import Market, reference, samples
from rmpsd._backend import select


@settings(max_examples=300)
@given(markets.related())
def test_exact_is_the_optimum_and_prefix_bounds_it(backend, market):
    optimum = brute_force.optimum(markets.valuations(market), market.demands)
    exact, prefix, best = (
        rmpsd.solve(market, m, gap=1e-9, backend=backend) for m in ("exact", "prefix", "best")
    )
    for solution in exact, prefix, best:
        markets.assert_sound(solution)
        assert solution.upper_bound >= optimum * (1 - 1e-9)
    assert (exact.revenue, exact.status, exact.backend) == (pytest.approx(optimum), "optimal", backend)
    assert exact.revenue >= prefix.revenue


def test_the_differential_command_finds_nothing():
    assert [fault for seed in range(1, 60) for fault in differential.disagreements(seed)] == []


@pytest.mark.parametrize(
    ("market", "exact", "prefix"),
    [
        (Market([20, 10], [1, 2], [3, 2, 1]), 75, 70),
        (Market([7, 3], [1, 2], [9, 7, 2, 2]), 68, 67),
        (Market([10, 9, 8], [2, 2, 1], [1, 1, 1]), 20, 20),
        (Market([5], [3], [1, 1]), 0, 0),
    ],
)
def test_known_revenues(market, exact, prefix, backend):
    assert rmpsd.solve(market, backend=backend).revenue == exact
    assert rmpsd.solve(market, "prefix", backend=backend).revenue == prefix


def test_the_optimum_can_need_a_free_item(backend):
    prices = rmpsd.solve(Market([7, 3], [1, 2], [9, 7, 2, 2]), backend=backend).prices
    assert sorted(prices) == [0, 27, 41, np.inf]


@pytest.mark.parametrize("family", samples.FAMILIES)
@pytest.mark.parametrize("method", ["prefix", "exact"])
def test_pruning_agrees_with_the_full_table(family, method):
    for seed, (n, m) in enumerate([(150, 300), (40, 400), (300, 100)]):
        assert rmpsd.cross_check(samples.related(family, n, m, seed=seed), method, None, 1e-9)


@pytest.mark.parametrize("seed", range(25))
def test_back_ends_agree_on_close_values_and_large_demands(seed):
    random = np.random.default_rng(seed)
    values = random.uniform(9, 10, 14).round(1 + seed % 3)
    assert rmpsd.cross_check(Market(values, random.integers(1, 13, 14), random.lognormal(size=26)), gap=1e-9)


@pytest.mark.parametrize("family", [name for name in samples.FAMILIES if name != "flat"])
def test_large_markets_are_proven(family):
    market = samples.related(family, 6_000 if family == "glut" else 30_000, 30_000)
    solution = rmpsd.solve(market, time_limit=None, gap=1e-9)
    assert solution.status == "optimal"
    assert rmpsd.check(market, solution.owner, solution.prices)


@pytest.mark.parametrize("family", samples.FAMILIES)
def test_vector_and_portable_rows_give_the_same_bits(family):
    market = samples.related(family, 1500, 3001)
    try:
        assert not select("c").rows.use_vectors(False)
        portable = rmpsd.solve(market)
    finally:
        select("c").rows.use_vectors(True)
    assert np.array_equal(rmpsd.solve(market).prices, portable.prices)


@given(markets.related(8, 14), st.randoms(), st.integers(-9, 9), st.integers(-9, 9), st.booleans())
def test_shuffling_and_rescaling(backend, market, random, value_power, quality_power, exact):
    buyers, items = (random.sample(range(count), count) for count in (market.n_buyers, market.n_items))
    values, qualities = (
        market.values[buyers] * 10.0**value_power,
        market.qualities[items] * 10.0**quality_power,
    )
    options = ("exact" if exact else "prefix", None, 1e-10, backend)
    moved = rmpsd.solve(Market(values, market.demands[buyers], qualities), *options)
    markets.assert_sound(moved)
    expected = rmpsd.solve(market, *options).revenue * 10.0 ** (value_power + quality_power)
    assert moved.revenue == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("seed", range(40))
def test_six_orders_of_magnitude_against_fractions(seed):
    random = np.random.default_rng(seed)
    market = Market(10 ** random.uniform(-3, 3, 8), random.integers(1, 5, 8), 10 ** random.uniform(-3, 3, 14))
    values, qualities = list(map(Fraction, market.values)), list(map(Fraction, market.qualities))
    owner, prices, optimum, bound = reference.related.solve(values, market.demands, qualities, True, 0)
    assert isinstance(optimum, Fraction)
    assert optimum == bound
    assert not any(reference.envy.related(values, market.demands, qualities, owner, prices, 0, 0, False)[0])
    solution = rmpsd.solve(market, gap=1e-10)
    assert rmpsd.check(market, solution.owner, solution.prices)
    assert solution.revenue == pytest.approx(float(optimum), rel=1e-9)
    assert solution.upper_bound >= optimum * (1 - 1e-14)


def test_a_large_class_of_tied_buyers(backend):
    demands = np.random.default_rng(0).integers(1, 30, 80) * 2
    solution = rmpsd.solve(Market(np.full(80, 3), demands, np.ones(301)), backend=backend)
    assert (solution.revenue, solution.status) == (900, "optimal")


@given(st.lists(st.integers(1, 70), max_size=9), st.integers(0, 200))
def test_knapsack(demands, capacity):
    totals, wanted = {0}, np.array(demands, np.int64)
    for demand in demands:
        totals |= {total + demand for total in totals if total + demand <= capacity}
    for kernels in select("c"), reference:
        assert sum(demands[at] for at in kernels.knapsack.fullest(wanted, capacity)) == max(totals)


@pytest.mark.parametrize("count", [0, 1, 24, 25, 4095, 9000])
def test_ordering_of_numbers_that_differ_in_the_last_bits(count):
    numbers = 1 + np.random.default_rng(count).integers(0, 3000, count) * 2.0**-52
    assert select("c").ordering.descending(numbers)[0].tolist() == reference.ordering.descending(numbers)[0]


@given(st.one_of(markets.related(3, 4), markets.unrelated(2, 3)))
def test_relaxed_demands_are_unit_buyers(backend, market):
    copies = np.repeat(markets.valuations(market), np.minimum(market.demands, market.n_items), axis=0)
    solution = rmpsd.solve(market, relaxed=True, backend=backend)
    assert solution.revenue == pytest.approx(brute_force.optimum(copies, [1] * len(copies)))
    assert rmpsd.check(market, solution.owner, solution.prices, relaxed=True, backend=backend)


@settings(max_examples=400)
@given(markets.allocated(st.one_of(markets.related(), markets.unrelated(4, 6))))
def test_best_prices_match_the_linear_program(backend, allocation):
    market, owner = allocation
    bundles = [tuple(np.flatnonzero(owner == buyer)) for buyer in range(market.n_buyers)]
    expected = brute_force.best_revenue(markets.valuations(market), market.demands, bundles)
    pricing = rmpsd.best_prices(market, owner, backend=backend)
    if expected is None:
        assert not pricing
        assert pricing.reason in str(pricing)
    else:
        assert pricing
        assert pricing.revenue == pytest.approx(expected)
        assert rmpsd.check(market, owner, pricing.prices)


@pytest.mark.parametrize("seed", range(60))
def test_pruning_keeps_the_best_prefix_on_a_level_revenue_curve(seed):
    """Many peaks of nearly one height, over smooth and over rough qualities."""
    random = np.random.default_rng(seed)
    demands = random.integers(1, 2 + 3 * (seed % 2), 400)
    totals, count = np.cumsum(demands), int(demands.sum() * random.uniform(0.9, 2.5))
    curve = 1 + np.cumsum(random.normal(0.05, 1, 400)) * 10 ** random.uniform(-6, -3.5)
    drops = np.linspace(2, 1, count) * random.uniform(1, [1, 1.5, 8, 1000][seed // 2 % 4], count)
    market = Market(curve / totals, demands, np.cumsum(drops[::-1]))
    values, demands = np.sort(market.values)[::-1], demands[np.argsort(-market.values)]
    sums = np.append(0, np.cumsum(qualities := market.qualities[::-1]))
    row, best, start, above = np.zeros(count + 1), 0, 0, 0
    for value, demand in zip(values, demands, strict=True):
        if (width := count - start - demand + 1) <= 0:
            break
        gains = value * (sums[start + demand :] - sums[start:][:width])
        row = np.maximum.accumulate(row[:width] + gains - (above - value) * start * qualities[start:][:width])
        best, start, above = max(best, row[-1]), start + demand, value
    assert rmpsd.solve(market, "prefix").revenue == pytest.approx(best, rel=1e-11)
    if seed < 8:
        assert rmpsd.cross_check(market, time_limit=None, gap=1e-10)
