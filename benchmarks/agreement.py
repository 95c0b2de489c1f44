"""Matrices on which buyers mostly agree, and the prices of a large allocation."""

from contextlib import suppress
from functools import partial

import numpy as np
from plain_assignment import plain_revenue
from timing import table, timed

import rmpsd
from rmpsd import Market, UnrelatedMarket, samples


def related(n_buyers: int, n_items: int, most: int, seed: int) -> Market:
    random = np.random.default_rng(seed)
    demands = random.integers(1, most + 1, n_buyers)
    return Market(random.gamma(16, 1.25, n_buyers), demands, random.gamma(2, 40, n_items))


def noise() -> None:
    """A related market of 100 buyers and 300 items, in cents, with each cell off by a random share."""

    def outcome(spread: float, seed: int) -> tuple[float, float, float]:
        market = related(100, 300, 8, seed)
        errors = np.random.default_rng(seed).lognormal(0, spread, (100, 300))
        worth = (np.outer(market.values, market.qualities) * errors).round(2)
        found = rmpsd.solve(UnrelatedMarket(worth, market.demands), time_limit=2)
        plain = plain_revenue(worth, market.demands)
        return found.revenue / rmpsd.solve(market).revenue, found.revenue / plain, found.gap

    def row(spread: float) -> list[object]:
        shares, leads, gaps = np.transpose([outcome(spread, seed) for seed in range(3)])
        ratios = (f"{ratio:.4f}" for ratio in (shares.mean(), leads.mean(), leads.min()))
        return [f"{spread:.1%}", *ratios, f"{gaps.mean():.1%}", f"{gaps.max():.1%}"]

    heading = "Noise, 2 s | Against the optimum without noise | Against SciPy | Worst | Mean gap | Worst gap"
    table(heading, map(row, [0, 0.01, 0.1, 0.3]))


def cents() -> None:
    """How soon a related market in cents earns 99.9% of its optimum. The run is stopped there."""

    def seconds(market: Market) -> float:
        goal = 0.999 * rmpsd.solve(market).revenue
        matrix = UnrelatedMarket(np.outer(market.values, market.qualities).round(2), market.demands)

        reached = [np.inf]

        def watch(progress: rmpsd.Progress) -> None:
            if progress.revenue >= goal and len(reached) == 1:
                reached.append(progress.seconds)
                raise KeyboardInterrupt

        with suppress(rmpsd.Interrupted):
            rmpsd.solve(matrix, progress=watch)
        return min(reached)

    def row(n_buyers: int, n_items: int, most: int) -> list[object]:
        times = [seconds(related(n_buyers, n_items, most, seed)) for seed in range(5)]
        return [f"{n_buyers:,} × {n_items:,}, demands to {most}", float(np.median(times)), max(times)]

    shapes = (60, 1200, 80), (300, 1000, 10), (3000, 6000, 4)
    table("In cents, to 99.9% of the optimum | Median, s | Slowest, s", (row(*shape) for shape in shapes))


def repricing() -> None:
    """`best_prices` on the allocation that two seconds of search find."""

    def row(name: str, market: UnrelatedMarket) -> list[object]:
        start = rmpsd.solve(market, time_limit=2)
        seconds, found = timed(partial(rmpsd.best_prices, market, start.sales, time_limit=10))
        lots = len(np.unique(start.sales.lot))
        return [
            name,
            lots,
            seconds,
            "yes" if found.proven else "no",
            f"{found.revenue / start.revenue - 1:.1%}",
        ]

    markets = {
        "dense, 2,000 × 4,000": partial(samples.unrelated, 2000, 4000),
        "sparse, 30,000, demands to 3": partial(samples.sparse, 30_000, 30_000, max_demand=3),
        "20 × 8,000, demands to 800": partial(samples.unrelated, 20, 8000, max_demand=800),
    }
    heading = "`best_prices`, 10 s | Lots on sale | Seconds | Proven best | Gain over 2 s of `solve`"
    table(heading, (row(name, draw()) for name, draw in markets.items()))
