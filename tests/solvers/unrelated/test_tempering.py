import numpy as np
import pytest

import rmpsd


def test_a_bundle_is_priced_by_the_worth_of_its_items(backend):
    market = rmpsd.Market([10], [3], [50, 7, 1], counts=[3] * 3, limits=1)
    assert rmpsd.solve(market, backend=backend).sales.price == pytest.approx([500, 70, 10])


def test_an_item_stays_overpriced_where_that_earns_more():
    """The second buyer pays more for the last item, the dearer the first one is."""
    solution = rmpsd.solve(rmpsd.UnrelatedMarket([[5, 5, 0], [8, 0, 20]], [2, 1]))
    assert solution.sales.price == pytest.approx([8, 2, 20])


@pytest.mark.parametrize("seed", range(4))
def test_no_night_is_free_unless_that_earns_more(seed, openings_only):
    random, nights = np.random.default_rng(seed), np.arange(10)
    first, stay, rooms = random.integers([0, 1, 5], [7, 4, 30], (20, 3)).T
    limits = rooms[:, None] * ((first[:, None] <= nights) & (nights < (first + stay)[:, None]))
    market = rmpsd.Market(
        random.integers(100, 200, 20), rooms * stay, np.ones(10), counts=[60] * 10, limits=limits
    )
    solution = rmpsd.solve(market)
    floored = rmpsd.best_prices(market.replace(reserves=[20] * 10), solution.sales)
    assert solution.sales.price.min() >= 20 or floored.revenue < solution.revenue * (1 - 1e-9)
