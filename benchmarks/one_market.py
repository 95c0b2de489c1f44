"""One related market against a sort of its input. Every time includes `Market(...)`."""

import math
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from timing import Arrays, arrays, best_times, sort, table, timed, unpacked

import rmpsd
from rmpsd import Market, samples
from rmpsd._kernels.related import solver

# Linux only: the peak of resident memory is reset once the input exists.
_PEAK = """
import re, sys, timing, rmpsd, rmpsd._backend
rmpsd._backend.select()
def resident(key): return 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
given = timing.arrays(sys.argv[1], int(sys.argv[2]))
open("/proc/self/clear_refs", "w").write("5")
before = resident("VmRSS") - sum(array.nbytes for array in given)
rmpsd.solve(rmpsd.Market(*given), time_limit=None)
print((resident("VmHWM") - before) / (len(given[0]) + len(given[2])))
"""


def solve(given: Arrays, method: Any = "exact", **options: Any) -> rmpsd.Solution:
    return rmpsd.solve(Market(*given), method, **{"time_limit": None} | options)


def peak_bytes(family: str, size: int) -> float:
    command = [sys.executable, "-c", _PEAK, family, str(size)]
    return (
        float(subprocess.check_output(command, cwd=Path(__file__).parent))
        if sys.platform == "linux"
        else math.nan
    )


def large() -> None:
    def ratios(family: str, seed: int) -> list[float]:
        given = arrays(family, 10**6, seed)
        found = solve(given)
        audit = partial(rmpsd.check, found.market, found.owner, found.prices)
        assert found.status == "optimal" and audit()
        works = [partial(solve, given), audit, lambda: rmpsd.equilibrium(Market(*given))]
        # Without a gap to stop at, the table of `flat` takes minutes.
        works += [partial(solve, given, "prefix")] * (family != "flat")
        base, *times = best_times(partial(sort, *given), *works, turns=2)
        return [1000 * base, *(time / base for time in times), math.nan][:5]

    def row(family: str) -> list[object]:
        base, *columns = np.transpose([ratios(family, seed) for seed in range(10)])
        return [family, np.median(base), *(pick(column) for column in columns for pick in (np.median, max))]

    table(
        "At a million | Sort, ms | `exact` | Worst | `check` | Worst "
        "| `equilibrium` | Worst | `prefix` | Worst",
        map(row, samples.FAMILIES),
    )


def ten_million() -> None:
    table("At ten million | Peak bytes", ([name, peak_bytes(name, 10**7)] for name in ("lognormal", "unit")))


def worst_case() -> None:
    def rows_by(vectors: bool) -> None:
        solver.use_vectors(vectors)
        solve(given, "prefix")

    given = arrays("flat", 30_000)
    portable, vector = best_times(partial(rows_by, False), partial(rows_by, True), turns=3)
    seconds, stopped = timed(partial(solve, arrays("flat", 10**6), time_limit=2, gap=0))
    assert rmpsd.check(stopped.market, stopped.owner, stopped.prices)
    rows = [
        ["30,000 buyers, vector rows, s", vector],
        ["portable rows against vector rows", portable / vector],
        ["peak bytes per buyer and item", peak_bytes("flat", 30_000)],
        ["a million buyers with `time_limit=2` and `gap=0`, s", seconds],
        ["the gap that leaves", stopped.gap],
    ]
    table("`flat` | Result", rows)


def small() -> None:
    def repeated(work: Any) -> Any:
        return lambda: [work() for _ in range(2000)]

    tiny, medium = unpacked(samples.related()), unpacked(samples.related("lognormal", 1000, 2000))
    base, ours = best_times(
        repeated(partial(sort, *tiny)), repeated(lambda: rmpsd.solve(Market(*tiny), "prefix")), turns=25
    )
    rows = [["`prefix` at 10 × 20, µs", ours / 2000 * 1e6], ["against its two sorts", ours / base]]
    for method in "prefix", "exact":
        twin = best_times(partial(solve, medium, method, backend="python"), turns=3)[0]
        compiled = best_times(partial(solve, medium, method), turns=100)[0]
        rows.append([f"reference against compiled `{method}` at 1,000 × 2,000", twin / compiled])
    table("Smaller markets | Result", rows)
