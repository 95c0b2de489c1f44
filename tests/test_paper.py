from fractions import Fraction
from itertools import combinations

import markets
import numpy as np
import pytest
from hypothesis import given

import rmpsd
from rmpsd import InputError, Market, hardness, paper, reference

NUMBERS, HALF = [13, 12, 11, 10], [0, 3]


@pytest.mark.parametrize(
    ("market", "h", "revenue"),
    [(Market([6, 5], [1, 1], [3, 2, 1]), 2, 26), (Market([9, 4, 3], [1, 1, 1], [8, 5, 4, 3, 2]), 3, 71)],
)
def test_compute_prefix_where_the_pseudocode_fails(market, h, revenue, backend):
    assert paper.compute_prefix(market, h, backend=backend).revenue == revenue


@given(markets.related(3, 6, least=1))
def test_compute_prefix_is_the_best_monotone_allocation(backend, market):
    top = [at for at in np.argsort(-market.values, kind="stable") if market.demands[at] <= market.n_items]
    for h in range(len(top) + 1):
        units = np.repeat(top[:h], market.demands[top[:h]]).astype(int)
        if len(units) > market.n_items:
            with pytest.raises(InputError, match="those buyers want"):
                paper.compute_prefix(market, h, backend=backend)
            continue
        revenues = []
        for items in combinations(np.argsort(-market.qualities), len(units)):
            owner = np.full(market.n_items, -1)
            owner[list(items)] = units
            revenues.append(paper.scheme_prices(market, owner, backend=backend)[owner >= 0].sum())
        outcome = paper.compute_prefix(market, h, backend=backend)
        assert outcome.revenue == max(revenues)
        assert rmpsd.check(market, outcome.owner, outcome.prices)


def test_the_pricing_scheme_with_ties(backend):
    market = Market([3, 2, 2], [1, 1, 1], [3, 2, 1])
    assert paper.scheme_prices(market, [0, 2, 1], backend=backend).tolist() == [7, 4, 2]
    assert not rmpsd.check(market, [0, 2, 1], [8, 4, 2])
    assert not paper.is_monotone(market, [1, 0, 2])
    with pytest.raises(InputError, match="monotone"):
        paper.scheme_prices(market, [1, 0, 2])


@given(markets.related(5, 7, least=1))
def test_lemmas_and_factors(market):
    optimum = rmpsd.solve(market, gap=0)
    assert paper.is_monotone(market, optimum.owner)
    wins = np.isin(np.arange(market.n_buyers), optimum.winners)
    for loser in np.flatnonzero(~wins):
        below = market.demands[wins & (market.values < market.values[loser])].sum()
        assert below < market.demands[loser]
    # Only a buyer of the lowest winning value can pay more for an item than it is worth.
    sold = np.flatnonzero(optimum.owner >= 0)
    overpriced = optimum.owner[sold[optimum.prices[sold] > market.worth(optimum.owner[sold], sold) + 1e-9]]
    assert (market.values[overpriced] == market.values[wins].min(initial=np.inf)).all()
    assert rmpsd.solve(market, "best").revenue * market.n_items >= optimum.revenue - 1e-9
    proper = paper.make_proper(market)
    assert paper.is_proper(proper)
    assert 2 * rmpsd.solve(proper, "prefix").revenue >= rmpsd.solve(proper).revenue


@given(markets.related(12, 12))
def test_useless_buyers_by_the_definition(market):
    values, demands = market.values, market.demands
    needed = [d + demands[(values > v) & (demands <= d)].sum() for v, d in zip(values, demands, strict=True)]
    assert paper.useless_buyers(market).tolist() == [at for at, n in enumerate(needed) if n > market.n_items]


def test_a_discarded_buyer_can_envy():
    market = Market([10, 9, 8], [2, 2, 1], [1, 1, 1])
    solution = rmpsd.solve(paper.make_proper(market))
    assert solution.revenue == 24
    assert rmpsd.check(market, np.array([0, 2])[solution.owner], solution.prices).violations[0].buyer == 1


def test_constraining_keeps_the_partition():
    numbers = hardness.constrain([5, 1, 1, 3])
    half = hardness.constrain_half([5, 1, 1, 3], [0])
    assert 2 * max(numbers) <= 3 * min(numbers)
    assert (2 * len(half), 2 * sum(numbers[at] for at in half)) == (len(numbers), sum(numbers))


@pytest.mark.parametrize(
    ("reduction", "half"),
    [
        (hardness.general_market(NUMBERS), HALF),
        (hardness.general_market(NUMBERS, 500), HALF),
        (hardness.general_market(hardness.constrain([3, 1, 2])), hardness.constrain_half([3, 1, 2], [0])),
        (hardness.proper_market(NUMBERS, 7000), HALF),
    ],
)
def test_the_witness_is_exactly_envy_free_and_is_matched(reduction, half):
    witness = reduction.witness(half)
    exact = reduction.values, reduction.demands, reduction.qualities, witness.owner, witness.prices
    assert isinstance(witness.revenue, Fraction)
    assert not any(reference.envy.related(*exact, 0, 0, False)[0])
    solution = rmpsd.solve(reduction.market(), gap=1e-9)
    assert solution.revenue >= witness.revenue * (1 - 1e-9)
    assert rmpsd.check(solution.market, solution.owner, solution.prices)


def test_the_repaired_proper_market_nears_the_factor_two():
    reduction = hardness.proper_market(NUMBERS, 10**6)
    market = reduction.market()
    assert paper.is_proper(market)
    assert reduction.witness(HALF).revenue / rmpsd.solve(market, "prefix").revenue == pytest.approx(
        1.79, abs=0.005
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda: hardness.general_market([1, 2, 3, 4]),
        lambda: hardness.general_market([13, 12, 11, 11]),
        lambda: hardness.proper_market(NUMBERS, 100),
        lambda: hardness.general_market(NUMBERS).witness([0, 1]),
    ],
)
def test_bad_reductions(call):
    with pytest.raises(InputError):
        call()
