"""What earlier releases stored still opens whole. The samples are from 8a08943, 3184c56 and 8582322."""

import json
import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from stored import contents

import rmpsd
from rmpsd import distributed, files, hardness

DATA = Path(__file__).parent / "data"
MARKET = rmpsd.Market([20, 10, 4], [1, 2, 3], [3, 2, 1, 0.5], ["Ann", "Bo", "Cy"], ["a", "b", "c", "d"])
MATRIX = rmpsd.UnrelatedMarket([[5, 1, 0], [2, 4, 3]], [1, 2], ["Ann", "Bo"], ["a", "b", "c"])
PRICES = [45, 25, 5, np.inf]
REDUCTION = hardness.proper_market([13, 12, 11, 10])


def outcome(found):
    return found.market, found.owner.tolist(), found.prices.tolist(), found.revenue, found.relaxed


def solution(found):
    proof = found.upper_bound, found.gap, found.status, found.method
    return *outcome(found), *proof, found.bundles, found.payments.tolist(), found.utilities.tolist()


def violation(found):
    return found.kind, found.buyer, found.amount, found.bundle, str(found)


def as_is(found):
    return found


SOLUTION = MARKET, [0, 1, 1, -1], PRICES, 75, False, 75, 0, "optimal", "exact"
SOLUTION += {"Ann": ("a",), "Bo": ("b", "c")}, [45, 30, 0], [15, 0, 0]
VIOLATION = "envy", "Ann", 5, ("b",), "buyer 'Ann' would gain 5 by taking item 'b'"
BATCH = [rmpsd.Market([20, 10, 4], [1, 2, 3], [3, 2, 1, 0.5]), rmpsd.Market([7, 3], [1, 2], [9, 7, 2, 2])]

# For each class, how to read everything that it holds, and what that must be.
CONTENTS = {
    rmpsd.Market: (as_is, MARKET),
    rmpsd.UnrelatedMarket: (as_is, MATRIX),
    rmpsd.Outcome: (outcome, (MATRIX, [0, 1, 1], [4, 3, 2], 9, False)),
    rmpsd.Solution: (lambda s: (solution(s), s.backend), (SOLUTION, "c")),
    rmpsd.Rounded: (
        lambda r: (outcome(r), r.tick, r.revenue_lost, r.largest_envy, solution(r.original)),
        ((MARKET, [0, 1, 1, -1], [44, 24, 4, np.inf], 72, False), 2, 3, 0, SOLUTION),
    ),
    rmpsd.Violation: (violation, VIOLATION),
    rmpsd.Report: (lambda r: (list(map(violation, r.violations)), r.largest_envy), ([VIOLATION], 5)),
    rmpsd.MarketBatch: (lambda b: (list(b), b.names), (BATCH, ("north", "south"))),
    rmpsd.BatchSolution: (
        lambda b: (outcome(b[0]), b[1].market, b.revenues.tolist(), b.gaps.tolist(), b.statuses.tolist()),
        ((BATCH[0], [0, 1, 1, -1], PRICES, 75, False), BATCH[1], [75, 68], [0, 0], ["optimal"] * 2),
    ),
    rmpsd.CrossCheck: (
        lambda c: (solution(c.compiled), solution(c.reference), c.reference.backend, c.differences),
        (SOLUTION, SOLUTION, "python", ()),
    ),
    rmpsd.Explanation: (
        lambda e: (e.reason, e.amount, e.items, e.text[:19]),
        ("no-taker", 10, ("b",), "Item 'd' is unsold."),
    ),
    rmpsd.Pricing: (lambda p: (p.prices.tolist(), p.reason, p.revenue, p.feasible), (PRICES, "", 75, True)),
    rmpsd.Progress: (tuple, (70, 80, 0.5)),
    rmpsd.InputError: (str, "values[0] is -1"),
    rmpsd.BackendError: (str, "no kernels"),
    rmpsd.FallbackWarning: (str, "slow"),
    rmpsd.Interrupted: (lambda stop: solution(stop.solution), SOLUTION),
    files.EncodingGuessWarning: (str, "guessed"),
    files.ReadOptions: (as_is, files.ReadOptions(columns={"value": "CPM"}, decimal="comma")),
    files.NamedBatch: (
        lambda b: (b.markets.names, b.markets[1], b.buyers, b.items, list(b.errors)),
        (("n", "s"), BATCH[1], ["Ann", "Bo", "Ann", "Cy"], [*"abcab", "c#1", "c#2"], ["bad"]),
    ),
    hardness.Reduction: (as_is, REDUCTION),
    hardness.Witness: (as_is, REDUCTION.witness([0, 3])),
    distributed.ParquetSummary: (as_is, distributed.ParquetSummary(2, 1, 143, 144, {"bad": "negative"})),
}


