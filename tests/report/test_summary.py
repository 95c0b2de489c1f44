from dataclasses import replace

import numpy as np
import pytest

import rmpsd
from rmpsd import Market, MarketBatch, Outcome, Sales, Solution, UnrelatedMarket
from rmpsd._cli import terminal
from rmpsd._report import listings, summary

THEATRE = Market(
    [9.5, 6, 1.25],
    [41, 1300, 5],
    [4, 5.5, 1, 2],
    ["Ann", "Bo", "Cy"],
    ["Stalls", "Box", "Gallery", "Circle"],
    counts=[1340, 1, 200, 30],
    reserves=[20, 0, 0, 2.75],
)
SALES = Sales(lot=[0, 0, 1], buyer=[0, 1, 0], quantity=[40, 1300, 1], price=[24, 24, 38.25])
CLAIMS = {"status": "optimal", "method": "exact", "backend": "c"}


def solution(market=THEATRE, sales=SALES, **claims):
    return Solution.from_sales(market, sales, **CLAIMS | {"upper_bound": sales.revenue} | claims)


def facts(outcome):
    return dict(summary.of_outcome(outcome, 10).facts)


def test_the_summary_is_by_lot(capsys):
    terminal.show(summary.of_outcome(rmpsd.list_prices(solution()), 10))
    assert capsys.readouterr().out == (
        """\
Revenue   32,198.25
Status    optimal: no envy-free prices earn more
Gain      5.25 (0.016%) more than the best single price, 6 per unit of quality
Sold      1,341 items, to 2 of 3 buyers
Withheld  230 of 1,571 items: 200 x Gallery, 30 x Circle
Reserves  30 items are withheld by their reserves
Method    exact, on the compiled back end

Winners
  buyer  value  items       pays   keeps  gets
  Bo       6.0  1,300  31,200.00    0.00  1,300 x Stalls
  Ann      9.5     41     998.25  574.00  Box, 40 x Stalls

Dearest items
  item    quality  quantity  price  per unit  reserve  buyer
  Box         5.5         1  38.25      6.95           Ann
  Stalls      4.0     1,340  24.00      6.00       20  2 buyers

Withheld items
  item     quality  quantity  list price  per unit  reserve
  Circle         2        30          12         6     2.75
  Gallery        1       200           6         6
"""
    )


@pytest.mark.parametrize(
    ("status", "bound", "words"),
    [
        (
            "optimal",
            32198.2501,
            "optimal: within a millionth of the best possible, which is at most 32,198.26",
        ),
        ("feasible", 4e6, "feasible: perhaps under 1% of the best possible, which is at most 4,000,000.00"),
        ("feasible", 34000.001, "feasible: at least 94.7% of the best possible, which is at most 34,000.01"),
    ],
)
def test_the_gap_is_in_words_and_the_bound_rounds_up(status, bound, words):
    assert facts(solution(status=status, upper_bound=bound))["Status"] == words


def test_the_gain_over_a_single_price_may_be_none_or_a_loss():
    market = Market([3, 3], [1, 1], [2, 2])
    assert facts(rmpsd.solve(market))["Gain"] == "none: a single price of 3 per unit of quality earns as much"
    half = solution(market, Sales([0], [0], [1], [6]))
    assert facts(half)["Gain"] == "6 (50.0%) less than the best single price, 3 per unit of quality"
    ladder = rmpsd.solve(Market(np.arange(20, 30), [1] * 10, np.arange(20, 30)))
    assert (
        facts(ladder)["Gain"]
        == "3.2 times the 1,596 that the best single price earns, at 28 per unit of quality"
    )
    assert "Gain" not in facts(rmpsd.solve(market, relaxed=True))
    assert "Gain" not in facts(rmpsd.solve(UnrelatedMarket([[1, 2]], [1])))


def test_rounded_prices_give_the_revenue_and_exact_ones_the_proof():
    rounded = rmpsd.round_down(solution(), 0.2)
    said = facts(rounded)
    assert summary.of_outcome(rounded, 10).revenue == pytest.approx(32198.2)
    assert said["Prices"] == "rounded down to 0.2, which loses 0.05 of 32,198.25; no buyer envies"
    assert said["Status"].startswith("optimal before rounding")


def test_of_many_items_the_dearest_are_shown_and_the_withheld_get_one_line():
    solved = rmpsd.solve(Market(np.linspace(9, 10, 30), [1] * 30, np.arange(1, 101) / 4))
    page = summary.of_outcome(solved, 3)
    assert dict(page.facts)["Withheld"] == "70 of 100 items, of quality 0.25 to 17.5"
    winners, dearest = page.listings
    assert (winners.columns[0].cells, winners.rest) == (["29", "28", "27"], "and 27 more winners")
    assert (dearest.columns[0].cells, dearest.rest) == (
        ["item 99", "item 98", "item 97"],
        "and 27 more sold items",
    )


def test_an_outcome_without_sales_or_claims():
    page = summary.of_outcome(Outcome(Market([], [], []), [], []), 10)
    assert (page.facts, page.listings) == (
        [("Sold", "0 items, to 0 of 0 buyers"), ("Unsold", "nothing")],
        [],
    )


def test_items_that_are_on_offer_for_nothing_are_not_withheld():
    page = summary.of_outcome(Outcome(Market([2], [1], [3, 0]), [0, -1], [6, 0]), 10)
    assert dict(page.facts)["Unsold"] == "1 of 2 items, on offer at 0: item 1"
    assert [listing.title for listing in page.listings] == ["Winners", "Dearest items"]


def test_a_long_bundle_is_cut_with_the_number_of_items_left():
    market, lots = (
        Market([], [], [1] * 9, items=[f"Seat {n}" for n in range(9)], counts=range(1, 10)),
        np.arange(9),
    )
    assert listings.lots_in_words(market, lots, lots + 1, 30) == "Seat 0, 2 x Seat 1 and 42 more"
    assert listings.lots_in_words(market, lots, lots + 1, 29) == "Seat 0 and 44 more"


def test_a_batch_lists_what_is_unproven_first():
    markets = [Market([value], [1], [1]) for value in (1, 3, 2)]
    found = rmpsd.solve_many(MarketBatch.from_markets(markets, ["a", "b", "c"]))
    found.optimal[0], found.upper_bounds[0] = False, 1.25
    page = summary.of_batch(found, 4, 2)
    assert dict(page.facts) == {
        "Bound": "at least 96% of the best possible, which is at most 6.25",
        "Markets": "3 solved, 2 of them optimal, 4 left out",
    }
    (listing,) = page.listings
    assert [column.cells for column in listing.columns] == [
        ["a", "b"],
        [1, 3],
        ["feasible, at least 80% of the best", "optimal"],
    ]
    assert listing.rest == "and 1 more market"


def test_the_largest_envy_rounds_up():
    market = Market([2, 1], [1, 1], [3.004, 1.0])
    rounded = rmpsd.round_down(Outcome(market, [0, 1], [5.008, 1]), 0.6)
    assert summary.rounding(replace(rounded, largest_envy=1.231)).endswith("the largest envy is 1.24")


def test_copies_of_a_lot_at_two_prices_are_listed_apart():
    listing = listings.dearest(Outcome(Market([2], [3], [1], counts=[3]), [0, 0, 0], [1, 2, 1]), 10)
    cells = {column.heading: column.cells for column in listing.columns}
    assert (cells["price"], cells["quantity"]) == ([2, 1], [1, 2])
