"""The calls that read an outcome honour each buyer's limits, and the others refuse them by name."""

import limited
import numpy as np
import pytest
from oracles import brute_force

import rmpsd
from rmpsd import InputError, Market, Outcome, Sales, UnrelatedMarket, check, explain, list_prices, paper
from rmpsd._api import single_price
from rmpsd._api.withheld import withheld_by_reserves
from rmpsd._backend import select

BREAKS = Market([20, 10, 30], [2, 2, 3], [3, 2], ["A", "B", "C"], ["x", "y"], counts=[3, 2], limits=1)
SOLD = Outcome.from_sales(BREAKS, Sales([0, 1], [0, 0], [1, 1], [30, 40]))


def envy(outcome, prices=None):
    worth, demands, rules = limited.by_copy(outcome.market)
    prices = outcome.prices if prices is None else prices
    return brute_force.gains(worth, demands, outcome.owner, prices, relaxed=outcome.relaxed, **rules).max()


def envy_free_outcomes(kind, count, relaxed=False):
    for market, random in limited.drawn(kind, count, reserves=True):
        yield Outcome.from_sales(market, Sales([], [], []), relaxed=relaxed)
        yield Outcome.from_sales(market, rmpsd.solve(market, "best", relaxed=relaxed).sales, relaxed=relaxed)
        for _ in range(6):
            drawn = limited.any_outcome(random, market, relaxed)
            if drawn.winners.size and check(market, drawn.owner, drawn.prices, relaxed=relaxed):
                yield drawn


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", limited.KINDS)
def test_list_prices_cause_no_envy_and_cannot_be_lowered(kind, relaxed, monkeypatch):
    monkeypatch.setattr("rmpsd._api.list_prices._FEW_BLOCKS", 0)
    for outcome in envy_free_outcomes(kind, 10 if relaxed else 40, relaxed):
        listed, reserves = list_prices(outcome), np.repeat(outcome.market.reserves, outcome.market.counts)
        assert (np.isfinite(listed.prices) & (listed.prices >= reserves)).all()
        assert envy(listed) < 1e-9
        for item in np.flatnonzero(np.isinf(outcome.prices) & (listed.prices > reserves + 1e-9)):
            assert envy(listed, listed.prices - 1e-3 * (np.arange(len(reserves)) == item)) > 9e-4


@pytest.mark.parametrize("kind", limited.KINDS)
def test_rounding_and_explanations_keep_to_the_limits(kind):
    for outcome in envy_free_outcomes(kind, 15):
        market, rounded = outcome.market, rmpsd.round_down(outcome, 2)
        assert rounded.largest_envy == pytest.approx(max(envy(rounded), 0), abs=1e-9)
        assert check(market, rounded.owner, rounded.prices, tick=2)
        assert "envies" not in [explain(outcome, buyer=buyer).reason for buyer in range(market.n_buyers)]
        for item in range(market.n_items):
            found, one = explain(outcome, item=item), np.arange(market.n_items) == item
            if (buyer := outcome.owner[item]) >= 0:
                for rise, gains in (found.amount, False), (found.amount + 0.01, True):
                    report = check(market, outcome.owner, outcome.prices + rise * one)
                    assert (buyer in [violation.buyer for violation in report.violations]) == gains


@pytest.mark.parametrize(
    ("subject", "reason", "words"),
    [
        ({"buyer": "A"}, "won", "No other bundle would leave it more."),
        ({"buyer": "B"}, "too-dear", "from a value of 14; its value is 10."),
        ({"buyer": "C"}, "too-few-items", "2 are on offer."),
        ({"item": "y#2"}, "withheld", "'B' values it most, at 20. Offered below 40, it would undercut what"),
    ],
)
def test_explanations_in_which_no_limit_is_the_reason(subject, reason, words):
    found = explain(SOLD, **subject)
    assert (found.reason, words in found.text) == (reason, True), found


@pytest.mark.parametrize(
    ("subject", "reason", "words"),
    [
        (
            {"buyer": "A"},
            "won",
            "it could gain 30, but it may take only 1 of lot 'x'.",
        ),
        ({"buyer": "C"}, "limit", "4 are on offer. Its limits allow it only 2 of those."),
        ({"item": "y#1"}, "budget", "would pay more than its items are worth to it."),
        ({"item": "x#3"}, "limit", "Limits keep it from every buyer"),
    ],
)
def test_explanations_name_the_limit(subject, reason, words):
    market = BREAKS.replace(values=[20, 20, 30], demands=[2, 2, 3], counts=[5, 2])
    outcome = Outcome.from_sales(market, Sales([0, 0, 1, 1], [0, 1, 0, 1], [1] * 4, [45, 45, 55, 55]))
    assert check(market, outcome.sales)
    found = explain(outcome, **subject)
    assert (found.reason, words in found.text) == (reason, True), found


