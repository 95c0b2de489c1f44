import markets
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rmpsd
from rmpsd import Market, samples
from rmpsd._backend import select


@pytest.mark.parametrize("method", ["exact", "prefix"])
@pytest.mark.parametrize("relaxed", [False, True])
@settings(max_examples=60)
@given(market=markets.related(5, 3), data=st.data())
def test_a_market_with_counts_earns_what_its_copies_earn(backend, method, relaxed, market, data):
    counts = data.draw(st.lists(st.integers(0, 5), min_size=market.n_items, max_size=market.n_items))
    arrays, options = (
        (market.values, market.demands * 2 - 1),
        {"gap": 1e-9, "backend": backend, "relaxed": relaxed},
    )
    copies = rmpsd.solve(Market(*arrays, np.repeat(market.qualities, counts)), method, **options)
    with markets.held_by_runs():
        lots = rmpsd.solve(Market(*arrays, market.qualities, counts=counts), method, **options)
    assert lots.revenue == pytest.approx(copies.revenue, rel=2e-9)
    assert rmpsd.check(lots.market, lots.owner, lots.prices, relaxed=relaxed)
    assert len(set(zip(lots.sales.lot, lots.sales.price, strict=True))) == len(set(lots.sales.lot))


@pytest.mark.parametrize("family", samples.LOT_FAMILIES)
@pytest.mark.parametrize("seed", range(10))
def test_whales_are_proven_at_any_scale(family, seed):
    """Any outcome can be repeated a million times over, so the larger market earns no less."""
    market = samples.related(family, 300, 100_000, seed=seed)
    scaled = Market(market.values, market.demands * 10**6, market.lot_qualities, counts=market.counts * 10**6)
    small, large = rmpsd.solve(market, time_limit=None), rmpsd.solve(scaled, time_limit=None)
    assert small.status == large.status == "optimal"
    assert rmpsd.check(market, small.owner, small.prices)
    assert rmpsd.check(scaled, large.sales)
    assert large.upper_bound >= small.revenue * 10**6 * (1 - 1e-12)


def test_billions_of_copies_on_both_back_ends(backend):
    market = Market([20, 10, 9], [10**9, 2 * 10**9, 5 * 10**9], [3, 2, 1], counts=[10**9] * 3)
    solution = rmpsd.solve(market, backend=backend)
    assert (solution.revenue, solution.status) == (pytest.approx(75e9), "optimal")
    assert solution.sales.price.tolist() == pytest.approx([45, 25, 5])


def test_demands_whose_sum_overflows():
    stock = 2**53
    values, demands = [9, *[5] * 3000, *np.linspace(4, 3, 3000), 8], [3, *[stock - 1] * 6000, 2**63 - 1]
    solution = rmpsd.solve(Market(values, demands, [2], counts=[stock]), time_limit=None)
    assert (solution.revenue, solution.status) == (
        54,
        "optimal",
    )  # the first buyer leaves no room for another


def test_a_small_sale_from_a_huge_stock_keeps_its_digits():
    market = Market([7, 3], [1, 2], [9.1, 7.3, 2.3, 2.3, 0.1], counts=[1, 1, 1, 1, 10**15])
    few = Market(market.values, market.demands, market.lot_qualities, counts=[1, 1, 1, 1, 3])
    assert rmpsd.solve(market, gap=1e-12).revenue == pytest.approx(
        rmpsd.solve(few, gap=1e-12).revenue, rel=1e-12
    )


@pytest.mark.parametrize("counts", [[-1, 2], [2**62, 2**62], [2**53, 1], [1]])
def test_the_kernel_refuses_bad_counts(counts):
    two = np.ones(2)
    with pytest.raises(ValueError, match="count"):
        select("c").related.solve_lots(
            two, np.ones(2, np.int64), two, np.array(counts), None, 0, False, 0, True, 0
        )


@pytest.mark.parametrize("family", samples.LOT_FAMILIES)
def test_no_time_at_all_still_sells_lots(family, backend):
    market = samples.related(family, 300, 10**9)
    stopped, optimum = rmpsd.solve(market, time_limit=0, backend=backend), rmpsd.solve(market).revenue
    assert rmpsd.check(market, stopped.sales)
    assert 0.5 * optimum < stopped.revenue <= optimum * (1 + 1e-6) <= stopped.upper_bound * (1 + 2e-6)
