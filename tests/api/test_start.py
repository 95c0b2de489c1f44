import numpy as np
import pytest

import rmpsd
from rmpsd import InputError, Market, samples


@pytest.fixture(scope="module")
def first():
    market = samples.unrelated(60, 40).replace(
        counts=[3] * 40, limits=1, buyers=[f"b{at}" for at in range(60)]
    )
    return rmpsd.solve(market, time_limit=0.3)


def winners(solution):
    return {solution.market.buyer_name(buyer) for buyer in solution.sales.buyer}


def test_a_start_that_still_holds_is_kept_without_any_time(first, backend):
    more = first.market.replace(counts=[4] * 40)
    assert rmpsd.solve(more, time_limit=0, backend=backend, start=first).revenue >= first.revenue * (
        1 - 1e-12
    )


def test_buyers_are_matched_by_name(first):
    market = first.market
    turned = market.replace(
        valuations=market.lot_valuations[::-1], demands=market.demands[::-1], buyers=market.buyers[::-1]
    )
    assert winners(rmpsd.solve(turned, time_limit=0, start=first)) == winners(first)


@pytest.mark.parametrize("change", ["stock", "value", "demand", "ban"])
def test_a_start_that_no_longer_holds_is_mended(first, change, openings_only):
    market, buyer, lot = first.market, first.sales.buyer[0], first.sales.lot[0]
    one = np.outer(np.arange(60) == buyer, np.arange(40) == lot)
    changed = market.replace(
        **{
            "stock": {"counts": 3 - 3 * one.any(axis=0)},
            "value": {"valuations": market.lot_valuations * ~one},
            "demand": {"demands": market.demands + one.any(axis=1)},
            "ban": {"limits": 1 - one},
        }[change]
    )
    again = rmpsd.solve(changed, start=first)
    assert rmpsd.check(changed, again.sales)
    assert again.revenue > 0.93 * first.revenue


def test_a_poor_start_holds_nothing_back(first, openings_only):
    poor = rmpsd.solve(first.market, "best")
    assert rmpsd.solve(first.market, start=poor).revenue >= 0.99 * rmpsd.solve(first.market).revenue


def test_a_related_market_is_still_proven():
    market = Market([20, 10, 1], [1, 2, 1], [3, 2, 1], limits=[[1], [9], [0]])
    solution = rmpsd.solve(market, start=rmpsd.solve(market, "best"))
    assert (solution.status, solution.revenue) == ("optimal", 75)


def test_what_cannot_be_a_start_is_refused(first):
    strangers = first.market.replace(buyers=range(60))
    for market, options, cause in [
        (first.market, {"start": first.sales}, "must be a Solution"),
        (first.market, {"start": first, "method": "best"}, "method 'exact'"),
        (strangers, {"start": first}, "none of its winners"),
    ]:
        with pytest.raises(InputError, match=cause):
            rmpsd.solve(market, **options)