def test_a_loser_who_may_not_have_what_it_wants():
    market = UnrelatedMarket([[9, 1], [5, 3]], [1, 1], ["A", "B"], ["x", "y"], limits=[[0, 1], [1, 1]])
    found = explain(Outcome(market, [1, -1], [5, 3]), buyer="A")
    assert (found.reason, found.amount, found.items) == ("limit", 2, ("y",))
    assert found.text.endswith("could gain 4, but it may not have item 'x'.")


def test_a_reserve_withholds_only_what_someone_may_take():
    market = Market([10], [1], [1, 5], reserves=[0, 60])
    outcomes = [Outcome(market.replace(limits=limits), [0, -1], [10, np.inf]) for limits in (None, [1, 0])]
    assert list(map(withheld_by_reserves, outcomes)) == [1, 0]


def test_a_single_price_is_envy_free_within_the_limits(backend):
    for market, _ in limited.drawn("related", 35, reserves=True):
        revenues = [0]
        for rate in market.values:
            outcome = Outcome.from_sales(
                market, single_price.sales_at(market, rate, select(backend), 10**9)[0]
            )
            assert envy(outcome) < 1e-9
            assert check(market, outcome.sales)
            revenues.append(outcome.revenue)
        if market.has_limits:
            found = single_price.best_single_price(market, backend=backend)
            assert (found.revenue if found else 0) == max(revenues)
    assert single_price.best_single_price(BREAKS) == (20, 100)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (rmpsd.equilibrium, "equilibrium"),
        (lambda market: rmpsd.solve(market, "prefix"), "'prefix'"),
        (lambda market: rmpsd.solve(market, relaxed=True), "`relaxed`"),
        (lambda market: rmpsd.MarketBatch.from_markets([market]), "MarketBatch"),
        (lambda market: paper.compute_prefix(market, 1), "compute_prefix"),
        (lambda market: paper.scheme_prices(market, SOLD.owner), "scheme_prices"),
        (paper.is_proper, "useless buyers"),
        (paper.make_proper, "useless buyers"),
    ],
)
def test_a_call_that_cannot_honour_limits_says_so(call, name):
    with pytest.raises(InputError, match=f"{name}.*limits|limits.*{name}"):
        call(BREAKS)
    call(BREAKS.replace(limits=3))


@pytest.mark.parametrize("kind", limited.KINDS)
def test_the_back_ends_agree_and_best_prices_finds_the_same(kind):
    for market, _ in limited.drawn(kind, 6, reserves=True):
        found, (worth, demands, rules) = rmpsd.cross_check(market), limited.by_copy(market)
        optimum = brute_force.optimum(worth, demands, market.reserves[rules["lots"]], **rules)
        pricing = rmpsd.best_prices(market, found.compiled.sales)
        assert found.agree
        assert (found.compiled.revenue, pricing.revenue) == pytest.approx((optimum, optimum), rel=2e-6)
        assert pricing.status == "optimal"


@pytest.mark.parametrize("kind", limited.KINDS)
def test_relaxed_demands_keep_away_from_forbidden_pairs(kind):
    for market, _ in limited.drawn(kind, 7):
        allowed = market.lot_limits(slice(None), slice(None)) > 0
        market = market.replace(limits=np.where(allowed, np.inf, 0), demands=np.minimum(market.demands, 2))
        solution, (worth, demands, rules) = rmpsd.solve(market, relaxed=True), limited.by_copy(market)
        units = np.repeat(np.arange(market.n_buyers), demands)
        optimum = brute_force.optimum(worth[units], [1] * len(units), None, rules["lots"], allowed[units])
        assert envy(solution) < 1e-9
        assert solution.revenue == pytest.approx(optimum, rel=2e-6)


def test_a_list_of_markets_keeps_its_limits():
    markets = [BREAKS, BREAKS.replace(limits=None)]
    revenues = [rmpsd.solve(market).revenue for market in markets]
    assert rmpsd.solve_many(markets).revenues.tolist() == revenues != revenues[::-1]


def test_an_allocation_over_a_limit_has_no_prices():
    pricing = rmpsd.best_prices(BREAKS, Sales([0], [0], [2]))
    assert (pricing.status, pricing.reason) == (
        "infeasible",
        "buyer 'A' gets 2 of lot 'x', above its limit of 1",
    )
