import dataclasses
import pickle

import numpy as np
import pytest
import stock

import rmpsd
from rmpsd import BatchSolution, Market, MarketBatch, solve_many


def scaled(market, factor):
    counts, demands = market.counts * factor, market.demands * factor
    return Market(market.values, demands, market.lot_qualities, counts=counts, reserves=market.reserves)


def drawn(factor, reserves=False):
    return [scaled(market, factor) for market, _ in stock.drawn("related", 25, reserves=reserves)]


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(("factor", "reserves"), [(1, False), (1, True), (100, False), (100, True)])
def test_each_market_gets_what_solve_gives(factor, reserves, packed):
    markets = drawn(factor, reserves)
    found = pickle.loads(pickle.dumps(solve_many(MarketBatch.from_markets(markets) if packed else markets)))
    assert found._by_lot == (factor > 1)
    for at, market in enumerate(markets):
        solution, items = found[at], slice(*found.item_offsets[at : at + 2])
        assert solution.market == market
        assert solution.revenue == pytest.approx(rmpsd.solve(market).revenue) == solution.sales.revenue
        assert rmpsd.check(market, solution.sales)
        assert found.sales._take(slice(*found.sale_offsets[at : at + 2])) == solution.sales
        assert np.array_equal(found.owner[items], solution.owner)
        assert np.array_equal(found.prices[items], solution.prices)
    assert dataclasses.replace(found, method="prefix")[3].sales == found[3].sales


def test_a_list_may_mix_matrices_with_lots():
    markets = [*drawn(100)[:3], *(market for market, _ in stock.drawn("sparse", 3, reserves=True))]
    found = solve_many(markets)
    assert found.revenues == pytest.approx([rmpsd.solve(market).revenue for market in markets])
    assert all(rmpsd.check(one.market, one.owner, one.prices) for one in found)
    assert np.array_equal(found.owner, np.concatenate([one.owner for one in found]))


def test_parts_held_in_either_way_join():
    batch = MarketBatch.from_markets(drawn(1) + drawn(100))
    parts = [solve_many(batch._part(*ends))._without_markets() for ends in ((0, 25), (25, 25), (25, 50))]
    joined, whole = BatchSolution._joined(batch, parts), solve_many(batch)
    assert joined.revenues == pytest.approx(whole.revenues)
    assert [one.sales.revenue for one in joined] == pytest.approx(whole.revenues)
    assert all(rmpsd.check(one.market, one.sales) for one in joined)


def test_copies_are_listed_only_on_request():
    batch = MarketBatch([2, 3], [10**12, 5], [1, 4, 2], [0, 1, 2], [0, 1, 3], counts=[10**12, 0, 10**12])
    assert (batch.lot_offsets.tolist(), batch.item_offsets.tolist()) == ([0, 1, 3], [0, 10**12, 2 * 10**12])
    found = solve_many(batch, "best")
    assert (found.sales.lot.tolist(), found.revenues.tolist()) == ([0, 1], [2e12, 30])
    for ask, instead in (lambda: found.owner, "sales"), (lambda: batch.qualities, "lot_qualities"):
        with pytest.raises(rmpsd.InputError, match=f"use `{instead}`"):
            ask()


def test_an_interrupted_batch_keeps_its_sales():
    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(rmpsd.Interrupted) as stop:
        solve_many(drawn(100) * 60, "best", workers=1, progress=interrupt)
    found = stop.value.solution
    assert found.solved[0] and not found.solved[-1]
    assert (len(found[-1].sales), found.upper_bounds[-1]) == (0, np.inf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counts": [1, -1, 1]}, r"market 'b': counts\[1\]"),
        ({"reserves": [np.nan, 1, 1]}, r"market 'a': reserves\[0\]"),
        ({"reserves": [1, 1]}, "reserves has length 2"),
        ({"counts": [2**53, 2**53, 1]}, r"market 'b': counts\[1\].*2\*\*53"),
        ({"counts": [1, 2**62, 2**63 - 1]}, r"market 'b': counts\[1\].*2\*\*62"),
    ],
)
def test_bad_stock_names_its_market(options, message):
    with pytest.raises(rmpsd.InputError, match=message):
        MarketBatch([2, 3], [1, 1], [1, 4, 2], [0, 1, 2], [0, 1, 3], ["a", "b"], **options)


def test_a_list_of_too_many_items_is_refused():
    with pytest.raises(rmpsd.InputError, match=r"2\*\*62"):
        solve_many([Market([1], [1], [1], counts=[2**53])] * 1025)
