"""Time limits, Ctrl-C, threads and memory. The slow markets here would run for minutes if not stopped."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import numpy as np
import pytest

import rmpsd
from rmpsd import samples
from rmpsd._backend import select

SLOW = {
    "flat": lambda: samples.related("flat", 300_000, 600_000),
    "search": lambda: samples.unrelated(300, 600),
    "milp": lambda: samples.unrelated(12, 24),
}
needs_plain_linux = pytest.mark.skipif(
    sys.platform != "linux" or "asan" in os.environ.get("LD_PRELOAD", ""),
    reason="measures Linux's own allocator",
)


@pytest.mark.parametrize("limit", [0, 0.2])
@pytest.mark.parametrize("kind", SLOW)
def test_a_time_limit_leaves_a_sound_outcome(kind, limit):
    market, reports = SLOW[kind](), []
    solution = rmpsd.solve(market, time_limit=limit, gap=0, progress=reports.append)
    assert solution.status == "feasible"
    assert 0 < solution.revenue < solution.upper_bound < np.inf
    assert rmpsd.check(market, solution.owner, solution.prices)
    assert reports
    assert all(r.revenue <= solution.revenue * (1 + 1e-9) for r in reports)
    assert all(r.upper_bound >= solution.upper_bound * (1 - 1e-9) for r in reports)
    assert [r.revenue for r in reports] == sorted(r.revenue for r in reports)


@pytest.mark.parametrize("family", ["flat", "uniform", "tiers"])
def test_the_bound_of_a_stopped_run_is_true(family, backend):
    market = samples.related(family, 5000, 10_000)
    stopped = rmpsd.solve(market, time_limit=0, backend=backend)
    assert (
        stopped.revenue * (1 - 1e-12)
        <= rmpsd.solve(market, gap=0).revenue
        <= stopped.upper_bound * (1 + 1e-12)
    )


@pytest.mark.parametrize("kind", SLOW)
def test_ctrl_c_keeps_the_best_outcome(kind, ctrl_c, monkeypatch):
    """It is pressed once the run has beaten `best`, and for the program once that has its start."""
    market, reports, press = SLOW[kind](), [], ctrl_c(0)
    least = rmpsd.solve(market, "best").revenue
    monkeypatch.setattr("rmpsd._solvers.highs.Program.start_from", started := Mock())

    def watch(state):
        reports.append(state)
        if state.revenue > least and (kind != "milp" or started.called):
            press(state)

    with pytest.raises(rmpsd.Interrupted) as stop:
        rmpsd.solve(market, time_limit=None, gap=0, progress=watch)
    solution = stop.value.solution
    assert solution.status == "feasible"
    assert solution.revenue >= max(report.revenue for report in reports) * (1 - 1e-9)
    assert solution.revenue > least
    assert solution.upper_bound <= min(report.upper_bound for report in reports) * (1 + 1e-9)
    assert rmpsd.check(market, solution.owner, solution.prices)


@pytest.mark.parametrize("relaxed", [False, True])
def test_ctrl_c_before_any_outcome_keeps_to_the_limits(relaxed, monkeypatch):
    market = rmpsd.Market([20, 10], [2, 2], [9, 3, 2], counts=[2, 1, 1], limits=[[0, 1, 1], [2, 1, 1]])
    monkeypatch.setattr("rmpsd._api.solve._dispatch", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(rmpsd.Interrupted) as stop:
        rmpsd.solve(market, relaxed=relaxed)
    assert stop.value.solution.revenue == (90 if relaxed else 180)
    assert rmpsd.check(market, stop.value.solution.sales, relaxed=relaxed)


@pytest.mark.parametrize("kind", SLOW)
def test_an_error_in_the_callback_reaches_the_caller(kind):
    with pytest.raises(ZeroDivisionError):
        rmpsd.solve(SLOW[kind](), progress=lambda _: 1 / 0)


def test_eight_threads_get_the_serial_results():
    markets = [samples.related(family, 3000, 5000, seed=s) for family in samples.FAMILIES for s in range(3)]
    markets += [samples.unrelated(3, 5, seed=seed) for seed in range(8)]

    def prices(market):
        return rmpsd.solve(market, time_limit=None).prices.tolist()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(prices, markets)) == list(map(prices, markets))


def run_alone(code):
    prelude = "import resource, rmpsd, rmpsd.samples\n"
    prelude += (
        "def pages(at): return int(open('/proc/self/statm').read().split()[at]) * resource.getpagesize()\n"
    )
    return subprocess.run(
        [sys.executable, "-P", "-c", prelude + code], capture_output=True, text=True, check=True, timeout=200
    ).stdout


@needs_plain_linux
def test_a_memory_cap_raises_memory_error():
    out = run_alone("""
