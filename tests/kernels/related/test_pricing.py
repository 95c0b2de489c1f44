import markets
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import brute_force

import rmpsd
from rmpsd import Market


@settings(max_examples=200)
@given(markets.allocated(st.one_of(markets.related(), markets.unrelated(4, 6))))
def test_best_prices_match_the_linear_program(backend, allocation):
    market, owner = allocation
    bundles = [tuple(np.flatnonzero(owner == buyer)) for buyer in range(market.n_buyers)]
    expected = brute_force.best_revenue(markets.valuations(market), market.demands, bundles)
    pricing = rmpsd.best_prices(market, owner, backend=backend)
    if expected is None:
        assert not pricing
        assert pricing.reason in str(pricing)
    else:
        assert pricing
        assert pricing.revenue == pytest.approx(expected)
        assert rmpsd.check(market, owner, pricing.prices)


@pytest.mark.parametrize("seed", range(12))
def test_a_last_bundle_with_reserves_matches_the_linear_program(seed, backend):
    """One winner above, a last bundle of up to five items, and rivals who want part of it."""
    random = np.random.default_rng(seed)
    for _ in range(25):
        size, above = random.integers(2, 6), random.integers(0, 2)
        qualities = np.sort(random.integers(0, 12, size + above))[::-1]
        values = [*[random.integers(11, 16)] * above, 10, *random.integers(4, 11, 3)]
        demands = [*[1] * above, size, *random.integers(1, size, 3)]
        reserves = np.maximum(10 * qualities + random.integers(-15, 8, len(qualities)), 0)
        reserves *= random.random(len(qualities)) < 0.5
        market, owner = Market(values, demands, qualities, reserves=reserves), [0] * above + [above] * size
        bundles = [tuple(np.flatnonzero(np.equal(owner, buyer))) for buyer in range(market.n_buyers)]
        expected = brute_force.best_revenue(markets.valuations(market), demands, bundles, reserves)
        pricing = rmpsd.best_prices(market, owner, backend=backend)
        assert (pricing.revenue if pricing else None) == pytest.approx(expected)
