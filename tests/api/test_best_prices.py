"""What `best_prices` says when it is stopped, or cannot decide."""

from unittest.mock import Mock

import numpy as np
import pytest

import rmpsd
from rmpsd import samples
from rmpsd._solvers.unrelated.prices import Verdict

ENGINE = "rmpsd._solvers.unrelated.prices.best_prices"
MATRIX = rmpsd.UnrelatedMarket([[5, 1], [2, 4]], [1, 1])


@pytest.mark.parametrize(
    ("prices", "proven", "time_limit", "status", "words"),
    [
        ([5, 4], True, None, "optimal", "The best envy-free prices earn 9."),
        ([4, 4], False, 0, "feasible", "earn 8, but are not proven the best."),
        (None, True, 0, "infeasible", "No prices are envy-free"),
        (None, False, 0, "unknown", "there may be some: the time limit came first."),
        (None, False, None, "unknown", "there may be some: rounding errors"),
    ],
)
def test_it_claims_only_what_is_proven(prices, proven, time_limit, status, words, monkeypatch):
    monkeypatch.setattr(ENGINE, Mock(return_value=Verdict(prices and np.array(prices, float), proven)))
    pricing = rmpsd.best_prices(MATRIX, [0, 1], time_limit=time_limit)
    assert (pricing.status, bool(pricing), words in str(pricing)) == (status, bool(prices), True)


@pytest.fixture(scope="module")
def sold():
    market = samples.unrelated(150, 300)
    return market, rmpsd.solve(market, time_limit=0.5).sales


def test_a_time_limit_never_leads_to_a_false_claim(sold):
    reports = []
    best, stopped = rmpsd.best_prices(*sold, progress=reports.append), rmpsd.best_prices(*sold, time_limit=0)
    assert best.status == "optimal"
    assert reports
    assert all(
        report.revenue <= best.revenue * (1 + 1e-9) <= report.upper_bound * (1 + 2e-9) for report in reports
    )
    assert stopped.status in ("feasible", "unknown") or stopped.revenue == pytest.approx(best.revenue)
    assert not stopped or rmpsd.check(sold[0], stopped.sales)


def test_ctrl_c_gives_the_pricing_so_far(sold):
    with pytest.raises(rmpsd.Interrupted) as stop:
        rmpsd.best_prices(*sold, progress=Mock(side_effect=KeyboardInterrupt))
    pricing = stop.value.solution
    assert pricing.status != "infeasible"
    assert rmpsd.check(sold[0], pricing.sales) if pricing else "Ctrl-C" in pricing.reason


@pytest.mark.parametrize("option", [{"time_limit": -1}, {"progress": 3}])
def test_bad_options(option):
    with pytest.raises(rmpsd.InputError, match=next(iter(option))):
        rmpsd.best_prices(MATRIX, [0, 1], **option)