market = rmpsd.samples.related("lognormal", 400_000, 400_000)
expected = rmpsd.solve(market)
for spare in range(0, 130, 4):
    resource.setrlimit(resource.RLIMIT_AS, (pages(0) + spare * 2**20, -1))
    try:
        found = rmpsd.solve(market)
        print(found.revenue == expected.revenue and rmpsd.check(market, found.owner, found.prices).envy_free)
    except MemoryError:
        print("refused")
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
""")
    assert set(out.split()) == {"refused", "True"}


@needs_plain_linux
def test_a_hundred_thousand_solves_leak_nothing():
    out = run_alone("""
markets = [rmpsd.samples.related(seed=seed) for seed in range(100)]
for turn in range(1010):
    if turn == 10:
        before = pages(1)
    for market in markets:
        solution = rmpsd.solve(market)
    rmpsd.check(market, solution.owner, solution.prices)
print(pages(1) - before)
""")
    assert int(out) < 500_000


@pytest.mark.parametrize("seed", range(60))
def test_arrays_changed_behind_a_markets_back_cannot_misdirect_a_kernel(seed):
    random = np.random.default_rng(seed)
    market = samples.related("cents", 60, 90, seed=seed) if seed % 2 else samples.unrelated(5, 8, seed=seed)
    outcome = rmpsd.solve(market, "best")
    arrays = (
        [market.demands, market.values, market.qualities] if seed % 2 else [market.demands, market.valuations]
    )
    array = arrays[seed // 2 % len(arrays)]
    array.setflags(write=True)
    poison = [0, -1, -(2**63), 2**63 - 1] if array.dtype.kind == "i" else [np.nan, np.inf, -np.inf, -1, 1e308]
    array.flat[random.integers(0, array.size, 3)] = random.choice(poison)
    for call in (
        lambda: rmpsd.solve(market, time_limit=0.05).owner,
        lambda: [v._position for v in rmpsd.check(market, outcome.owner, outcome.prices).violations],
    ):
        try:
            with np.errstate(all="ignore"):
                buyers = call()
        except (ValueError, ArithmeticError):
            continue
        assert all(-1 <= buyer < market.n_buyers for buyer in buyers)


@pytest.mark.parametrize("owner", [[0, 2], [-2, 0], [0], [0, 0, 0]])
def test_kernels_refuse_bad_owners(owner):
    matrix, demands, owner, two = np.ones((2, 2)), np.ones(2, np.int64), np.array(owner), np.ones(2)
    for call in (
        lambda: select("c").envy.related(two, demands, two, owner, two, 0, 0, False),
        lambda: select("c").envy.matrix(
            rmpsd.UnrelatedMarket(matrix, demands)._form, owner, two, 0, 0, False, demands, np.arange(2)
        ),
    ):
        with pytest.raises(ValueError, match="a buyer or -1"):
            call()


@pytest.mark.parametrize("start", [lambda *_: None, Mock(side_effect=RuntimeError)])
def test_a_second_thread_that_never_runs_is_not_waited_for(start, monkeypatch):
    market = samples.related("lognormal", 100_000, 100_000)
    expected = rmpsd.solve(market).revenue
    monkeypatch.setattr("_thread.start_new_thread", start)
    assert rmpsd.solve(market).revenue == expected
