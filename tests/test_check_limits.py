"""`check` and the best bundles under limits, against every bundle that a buyer may take."""

import limited
import numpy as np
import pytest
from oracles import brute_force

import rmpsd
from rmpsd import Market, Sales, UnrelatedMarket, check
from rmpsd._backend import select
from rmpsd._base.form import Ranges, Table
from rmpsd._model.bundles import best_bundles


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", limited.KINDS)
def test_against_the_definition(kind, relaxed, backend):
    for market, random in limited.drawn(kind, 70):
        outcome, (worth, demands, rules) = (
            limited.any_outcome(random, market, relaxed),
            limited.by_copy(market),
        )
        given, options = (outcome.owner, outcome.prices), {"relaxed": relaxed, "backend": backend}
        gains = brute_force.gains(worth, demands, *given, relaxed=relaxed, **rules)
        violations = check(market, *given, **options).violations
        assert {v.buyer: v.amount for v in violations} == {at: gain for at, gain in enumerate(gains) if gain}
        for envy in (violation for violation in violations if violation.kind == "envy"):
            items = list(envy.bundle)
            assert (worth[envy.buyer] - outcome.prices)[items].sum() == outcome.utilities[
                envy.buyer
            ] + envy.amount
            assert all(taken <= market.lot_limits(envy.buyer, lot) for lot, taken in envy.lots.items())
        for buyer in range(market.n_buyers):
            dearer = outcome.prices + 1.5 * (outcome.owner != buyer)
            gain = brute_force.gains(worth, demands, outcome.owner, dearer, relaxed=relaxed, **rules)[buyer]
            ticked = check(market, *given, tick=1.5, **options).violations
            assert (buyer in [violation.buyer for violation in ticked]) == (gain > 0)


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", limited.KINDS)
def test_best_bundles(kind, relaxed, backend):
    for market, random in limited.drawn(kind, 50):
        (worth, demands, rules), prices = (
            limited.by_copy(market),
            random.choice([0, 2, 5, np.inf], market.n_lots),
        )
        found = best_bundles(select(backend), market, prices, market.counts, relaxed=relaxed)
        nobody = np.full(market.n_items, -1)
        gains = brute_force.gains(worth, demands, nobody, prices[rules["lots"]], relaxed=relaxed, **rules)
        assert np.maximum(found.utilities, 0).tolist() == gains.tolist()
        for buyer, demand in enumerate(demands):
            entries = slice(*found.starts[buyer : buyer + 2])
            lots, taken = found.block[entries], found.quantity[entries]
            assert (market.lot_worth(buyer, lots) - prices[lots]) @ taken == found.utilities[buyer]
            assert (taken <= rules["limits"][buyer, lots]).all()
            fits = rules["limits"][buyer, prices < np.inf].sum() >= demand
            assert taken.sum() <= demand if relaxed else taken.sum() == demand * fits


def test_a_limit_that_is_exceeded_is_named(backend):
    market = Market(
        [9, 8, 1], [3, 1, 2], [2, 1], list("ABC"), ["x", "y"], counts=[4, 3], limits=[[2], [0], [1]]
    )
    sales = Sales([0, 0, 1, 1], [0, 0, 1, 2], [2, 1, 1, 1], [1, 2, 1, 1])
    assert [(v.kind, str(v)) for v in check(market, sales, backend=backend).violations] == [
        ("demand", "buyer 'C' gets 1 item and wants 2"),
        ("limit", "buyer 'A' gets 3 of lot 'x', above its limit of 2"),
        ("limit", "buyer 'B' gets 1 of lot 'y', which it may not have"),
    ]


BOTH = np.arange(2)


@pytest.mark.parametrize(
    "change",
    [
        {"limits": Table(BOTH, np.ones((1, 1)))},
        {"limits": Table(BOTH, np.ones((2, 3)))},
        {"limits": Table(BOTH, np.ones(1), np.array([0, 1, 1]), np.array([2]))},
        {"limits": Table(BOTH, np.ones(1), np.array([0, 1, 2]), np.array([0]))},
        {"values": np.ones(1)},
        {"sizes": BOTH},
        {"eligible": Ranges(0 * BOTH, BOTH, 2 * BOTH, 3 * BOTH)},
        {"eligible": Ranges(0 * BOTH, BOTH, BOTH, BOTH)},
        {"eligible": Ranges(0 * BOTH, BOTH, 2 * BOTH, 1 - BOTH)},
    ],
)
def test_the_kernel_trusts_no_shape(change):
    form = UnrelatedMarket(np.ones((2, 2)), [1, 1])._form._replace(**change)
    with pytest.raises(ValueError, match="need"):
        select("c").envy.best_bundles(form, np.ones(2), False, form.counts, BOTH)


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("kind", limited.KINDS)
def test_the_papers_best_is_sound(kind, relaxed):
    for market, _ in limited.drawn(kind, 25, reserves=True):
        solution, (worth, demands, rules) = (
            rmpsd.solve(market, "best", relaxed=relaxed),
            limited.by_copy(market),
        )
        gains = brute_force.gains(worth, demands, solution.owner, solution.prices, relaxed=relaxed, **rules)
        reserves = market.reserves[rules["lots"]]
        assert gains.max() < 1e-9
        assert (solution.prices >= reserves).all()
        assert solution.upper_bound >= brute_force.optimum(worth, demands, reserves, **rules) - 1e-9
