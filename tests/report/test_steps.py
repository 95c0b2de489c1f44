import markets
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import rmpsd
from rmpsd import Market, Outcome, Sales, samples
from rmpsd._report import steps


def curve_of_copies(market, relaxed):
    """From the definition: the k best items go down the values, each price held by the next one."""
    fitting = [
        (v, d) for v, d in zip(market.values, market.demands, strict=True) if relaxed or d <= market.n_items
    ]
    values = sorted((v for v, d in fitting for _ in range(min(d, market.n_items))), reverse=True)
    qualities, revenues = sorted(market.qualities, reverse=True), [0.0]
    for sold in range(1, min(len(values), len(qualities)) + 1):
        price = total = values[sold - 1] * qualities[sold - 1]
        for at in reversed(range(sold - 1)):
            price += values[at] * (qualities[at] - qualities[at + 1])
            total += price
        revenues.append(total)
    return revenues


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(1, 6)), max_size=5),
    st.lists(st.tuples(st.integers(0, 9), st.integers(0, 5)), max_size=4),
    st.booleans(),
)
def test_the_corners_of_the_revenue_curve_give_it_all(bids, lots, relaxed):
    (values, demands), (qualities, counts) = (np.array(rows, int).reshape(-1, 2).T for rows in (bids, lots))
    market = Market(values, demands, qualities, counts=counts)
    corners, revenues = steps.revenue_by_items_sold(market, relaxed)
    expected = curve_of_copies(market, relaxed)
    assert corners[-1] == len(expected) - 1
    assert np.interp(np.arange(len(expected)), corners, revenues) == pytest.approx(expected)


@settings(max_examples=40)
@given(st.one_of(markets.related(), markets.unrelated()))
def test_areas_are_money(market):
    assume(not isinstance(market, Market) or market.qualities.all())  # an item without quality has no width
    solution = rmpsd.solve(market, "best")
    sold, withheld = steps.sold_and_withheld(solution)
    widths = np.diff(sold.edges)
    assert widths @ sold.price == pytest.approx(solution.revenue)
    assert widths @ sold.worth == pytest.approx(solution.revenue + solution.utilities.sum())
    assert withheld.edges[0] == sold.edges[-1]


def test_losers_stand_over_the_withheld_items_that_they_would_take():
    market = Market(
        [9, 8, 5, 3, 2, 1], [2, 50, 3, 1, 2, 1], [1, 10, 4], counts=[3, 2, 2], reserves=[0, 30, 18]
    )
    outcome = Outcome.from_sales(market, Sales([1], [0], [2], [90]))
    sold, withheld = steps.sold_and_withheld(outcome)
    assert (sold.edges.tolist(), sold.price.tolist(), sold.reserve.tolist()) == ([0, 20], [9], [3])
    assert (withheld.edges.tolist(), withheld.reserve.tolist()) == ([20, 28, 31], [4.5, 0])
    edges, bids = steps.losing_bids(outcome, market, sold.width)
    assert (edges.tolist(), bids.tolist()) == ([20, 29, 30, 31], [5, 3, 2])


def test_bands_keep_the_areas():
    solution = rmpsd.solve(samples.related("lognormal", 30_000, 30_000))
    sold, _ = steps.sold_and_withheld(solution)
    shown = sold.banded(np.inf)
    assert len(shown) == steps.MOST_STEPS < len(sold)
    assert np.diff(shown.edges) @ shown.price == pytest.approx(solution.revenue)
    assert np.diff(shown.edges) @ (shown.worth - shown.price) == pytest.approx(solution.utilities.sum())


def test_a_loser_who_wants_all_that_is_left_has_a_step():
    market = Market([1], [3], [2], counts=[3])
    edges, bids = steps.losing_bids(Outcome.from_sales(market, Sales([], [], [])), market, 0)
    assert (edges.tolist(), bids.tolist()) == ([0, 6], [1])


def test_the_revenue_curve_counts_the_copies_of_an_item():
    sized = Market([5, 3], [1, 2], [4, 1], counts=[6, 9], sizes=[3, 2])
    curves = (
        steps.revenue_by_items_sold(each, False)
        for each in (sized, sized.replace(sizes=None, demands=[3, 4]))
    )
    assert np.array_equal(*curves)
