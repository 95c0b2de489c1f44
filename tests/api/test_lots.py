"""The public calls on markets with counts, reserves and sparse matrices."""

import markets
import numpy as np
import pytest
import stock
from oracles import brute_force

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, explain, paper, samples
from rmpsd._api.withheld import withheld_by_reserves
from rmpsd._base.wording import money
from rmpsd._model.bids import upper_envelope

BILLION = 10**9
HALL = Market(
    [20, 15, 4],
    np.array([3, 2, 1]) * BILLION,
    [3, 2, 5, 1],
    ["ann", "bo", "cy"],
    ["Stalls", "Circle", "Box", "Gods"],
    counts=np.array([4, 6, 0, 1]) * BILLION,
    reserves=[0, 0, 0, 9],
)
SOLD = Outcome.from_sales(
    HALL, Sales([0, 0, 1], [0, 1, 1], [3 * BILLION, BILLION, BILLION], [47.5, 47.5, 27.5])
)


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", stock.KINDS)
def test_best_gives_what_it_gives_on_the_copies(kind, relaxed):
    for market, _ in stock.drawn(kind, 150):
        by_lot, by_copy = (rmpsd.solve(m, "best", relaxed=relaxed) for m in (market, stock.copies_of(market)))
        assert (by_lot.revenue, by_lot.upper_bound) == pytest.approx((by_copy.revenue, by_copy.upper_bound))
        assert stock.largest_gain(by_lot) < 1e-9


@pytest.mark.parametrize("kind", stock.KINDS)
def test_best_honours_reserves(kind):
    for market, _ in stock.drawn(kind, 150, reserves=True):
        solution = rmpsd.solve(market, "best")
        markets.assert_sound(solution)
        assert (solution.prices >= stock.copy_reserves(market)).all()
    assert rmpsd.solve(Market([10], [2], [9, 3, 2, 1], reserves=[61, 25, 0, 0]), "best").revenue == 50


@pytest.mark.parametrize("reserves", [False, True])
@pytest.mark.parametrize("kind", stock.KINDS)
def test_best_prices_against_a_linear_program(kind, reserves, backend):
    for market, random in stock.drawn(kind, 70, reserves=reserves, copies=2):
        owner = stock.allocate(random, market, monotone=kind == "related")
        bundles, floors = (
            [np.flatnonzero(owner == at) for at in range(market.n_buyers)],
            stock.copy_reserves(market),
        )
        expected = brute_force.best_revenue(markets.valuations(market), market.demands, bundles, floors)
        found = rmpsd.best_prices(market, owner, backend=backend)
        assert found.feasible == (expected is not None)
        if found:
            by_lot = rmpsd.best_prices(market, found.sales, backend=backend)
            assert found.revenue == by_lot.revenue == pytest.approx(expected, abs=1e-9)
            assert (found.prices >= floors).all()
            assert stock.largest_gain(Outcome(market, owner, found.prices)) < 1e-9
            assert by_lot.prices[by_lot.sales.lot].tolist() == by_lot.sales.price.tolist()


def test_best_prices_by_lot_and_the_reserve_that_is_missed(backend):
    assert rmpsd.best_prices(HALL, SOLD.sales, backend=backend).sales == SOLD.sales
    market = Market([20, 10], [1, 1], [3, 2], items=["x", "y"], reserves=[41, 0])
    assert (
        "item 'x' is sold to buyer 0 for 40, below"
        in rmpsd.best_prices(market, [0, 1], backend=backend).reason
    )


@pytest.mark.parametrize("kind", stock.KINDS)
def test_relaxed_demands_earn_what_unit_buyers_would(kind):
    for market, _ in stock.drawn(kind, 12, reserves=True, buyers=2, lots=3, copies=2):
        solution = rmpsd.solve(market, relaxed=True)
        rows = np.repeat(markets.valuations(market), np.minimum(market.demands, 4), axis=0)
        if market.n_items <= 4:
            expected = brute_force.optimum(rows, [1] * len(rows), stock.copy_reserves(market))
            assert solution.revenue == pytest.approx(expected)
        assert stock.largest_gain(solution) < 1e-9


