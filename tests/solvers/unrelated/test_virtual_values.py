import matrices
import numpy as np
import pytest
from bounded import alike, layouts, limited, lowest

import rmpsd
from rmpsd._backend import select
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import virtual_values
from rmpsd._solvers.unrelated.auctions import Auctions

BOTH = select("c").virtual, select("python").virtual


def random_flows(cells, random):
    """Between all admissible pairs, in circles too, and with no care for conservation."""
    n = len(cells.demands)
    buyers, rivals = np.indices((n, n))
    allowed = BOTH[0].admissible(cells, buyers.ravel(), rivals.ravel()).reshape(n, n)
    assert (allowed.ravel() == BOTH[1].admissible(cells, buyers.ravel(), rivals.ravel())).all()
    flows = allowed * random.exponential(2, (n, n)) * (random.random((n, n)) < 0.7)
    return rivals, flows, random.exponential(1, n) * (random.random(n) < 0.3)


@pytest.mark.parametrize("seed", range(70))
def test_the_learnt_bound_is_true(seed, as_if_large):
    market, optimum = limited(seed)
    for each in layouts(market):
        assert optimum * (1 - 1e-11) <= lowest(each, "python" if seed % 10 == 0 else "c") < np.inf


def cells_in_each_layout(market):
    return [Auctions(each._form, Crew(Run(select("c")))).whole for each in layouts(market)]


@pytest.mark.parametrize("seed", range(70))
def test_any_flows_give_a_true_bound_and_the_twins_agree(seed):
    (market, optimum), random = limited(seed), np.random.default_rng(seed)
    room = market.lot_limits(slice(None), slice(None))
    for cells in cells_in_each_layout(market):
        multipliers, spares = random_flows(cells, random), np.full(market.n_buyers, np.inf)
        values, twin = (kernels.virtual_values(cells, *multipliers, spares) for kernels in BOTH)
        assert values == pytest.approx(twin)
        virtual = np.zeros(room.shape)
        virtual[cells.positions()] = values
        for fees in random.random((5, market.n_lots)) * 8:
            offers = [
                np.sort(np.repeat(row - fees, most))[::-1] for row, most in zip(virtual, room, strict=True)
            ]
            gains = [
                row[:size].sum() * (len(row) >= size)
                for row, size in zip(offers, market.demands, strict=True)
            ]
            assert market.counts @ fees + np.maximum(gains, 0).sum() >= optimum - 1e-9


