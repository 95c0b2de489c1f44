import numpy as np
import pytest
import stock

import rmpsd
from rmpsd import Market, Outcome, Sales, check, list_prices, samples


def envy_free_outcomes(kind, count, relaxed):
    for market, random in stock.drawn(kind, count, reserves=True, buyers=7, lots=6):
        yield Outcome.from_sales(market, Sales([], [], []), relaxed=relaxed)
        sales = rmpsd.solve(market, "best", relaxed=relaxed).sales
        yield Outcome.from_sales(market, sales, relaxed=relaxed)
        owner = stock.allocate(random, market, monotone=kind == "related")
        if (
            not relaxed
            and (pricing := rmpsd.best_prices(market, owner))
            and check(market, owner, pricing.prices)
        ):
            yield Outcome(market, owner, pricing.prices)


@pytest.fixture(autouse=True)
def sparse_rows_stay_sparse(monkeypatch):
    monkeypatch.setattr("rmpsd._api.list_prices._FEW_BLOCKS", 0)


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", stock.KINDS)
def test_they_cause_no_envy_and_cannot_be_lowered(kind, relaxed):
    for outcome in envy_free_outcomes(kind, 25 if relaxed else 90, relaxed):
        market, listed, sold = outcome.market, list_prices(outcome), outcome.owner >= 0
        reserves = stock.copy_reserves(market)
        assert listed.sales == outcome.sales
        assert (np.isfinite(listed.prices) & (listed.prices >= reserves)).all()
        assert stock.largest_gain(listed) < 1e-9
        assert check(market, listed.sales, listed.unsold_prices, relaxed=relaxed)
        for item in np.flatnonzero(~sold & (listed.prices > reserves + 1e-9)):
            assert stock.largest_gain(listed, listed.prices - 1e-3 * (np.arange(len(sold)) == item)) > 9e-4


@pytest.mark.parametrize("sparse", [False, True])
def test_a_crowd_of_losers(sparse):
    drawn = samples.sparse(300, 25, per_buyer=4, max_demand=4) if sparse else samples.unrelated(300, 40)
    market = rmpsd.UnrelatedMarket(drawn.lot_valuations, drawn.demands + 1, counts=drawn.counts)
    listed = list_prices(Outcome.from_sales(market, Sales([], [], [])))
    assert stock.largest_gain(listed) < 1e-9
    for lower in np.eye(market.n_items)[listed.prices > 0]:
        assert not check(market, listed.owner, listed.prices - 1e-3 * lower)


def test_a_loser_who_needs_the_withheld_items_pays_by_quality(backend):
    market = Market([10, 12], [1, 4], [5, 3, 1], counts=[1, 1, 2])
    listed = list_prices(Outcome(market, [0, -1, -1, -1], [50, np.inf, np.inf, np.inf]), backend=backend)
    # At 30, 10 and 10 the loser would gain 20. Its gain of 10 on the sold item is spread over the rest.
    assert listed.prices == pytest.approx([50, 36 + 10 / 3, 12 + 10 / 3, 12 + 10 / 3])


def test_a_solution_stays_one_and_keeps_to_its_lots():
    market = Market([20, 15], [3 * 10**11, 2 * 10**11], [3, 2], counts=[4 * 10**11, 6 * 10**11])
    solution = rmpsd.solve(market, "best")
    listed = list_prices(solution)
    assert (type(listed), listed.upper_bound, listed.revenue) == (type(solution), solution.upper_bound, 18e12)
    assert listed.unsold_prices.tolist() == [60, 40]
    assert solution.unsold_prices.tolist() == [np.inf, np.inf]


def test_rounded_list_prices_are_whole_ticks():
    market = Market([20.33], [1], [3, 2, 1], reserves=[0, 0, 30.01])
    listed = list_prices(rmpsd.round_down(rmpsd.solve(market, "best"), 0.5))
    assert (type(listed), listed.prices.tolist(), listed.tick) == (rmpsd.Rounded, [60.5, 41, 30.5], 0.5)
    assert listed.original.prices == pytest.approx([60.99, 40.66, 30.01])


def test_the_rest_of_a_lot_keeps_its_rounded_price():
    rounded = rmpsd.round_down(rmpsd.solve(Market([20.33], [1], [3, 2], counts=[2, 1])), 1)
    assert list_prices(rounded).prices.tolist() == [60, 60, 41]


def test_an_outcome_with_envy_is_refused():
    with pytest.raises(rmpsd.InputError, match="buyer 1 would gain 1"):
        list_prices(Outcome(Market([2, 3], [1, 1], [1, 1]), [0, -1], [2, np.inf]))
