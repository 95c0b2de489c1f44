from random import Random

import matrices
import numpy as np
import pytest
from oracles import brute_force

import rmpsd
from rmpsd import UnrelatedMarket, samples
from rmpsd._backend import select
from rmpsd._solvers.unrelated import cutting_planes, prices


def allocations(market, seed):
    """Some at random, and the heaviest of their kind, since only those can have prices."""
    every = list(brute_force.allocations(market.demands, list(range(market.n_items))))
    heaviest = {}
    for bundles in sorted(
        every, key=lambda a: sum(market.valuations[i, list(b)].sum() for i, b in enumerate(a))
    ):
        heaviest[tuple(map(bool, bundles)), frozenset().union(*bundles)] = bundles
    return Random(seed).choices(every, k=2) + Random(seed).choices(list(heaviest.values()), k=6)


@pytest.mark.parametrize("way", ["c", "python", "highs"])
@pytest.mark.parametrize("seed", range(40))
def test_best_prices_are_those_of_the_definition(seed, way, monkeypatch):
    market = matrices.remade(matrices.small(seed)[0], sparse=seed % 4 > 1)
    if way == "highs":
        monkeypatch.setattr(prices, "_SIMPLEX_LOTS", 0)
    attempts = prices._attempts
    monkeypatch.setattr(prices, "_attempts", lambda *given: [next(attempts(*given))])  # no second chance
    for bundles in allocations(market, seed):
        owner = np.full(market.n_items, -1)
        for buyer, bundle in enumerate(bundles):
            owner[list(bundle)] = buyer
        best = brute_force.best_revenue(
            market.valuations, market.demands, bundles, matrices.copy_reserves(market)
        )
        found = rmpsd.best_prices(market, owner, backend="python" if way == "python" else "c")
        assert found.feasible == (best is not None)
        assert found.revenue == pytest.approx(best or 0)


@pytest.mark.parametrize(
    "market", [samples.unrelated(60, 90), samples.sparse(120, 100, per_buyer=6, max_demand=3)]
)
def test_both_methods_agree_on_a_larger_allocation(market, monkeypatch):
    cells = matrices.cells_of(UnrelatedMarket(market.valuations, market.demands))
    deal = select("c").search.auction(cells, cells.values.reshape(market.n_buyers, -1).max(axis=0) / 2, 0.01)
    revenues = []
    for limit in 0, 10**6:
        monkeypatch.setattr(prices, "_SIMPLEX_LOTS", limit)
        owner = np.full(market.n_items, -1)
        owner[deal.lot] = deal.buyer
        revenues.append(rmpsd.best_prices(market, owner).revenue)
    assert revenues[0] == pytest.approx(revenues[1], rel=1e-9)
    assert revenues[0] > deal.revenue


def test_best_prices_over_many_orders_of_magnitude(backend):
    single = UnrelatedMarket([[1e9, 0, 0], [0, 3e-9, 4e-9], [0, 0, 5e-9]], [1, 1, 1])
    found = rmpsd.best_prices(single, [0, 1, 2], backend=backend)
    assert found.prices == pytest.approx([1e9, 3e-9, 5e-9], abs=0)
    pair = UnrelatedMarket([[1e9, 1e9, 0, 0], [0, 0, 3e-9, 6e-9], [0, 0, 0, 5e-9]], [2, 1, 1])
    found = rmpsd.best_prices(pair, [0, 0, 1, 2], backend=backend)
    assert found.prices[2:] == pytest.approx([2e-9, 5e-9], abs=0)


def test_a_winner_may_envy_a_cheap_item_that_it_does_not_value():
    """The first buyer would swap for the third item if its own were overpriced by more than 1."""
    rows = np.array([[5, 5, 0, 0], [0, 0, 1, 0], [20, 0, 0, 20]], float)
    deal = matrices.deal_of(market := UnrelatedMarket(rows, [2, 1, 1]), np.array([0, 0, 1, 2]))
    found = cutting_planes.best_prices(matrices.cells_of(market, sparse=True), deal)
    assert found.revenue == pytest.approx(brute_force.best_revenue(rows, [2, 1, 1], [(0, 1), (2,), (3,)]))
