"""The search on unrelated valuations: sparse and dense shapes, proofs, and what a second worker gains."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import table, timed

import rmpsd
from rmpsd import SparseValuations, UnrelatedMarket, samples

SEEDS = range(3)


def catalogue(n: int, skew: float, seed: int) -> UnrelatedMarket:
    """Buyers who want one of eight lots each, and no limit on stock. `skew` makes a few lots popular."""
    random, appeal = np.random.default_rng(seed), np.arange(1, n + 1) ** -skew
    cells = np.unique(np.repeat(np.arange(n), 8) * n + random.choice(n, 8 * n, p=appeal / appeal.sum()))
    buyers, lots = np.divmod(cells, n)
    worth = random.uniform(10, 100, n)[lots] * random.lognormal(0, 0.25, len(lots))
    valuations = SparseValuations.from_cells(buyers, lots, worth.round(2), (n, n))
    return UnrelatedMarket(valuations, np.ones(n, int), counts=np.full(n, n))


def with_reserves(market: UnrelatedMarket) -> UnrelatedMarket:
    """Each item must fetch its mean valuation."""
    return UnrelatedMarket(market.valuations, market.demands, reserves=market.valuations.mean(axis=0))


SHAPES: dict[str, Callable[..., UnrelatedMarket]] = {
    "catalogue, 300": partial(catalogue, 300, 0.0),
    "catalogue, 3,000": partial(catalogue, 3000, 0.0),
    "catalogue with hits, 3,000": partial(catalogue, 3000, 0.8),
    "sparse, 100,000": partial(samples.sparse, 100_000, 100_000),
    "sparse, 3,000, demands to 3": partial(samples.sparse, 3000, 3000, max_demand=3),
    "dense, 100 × 200": partial(samples.unrelated, 100, 200),
    "dense, 100 × 200, reserves": lambda seed: with_reserves(samples.unrelated(100, 200, seed=seed)),
    "dense, 1,000 × 2,000": partial(samples.unrelated, 1000, 2000),
    "crowd, 50,000 × 20": partial(samples.unrelated, 50_000, 20, max_demand=3),
    "demands to 3,000, 20 × 20,000": partial(samples.unrelated, 20, 20_000, max_demand=3000),
}


def shapes() -> None:
    """One run of 4 s for each seed. Its reports show what a shorter limit earns."""

    def row(name: str) -> list[object]:
        gaps, early, gains = [], [], []
        for seed in SEEDS:
            market, reports = SHAPES[name](seed=seed), []
            found = rmpsd.solve(market, time_limit=4, progress=reports.append)
            gaps.append(found.gap)
            early.append(max((r.revenue for r in reports if r.seconds <= 1), default=0) / found.revenue)
            gains.append(found.revenue / rmpsd.solve(market, "best").revenue)
        return [name, f"{np.mean(gaps):.1%}", f"{max(gaps):.1%}", f"{min(early):.1%}", min(gains)]

    heading = "Matrix, 4 s | Mean gap | Worst gap | Least share earned by 1 s | Least revenue against `best`"
    table(heading, map(row, SHAPES))


def proofs() -> None:
    def row(name: str, draw: Callable[..., UnrelatedMarket]) -> list[object]:
        runs = [timed(partial(rmpsd.solve, draw(seed=seed), time_limit=10)) for seed in range(8)]
        seconds, proven = [taken for taken, _ in runs], sum(found.status == "optimal" for _, found in runs)
        return [name, f"{proven} of {len(runs)}", float(np.median(seconds)), max(seconds)]

    draws = {
        "dense, 6 × 12": partial(samples.unrelated, 6, 12),
        "dense, 10 × 20": partial(samples.unrelated, 10, 20),
        "catalogue, 50": partial(catalogue, 50, 0.0),
    }
    table("Matrix, 10 s | Proven | Median, s | Slowest, s", (row(*draw) for draw in draws.items()))


def workers() -> None:
    """Both follow one path, so the time that each takes to the same record is a fair comparison."""

    def ratio(market: UnrelatedMarket) -> float:
        one, two = [], []
        revenue = rmpsd.solve(market, time_limit=4, workers=1, progress=one.append).revenue
        rmpsd.solve(market, time_limit=4, workers=2, progress=two.append)
        alone, paired = (
            min((r.seconds for r in run if r.revenue >= revenue), default=np.inf) for run in (one, two)
        )
        return paired / alone

    def row(name: str) -> list[object]:
        ratios = [ratio(SHAPES[name](seed=seed)) for seed in SEEDS]
        return [name, float(np.median(ratios)), max(ratios)]

    names = ["catalogue, 3,000", "dense, 100 × 200", "dense, 1,000 × 2,000"]
    table("Time to the same revenue, two workers against one | Median | Worst", map(row, names))
