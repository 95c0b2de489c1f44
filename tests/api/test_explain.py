import markets
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rmpsd
from rmpsd import Market, explain

MARKET = Market([20, 10, 4, 1], [1, 2, 1, 9], [3, 2, 1, 0.1], ["ann", "bo", "$c^y$", "di"], list("wxyz"))


@pytest.mark.parametrize(
    ("subject", "reason", "amount", "words"),
    [
        ({"buyer": "ann"}, "won", 15, "pays 45"),
        ({"buyer": "$c^y$"}, "too-dear", 1, "from a value of 5;"),
        ({"buyer": "di"}, "too-few-items", 0, "wants 9 items"),
        ({"item": "w"}, "rival-item", 0, "rather have item 'y'"),
        ({"item": "x"}, "budget", 0, "more than its items are worth"),
        ({"item": "z"}, "withheld", 6, "away from item 'x'"),
    ],
)
def test_explanations(subject, reason, amount, words):
    answer = explain(rmpsd.Outcome(MARKET, [0, 1, 1, -1], [45, 25, 5, np.inf]), **subject)
    assert (answer.reason, answer.amount) == (reason, pytest.approx(amount))
    assert words in str(answer)


@given(st.one_of(markets.related(), markets.unrelated()), st.booleans())
def test_what_it_says_of_prices_is_true(market, relaxed):
    solution = rmpsd.solve(
        market, "best" if isinstance(market, rmpsd.UnrelatedMarket) else "exact", relaxed=relaxed
    )
    assert all(explain(solution, buyer=buyer).reason != "envies" for buyer in range(market.n_buyers))
    for item, buyer in enumerate(solution.owner):
        answer, prices = explain(solution, item=item), solution.prices.copy()
        for step in 0, 0.01:
            prices[item] = (
                solution.prices[item] + answer.amount + step if buyer >= 0 else max(answer.amount - step, 0)
            )
            report = rmpsd.check(market, solution.owner, prices, relaxed=relaxed)
            complaints = {v.buyer for v in report.violations} & set(solution.winners)
            if buyer >= 0 or (not relaxed and answer.amount > 0.01):
                assert bool(complaints) == bool(step)


def test_needs_one_subject():
    with pytest.raises(rmpsd.InputError, match="either"):
        explain(rmpsd.solve(MARKET))


def test_a_rule_that_keeps_a_winner_from_an_unsold_item_is_named():
    flight = rmpsd.Rule.within([1, 2], [2], [2], name="Day")
    solution = rmpsd.solve(rmpsd.Market([20], [1], [9, 1], eligible=flight))
    assert "'Day'" in rmpsd.explain(solution, item=0).text
