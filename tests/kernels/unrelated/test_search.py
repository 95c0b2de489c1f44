import matrices
import numpy as np
import pytest
from oracles.plain_prices import highest_prices

import rmpsd
from rmpsd import UnrelatedMarket
from rmpsd._backend import select
from rmpsd._base.matrix import Bidding, Cycle, Floors
from rmpsd._solvers.unrelated import regions
from rmpsd._solvers.unrelated.stages import Stages

KERNEL = select("c").search


def opened(seed):
    market = matrices.medium(seed)
    auctions = matrices.auctions_of(market, sparse=seed % 4 > 1)
    return market, auctions, matrices.auctioned(market, auctions, seed % 3 / 4)


@pytest.mark.parametrize("seed", range(100))
def test_annealing_keeps_the_prices_of_a_fresh_start(seed):
    market, auctions, deal = opened(seed)
    for turn, radius in enumerate([1.0, 0.3, 0.05, 1.0]):
        floors = regions.around(auctions, auctions.whole, deal, radius)
        deal = KERNEL.anneal(auctions.whole, deal, floors, Cycle(turn, 30_000, 0.3))
        matrices.assert_envy_free(market, deal)
        if radius == 1:
            assert deal.prices == pytest.approx(highest_prices(auctions.whole, deal).prices)


@pytest.mark.parametrize("seed", range(100))
def test_a_merged_deal_is_envy_free_and_no_worse_than_either(seed):
    market, auctions, deal = opened(seed)
    floors = Floors(np.zeros(market.n_buyers), market.reserves)
    parents = [KERNEL.anneal(auctions.whole, deal, floors, Cycle(turn, 3000, 0.5)) for turn in (0, 1)]
    merged = Stages(None, auctions).merge(*parents)
    matrices.assert_envy_free(market, merged)
    assert merged.revenue >= max(parent.revenue for parent in parents) - 1e-9


def test_merging_takes_the_better_half_of_each():
    market = UnrelatedMarket([[9, 2, 0, 0], [0, 0, 8, 3]], [1, 1])
    auctions, parents = matrices.auctions_of(market, sparse=True), ([0, -1, -1, 1], [-1, 0, 1, -1])
    parents = [highest_prices(auctions.whole, matrices.deal_of(market, np.array(owner))) for owner in parents]
    assert Stages(None, auctions).merge(*parents).revenue == 17


@pytest.mark.parametrize("seed", range(40))
def test_annealing_prices_keeps_a_deal_envy_free(seed, backend):
    market = matrices.medium(seed, limited=seed % 3 > 0)
    auctions = matrices.auctions_of(market, seed % 4 > 1, backend)
    deal = Stages(None, auctions).reprice(
        matrices.auctioned(market, auctions, 0), 1, Cycle(seed, 400_000, 0.5)
    )
    matrices.assert_envy_free(market, deal)


def test_annealing_prices_finds_what_to_withhold():
    """Selling the second item leaves little of the first one's price."""
    auctions = matrices.auctions_of(market := UnrelatedMarket([[10, 9], [0, 1]], [1, 1]))
    start = matrices.auctioned(market, auctions, 0)
    assert (start.revenue, Stages(None, auctions).reprice(start, 1, Cycle(0, 20_000, 0.1)).revenue) == (3, 10)


def test_a_stopped_call_returns_nothing(backend):
    market, auctions, deal = opened(0)
    floors, clock = Floors(np.zeros(market.n_buyers), market.reserves), matrices.CountedRun(select("c"), 0)
    assert select(backend).search.anneal(auctions.whole, deal, floors, Cycle(0, 10**15, 0.1), clock) is None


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
        {"buyer": [1, 0]},
        {"buyer": [0, 2]},
        {"lot": [1, 1]},
        {"quantity": [0, 1]},
    ],
)
def test_bad_cells_and_deals_are_refused(change):
    market = UnrelatedMarket([[1, 2], [0, 3]], [1, 1])
    good = matrices.auctions_of(market, sparse=True).whole, matrices.deal_of(market, np.arange(2))
    bad = (each._replace(**{k: np.array(v) for k, v in change.items() if k in each._fields}) for each in good)
    with pytest.raises(ValueError, match="need"):
        KERNEL.hold_auction(*bad, market.counts, Bidding.PLAIN, 1000)


def test_a_cycle_that_rounding_closes_does_not_stop_the_search():
    """Two equal columns of cents beside large cells once sent a walk up the tree round for ever."""
    rows = [[13.09, 7425.68, 0.12, 0.12], [301.64, 0.02, 0.02, 0.02], [1.26, 132.51, 4534.25, 4534.25]]
    solution = rmpsd.solve(UnrelatedMarket(rows, [4, 2, 1], counts=[1, 2, 1, 1]))
    assert (solution.status, solution.revenue) == ("optimal", pytest.approx(19398.82))
