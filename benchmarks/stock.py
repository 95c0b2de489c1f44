"""Counted stock, whales and reserves: how many markets are proven, and how soon."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from timing import arrays, best_times, table, timed

import rmpsd
from rmpsd import Market, samples

SEEDS = range(40)
PROOFS = "Markets | Limit, s | Proven | Largest gap | Median, ms | Worst"


def mixed(seed: int) -> Market:
    """Up to 5,000 buyers and 50,000 items. Values, demands and qualities each take one of four shapes."""
    random = np.random.default_rng(seed)
    n, (value, demand, quality) = round(10 ** random.uniform(1, 3.7)), random.integers(4, size=3)
    sizes = [
        random.uniform(0, 10, n),
        random.lognormal(2.5, 1.3, n),
        random.pareto(1, n),
        random.uniform(50, 500, n),
    ]
    demands = np.floor(sizes[demand]).astype(int) + 1
    m = int(np.clip(demands.clip(max=2000).sum() * random.uniform(0.05, 1.5), 5, 50_000))
    values = [
        random.lognormal(0, 0.5, n),
        random.uniform(9, 10, n),
        random.integers(10, 25, n),
        1 + random.pareto(1.2, n),
    ]
    qualities = [
        random.lognormal(size=m),
        random.uniform(95, 100, m),
        2 ** random.integers(6, size=m),
        1 / np.arange(1, m + 1),
    ]
    return Market(values[value], demands, qualities[quality])


def floored(seed: int, n_buyers: int = 0, n_lots: int = 0) -> Market:
    """Up to 2,000 buyers and 150 lots of 5 to a million copies, with whales in every other market.

    The floors are a rate for each band of quality, a price for each band, or one price for all.
    """
    random = np.random.default_rng(seed)
    n, m = n_buyers or round(2000 ** random.random()), n_lots or round(3 * 50 ** random.random())
    band = random.integers(4, size=m)
    typical, rate = 50 * 2.5**band, 15.0 + 3 * band
    qualities = np.round(typical * random.lognormal(0, 0.4, m))
    counts = 1 + random.poisson(5 * 200_000 ** random.random() * random.uniform(0.3, 2, m))
    shares = random.dirichlet(np.ones(n)) * random.uniform(0.8, 3)
    if seed % 2:
        shares[random.integers(n, size=3)] = random.uniform(0.1, 0.5, 3)
    floors = [rate * qualities, 0.9 * rate * typical, np.full(m, 15 * np.median(qualities))][seed % 3]
    values = np.round(random.lognormal(3, 0.25, n), random.choice([0, 2]))
    return Market(values, 1 + (shares * counts.sum()).astype(int), qualities, counts=counts, reserves=floors)


def high_floors(seed: int, n_buyers: int, n_lots: int) -> Market:
    """The better lots ask rates that the prices reach only if much is withheld."""
    random = np.random.default_rng(seed)
    qualities, counts = random.lognormal(5, 1, n_lots).round(), random.integers(1000, 9000, n_lots)
    demands = 1 + (2 * counts.sum() * random.dirichlet(np.ones(n_buyers))).astype(int)
    rates = np.interp(qualities * random.lognormal(0, 0.4, n_lots), [50, 150, 400], [15, 21, 25]).round()
    values = random.lognormal(3, 0.25, n_buyers).round(2)
    return Market(values, demands, qualities, counts=counts, reserves=rates * qualities)


def with_own_rates(market: Market, seed: int) -> Market:
    rates = np.random.default_rng(seed).uniform(14, 26, market.n_lots)
    return market.replace(reserves=rates * market.lot_qualities)


def copies(market: Market) -> Market:
    return Market(market.values, market.demands, market.qualities)


def scaled(market: Market, seed: int) -> Market:
    """A thousand times the copies and the demands, with no common divisor."""
    random = np.random.default_rng(seed)
    demands, counts = (1000 * x + random.integers(1000, size=len(x)) for x in (market.demands, market.counts))
    return market.replace(demands=demands, counts=counts)


def proofs(label: str, markets: Iterable[Market], limit: float) -> list[object]:
    times, gaps = [], []
    for market in markets:
        seconds, solution = timed(partial(rmpsd.solve, market, time_limit=limit))
        assert rmpsd.check(market, solution.sales)
        times.append(1000 * seconds)
        gaps.append(0.0 if solution.status == "optimal" else solution.gap)
    proven = f"{gaps.count(0):,} of {len(gaps):,}"
    return [label, limit, proven, max(gaps), np.median(times), max(times)]


def whales() -> None:
    auctions = [samples.related("auction", 400, 600_000, seed=seed) for seed in SEEDS]
    bulk = [samples.related("bulk", 300, 100_000, seed=seed) for seed in SEEDS]
    cases = [
        ("`auction`, 400 bids for 600,000 copies", auctions, 0.25),
        ("the same, copy by copy", map(copies, auctions), 0.25),
        ("`bulk`, 300 bids for 100 million copies", map(scaled, bulk, SEEDS), 1),
        ("mixed shapes and sizes", map(mixed, range(5000)), 1),
    ]
    table(PROOFS, (proofs(*case) for case in cases))


def reserves() -> None:
    def spots(days: int, seeds: int) -> list[Market]:
        return [samples.related("dayparts", 80 * days, 1600 * days, seed=seed) for seed in range(seeds)]

    cases = [
        ("floors on large lots", map(floored, range(400)), 1),
        ("high floors, 5 bids for 30 lots", (high_floors(seed, 5, 30) for seed in range(2000)), 1),
        ("high floors, 1,500 bids for 8 lots", (high_floors(seed, 1500, 8) for seed in range(100)), 1),
        ("`dayparts`, a day of 1,600 spots", spots(1, 20), 1),
        ("the same with a rate for each spot", map(with_own_rates, spots(1, 10), SEEDS), 1),
        ("`dayparts`, a month", spots(30, 3), 5),
    ]
    table(PROOFS, (proofs(*case) for case in cases))


def floors() -> None:
    def ratio(seed: int) -> float:
        values, demands, qualities = arrays("lognormal", 10**6, seed)
        free = Market(values, demands, qualities)
        floored = Market(values, demands, qualities, reserves=np.quantile(values, 0.9) * qualities)
        assert rmpsd.solve(floored).status == "optimal"
        with_floor, without = best_times(partial(rmpsd.solve, floored), partial(rmpsd.solve, free), turns=3)
        return with_floor / without

    ratios = [ratio(seed) for seed in range(5)]
    table(
        "At a million, five seeds | Median | Worst",
        [["a floor against none", np.median(ratios), max(ratios)]],
    )