def test_both_back_ends_agree_on_billions():
    for market in HALL, Market(HALL.values, HALL.demands, HALL.lot_qualities, counts=HALL.counts):
        assert rmpsd.cross_check(market)
        assert rmpsd.cross_check(market, relaxed=True)


@pytest.mark.parametrize(
    ("subject", "reason", "amount", "words"),
    [
        ({"buyer": "bo"}, "won", 0, "won 1,000,000,000 of lot 'Stalls' and 1,000,000,000 of lot 'Circle'"),
        ({"buyer": "cy"}, "too-dear", 19.5 * BILLION, "from a value of 13.75;"),
        ({"item": "Stalls"}, "budget", 0, "to 2 buyers for 47.50 each. At any higher price buyer 'bo'"),
        ({"lot": 1}, "budget", 0, "The rest is unsold. Of the buyers who could still be served, 'cy'"),
        ({"item": "Circle#1000000000"}, "budget", 0, "goes to buyer 'bo' for 27.50."),
        ({"item": "Circle#1000000001"}, "withheld", 32.5, "away from 1 of lot 'Stalls'"),
        ({"item": "Box"}, "no-copies", 0, "has no copies"),
        ({"item": "Gods#7"}, "reserve", 4, "withheld: the most it could fetch is 4, and its reserve is 9."),
    ],
)
def test_explanations_by_lot(subject, reason, amount, words):
    answer = explain(SOLD, **subject)
    assert (answer.reason, answer.amount) == (reason, amount)
    assert words in answer.text


def test_the_room_in_a_lot_is_shared_by_its_copies():
    outcome = Outcome.from_sales(Market([10], [4], [1], counts=[4]), Sales([0], [0], [4], [8]))
    assert (explain(outcome, item=0).amount, explain(outcome, lot=0).amount) == (8, 2)
    assert explain(outcome, buyer=0).lots == ((0, 4),)


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", stock.KINDS)
def test_explanations_are_those_of_the_copies(kind, relaxed):
    for market, random in stock.drawn(kind, 40, reserves=True):
        by_lot = stock.any_outcome(random, market, relaxed)
        by_copy = Outcome(stock.copies_of(market), by_lot.owner, by_lot.prices, relaxed)
        subjects = [{"buyer": name} for name in market.buyers] + [{"item": name} for name in market.items]
        answers = [[explain(outcome, **subject) for subject in subjects] for outcome in (by_lot, by_copy)]
        assert [(a.reason, a.amount) for a in answers[0]] == [(a.reason, a.amount) for a in answers[1]]
        assert withheld_by_reserves(by_lot) == sum(answer.reason == "reserve" for answer in answers[0])


@pytest.mark.parametrize("related", [False, True])
def test_an_item_fetches_what_a_winner_would_pay_to_trade_up(related):
    values, qualities, reserves = [20, 10, 5], [10, 8, 6, 1], [0, 100, 0, 5]
    market = Market(values, [1] * 3, qualities, reserves=reserves)
    if not related:
        market = rmpsd.UnrelatedMarket(np.outer(values, qualities), [1] * 3, reserves=reserves)
    outcome = Outcome(market, [0, -1, 1, -1], [140, np.inf, 60, np.inf])
    assert (
        explain(outcome, item=1).text
        == "Item 1 is withheld: the most it could fetch is 80, and its reserve is 100."
    )
    assert "Its reserve is 5." in explain(outcome, item=3).text
    assert withheld_by_reserves(outcome) == 1


def test_no_reserve_withholds_what_nobody_is_left_to_buy():
    outcome = Outcome(Market([10], [1], [2, 2, 1], reserves=[0, 30, 30]), [0, -1, -1], [20, np.inf, np.inf])
    assert [explain(outcome, item=item).reason for item in (1, 2)] == ["no-taker", "no-taker"]
    assert withheld_by_reserves(outcome) == 0