def stored(kind):
    return pickle.loads((DATA / "pickles-v1" / f"{kind.__name__}.pickle").read_bytes())


@pytest.mark.parametrize("kind", CONTENTS, ids=lambda kind: kind.__name__)
def test_a_stored_pickle_opens_whole(kind):
    read, expected = CONTENTS[kind]
    for found in stored(kind), pickle.loads(pickle.dumps(stored(kind))):
        assert type(found) is kind
        assert read(found) == expected


@pytest.mark.parametrize("kind", [files.NamedBatch, rmpsd.Violation], ids=lambda kind: kind.__name__)
def test_a_stored_pickle_opens_before_any_import(kind):
    code = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    pickled = (DATA / "pickles-v1" / f"{kind.__name__}.pickle").read_bytes()
    assert subprocess.check_output([sys.executable, "-P", "-c", code], input=pickled).split() == [
        kind.__name__.encode()
    ]


def differences(now, then, place):
    """A later release may have more attributes."""
    if isinstance(then, dict) and isinstance(now, dict):
        parts = [(now.get(key, "missing"), entry, f"{place}.{key}") for key, entry in then.items()]
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        parts = [(*pair, f"{place}[{at}]") for at, pair in enumerate(zip(now, then, strict=True))]
    else:
        return [] if now == then else [f"{place} was {then!r} and is {now!r}"]
    return [found for part in parts for found in differences(*part)]


def sample(version):
    """Pairs of a pickle and of what its public attributes held, as `stored.py` writes them."""
    return pickle.loads(lzma.decompress((DATA / f"pickles-v{version}.xz").read_bytes()))


@pytest.mark.parametrize("version", [2, 3])
def test_the_pickles_of_later_releases_open_whole(version):
    for pickled, then in sample(version):
        found = pickle.loads(pickled)
        for opened in found, pickle.loads(pickle.dumps(found)):
            assert differences(contents(opened), then, type(found).__name__) == []
            assert repr(opened)


def test_stored_solutions_can_still_be_checked():
    for found in (pickle.loads(pickled) for pickled, _ in sample(3)):
        if isinstance(found, rmpsd.Solution):
            assert rmpsd.check(found.market, found.sales, found.unsold_prices)
            assert rmpsd.solve(found.market).revenue == pytest.approx(found.revenue)


def test_a_stored_settings_file_means_what_it_did():
    stored = pickle.loads(sample(3)[-1][0])
    assert files.ReadOptions(settings=DATA / "settings-v1.toml") == stored != files.ReadOptions()


def test_a_stored_batch_is_what_its_markets_still_give(tmp_path):
    batch = stored(files.NamedBatch)
    files.write_batch(batch, rmpsd.solve_many(batch.markets), tmp_path / "batch.json")
    then, now = (json.loads(path.read_text()) for path in (DATA / "batch-v1.json", tmp_path / "batch.json"))
    assert {key: now[key] for key in then} == then


LIMITED = {
    "limits": MARKET.replace(counts=[2, 1, 1, 3], limits=[1, np.inf, 1, 2]),
    "target-groups": rmpsd.UnrelatedMarket.from_target_groups(
        [20, 10],
        [2, 1],
        {"Women": [3, 1], "Men": [1, 4]},
        ["Women", "Men"],
        counts=[2, 2],
        limits=[[1, 1], [0, 1]],
    ),
}


@pytest.mark.parametrize(("name", "revenue"), [("limits", 85.0), ("target-groups", 120.0)])
def test_solutions_of_version_3(name, revenue):
    path = DATA / f"solution-v3-{name}.json"
    found = files.read_solution(path)
    assert json.loads(path.read_text("utf-8"))["format_version"] == 3
    assert (found.market, found.revenue, found.status) == (LIMITED[name], revenue, "optimal")
    assert found.market.has_limits
    groups = found.market.target_groups
    assert (groups and groups.targets) == (["Women", "Men"] if name == "target-groups" else None)
    assert rmpsd.check(found.market, found.owner, found.prices)
