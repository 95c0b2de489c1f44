"""Batches."""

from functools import partial
from typing import Any

import numpy as np
from timing import best_times, sort, table

import rmpsd
from rmpsd import samples

COUNT, LOOPED = 200_000, 10_000


def batch() -> None:
    whole, starts = samples.related("lognormal", 10 * COUNT, 20 * COUNT), np.arange(COUNT + 1)
    flat = whole.values, whole.demands, whole.qualities
    rows = [array.reshape(COUNT, -1) for array in flat]

    def packed() -> rmpsd.MarketBatch:
        return rmpsd.MarketBatch(*flat, 10 * starts, 20 * starts)

    def solve(method: Any, workers: int) -> None:
        rmpsd.solve_many(packed(), method, workers=workers)

    def loop() -> None:
        for at in range(LOOPED):
            rmpsd.solve(rmpsd.Market(rows[0][at], rows[1][at], rows[2][at]))

    works = [partial(solve, "prefix", 1), partial(solve, "prefix", 2), partial(solve, "exact", 2)]
    base, looped, one, two, exact = best_times(partial(sort, *rows), loop, *works)
    table(
        "200,000 markets of 10 × 20 | Result",
        [
            ["`prefix` on two threads against the row-wise sort", two / base],
            ["the same on one thread", one / base],
            ["`exact`, markets a second", COUNT / exact],
            ["against a loop over `solve`", looped / LOOPED * COUNT / exact],
        ],
    )
