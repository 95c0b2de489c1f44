"""The bounds for a matrix on their own, on related markets in cents, whose optimum is known."""

from time import process_time

import numpy as np
from timing import table

import rmpsd
from rmpsd._backend import select
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.bounds import Bounding
from rmpsd._solvers.unrelated.crew import Crew
from rmpsd._solvers.unrelated.reduced import Reduced

# Buyers, lots, the largest demand, the copies of a lot, and the number of seeds
SHAPES = [
    (60, 1200, 80, 1, 5),
    (300, 1000, 10, 1, 5),
    (400, 500, 1, 1, 3),
    (2000, 40, 8, 150, 3),
    (3000, 6000, 4, 1, 2),
]


def gap_and_time(n: int, m: int, most: int, copies: int, seed: int) -> tuple[float, float, float]:
    """The gaps that the optimum leaves to its own welfare and to the bounds, and their processor time."""
    random, counts = np.random.default_rng(seed), np.full(m, copies)
    values, demands, qualities = (
        random.gamma(16, 1.25, n),
        random.integers(1, most + 1, n),
        random.gamma(2, 40, m),
    )
    best = rmpsd.solve(rmpsd.Market(values, demands, qualities, counts=counts))
    welfare = values[best.sales.buyer] * qualities[best.sales.lot] @ best.sales.quantity
    market = rmpsd.UnrelatedMarket(np.outer(values, qualities).round(2), demands, counts=counts)
    reduced, start = Reduced(market, crew := Crew(Run(select("c")))), process_time()
    (bounding := Bounding(reduced, Auctions(reduced.form, crew), None)).advance(2**62)
    return 1 - best.revenue / welfare, 1 - best.revenue / bounding.lowest, process_time() - start


def bounds() -> None:
    def row(n: int, m: int, most: int, copies: int, seeds: int) -> list[object]:
        kept, gaps, seconds = np.transpose([gap_and_time(n, m, most, copies, seed) for seed in range(seeds)])
        shares = (f"{share:.1%}" for share in (kept.mean(), gaps.mean(), gaps.max()))
        return [f"{n:,} × {m:,}, demands to {most}", *shares, float(seconds.max())]

    heading = "Related, in cents | Least gap of any welfare bound | Mean gap | Worst gap | Slowest, s"
    table(heading, (row(*shape) for shape in SHAPES))
