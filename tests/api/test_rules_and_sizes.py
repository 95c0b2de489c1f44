"""Every call on markets with rules and sizes, against the brute force."""

import numpy as np
import pytest
import ruled
from oracles import brute_force

import rmpsd
from rmpsd import InputError, Market, MarketBatch, Outcome, Rule, Sales, UnrelatedMarket, paper
from rmpsd._report import summary

each_kind = pytest.mark.parametrize("kind", ruled.KINDS)
either_way = pytest.mark.parametrize("sized", [False, True])
FLIGHTS = Rule.within([1, 2, 3], [1, 2, 3], [3, 3, 3], name="Flight")
WEEK = Market([5, 4, 9], [1, 1, 2], [9, 2, 1], list("ABC"), ["Mon", "Tue", "Wed"], eligible=FLIGHTS)
SPOTS = Market([5, 4], [1, 2], [3, 2], list("AB"), ["News", "Film"], counts=[60, 30], sizes=[30, 20])


@each_kind
@either_way
@pytest.mark.parametrize("relaxed", [False, True])
def test_check_finds_each_buyers_gain(kind, sized, relaxed):
    for market, worth, demands, terms, random in ruled.drawn(kind, 60, sized):
        outcome = ruled.any_outcome(random, market, relaxed)
        gains = brute_force.gains(worth, demands, outcome.owner, outcome.prices, relaxed=relaxed, **terms)
        for backend in "c", "python":
            report = rmpsd.check(market, outcome.owner, outcome.prices, relaxed=relaxed, backend=backend)
            found = {each.buyer: each.amount for each in report.violations if each.kind != "reserve"}
            assert found == pytest.approx({at: gain for at, gain in enumerate(gains) if gain > 1e-9})
        for buyer, gain in enumerate(gains):
            told = rmpsd.explain(outcome, buyer=buyer)
            assert (told.amount if told.reason == "envies" else 0) == pytest.approx(gain, abs=1e-9)
        assert all(rmpsd.explain(outcome, lot=lot).text for lot in range(market.n_lots))


@each_kind
@either_way
@pytest.mark.parametrize("method", ["best", "exact"])
def test_outcomes_are_envy_free_and_bounds_true(kind, sized, method):
    for at, (market, worth, demands, terms, _) in enumerate(ruled.drawn(kind, 24, sized)):
        solution = rmpsd.solve(market, method, 0.1, backend="c" if at % 4 else "python")
        optimum = brute_force.optimum(worth, demands, market.reserves[terms["lots"]], **terms)
        assert brute_force.largest_envy(worth, demands, solution.owner, solution.prices, **terms) < 1e-7
        assert solution.revenue - 1e-7 <= optimum <= solution.upper_bound + 1e-7
        assert solution.status == "feasible" or solution.revenue == pytest.approx(optimum, rel=2e-6)
        rounded = rmpsd.round_down(solution, 0.7)
        assert rmpsd.check(market, rounded.sales, tick=0.7)
        assert rmpsd.best_prices(market, solution.sales).revenue >= solution.revenue - 1e-7


@each_kind
@either_way
@pytest.mark.parametrize("backend", ["c", "python"])
def test_list_prices_cause_no_envy_and_none_can_fall(kind, sized, backend):
    for market, worth, demands, terms, random in ruled.drawn(kind, 60, sized):
        sales = rmpsd.solve(market, "best").sales if random.random() < 0.7 else Sales([], [], [])
        listed = rmpsd.list_prices(Outcome.from_sales(market, sales), backend=backend)
        assert brute_force.largest_envy(worth, demands, listed.owner, listed.prices, **terms) < 1e-7
        least = market.reserves.copy()
        np.maximum.at(least, sales.lot, sales.price)
        for lot in np.flatnonzero((listed.unsold_prices > least + 1e-6) & (listed.unsold_prices < np.inf)):
            lower = listed.prices - 1e-4 * ((terms["lots"] == lot) & (listed.owner < 0))
            assert brute_force.largest_envy(worth, demands, listed.owner, lower, **terms) > 1e-6


@each_kind
def test_relaxed_demands_keep_to_the_rules(kind):
    for market, worth, demands, terms, _ in ruled.drawn(kind, 18):
        if market.limits is None:
            solution = rmpsd.solve(market, time_limit=0.1, relaxed=True)
            gains = brute_force.gains(worth, demands, solution.owner, solution.prices, relaxed=True, **terms)
            assert gains.max() < 1e-7


@pytest.mark.parametrize("relaxed", [False, True])
def test_buyers_who_share_a_row_are_judged_as_the_others_are(relaxed):
    for seed in range(12):
        random = np.random.default_rng(seed)
        targets = random.choice(3, 300, p=[0.5, 0.4, 0.1])
        qualities = dict(enumerate(random.integers(1, 9, (3, 30))))
        market = UnrelatedMarket.from_target_groups(
            random.integers(1, 9, 300), random.integers(1, 4, 300), qualities, targets,
            counts=random.integers(1, 9, 30), limits=random.choice([0, 1, 9, 9, 9, 9], (300, 1)),
            reserves=random.choice([0, 200], 30),
        )  # fmt: skip
        matrix = market.replace(valuations=market.lot_valuations)
        drawn = ruled.any_outcome(random, market, relaxed)
        reports = [
            rmpsd.check(each, drawn.owner, drawn.prices * 8, relaxed=relaxed) for each in (market, matrix)
        ]
        assert sorted(map(str, reports[0].violations)) == sorted(map(str, reports[1].violations))
        best = [rmpsd.solve(each, "best", relaxed=relaxed) for each in (market, matrix)]
        assert best[0].revenue == pytest.approx(best[1].revenue)
        assert rmpsd.list_prices(best[0]).prices == pytest.approx(rmpsd.list_prices(best[1]).prices)
        for lot in range(0, 30, 3):
            assert (
                len(
                    {
                        rmpsd.explain(Outcome.from_sales(each.market, each.sales), lot=lot).text
                        for each in best
                    }
                )
                == 1
            )


