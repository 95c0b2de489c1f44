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


@settings(max_examples=200)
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
    assert [fault for seed in range(120) for fault in differential.disagreements(seed)] == []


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


@pytest.mark.parametrize("family", [name for name in samples.FAMILIES if name != "flat"])
def test_large_markets_are_proven(family):
    market = samples.related(family, 6_000 if family == "glut" else 30_000, 30_000)
    solution = rmpsd.solve(market, time_limit=None, gap=1e-9)
    assert solution.status == "optimal"
    assert rmpsd.check(market, solution.owner, solution.prices)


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


@given(st.one_of(markets.related(3, 4), markets.unrelated(2, 3)))
def test_relaxed_demands_are_unit_buyers(backend, market):
    copies = np.repeat(markets.valuations(market), np.minimum(market.demands, market.n_items), axis=0)
    solution = rmpsd.solve(market, relaxed=True, backend=backend)
    assert solution.revenue == pytest.approx(brute_force.optimum(copies, [1] * len(copies)))
    assert rmpsd.check(market, solution.owner, solution.prices, relaxed=True, backend=backend)
