import markets
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import brute_force

import rmpsd
from rmpsd import UnrelatedMarket, reference, samples
from rmpsd._backend import select
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.rank_one import nearest_related
from rmpsd._solvers.unrelated.welfare import Relaxation

BOTH = select("c"), reference


@settings(max_examples=60)
@given(markets.unrelated(), st.sampled_from([1e-9, 1, 1e9]))
def test_small_markets_are_proven(backend, market, scale):
    optimum = brute_force.optimum(market.valuations, market.demands) * scale
    market = UnrelatedMarket(market.valuations * scale, market.demands)
    solution, best = rmpsd.solve(market, backend=backend), rmpsd.solve(market, "best", backend=backend)
    markets.assert_sound(solution)
    markets.assert_sound(best)
    assert (solution.revenue, solution.status) == (pytest.approx(optimum, rel=1e-6, abs=0), "optimal")
    assert best.revenue * market.n_items >= optimum * (1 - 1e-9)
    assert min(best.upper_bound, solution.upper_bound) >= optimum * (1 - 1e-9)


@given(markets.unrelated(6, 8), st.randoms())
def test_an_auction_is_envy_free_from_any_reserves(market, random):
    reserves = np.array([random.randint(0, 3) for _ in range(market.n_items)], float)
    arguments = market.valuations, market.demands, np.arange(market.n_buyers), reserves
    (owner, thresholds), twin = (kernels.auction.sell(*arguments) for kernels in BOTH)
    assert owner.tolist() == twin[0]
    results = []
    for kernels in BOTH:
        prices = np.empty((2, market.n_items))
        revenue, bound = kernels.assignment.price_range(market.valuations, owner, thresholds.copy(), *prices)
        assert brute_force.largest_envy(market.valuations, market.demands, owner, prices[0]) == 0
        assert kernels.choices.blocker(market.valuations, market.demands, owner, prices[0], 0) == -1
        best = rmpsd.best_prices(market, owner)
        assert revenue - 1e-9 <= best.revenue <= bound + 1e-9
        assert (best.prices <= prices[1] + 1e-9).all()
        results.append(prices)
    np.testing.assert_allclose(*results)


@pytest.mark.parametrize("kernels", BOTH)
@given(market=markets.unrelated(3, 6))
def test_seating_finds_a_heaviest_assignment(kernels, market):
    owner, thresholds = np.full(market.n_items, -1), np.zeros(market.n_buyers)
    seated = np.cumsum(market.demands) <= market.n_items
    for buyer in np.flatnonzero(seated):
        offered = np.flatnonzero(owner < 0)
        assert kernels.assignment.seat(
            market.valuations, owner, thresholds, buyer, market.demands[buyer], offered
        )
    allocations = brute_force.allocations(market.demands[seated], list(range(market.n_items)))
    heaviest = max(sum(market.valuations[at, list(b)].sum() for at, b in enumerate(a)) for a in allocations)
    assert market.valuations[owner[owner >= 0], owner >= 0].sum() == heaviest


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_reaches_the_relaxation_of_welfare(seed):
    market, program = samples.unrelated(15, 20, seed=seed), Program()
    gets, wins = program.add_variables(market.valuations), program.add_variables(np.zeros(15), upper=1.0)
    program.add_rows(15, [(1, gets), (-market.demands, wins)], 0, 0)
    program.add_rows(20, [(1, gets.T)], 0, 1)
    program.add_rows(300, [(1, gets), (-np.ones((15, 20)), wins[:, None])], -np.inf, 0)
    run = Run(select("c"))
    relaxed = (program.solve(run).values[gets] * market.valuations).sum()
    relaxation = Relaxation(market, run)
    relaxation.descend(nearest_related(market), 5)
    list(relaxation.generate_columns())
    assert run.upper_bound == pytest.approx(relaxed, rel=1e-7)


def test_a_larger_market_sells_to_many():
    market = samples.unrelated(100, 200)
    solution = rmpsd.solve(market, time_limit=1)
    markets.assert_sound(solution)
    assert solution.revenue > 5 * rmpsd.solve(market, "best").revenue


def test_a_run_without_a_limit_repeats_and_is_silent(capfd):
    first, second = (rmpsd.solve(samples.unrelated(4, 7), time_limit=None) for _ in range(2))
    assert np.array_equal(first.prices, second.prices)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", ["exact", "prefix"])
def test_rank_one_is_solved_as_related(method):
    market = samples.related("lognormal", 200, 300)
    solution = rmpsd.solve(UnrelatedMarket(markets.valuations(market), market.demands), method)
    markets.assert_sound(solution)
    assert solution.revenue == pytest.approx(rmpsd.solve(market, method).revenue)


def test_prefix_refuses_a_matrix_that_is_only_nearly_related():
    with pytest.raises(rmpsd.InputError, match="related valuations"):
        rmpsd.solve(UnrelatedMarket([[1, 2], [2, 4.000001]], [1, 1]), "prefix")


def test_best_prices_over_many_orders_of_magnitude():
    market = UnrelatedMarket([[1e9, 0, 0], [0, 3e-9, 4e-9], [0, 0, 5e-9]], [1, 1, 1])
    assert rmpsd.best_prices(market, [0, 1, 2]).prices == pytest.approx([1e9, 3e-9, 5e-9], abs=0)


def test_highs_refusals_are_errors():
    with pytest.raises(RuntimeError, match="mip_rel_gapp"):
        Program(mip_rel_gapp=0.1)
