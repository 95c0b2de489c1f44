import markets
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import brute_force

import rmpsd
from rmpsd import Market, check, samples

MARKET = Market([20, 10, 4], [1, 2, 1], [3, 2, 1, 1], ["ann", "bo", "cy"], ["w", "x", "y", "z"])
OWNER, INF = [0, 1, 1, -1], np.inf


@pytest.mark.parametrize(
    ("owner", "prices", "expected"),
    [
        (OWNER, [45, 25, 5, INF], []),
        (OWNER, [46, 25, 5, INF], [("envy", "ann", 1, ("x",))]),
        (OWNER, [45, 26, 6, INF], [("overpays", "bo", 2, ())]),
        (OWNER, [43, 27, 3, INF], [("envy", "cy", 1, ("y",))]),
        (OWNER, [45, 25, 5, 4.5], [("envy", "bo", 5.5 + 5, ("y", "z")), ("envy", "ann", 0.5, ("z",))]),
        ([0, 1, -1, -1], [40, 20, INF, INF], [("demand", "bo", 0, ())]),
        ([0, -1, -1, -1], [INF] * 4, [("overpays", "ann", INF, ())]),
    ],
)
def test_planted_envy(owner, prices, expected, backend):
    report = check(MARKET, owner, prices, backend=backend)
    assert [(v.kind, v.buyer, v.amount, v.bundle) for v in report.violations] == expected
    assert report.envy_free == (not expected)
    assert all(buyer in str(report) for _, buyer, _, _ in expected)


@settings(max_examples=400)
@given(markets.allocated(st.one_of(markets.related(6, 8), markets.unrelated())), st.data())
def test_against_the_definition(backend, allocation, data):
    market, owner = allocation
    rates = st.lists(st.integers(0, 8), min_size=market.n_items, max_size=market.n_items)
    prices = np.array(data.draw(rates)) / 8 * markets.valuations(market).max(axis=0, initial=0)
    prices[(owner < 0) & (np.arange(len(owner)) % 2 == 0)] = np.inf
    expected = brute_force.largest_envy(markets.valuations(market), market.demands, owner, prices)
    report = check(market, owner, prices, backend=backend)
    assert (report.largest_envy, report.envy_free) == (expected, expected == 0)


@pytest.mark.parametrize("family", samples.FAMILIES)
@pytest.mark.parametrize("options", [{}, {"tick": 0.05}, {"relaxed": True}, {"tolerance": 1e-3}])
def test_shortcuts_agree_with_the_twin(family, options):
    market, random = samples.related(family, 200, 400), np.random.default_rng(1)
    solution = rmpsd.solve(market, relaxed="relaxed" in options)
    for share, noise in (0, 0), (0.01, 0.1), (1, 1e-3), (1, 0.2):
        prices = solution.prices * (1 + noise * random.uniform(-1, 1, 400) * (random.random(400) < share))
        found = [
            check(market, solution.owner, prices, backend=b, **options).violations for b in ("c", "python")
        ]
        compiled, twin = ({v.buyer: v.amount for v in violations} for violations in found)
        assert compiled == pytest.approx(twin)


def test_a_check_on_two_cores_finds_the_one_buyer_who_is_overcharged():
    solution = rmpsd.solve(samples.related("glut", 40_000, 210_000))
    assert check(solution)
    prices, item = solution.prices.copy(), np.flatnonzero(solution.owner >= 0)[0]
    prices[item] *= 1.5
    report = check(solution.market, solution.owner, prices)
    assert [violation.buyer for violation in report.violations] == [solution.owner[item]]


def test_the_tolerance_is_relative(backend):
    for scale in 1e-12, 1e12:
        market = Market([scale], [1], [1])
        assert check(market, [0], [scale * (1 + 1e-10)], backend=backend)
        assert not check(market, [0], [scale * (1 + 1e-8)], backend=backend)


@pytest.mark.parametrize(
    ("owner", "prices", "message"),
    [
        ([0, 1, 3, -1], [1] * 4, r"owner\[2\]"),
        ([0, -2, 1, -1], [1] * 4, r"owner\[1\]"),
        ([0], [1] * 4, "owner has length 1"),
        (OWNER, [1, np.nan, 1, 1], r"prices\[1\]"),
        (OWNER, [1, 1, -1, 1], r"prices\[2\]"),
    ],
)
def test_bad_outcomes(owner, prices, message):
    with pytest.raises(rmpsd.InputError, match=message):
        check(MARKET, owner, prices)


@pytest.mark.parametrize("tick", [0.01, 0.05, 1, 250])
def test_rounding_down(tick):
    market = samples.related("uniform", 40, 60)
    solution = rmpsd.solve(market)
    rounded, sold = rmpsd.round_down(solution, tick), solution.owner >= 0
    cut = solution.prices[sold] - rounded.prices[sold]
    assert ((cut >= 0) & (cut < tick)).all()
    assert all(price == round(price, 2) for price in rounded.prices[sold].tolist())
    assert rounded.revenue_lost == pytest.approx(solution.revenue - rounded.revenue)
    envy = brute_force.largest_envy(markets.valuations(market), market.demands, rounded.owner, rounded.prices)
    assert rounded.largest_envy == pytest.approx(envy)
    assert not check(market, rounded.owner, rounded.prices)
    assert check(market, rounded.owner, rounded.prices, tick=tick)


def test_a_price_on_a_tick_stays():
    assert rmpsd.round_down(rmpsd.solve(Market([0.29], [1], [1])), 0.01).prices[0] == 0.29
