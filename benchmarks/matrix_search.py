"""The search on unrelated valuations: how soon it is good on markets of many shapes, and its proofs."""

from collections.abc import Callable
from functools import partial

import numpy as np
from timing import table, timed

import rmpsd
from rmpsd import SparseValuations, UnrelatedMarket, samples

SEEDS = range(2)


def catalogue(n: int, seed: int) -> UnrelatedMarket:
    """Buyers who want one of eight lots each, and no limit on stock."""
    random = np.random.default_rng(seed)
    cells = np.unique(np.repeat(np.arange(n), 8) * n + random.choice(n, 8 * n))
    buyers, lots = np.divmod(cells, n)
    worth = random.uniform(10, 100, n)[lots] * random.lognormal(0, 0.25, len(lots))
    valuations = SparseValuations.from_cells(buyers, lots, worth.round(2), (n, n))
    return UnrelatedMarket(valuations, np.ones(n, int), counts=np.full(n, n))


SHAPES: dict[str, Callable[..., UnrelatedMarket]] = {
    "catalogue, 3,000": partial(catalogue, 3000),
    "sparse, 100,000": partial(samples.sparse, 100_000, 100_000),
    "sparse, 3,000, demands to 3": partial(samples.sparse, 3000, 3000, max_demand=3),
    "dense, 100 × 200": partial(samples.unrelated, 100, 200),
    "dense, 1,000 × 2,000": partial(samples.unrelated, 1000, 2000),
    "crowd, 50,000 × 20": partial(samples.unrelated, 50_000, 20, max_demand=3),
    "demands to 3,000, 20 × 20,000": partial(samples.unrelated, 20, 20_000, max_demand=3000),
    "airtime, a week": partial(samples.airtime, "week"),
    "airtime, a month": partial(samples.airtime, "month"),
    "the month with spot lengths": partial(samples.airtime, "month", lengths=True),
}


def shapes() -> None:
    """One run of 10 s for each seed. Its reports show what a shorter limit earns."""

    def outcome(market: UnrelatedMarket) -> list[float]:
        reports: list[rmpsd.Progress] = []
        found = rmpsd.solve(market, progress=reports.append)
        early = [max((r.revenue for r in reports if r.seconds <= limit), default=0) for limit in (1, 3)]
        return [found.gap, *np.divide(early, found.revenue)]

    def row(name: str) -> list[object]:
        gaps, first, third = np.transpose([outcome(SHAPES[name](seed=seed)) for seed in SEEDS])
        return [name, *(f"{share:.1%}" for share in (gaps.max(), first.min(), third.min()))]

    table("Market, 10 s | Worst gap | Least share earned by 1 s | By 3 s", map(row, SHAPES))


def proofs() -> None:
    def row(name: str, draw: Callable[..., UnrelatedMarket]) -> list[object]:
        runs = [timed(partial(rmpsd.solve, draw(seed=seed), time_limit=10)) for seed in range(4)]
        seconds, proven = [taken for taken, _ in runs], sum(found.status == "optimal" for _, found in runs)
        return [name, f"{proven} of {len(runs)}", float(np.median(seconds)), max(seconds)]

    draws = {
        "dense, 6 × 12": partial(samples.unrelated, 6, 12),
        "dense, 10 × 20": partial(samples.unrelated, 10, 20),
        "catalogue, 50": partial(catalogue, 50),
    }
    table("Matrix, 10 s | Proven | Median, s | Slowest, s", (row(*draw) for draw in draws.items()))
