import pickle
from random import Random

import numpy as np
import pytest
from oracles import equilibrium as oracle

import rmpsd
from rmpsd import InputError, Market, UnrelatedMarket, equilibrium, samples


def small_market(seed):
    """Rich in zeros, ties, close values, lots and demands that do not fit."""
    random = Random(seed)
    top, best = random.choice([2, 4, 30]), random.choice([2, 5, 30])
    floor, n_buyers = random.choice([0, 0, 2 * top]), random.randint(1, 5)
    counts = random.choice([[1] * random.randint(1, 6), [random.randint(0, 2) for _ in range(3)], [3, 3]])
    return Market(
        [floor + random.randint(0, top) for _ in range(n_buyers)],
        [random.randint(1, random.choice([2, 3, sum(counts) + 1])) for _ in range(n_buyers)],
        [random.randint(0, best) for _ in counts],
        counts=counts,
    )


def copies(market):
    return Market(market.values, market.demands, market.qualities)


def test_it_agrees_with_the_definition():
    markets = [small_market(seed) for seed in range(250)]
    assert [fault for market in markets for fault in oracle.disagreements(market)] == []
    assert 10 < sum(not equilibrium(market) for market in markets) < 125


@pytest.mark.parametrize(
    ("values", "demands", "qualities", "prices"),
    [
        pytest.param([20, 10], [1, 1], [3, 2, 1], [30, 10, 0], id="up from a free item"),
        pytest.param([90, 10], [1, 2], [3, 2, 1], [120, 30, 0], id="the last bundle is overpriced"),
        pytest.param([90, 10, 4], [1, 2, 1], [3, 2, 1], [116, 26, 4], id="as far as a rival allows"),
        pytest.param([90, 10, 4, 4], [1, 2, 2, 1], [3, 2, 1], [116, 26, 4], id="the smaller of tied rivals"),
        pytest.param([20, 10, 10, 10], [1, 1, 2, 2], [3, 2, 1], [40, 20, 10], id="a tied loser is a rival"),
        pytest.param([20, 10, 10], [1, 1, 2], [4, 3, 2, 1], [50, 30, 20, 10], id="tied last winners"),
        pytest.param([5, 5], [2, 2], [3, 1, 0], [15, 5, 0], id="a tie may leave an item of quality 0"),
        pytest.param([5, 0, 0], [1, 2, 2], [3, 2, 1, 1], [5, 0, 0, 0], id="buyers of value 0 do not contend"),
        pytest.param([9, 3], [2, 2], [0, 0, 0], [0, 0, 0], id="nothing is worth anything"),
        pytest.param([9, 3], [2**63 - 1, 1], [2, 1], [3, 0], id="a buyer who wants too many never envies"),
        pytest.param([], [], [2, 1], [0, 0], id="no buyers"),
        pytest.param([3], [1], [], [], id="no items"),
    ],
)
def test_prices(backend, values, demands, qualities, prices):
    found = equilibrium(Market(values, demands, qualities), backend=backend)
    assert (found.exists, found.reason, found.buyers) == (True, "", ())
    assert found.outcome.prices.tolist() == pytest.approx(prices)


def test_every_rival_of_the_last_winner_is_kept_away():
    assert oracle.disagreements(Market([90, 10, 4, 3], [1, 3, 2, 1], [5, 4, 4, 1])) == []


@pytest.mark.parametrize("unit", [1, 0.1, 0.7, 1e-30, 3e30])
def test_a_skipped_buyer_may_be_indifferent_but_not_gain(backend, unit):
    def exists(value):
        qualities = np.array([7, 3, 1]) * unit
        return equilibrium(Market([0.6, value], [2, 2], qualities), backend=backend).exists

    assert exists(0.3)
    assert not exists(0.3 + 1e-9)


def test_the_reason_names_the_buyers_who_cannot_be_priced_out(backend):
    market = Market([10, 9, 8, 1], [2, 2, 3, 2], [3, 2, 1], ["Ann", "Bo", "Cy", "Di"])
    found = equilibrium(market, backend=backend)
    assert (bool(found), found.exists, found.outcome, found.buyers) == (False, False, None, ("Bo", "Cy"))
    assert str(found) == (
        "No competitive equilibrium exists: buyer 'Bo' wants 2 items and must lose, since buyer 'Ann' bids "
        "more and leaves only 1. But the 2 worst items are worth 27 to it, and can cost at most 10 without "
        "driving a winner away. The same holds for buyer 'Cy'."
    )