@each_kind
@either_way
def test_lots_that_are_not_on_offer_change_no_verdict(kind, sized):
    """Among very many, the few on offer are looked up one by one."""
    for market, _, demands, terms, random in ruled.drawn(kind, 20, sized):
        outcome, padding = ruled.any_outcome(random, market), [(0, 0), (0, 100)]
        wide = UnrelatedMarket(
            np.pad(market.lot_worth(np.arange(market.n_buyers)[:, None], np.arange(market.n_lots)), padding),
            demands,
            counts=np.pad(market.counts, padding[1]),
            limits=np.pad(terms["limits"], padding),
            sizes=terms["sizes"],
        )
        reports = [
            rmpsd.check(each, outcome.owner, outcome.prices) for each in (market.replace(reserves=None), wide)
        ]
        assert (
            len(
                {
                    tuple(sorted((each.buyer, round(each.amount, 9)) for each in report.violations))
                    for report in reports
                }
            )
            == 1
        )


def test_best_stops_reading_when_the_time_is_up():
    """Every row promises the best lot, which nobody may have, so none can be skipped."""
    n, lots = 20_000, np.arange(20_000)
    market = Market(
        np.ones(n),
        np.ones(n),
        np.append(9, np.ones(n - 1)),
        eligible=Rule.within(lots, np.ones(n), [None] * n),
    )
    solution = rmpsd.solve(market, "best", time_limit=0)
    assert (solution.revenue, solution.status) == (0, "feasible")
    assert n - 1 <= solution.upper_bound <= n + 8


def test_a_rule_is_named():
    report = rmpsd.check(WEEK, Sales([0], [1], [1], [36]))
    assert (
        str(report.violations[0])
        == "buyer 'B' gets item 'Mon', which it may not have under the rule 'Flight'"
    )
    assert "under the rule 'Flight'" in rmpsd.best_prices(WEEK, [1, -1, -1]).reason
    outcome = Outcome(WEEK, [0, 1, -1], [20, 8, np.inf])
    assert "may not have item 'Mon' under the rule 'Flight'" in rmpsd.explain(outcome, buyer="B").text


def test_an_item_is_whole():
    assert [
        str(each) for each in rmpsd.check(SPOTS, Sales([0, 1], [1, 1], [30, 10], [99, 99])).violations
    ] == ["buyer 'B' gets 30 of lot 'News', and each of its items takes 20"]
    report = rmpsd.check(SPOTS, Sales([0], [1], [20], [99]))
    assert str(report.violations[0]) == "buyer 'B' gets 1 item and wants 2"
    report = rmpsd.check(SPOTS.replace(limits=1), Sales([0], [1], [40], [99]))
    assert str(report.violations[0]) == "buyer 'B' gets 2 items of lot 'News', above its limit of 1"


def test_an_outcome_with_sizes_speaks_of_whole_items():
    outcome = Outcome.from_sales(SPOTS, Sales([0, 1], [0, 1], [30, 20], [15, 9]))
    assert (outcome.bundles, outcome.bundle("B")) == ({"A": ("News",), "B": ("Film",)}, ("Film",))
    assert (outcome.payments.tolist(), outcome.utilities.tolist()) == ([450, 180], [0, -20])
    lots, buyers = outcome.to_frames()
    assert (lots.quantity.tolist(), buyers["size"].tolist()) == ([30, 30, 20, 10], [30, 20])
    assert rmpsd.check(SPOTS, Sales([], [], []), [13, 1]).violations[0].bundle == ("Film",)


def test_the_summary_counts_the_orders_that_cannot_be_met():
    facts = dict(summary.of_outcome(rmpsd.solve(WEEK), 5).facts)
    assert facts["Rules"] == "under the rule 'Flight', 1 order could not be met at any price"


def test_sizes_of_1_are_no_sizes():
    plain = SPOTS.replace(sizes=[1, 1])
    assert (plain, plain.has_sizes, rmpsd.solve(plain, "prefix").revenue) == (
        SPOTS.replace(sizes=None),
        False,
        36,
    )
    assert plain != SPOTS


@pytest.mark.parametrize(("market", "part"), [(WEEK, "rules"), (SPOTS, "sizes")])
@pytest.mark.parametrize(
    "call",
    [
        rmpsd.equilibrium,
        lambda market: rmpsd.solve(market, "prefix"),
        lambda market: MarketBatch.from_markets([market]),
        paper.make_proper,
    ],
)
def test_a_call_that_cannot_honour_them_says_so(market, part, call):
    with pytest.raises(InputError, match=part):
        call(market)
