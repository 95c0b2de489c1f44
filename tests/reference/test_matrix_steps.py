"""The public steps on a dense matrix, against the definitions."""

import markets
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import brute_force

from rmpsd.reference import assignment, auction, choices, simplex


@given(markets.unrelated(4, 6), st.randoms())
def test_an_auction_is_envy_free_from_any_reserves(market, random):
    matrix, demands = market.valuations, market.demands
    reserves = [random.randint(0, 3) for _ in range(market.n_items)]
    owner, thresholds = auction.sell(matrix, demands, range(market.n_buyers), reserves)
    plain, ceiling = np.empty((2, market.n_items))
    revenue, bound = assignment.price_range(matrix, owner, thresholds, plain, ceiling)
    assert brute_force.largest_envy(matrix, demands, owner, plain) == 0
    assert choices.blocker(matrix, demands, owner, plain, 0) == -1

    bundles = [tuple(np.flatnonzero(np.array(owner) == buyer)) for buyer in range(market.n_buyers)]
    best = brute_force.best_revenue(matrix, demands, bundles)
    assert revenue - 1e-9 <= best <= bound + 1e-9
    assert simplex.lower_prices(matrix, demands, owner, ceiling, -np.inf, 1e-12)
    assert ceiling[ceiling < np.inf].sum() == pytest.approx(best)


@given(markets.unrelated(3, 6))
def test_seating_finds_a_heaviest_assignment(market):
    owner, thresholds = np.full(market.n_items, -1), np.zeros(market.n_buyers)
    seated = np.cumsum(market.demands) <= market.n_items
    for buyer in np.flatnonzero(seated):
        offered = np.flatnonzero(owner < 0)
        assert assignment.seat(market.valuations, owner, thresholds, buyer, market.demands[buyer], offered)
    allocations = brute_force.allocations(market.demands[seated], list(range(market.n_items)))
    heaviest = max(sum(market.valuations[at, list(b)].sum() for at, b in enumerate(a)) for a in allocations)
    assert market.valuations[owner[owner >= 0], owner >= 0].sum() == heaviest


def test_favourites_skip_a_demand_that_cannot_be_met():
    assert choices.favourites([[5, 1, 4], [1, 1, 1]], [2, 4], [1, 1, 1]) == ([7, -np.inf], [0, 2])
