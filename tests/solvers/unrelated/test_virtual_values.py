from dataclasses import replace

import matrices
import numpy as np
import pytest
from bounded import ALWAYS_FLOWS, NO_FLOWS, alike, bounding, layouts, limited, lowest

import rmpsd
from rmpsd._backend import select
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.bound_parameters import PARAMETERS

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
def test_the_learnt_bound_is_true(seed):
    market, optimum = limited(seed)
    for cells in layouts(market):
        if cells.values.any():
            backend = "python" if seed % 10 == 0 else "c"
            assert optimum * (1 - 1e-11) <= lowest(cells, backend, ALWAYS_FLOWS) < np.inf


@pytest.mark.parametrize("seed", range(70))
def test_any_flows_give_a_true_bound_and_the_twins_agree(seed):
    (market, optimum), random = limited(seed), np.random.default_rng(seed)
    for cells in layouts(market):
        multipliers, spares = random_flows(cells, random), np.full(market.n_buyers, np.inf)
        values, twin = (kernels.virtual_values(cells, *multipliers, spares) for kernels in BOTH)
        assert values == pytest.approx(twin)
        for fees in random.random((5, market.n_lots)) * 8:
            assert select("c").bounds.welfare(cells._replace(values=values), fees)[0] >= optimum - 1e-9


def test_a_buyer_is_held_only_to_bundles_that_it_could_take():
    limits = [[1, 1, 1], [2, 2, 2], [0, 2, 2], [2, 2, 2], [0, 1, 1]]
    market = rmpsd.UnrelatedMarket(np.ones((5, 3)), [2, 2, 2, 4, 1], counts=[2, 2, 2], limits=limits)
    expected = [[1, 0, 0, 1, 0], [1, 1, 1, 1, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0], [1, 1, 1, 1, 1]]
    full, *_, closed, gaps = layouts(market)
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
    cells, n, m = matrices.cells_of(market, seed % 2), market.n_buyers, market.n_lots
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
    cells = matrices.cells_of(rmpsd.UnrelatedMarket([[1, 2], [0, 3]], [1, 1]))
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
    assert (
        relaxed * (1 - 1e-9)
        <= lowest(matrices.cells_of(rmpsd.UnrelatedMarket(worth, demands)))
        <= relaxed * 1.01
    )


@pytest.mark.parametrize("sparse", [False, True])
def test_a_related_market_in_cents_is_bounded_far_below_its_welfare(sparse):
    values, demands, qualities, worth = alike(2, 80, 150, 4)
    worth[-1, 0] = 0  # a gap, so that the rows can be sparse
    optimum = rmpsd.solve(rmpsd.Market(values, demands, qualities)).revenue
    cells = matrices.cells_of(rmpsd.UnrelatedMarket(worth, demands), sparse)
    assert 0.9999 < lowest(cells, "c", replace(PARAMETERS, sample_cells=3000)) / optimum < 1.06
    assert lowest(cells, "c", NO_FLOWS) / optimum > 1.15


@pytest.mark.parametrize(("noise", "gains"), [(0, False), (0.25, True)])
def test_the_bound_by_lots_goes_on_only_where_it_gains(noise, gains):
    _, demands, _, worth = alike(5, 40, 40, 1, noise)
    cells = matrices.cells_of(rmpsd.UnrelatedMarket(worth.clip(0), demands))
    stages, steps = bounding(cells), 0
    while not stages.finished:
        steps += stages.advance(0, Run(select("c")))
    without = lowest(cells, "c", replace(PARAMETERS, lot_cells=0))
    assert (stages.lowest < without, steps > 1000) == (gains, gains)


def test_buyers_who_cannot_cover_the_reserves_add_nothing():
    worth = [[9, 9, 0], [4, 4, 4], [1, 1, 30]]
    market = rmpsd.UnrelatedMarket(worth, [2, 2, 2], counts=[2, 2, 1], reserves=[5, 5, 27])
    patient = replace(PARAMETERS, least_cells=0, steps_a_cell=100)
    assert lowest(matrices.cells_of(market), "c", patient) == pytest.approx(18, rel=1e-2)


@pytest.mark.parametrize("scale", [1e-310, 1e-150, 1e150, 1e300])
def test_the_bound_stays_true_at_any_scale(scale):
    values, demands, qualities, worth = alike(3, 12, 16, 2)
    optimum = rmpsd.solve(rmpsd.Market(values, demands, qualities)).revenue
    cells = matrices.cells_of(rmpsd.UnrelatedMarket(worth * scale, demands))
    assert 0.9999 < lowest(cells, "c", ALWAYS_FLOWS) / scale / optimum < 2


class Stuttering:
    """A clock that stops every so many questions, and then goes on."""

    interrupted, asked = False, 0

    def expired(self):
        self.asked += 1
        return self.asked % 53 == 0


def test_the_bound_does_not_depend_on_how_its_work_is_cut_or_stopped():
    _, demands, _, worth = alike(4, 8, 8, 2, 0.01)
    cells = matrices.cells_of(rmpsd.UnrelatedMarket(worth, demands))
    stages, clock, stops = bounding(cells, "python", ALWAYS_FLOWS), Stuttering(), 0
    while not stages.finished:
        stops += not stages.advance(5000, clock)
    assert stops > 20
    assert stages.lowest == lowest(cells, "python", ALWAYS_FLOWS)
