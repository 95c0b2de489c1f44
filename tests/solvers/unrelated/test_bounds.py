import matrices
import numpy as np
import pytest
from bounded import NO_FLOWS, limited, lowest

from rmpsd import UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated import bounds

BOTH = select("c").bounds, select("python").bounds


@pytest.mark.parametrize("seed", range(60))
def test_the_lowest_bound_is_true(seed, backend):
    market, optimum = matrices.small(seed, most_demand=1 + 2 * (seed % 5 > 2))
    if (cells := matrices.cells_of(market, sparse=seed % 4 > 1)).values.any():
        assert optimum * (1 - 1e-12) <= lowest(cells, backend) < np.inf


@pytest.mark.parametrize("seed", range(40))
def test_the_kernels_match_their_twins_and_the_slopes_are_subgradients(seed):
    random, sparse = np.random.default_rng(seed), seed % 4 > 1
    cells = matrices.cells_of(matrices.medium(seed), sparse)
    columns = bounds.as_columns(matrices.cells_of(matrices.drawn(seed, 40, 4, 30, 1), sparse))
    scale = np.append(np.full(columns.n_buyers, columns.values.max()), np.full(len(columns.values), 0.6))
    for name, market, size in (
        ("welfare", cells, np.full(len(cells.counts), 9)),
        ("lot_by_lot", columns, scale),
    ):
        here, there = random.random((2, len(size))) * size
        (bound, slopes), twin = (getattr(kernels, name)(market, here) for kernels in BOTH)
        assert bound == pytest.approx(twin[0])
        for near in here + 1e-3 * (there - here), there:
            for slope in slopes, twin[1]:
                assert getattr(BOTH[0], name)(market, near)[0] >= bound + slope @ (near - here) - 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_best_bundles_honour_limits_in_both_back_ends(seed):
    market, _ = limited(seed)
    cells = matrices.cells_of(market, sparse=seed % 2)
    prices = np.random.default_rng(seed).random(market.n_lots) * 3
    for name in "utilities", "welfare":
        ours, twin = (np.hstack(getattr(kernels, name)(cells, prices)) for kernels in BOTH)
        assert ours == pytest.approx(twin)


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_nears_the_relaxation_of_welfare(seed):
    market, program = samples.unrelated(15, 20, seed=seed), Program()
    gets, wins = program.add_variables(market.valuations), program.add_variables(np.zeros(15), upper=1.0)
    program.add_rows(15, [(1, gets), (-market.demands, wins)], 0, 0)
    program.add_rows(20, [(1, gets.T)], 0, 1)
    program.add_rows(300, [(1, gets), (-np.ones((15, 20)), wins[:, None])], -np.inf, 0)
    relaxed = (program.solve().values[gets] * market.valuations).sum()
    assert relaxed * (1 - 1e-9) <= lowest(matrices.cells_of(market), "c", NO_FLOWS) <= relaxed * 1.001


def test_the_bound_by_lots_counts_what_buyers_must_keep():
    """Of each pair, the first keeps 4 if both buy. So a pair earns at most 12, though its welfare is 16."""
    cells = matrices.cells_of(UnrelatedMarket(np.tile([[10.0], [6.0]], (20, 1)), [1] * 40, counts=[40]))
    assert lowest(cells) == pytest.approx(12 * 20, rel=1e-3)


def test_a_heavy_weight_on_envy_makes_a_low_price_best_and_it_is_not_pruned():
    """The first lot gains 29 at the price 29, but 3 * 28 - 50 from its second bidder at the price 0."""
    rows = np.array([[value, value == 28] for value in range(1, 30)], float)
    columns = bounds.as_columns(matrices.cells_of(UnrelatedMarket(rows, [1] * 29)))
    multipliers = np.zeros(29 + 30)
    multipliers[27], multipliers[-1] = 50, 3  # that bidder's fee, and the weight on its envy of the other lot
    assert [kernels.lot_by_lot(columns, multipliers)[0] for kernels in BOTH] == [50 + 34] * 2
