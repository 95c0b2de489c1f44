import matrices
import numpy as np
import pytest
from bounded import lowest

from rmpsd import UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated import bounds, virtual_values

BOTH = select("c").search, select("python").search


@pytest.mark.parametrize("seed", range(60))
def test_the_lowest_bound_is_true(seed, backend, as_if_large):
    market, optimum = matrices.small(seed, most_demand=1 + 2 * (seed % 5 > 2))
    assert optimum * (1 - 1e-12) <= lowest(market, backend) < np.inf


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_by_lots_matches_its_twin_and_its_slopes_are_subgradients(seed):
    columns = bounds.as_columns(matrices.auctions_of(matrices.drawn(seed, 40, 4, 30, 1), seed % 4 > 1).whole)
    scale = np.append(np.full(columns.n_buyers, columns.values.max()), np.full(len(columns.values), 0.6))
    here, there = np.random.default_rng(seed).random((2, len(scale))) * scale
    (bound, slopes), twin = (kernels.lot_by_lot(columns, here) for kernels in BOTH)
    assert bound == pytest.approx(twin[0])
    for near in here + 1e-3 * (there - here), there:
        for slope in slopes, twin[1]:
            assert BOTH[0].lot_by_lot(columns, near)[0] >= bound + slope @ (near - here) - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_nears_the_relaxation_of_welfare(seed, monkeypatch):
    monkeypatch.setattr(virtual_values, "suits", lambda *_: False)
    market, program = samples.unrelated(15, 20, seed=seed), Program()
    gets, wins = program.add_variables(market.valuations), program.add_variables(np.zeros(15), upper=1.0)
    program.add_rows(15, [(1, gets), (-market.demands, wins)], 0, 0)
    program.add_rows(20, [(1, gets.T)], 0, 1)
    program.add_rows(300, [(1, gets), (-np.ones((15, 20)), wins[:, None])], -np.inf, 0)
    relaxed = (program.solve().values[gets] * market.valuations).sum()
    assert relaxed * (1 - 1e-9) <= lowest(market) <= relaxed * 1.001


def test_the_bound_by_lots_counts_what_buyers_must_keep():
    """Of each pair, the first keeps 4 if both buy. So a pair earns at most 12, though its welfare is 16."""
    market = UnrelatedMarket(np.tile([[10.0], [6.0]], (20, 1)), [1] * 40, counts=[40])
    assert lowest(market) == pytest.approx(12 * 20, rel=1e-3)


def test_a_heavy_weight_on_envy_makes_a_low_price_best_and_it_is_not_pruned():
    """The first lot gains 29 at the price 29, but 3 * 28 - 50 from its second bidder at the price 0."""
    rows = np.array([[value, value == 28] for value in range(1, 30)], float)
    columns = bounds.as_columns(matrices.auctions_of(UnrelatedMarket(rows, [1] * 29)).whole)
    multipliers = np.zeros(29 + 30)
    multipliers[27], multipliers[-1] = 50, 3  # that bidder's fee, and the weight on its envy of the other lot
    assert [kernels.lot_by_lot(columns, multipliers)[0] for kernels in BOTH] == [50 + 34] * 2
