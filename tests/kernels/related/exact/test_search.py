import markets
import numpy as np
import pytest

import rmpsd
from rmpsd import Market, samples
from rmpsd._backend import select


def with_whales(seed, most_buyers, most_items):
    """Close or tied values, and a few demands for much of the stock."""
    random = np.random.default_rng(seed)
    n, m = random.integers(3, most_buyers), random.integers(5, most_items)
    demands = random.integers(1, random.choice([3, 8, 20]), n)
    demands[random.integers(0, n, 2)] = random.integers(m // 8 + 1, m + 1, 2)
    values = [random.uniform(9, 10, n), random.integers(10, 16, n), random.lognormal(0, 0.5, n)][seed % 3]
    qualities = [random.lognormal(size=m), random.choice([0, 1, 2, 5, 20], m), random.uniform(50, 100, m)]
    return Market(values, demands, qualities[seed // 3 % 3])


@pytest.mark.parametrize("first", range(0, 300, 30))
def test_the_search_agrees_with_the_twins_list_of_winner_sets(first):
    for seed in range(first, first + 30):
        assert rmpsd.cross_check(with_whales(seed, 12, 24), time_limit=None, gap=1e-9), seed


@pytest.mark.parametrize("first", range(0, 2000, 400))
def test_cells_and_segments_prove_the_same_optimum(first):
    """Only cells are narrowed by reduced costs and traced by halving."""
    for seed in range(first, first + 400):
        market = with_whales(seed, 80, 600)
        by_cells = rmpsd.solve(market, time_limit=None, gap=1e-7)
        with markets.held_by_runs():
            by_segments = rmpsd.solve(market, time_limit=None, gap=1e-7, backend="c")
        for one, other in (by_cells, by_segments), (by_segments, by_cells):
            assert one.status == "optimal"
            assert one.revenue <= other.upper_bound * (1 + 1e-12), seed
            assert rmpsd.check(market, one.owner, one.prices), seed


@pytest.mark.parametrize("gap", [0.3, 0.03, 0.003])
def test_a_loose_gap_leaves_a_true_bound(gap):
    for seed in range(300):
        market = with_whales(seed, 40, 200)
        loose = rmpsd.solve(market, gap=gap)
        assert loose.status == "optimal"
        assert loose.upper_bound >= rmpsd.solve(market, gap=1e-9).revenue * (1 - 1e-12), seed


class Countdown:
    """A clock that runs out when it is asked for the n-th time."""

    interrupted = False

    def __init__(self, asks):
        self.asks = asks

    def expired(self):
        self.asks -= 1
        return self.asks < 0

    def report(self, revenue, upper_bound):
        pass


def test_a_stopped_search_leaves_a_true_bound_and_no_envy():
    stopped = 0
    for seed in range(8):
        stock = samples.related("bulk", 300, 30_000, seed=seed)
        arrays = stock.values, stock.demands, np.random.default_rng(seed).lognormal(0, 0.5, stock.n_items)
        optimum = rmpsd.solve(Market(*arrays), time_limit=None).revenue
        for asks in 0, 1, 2, 3, 5:
            owner, prices, revenue, bound = select("c").related.solve(*arrays, True, 1e-6, Countdown(asks))
            assert rmpsd.check(Market(*arrays), owner, prices)
            assert bound >= optimum * (1 - 1e-12)
            stopped += revenue < bound * (1 - 1e-6)
    assert stopped >= 5


@pytest.mark.parametrize("scale", np.linspace(0.1, 3, 30))
def test_a_skipped_buyer_who_is_indifferent_does_not_envy(scale, backend):
    """At the prices 78 and 18, the second buyer would pay exactly what both items are worth to it."""
    market = Market(np.array([30, 24, 18]) * scale, [1, 2, 1], np.array([3, 1]) * scale)
    assert rmpsd.solve(market, backend=backend).revenue == pytest.approx(96 * scale**2)


def test_back_ends_agree_on_close_values_and_large_demands():
    """Two unproven results agree too easily, and so do two that the prefix table alone has found."""
    searched = 0
    for seed in range(15):
        random = np.random.default_rng(seed)
        values = random.uniform(9, 10, 14).round(1 + seed % 3)
        market = Market(values, random.integers(1, 13, 14), random.lognormal(size=26))
        checked = rmpsd.cross_check(market, gap=1e-9)
        assert checked and checked.compiled.status == checked.reference.status == "optimal", seed
        searched += checked.compiled.revenue > rmpsd.solve(market, "prefix").revenue * (1 + 1e-6)
    assert searched >= 10