def test_a_winner_of_equal_value_is_not_said_to_bid_more():
    found = equilibrium(Market([10, 9, 9], [2, 1, 3], [3, 2, 1, 1]))
    assert "buyer 2 wants 3 items and must lose, since buyer 0 bids more and leaves only 2." in found.reason


def test_the_reason_names_the_tied_buyers_who_cannot_share(backend):
    found = equilibrium(Market([5, 9, 5, 5], [2, 1, 2, 4], [4, 3, 2, 1]), backend=backend)
    assert found.buyers == (0, 2)
    assert found.reason.startswith(
        "buyers 0 and 2 bid the same and together want 4 items, more than the 3 that the higher bidders "
        "leave. No group of them wants exactly 3,"
    )
    found = equilibrium(Market([5, 5], [3, 3], [1, 1, 1, 1, 0]), backend=backend)
    assert "the 5 in the market. No group of them wants from 4 to 5," in found.reason


def test_lots_mean_their_copies(backend):
    random = np.random.default_rng(0)
    existing = 0
    for _ in range(150):
        values, demands = random.integers(0, 25, 12), random.integers(1, 12, 12)
        market = Market(values, demands, random.integers(0, 9, 6), counts=random.integers(0, 15, 6))
        found, expected = equilibrium(market, backend=backend), equilibrium(copies(market))
        assert (found.exists, found.buyers) == (expected.exists, expected.buyers)
        if found:
            existing += 1
            assert found.outcome.revenue == pytest.approx(expected.outcome.revenue)
            assert rmpsd.check(market, found.outcome.owner, found.outcome.prices)
    assert 30 < existing < 140


def test_the_copies_of_lots_are_never_listed(backend):
    many = 10**14
    market = Market([20, 10, 1], [many, many + 1, 5 * many], [3, 2, 1], counts=[many, 2 * many, 2 * many])
    outcome = equilibrium(market, backend=backend).outcome
    assert outcome.sales == rmpsd.Sales([0, 1], [0, 1], [many, many + 1], [20, 0])
    assert outcome.unsold_prices.tolist() == [np.inf, 0, 0]
    assert rmpsd.check(market, outcome.sales, outcome.unsold_prices)


@pytest.mark.parametrize("family", ["unit", "tiers", "cents", "glut"])
def test_a_large_market_is_envy_free_and_earns_no_more_than_withholding(family):
    market = samples.related(family, 100_000, 100_000 if family != "glut" else 700_000)
    outcome = equilibrium(market).outcome
    assert rmpsd.check(market, outcome.owner, outcome.prices)
    assert not outcome.prices[outcome.owner < 0].any()
    assert 0 < outcome.revenue <= rmpsd.solve(market).upper_bound * (1 + 1e-9)


@pytest.mark.parametrize("counts", [None, [2, 0, 2]])
def test_a_related_matrix_is_taken(backend, counts):
    market = Market([20, 10, 4], [1, 2, 1], [3, 2, 1], counts=counts)
    matrix = UnrelatedMarket(np.outer([20, 10, 4], [3, 2, 1]), [1, 2, 1], counts=counts)
    outcome = equilibrium(matrix, backend=backend).outcome
    assert outcome.market is matrix
    assert outcome.prices == pytest.approx(equilibrium(market).outcome.prices)


def test_other_matrices_and_reserves_are_refused():
    with pytest.raises(InputError, match="needs related valuations"):
        equilibrium(UnrelatedMarket([[1, 2], [2, 1]], [1, 1]))
    with pytest.raises(InputError, match=r"cannot respect reserves, and the reserve of 'b' is 0\.5"):
        equilibrium(Market([2], [1], [3, 2], items=["a", "b"], reserves=[0, 0.5]))
    with pytest.raises(InputError, match="market"):
        equilibrium([2])
    assert equilibrium(Market([2], [1], [3, 2], reserves=[0, 0]))


def test_it_pickles_under_its_public_name():
    stored = pickle.dumps(equilibrium(Market([20, 10], [1, 2], [3, 2, 1])))
    assert b"rmpsd._" not in stored
    assert str(pickle.loads(stored)) == "The best competitive equilibrium earns 75."