def test_rounding_stops_at_a_reserve():
    market = Market([10.4], [2 * BILLION], [1, 1], counts=[BILLION, BILLION + 1], reserves=[10.2, 9.5])
    rounded = rmpsd.round_down(rmpsd.solve(market, "best"), 1)
    assert rounded.sales.price.tolist() == [11, 10]
    assert (rounded.revenue, rounded.revenue_lost) == (21 * BILLION, 0)
    assert rounded.largest_envy == pytest.approx(0.2 * BILLION)
    assert rmpsd.check(market, rounded.sales, tick=1)


def test_the_paper_takes_lots_and_refuses_reserves():
    free = Market(HALL.values, HALL.demands, HALL.lot_qualities, counts=HALL.counts)
    assert paper.is_monotone(HALL, SOLD.sales)
    assert paper.scheme_prices(free, SOLD.sales).tolist() == [45, 30, np.inf, np.inf]
    assert paper.make_proper(HALL) == HALL
    for call in lambda: paper.scheme_prices(HALL, SOLD.sales), lambda: paper.compute_prefix(HALL, 1):
        with pytest.raises(InputError, match="knows no reserves"):
            call()


def test_demands_that_add_up_past_64_bits():
    market = Market(np.arange(5000, 0, -1), [2**52] * 4999 + [2**63 - 1], [1], counts=[2**53])
    assert paper.useless_buyers(market).tolist() == list(range(2, 5000))
    solution = rmpsd.solve(market, "best")
    assert (solution.revenue, solution.upper_bound) == (5000 * 2**52, 9999 * 2**52)


def test_a_relaxed_matrix_of_rank_one_lists_no_buyer_twice():
    market = rmpsd.UnrelatedMarket([[6, 4], [3, 2]], [BILLION] * 2, counts=[BILLION] * 2)
    assert rmpsd.solve(market, relaxed=True).revenue == pytest.approx(6 * BILLION)


def test_a_relaxed_matrix_with_huge_demands_is_refused():
    with pytest.raises(InputError, match="larger units"):
        rmpsd.solve(
            rmpsd.UnrelatedMarket([[2, 1], [1, 2]], [BILLION] * 2, counts=[BILLION] * 2), relaxed=True
        )


@pytest.mark.parametrize("family", [*samples.LOT_FAMILIES, *samples.RESERVE_FAMILIES])
def test_sample_families(family):
    market = samples.related(family, 50, 4000, seed=3)
    assert (market.n_buyers, market.n_items) == (50, 4000)
    assert market == samples.related(family, 50, 4000, seed=3) != samples.related(family, 50, 4000)
    assert market.demands.max() >= 500 if family in samples.LOT_FAMILIES else market.has_reserves
    assert samples.related(family, 50, 4000, max_demand=7).demands.max() <= 7
    assert samples.related(family, 0, 0).n_items == samples.sparse(3, 0).n_items == 0


def test_the_upper_envelope():
    for size in range(1, 60):
        slopes, intercepts, points = np.random.default_rng(size).integers(-9, 9, (3, size)).astype(float)
        expected = (np.outer(points, slopes) + intercepts).max(axis=1)
        assert np.array_equal(upper_envelope(slopes, intercepts, points), expected)


def test_amounts_in_sentences():
    amounts = [743.933606965, 1200.0, 47.5, 0.0123456, 0.1 + 0.2, -0.0, 2e-9, np.inf, 99.999]
    assert list(map(money, amounts)) == [
        "743.93",
        "1,200",
        "47.50",
        "0.01235",
        "0.30",
        "0",
        "2e-09",
        "inf",
        "100",
    ]
    assert (money(743.931, up=True), money(0.1 + 0.2, up=True)) == ("743.94", "0.30")
