import matrices
import numpy as np
import pytest
from oracles.plain_prices import highest_prices

import rmpsd
from rmpsd import UnrelatedMarket
from rmpsd._backend import select
from rmpsd._base.matrix import Cycle, Deal, Floors
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.cells import Reduced
from rmpsd._solvers.unrelated.cycles import Cycles
from rmpsd._solvers.unrelated.regions import Regions

KERNEL, PARAMETERS = select("c").search, SearchParameters()


def opened(seed):
    market = matrices.medium(seed)
    cells = matrices.cells_of(market, sparse=seed % 4 > 1)
    opening = np.random.default_rng(seed).integers(0, 3, market.n_lots) * cells.values.max() / 4
    return (
        market,
        cells,
        KERNEL.hold_auction(cells, cells.transposed(), Deal.empty(opening), cells.counts, True, 10**9),
    )


def cycles(market, cells):
    reduced = Reduced(market)
    reduced.cells = cells
    return Cycles(reduced, select("c"), PARAMETERS)


@pytest.mark.parametrize("seed", range(100))
def test_annealing_keeps_the_prices_of_a_fresh_start(seed):
    market, cells, deal = opened(seed)
    regions = Regions(cells, select("c"), PARAMETERS)
    for turn, radius in enumerate([1.0, 0.3, 0.05, 1.0]):
        floors = regions.around(deal, radius)
        deal = KERNEL.anneal(cells, deal, floors, Cycle(turn, 30_000, 0.3, False), PARAMETERS)
        matrices.assert_envy_free(market, deal)
        assert (deal.prices >= floors.prices - 1e-9).all()
        if radius == 1:
            assert deal.prices == pytest.approx(highest_prices(cells, deal).prices)


@pytest.mark.parametrize("seed", [seed for seed in range(80) if seed % 4 < 2])
def test_overpricing_ends_at_the_best_prices(seed):
    market, cells, start = opened(seed)
    floors = Floors(np.zeros(market.n_buyers), market.reserves)
    deal = KERNEL.anneal(cells, start, floors, Cycle(seed, 300_000, 0.1, True), PARAMETERS)
    matrices.assert_envy_free(market, deal)
    assert start.revenue - 1e-9 <= deal.revenue == pytest.approx(KERNEL.best_prices(cells, deal).revenue)


@pytest.mark.parametrize("seed", range(100))
def test_a_merged_deal_is_envy_free_and_no_worse_than_either(seed):
    market, cells, deal = opened(seed)
    floors = Floors(np.zeros(market.n_buyers), market.reserves)
    parents = [
        KERNEL.anneal(cells, deal, floors, Cycle(turn, 3000, 0.5, False), PARAMETERS) for turn in (0, 1)
    ]
    merged = cycles(market, cells).merge(*parents, Run(select("c")))
    matrices.assert_envy_free(market, merged)
    assert merged.revenue >= max(parent.revenue for parent in parents) - 1e-9


def test_merging_takes_the_better_half_of_each():
    market = UnrelatedMarket([[9, 2, 0, 0], [0, 0, 8, 3]], [1, 1])
    cells = matrices.cells_of(market, sparse=True)
    parents = ([0, -1, -1, 1], [-1, 0, 1, -1])
    parents = [highest_prices(cells, matrices.deal_of(market, np.array(owner))) for owner in parents]
    assert cycles(market, cells).merge(*parents, Run(select("c"))).revenue == 17


def test_a_stopped_call_returns_nothing(backend):
    _, cells, deal = opened(0)
    floors, clock = Floors(np.zeros(len(cells.demands)), cells.reserves), matrices.CountedRun(select("c"), 0)
    cycle = Cycle(0, 10**15, 0.1, False)
    assert select(backend).search.anneal(cells, deal, floors, cycle, PARAMETERS, clock) is None


@pytest.mark.parametrize(
    "change",
    [
        {"starts": [0, 3, 3]},
        {"starts": [0, 2, 4]},
        {"starts": [2, 1, 3]},
        {"lots": [0, 2, 1]},
        {"lots": [0, -1, 1]},
        {"demands": [0, 1]},
        {"counts": [2**63 - 1, 1]},
        {"reserves": [0.0]},
    ],
)
def test_bad_cells_are_refused(change):
    cells = matrices.cells_of(UnrelatedMarket([[1, 2], [0, 3]], [1, 1]), sparse=True)
    cells = cells._replace(**{name: np.array(array) for name, array in change.items()})
    for call in KERNEL.bids, select("c").bounds.welfare:
        with pytest.raises(ValueError, match="need"):
            call(cells, np.zeros(2))


@pytest.mark.parametrize(
    "change", [{"buyer": [1, 0]}, {"buyer": [0, 2]}, {"lot": [1, 1]}, {"quantity": [0, 1]}]
)
def test_bad_deals_are_refused(change):
    market = UnrelatedMarket([[1, 2], [0, 3]], [1, 1])
    deal = matrices.deal_of(market, np.arange(2))._replace(**{k: np.array(v) for k, v in change.items()})
    with pytest.raises(ValueError, match="need"):
        KERNEL.best_prices(matrices.cells_of(market), deal)


def test_a_cycle_that_rounding_closes_does_not_stop_the_search():
    """Two equal columns of cents beside large cells once sent a walk up the tree round for ever."""
    rows = [[13.09, 7425.68, 0.12, 0.12], [301.64, 0.02, 0.02, 0.02], [1.26, 132.51, 4534.25, 4534.25]]
    solution = rmpsd.solve(UnrelatedMarket(rows, [4, 2, 1], counts=[1, 2, 1, 1]))
    assert (solution.status, solution.revenue) == ("optimal", pytest.approx(19398.82))
