import numpy as np
import pytest

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, check, round_down, samples
from rmpsd._model.units import Units


def quoted(market, **units):
    market._account = Units(**units)
    return market


@pytest.mark.parametrize("family", samples.RESERVE_FAMILIES)
@pytest.mark.parametrize("tick", [0.01, 1, 7])
def test_prices_are_whole_ticks_and_keep_their_reserves(family, tick):
    for seed in range(5):
        market = samples.related(family, 6, 12, seed=seed)
        listed = rmpsd.list_prices(round_down(rmpsd.solve(market), tick))
        assert listed.prices / tick == pytest.approx((listed.prices / tick).round(), abs=1e-6)
        assert (listed.lot_prices >= market.reserves - 1e-9).all()
        assert check(listed)


def test_a_tick_excuses_no_price_further_above_its_reserve():
    market = Market([10.4], [1], [1], reserves=[10.2])
    assert [bool(check(market, [0], [price], tick=1)) for price in (10, 11, 12)] == [False, True, False]


def test_the_price_for_the_standard_size_is_rounded():
    market = quoted(Market([412.7 / 30], [1], [1], counts=[60], sizes=[15]), standard_size=30)
    rounded = round_down(rmpsd.solve(market), 1)
    assert (rounded.lot_prices * 30, rounded.revenue) == pytest.approx((412, 206))
    rival = Outcome.from_sales(market, Sales([], [], []), [411 / 30])
    assert [bool(check(rival, tick=tick)) for tick in (1, 2)] == [False, True]


def test_a_tick_for_a_thousand_impressions_is_not_applied_to_one():
    market = quoted(Market([0.019537], [1000], [1], counts=[1000]), per=1000)
    solution = rmpsd.solve(market)
    for call in round_down, lambda outcome, tick: check(outcome, tick=tick):
        with pytest.raises(InputError, match=r"give --tick 0.00001$"):
            call(solution, 0.01)
    assert round_down(solution, 0.00001).revenue == pytest.approx(19.53)
    assert round_down(rmpsd.solve(market.replace(qualities=[800])), 1).revenue == 15_000


def test_an_outcome_is_checked_alone_and_has_a_price_for_each_lot():
    market = Market([20, 10], [1, 2], [3, 2, 1], counts=2)
    outcome = Outcome.from_sales(market, Sales([0], [0], [1], [60]), [70, 5, np.inf])
    assert outcome.lot_prices.tolist() == [60, 5, np.inf]
    assert (
        check(outcome).largest_envy == check(market, outcome.sales, outcome.unsold_prices).largest_envy == 35
    )
    with pytest.raises(InputError, match="its own"):
        check(outcome, outcome.sales)


def test_a_back_end_that_ran_out_of_time_is_no_disagreement(monkeypatch):
    def solve(market, method, time_limit, gap, backend, **options):
        return rmpsd.solve(market, method, time_limit * (backend == "c"), gap, backend, **options)

    monkeypatch.setattr("rmpsd._api.cross_check.solve", solve)
    found = rmpsd.cross_check(samples.unrelated(4, 6))
    assert (found.differences, found.conclusive, bool(found), str(found)[:12]) == (
        (),
        False,
        False,
        "Inconclusive",
    )
