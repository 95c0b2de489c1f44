import numpy as np
import pytest

import rmpsd
from rmpsd._backend import select
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import tempering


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


def pairs(n):
    """Each buyer wants two lots of its own, and pays the same for both. The later ones are further off."""
    worth = np.column_stack([10 + np.arange(n), np.full(n, 9)]).ravel()
    limits = rmpsd.SparseValuations.from_cells(
        np.arange(2 * n) // 2, np.arange(2 * n), np.ones(2 * n), (n, 2 * n)
    )
    market = rmpsd.Market(np.ones(n), np.full(n, 2), worth, limits=limits)
    sales = rmpsd.Sales(
        np.arange(2 * n), np.arange(2 * n) // 2, [1] * 2 * n, np.repeat(worth[::2] + 9, 2) / 2
    )
    (run := Run(select("c"))).offer_sales(sales, sales.revenue)
    return market, run


def test_a_large_outcome_is_tempered():
    tempering.temper(*(parts := pairs(600)))
    assert parts[1].sales.price == pytest.approx(parts[0].qualities)


def test_the_worst_prices_come_first_if_time_runs_out(monkeypatch):
    (market, run), move = pairs(600), tempering._move
    monkeypatch.setattr(tempering, "_move", lambda *given: (move(*given), setattr(run, "interrupted", True)))
    tempering.temper(market, run)
    assert run.sales.price[-100:] == pytest.approx(market.qualities[-100:])
    assert run.sales.price[:-100:2] == pytest.approx(run.sales.price[1:-100:2])
    assert run.sales.revenue == pytest.approx(run.revenue, rel=1e-12)
