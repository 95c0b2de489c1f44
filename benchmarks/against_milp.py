"""The related solver beside the general model on HiGHS."""

from functools import partial

import numpy as np
from baselines import general_model
from one_market import solve
from timing import best_times, table, timed, unpacked

import rmpsd
from rmpsd import samples

LIMIT = 10.0


def related() -> None:
    def row(n: int, m: int, seed: int) -> list[object]:
        market = samples.related("lognormal", n, m, max_demand=4, seed=seed)
        found, ours = rmpsd.solve(market), best_times(partial(solve, unpacked(market)), turns=20)[0]
        worth = np.outer(market.values, market.qualities)
        seconds, (revenue, bound) = timed(partial(general_model, worth, market.demands, LIMIT))
        shares = [f"{amount / found.revenue:.3f}" for amount in (revenue, bound)]
        return [f"{n} × {m}", found.status, ours * 1e6, seconds, *shares, seconds / ours]

    sizes = [(4, 8, 0), (6, 12, 0), (30, 60, 0)]
    heading = "Related | `exact` | µs | General model, s | Its revenue | Its bound | Time against `exact`"
    table(heading, (row(*size) for size in sizes))