def test_a_buyer_is_held_only_to_bundles_that_it_could_take():
    limits = [[1, 1, 1], [2, 2, 2], [0, 2, 2], [2, 2, 2], [0, 1, 1]]
    market = rmpsd.UnrelatedMarket(np.ones((5, 3)), [2, 2, 2, 4, 1], counts=[2, 2, 2], limits=limits)
    expected = [[1, 0, 0, 1, 0], [1, 1, 1, 1, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [1, 1, 1, 1, 1]]
    full, gaps, closed = cells_in_each_layout(market)
    for kernels in BOTH:
        found = [
            kernels.admissible(each, *np.indices((5, 5)).reshape(2, -1)) for each in (full, closed, gaps)
        ]
        assert found[0].tolist() == found[1].tolist() == np.ravel(expected).tolist()
        assert found[2].tolist() == [0] * 20 + [1] * 5  # the limits on the gaps are unknown


@pytest.mark.parametrize("seed", range(12))
def test_soft_sales_and_their_appraisal_match_their_twins(seed):
    market, random = matrices.medium(seed), np.random.default_rng(seed)
    market = market.replace(
        limits=random.integers(0, 3, (market.n_buyers, market.n_lots)) if seed % 3 else None
    )
    cells, n, m = matrices.auctions_of(market, seed % 2).whole, market.n_buyers, market.n_lots
    thresholds, widths = random.random(m), random.exponential(2, n)
    found = [kernels.soft_sales(cells, thresholds, widths) for kernels in BOTH]
    tables = [np.bincount(rows * m + columns, taken, n * m) for _, _, columns, rows, taken in found]
    assert np.hstack(found[0][:2]) == pytest.approx(np.hstack(found[1][:2]))
    assert tables[0] == pytest.approx(tables[1], abs=0.01)
    assert (tables[0].reshape(n, m).sum(axis=1) <= cells.demands * 1.002).all()
    rivals, (_, _, lots, buyers, taken) = random.integers(0, n, (n, 3)), found[0]
    worth = np.zeros((n, m))
    worth[cells.positions()] = cells.values
    expected = np.take_along_axis(worth @ tables[0].reshape(n, m).T, rivals, 1)
    for kernels in BOTH:
        assert kernels.appraise(cells, rivals, buyers, lots, taken) == pytest.approx(expected)


@pytest.mark.parametrize("kernels", BOTH)
def test_flows_run_down_the_order_and_gains_add_up_along_them(kernels):
    order, rivals = np.array([2, 0, 1]), np.array([[0, 1], [1, 1], [0, 1]])
    shares, gains = np.array([[0.5, 0.5], [1, 0], [0.25, 0.75]]), np.array([[9.0, 4], [9, 9], [2, 8]])
    assert kernels.route(order, rivals, shares, np.array([1.0, 1, 4])).tolist() == [2, 5, 4]
    assert kernels.potentials(order, rivals, shares, gains).tolist() == [2, 0, 7]


@pytest.mark.parametrize(
    "change", [{"rivals": [[0], [2]]}, {"flows": [[-1.0], [0]]}, {"levies": [np.nan, 0]}]
)
def test_bad_multipliers_are_refused(change):
    cells = matrices.auctions_of(rmpsd.UnrelatedMarket([[1, 2], [0, 3]], [1, 1])).whole
    given = {"rivals": [[1], [0]], "flows": [[1.0], [0]], "levies": [0.0, 0], "spares": [0.0, 0]} | change
    with pytest.raises(ValueError, match="need"):
        BOTH[0].virtual_values(cells, *map(np.array, given.values()))


def relaxation(worth, demands):
    """The linear program whose multipliers the bound learns, with a row for every admissible pair."""
    (n, m), program = worth.shape, Program()
    gets, wins = program.add_variables(worth), program.add_variables(np.zeros(n), upper=1.0)
    utility = program.add_variables(-1.0 * demands)
    program.add_rows(n, [(1, gets), (-demands, wins)], 0, 0)
    program.add_rows(m, [(1, gets.T)], 0, 1)
    program.add_rows(n * m, [(1, gets), (-np.ones((n, m)), wins[:, None])], -np.inf, 0)
    program.add_rows(n, [(worth, gets), (-demands, utility)], 0, np.inf)
    i, k = np.nonzero((demands[:, None] <= demands) & ~np.eye(n, dtype=bool))
    terms = [(1, utility[i]), (-1, utility[k]), ((worth[k] - worth[i]) / demands[k, None], gets[k])]
    program.add_rows(len(i), terms, 0, np.inf)
    values = program.solve().values
    return (values[gets] * worth).sum() - values[utility] @ demands


@pytest.mark.parametrize("noise", [0, 0.01, 0.1])
def test_the_bound_nears_its_linear_program(noise):
    _, demands, _, worth = alike(1, 24, 40, 3, noise)
    relaxed = relaxation(worth, demands)
    assert relaxed * (1 - 1e-9) <= lowest(rmpsd.UnrelatedMarket(worth, demands)) <= relaxed * 1.01


def test_a_related_market_in_cents_is_bounded_far_below_its_welfare(monkeypatch):
    values, demands, qualities, worth = alike(2, 80, 150, 4)
    optimum, market = (
        rmpsd.solve(rmpsd.Market(values, demands, qualities)).revenue,
        rmpsd.UnrelatedMarket(worth, demands),
    )
    monkeypatch.setattr(virtual_values, "_SAMPLE_CELLS", 3000)
    assert 0.9999 < lowest(market) / optimum < 1.06
    monkeypatch.setattr(virtual_values, "suits", lambda *_: False)
    assert lowest(market) / optimum > 1.15


def test_buyers_who_cannot_cover_the_reserves_add_nothing():
    worth = [[9, 9, 0], [4, 4, 4], [1, 1, 30]]
    market = rmpsd.UnrelatedMarket(worth, [2, 2, 2], counts=[2, 2, 1], reserves=[5, 5, 27])
    assert lowest(market) == pytest.approx(18, rel=1e-2)


@pytest.mark.parametrize("scale", [1e-310, 1e-150, 1e150, 1e300])
def test_the_bound_stays_true_at_any_scale(scale):
    values, demands, qualities, worth = alike(3, 12, 16, 2)
    optimum = rmpsd.solve(rmpsd.Market(values, demands, qualities)).revenue
    assert 0.9999 < lowest(rmpsd.UnrelatedMarket(worth * scale, demands)) / scale / optimum < 2
