import pickle
from itertools import permutations, product

import numpy as np
import pytest
import ruled

from rmpsd import (
    InputError,
    Interrupted,
    Market,
    Outcome,
    Rule,
    UnrelatedMarket,
    _backend,
    rate_card,
    simulate,
    solve,
)
from rmpsd._base.shop import Shop

SMALL = Market([20, 10], [1, 2], [3, 2, 1])


def by_definition(market, prices, order, values):
    """Tries every bundle."""
    left = market.counts * np.isfinite(prices)
    offered, prices = left.copy(), np.where(left, prices, 0)
    for buyer in order:
        size, gains = (
            market.sizes[buyer],
            values[buyer] * market.lot_worth(buyer, np.arange(market.n_lots)) - prices,
        )
        most = np.minimum(market.lot_limits(buyer, slice(None)), left // size)
        bundles = [one for one in product(*map(range, most + 1)) if sum(one) == market.demands[buyer]]
        if bundles and (best := max(bundles, key=lambda one: gains @ one)) @ gains >= 0:
            left -= size * np.array(best)
    return offered - left


@pytest.mark.parametrize("sized", [False, True])
@pytest.mark.parametrize("kind", ruled.KINDS)
def test_each_buyer_takes_its_best_bundle_of_what_is_left(kind, sized, backend):
    selling = 0
    for market, *_, random in ruled.drawn(kind, 80, sized):
        prices = np.where(random.random(market.n_lots) < 0.1, np.inf, random.uniform(0, 6, market.n_lots))
        orders = np.array(list(permutations(range(market.n_buyers)))[:6])
        factors, form = random.uniform(0.5, 2, orders.shape), market._form
        shop = Shop(form._replace(counts=form.counts * np.isfinite(prices)))
        revenues, sold, _ = _backend.select(backend).posted.sell(shop, prices, orders, factors * form.values)
        expected = np.array(
            [by_definition(market, prices, *run) for run in zip(orders, factors, strict=True)]
        )
        assert sold.tolist() == expected.sum(axis=0).tolist()
        assert revenues == pytest.approx(expected @ np.where(prices < np.inf, prices, 0))
        selling += revenues.any()
    assert selling > 10


@pytest.mark.parametrize("shape", ["rates", "flat", "curved"])
@pytest.mark.parametrize("constrained", [False, True])
def test_the_search_among_ranked_lots_finds_what_reading_all_does(shape, constrained):
    random, n, m = np.random.default_rng(0), 400, 1000
    qualities, cells = random.lognormal(0, 0.6, (2, m)) * (random.random(m) > 0.02), random.integers(0, 5, m)
    terms = {"counts": random.integers(0, 3, m)}
    if constrained:
        rule = Rule.among(cells, [[0, 1, 2, 3], []] * (n // 2))
        terms |= {"limits": 1, "sizes": random.integers(1, 3, n), "eligible": rule}
    bids = random.lognormal(3, 0.4, n), random.integers(1, 7, n)
    market = UnrelatedMarket.from_target_groups(*bids, dict(enumerate(qualities)), [0, 1] * (n // 2), **terms)
    prices = {"rates": (15 + cells) * qualities[0], "flat": 9.0 * cells, "curved": 9 * qualities[0] ** 2}[
        shape
    ]
    assert Shop(market._form).rankings
    ours, plain = (
        simulate(market, prices + 1e-6 * np.arange(m), 2, 0.1, backend=one) for one in ("c", "python")
    )
    assert ours.revenue == pytest.approx(plain.revenue)
    assert ours.sold.tolist() == plain.sold.tolist()
    assert 0.2 < ours.served.mean() < 1


@pytest.mark.parametrize("kind", ruled.KINDS)
def test_a_solution_sells_as_planned(kind, backend):
    for market, *_ in [*ruled.drawn(kind, 8), *ruled.drawn(kind, 8, sized=True)]:
        solution = solve(market, time_limit=0.05)
        found = simulate(market, solution, 10, backend=backend)
        assert found.revenues == pytest.approx([solution.revenue] * 10)
        assert np.flatnonzero(found.served).tolist() == solution.winners.tolist()


def test_a_plan_binds_nobody_who_would_lose_by_it_or_cannot_follow_it(backend):
    market = Market([10], [2], [3, 2, 1])
    for owner in [-1, 0, 0], [0, -1, -1], [-1, -1, -1]:
        assert simulate(market, Outcome(market, owner, [1, 2, 4]), 1, backend=backend).revenue == 3


def test_ties_fall_to_buying_the_dearer_lot(backend):
    assert (
        simulate(Market([0.3], [1], [1, 3, 2]), np.array([1, 3, 2]) * 0.1 * 3, 1, backend=backend).sold[1]
        == 1
    )
    assert simulate(Market([0], [1], [1]), [0], 1, backend=backend).served[0] == 1


def test_the_order_is_random_and_the_noise_has_the_mean_1():
    found = simulate(Market([5, 5], [1, 2], [1], counts=[2]), [3], 4000)
    assert [found.revenue, found.spread, *found.sold, *found.served] == pytest.approx(
        [4.5, 1.5, 0.75, 0.5, 0.5], rel=0.05
    )
    one = Market([10], [1], [1])
    assert simulate(one, [10], 20_000, noise=1).served[0] == pytest.approx(0.3085, abs=0.01)
    assert (simulate(one, [10], scale=0.99).revenue, simulate(one, [10]).revenue) == (0, 10)


def crowd(n=3000, m=600):
    random = np.random.default_rng(0)
    return Market(
        random.lognormal(3, 0.4, n), random.integers(1, 4, n), random.lognormal(0, 0.6, m), counts=[6] * m
    )


def test_only_the_seed_changes_the_runs():
    market = crowd()
    one, two, other = (
        simulate(market, 20 * market.lot_qualities, 20, 0.1, **more).revenues.tolist()
        for more in ({"workers": 1}, {"workers": 3}, {"seed": 1})
    )
    assert one == two != other


@pytest.fixture
def short_search(monkeypatch):
    """Ends soon without a clock."""
    for name in "_CLIMBING_STEPS_A_CELL", "_SWEEPS":
        monkeypatch.setattr(f"rmpsd._solvers.cards.{name}", 1)


def test_a_card_finds_the_bids_of_separate_buyers(backend, short_search):
    market = UnrelatedMarket([[1234, 0, 0], [0, 0.57, 0]], [1, 1], counts=[1, 1, 0], limits=np.eye(2, 3))
    card = rate_card(market, ["a", "b", "empty"], [2, 1, 1], backend=backend, time_limit=None)
    assert (card.rates, card.prices.tolist()) == ({"a": 617, "b": 0.57}, [1234, 0.57, np.inf])
    assert (card.single_rate, card.single_revenue, card.revenue) == pytest.approx((617, 1234, 1234.57))
    assert pickle.loads(pickle.dumps(card)).sold == {"a": 1, "b": 1}


def test_a_card_leaves_a_peak_from_which_no_one_rate_gains():
    assert rate_card(Market([5, 6], [1, 1], [1, 2]), ["a", "b"]).revenue == pytest.approx(16, rel=0.001)


def test_a_card_keeps_to_floors_and_ticks_and_gives_nothing_away():
    market = Market([10], [1], [1, 1, 0, 0], reserves=[0, 0, 10.1, 0], limits=[1, 1, 1, 0])
    card = rate_card(market, [("a", 1), ("a", 1), ("a", 2), ("b", 1)], tick=0.75)
    assert card.rates == {("a", 1): 9.75, ("a", 2): 10.5, ("b", 1): 9.75}


def test_one_high_floor_does_not_lift_its_cell():
    market = Market([10] * 5, [1] * 5, [1] * 6, reserves=[2, 2, 2, 2, 2, 90])
    card = rate_card(market, ["all"] * 6)
    assert (card.rates, card.revenue) == ({"all": 10}, 50)
    assert (card.prices[-1], card.lifted.tolist()) == (90, [5])


def test_noise_lowers_a_rate_that_would_be_brittle():
    market = Market([10] * 30, [1] * 30, [1], counts=[30])
    exact, safe = (rate_card(market, ["all"], noise=noise) for noise in (0, 0.1))
    assert exact.rates["all"] == 10
    assert safe.revenue > 1.5 * simulate(market, exact.prices, noise=0.1).revenue


@pytest.mark.parametrize("n", [3000, 20_000])
def test_a_card_beats_one_rate(n, short_search):
    market, reports = crowd(n, n // 5), []
    qualities = market.lot_qualities
    card = rate_card(
        market, np.searchsorted([0.6, 1, 2], qualities), qualities, 0, None, progress=reports.append
    )
    assert card.revenue > 1.03 * card.single_revenue
    assert card.revenue == pytest.approx(simulate(market, card.prices, 4, seed=1).revenue, rel=0.02)
    assert reports[-1].revenue == pytest.approx(card.revenue, rel=0.1)


def test_ctrl_c_keeps_the_card(ctrl_c):
    market = crowd()
    with pytest.raises(Interrupted) as stop:
        rate_card(market, range(600), market.lot_qualities, time_limit=None, progress=ctrl_c(0.1))
    assert stop.value.solution.revenue > 0


def test_ctrl_c_keeps_the_runs(ctrl_c):
    market, press = crowd(), ctrl_c(0.05)
    with pytest.raises(Interrupted) as stop:
        simulate(market, market.lot_qualities, 10**9, progress=lambda done, _: press(done))
    assert stop.value.solution.revenue == pytest.approx(6 * market.lot_qualities.sum(), rel=0.01)


def test_markets_without_buyers_or_time(backend):
    nobody = Market([], [], [1, 2])
    assert simulate(nobody, [1, 1], backend=backend).revenue == 0
    assert simulate(Market([1], [1], []), [], backend=backend).revenue == 0
    assert rate_card(nobody, [0, 1], backend=backend, time_limit=0.2).revenue == 0
    assert rate_card(SMALL, [0, 1, 1], time_limit=0, backend=backend).revenue > 0


LOT = Market([5], [1], [1], counts=[2])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: simulate(SMALL, [1, 2]), "length 2"),
        (lambda: simulate(SMALL, [1, 2, np.nan]), r"prices\[2\]"),
        (lambda: simulate(SMALL, [1, 2, 3], runs=0), "runs"),
        (lambda: simulate(SMALL, [1, 2, 3], noise=10), "a tenth is 0.1"),
        (lambda: simulate(SMALL, solve(SMALL, relaxed=True)), "relaxed"),
        (lambda: simulate(SMALL, solve(LOT)), "other lots"),
        (lambda: simulate(LOT, Outcome(LOT, [0, -1], [1, 2])), "offered at 1 and at 2"),
        (lambda: rate_card(SMALL, ["a", None, "b"]), "lot 1 has no cell"),
        (lambda: rate_card(SMALL, [1, 2, np.nan]), "lot 2 has no cell"),
        (lambda: rate_card(SMALL, [1, 2, 3], [0, 0, 0]), "weights"),
        (lambda: rate_card(SMALL.replace(counts=[0, 0, 0]), [1, 2, 3]), "no stock"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
