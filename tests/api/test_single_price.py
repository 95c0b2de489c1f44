from itertools import product

import numpy as np
import pytest
import stock

import rmpsd
from rmpsd._api.single_price import best_single_price


def by_trial(market):
    """Every rate, set of winners and number of copies sold, with the best items for the highest buyers."""
    best, order = 0.0, np.argsort(-market.values, kind="stable")
    by_size = {}
    for wins in product([False, True], repeat=market.n_buyers):
        winners = order[np.array(wins)]
        by_size.setdefault(market.demands[winners].sum(), []).append(winners)
    for sold in product(*(range(count + 1) for count in market.counts)):
        items = np.flatnonzero(
            np.concatenate([np.arange(c) < s for c, s in zip(market.counts, sold, strict=True)])
        )
        items = items[np.argsort(-market.qualities[items], kind="stable")]
        for winners in by_size.get(len(items), []) if len(items) else []:
            owner, prices = np.full(market.n_items, -1), np.full(market.n_items, np.inf)
            owner[items] = np.repeat(winners, market.demands[winners])
            prices[items] = market.values[winners[-1]] * market.qualities[items]
            if prices[items].sum() > best and (prices >= stock.copy_reserves(market)).all():
                outcome = rmpsd.Outcome(market, owner, prices)
                best = outcome.revenue if stock.largest_gain(outcome) == 0 else best
    return best


@pytest.mark.parametrize("reserves", [False, True])
def test_against_every_outcome_with_one_rate(reserves):
    for market, _ in stock.drawn("related", 250, reserves=reserves, buyers=6, lots=3, copies=4):
        expected = by_trial(market)
        for backend in "c", "python":
            found = best_single_price(market, backend=backend)
            assert (found.revenue if found else None) == (expected or None)


def test_the_rate_and_a_buyer_who_is_shut_out():
    market = rmpsd.Market([10, 9, 8], [3 * 10**9, 8 * 10**9, 4 * 10**9], [2], counts=[10**10])
    assert best_single_price(market) == (8, 112e9)


def test_tied_bids_for_billions(backend):
    market = rmpsd.Market(
        [3] * 4, [7 * 10**9, 6 * 10**9 + 1, 5 * 10**9, 3 * 10**9], [1], counts=[115 * 10**8]
    )
    assert best_single_price(market, backend=backend) == (3, 33e9 + 3)


def test_a_matrix_has_none():
    assert best_single_price(rmpsd.UnrelatedMarket([[1, 2]], [1])) is None
