"""Small seeded markets with lots, reserves and sparse matrices, and the markets of their copies."""

import markets
import numpy as np

import rmpsd

KINDS = ("related", "dense", "sparse")


def draw(random, kind, reserves=False, buyers=5, lots=4, copies=3):
    """Rich in ties, zeros, empty lots and demands that do not fit."""
    n, m, top = random.integers(1, buyers + 1), random.integers(1, lots + 1), random.choice([3, 6, 20])
    counts = random.integers(0, copies + 1, m) if random.random() < 0.8 else np.ones(m, int)
    demands = random.integers(1, max(random.choice([2, 3, counts.sum() + 1]), 1) + 1, n)
    names = [f"b{at}" for at in range(n)], [f"lot{at}" for at in range(m)]
    if kind == "related":
        values, qualities = random.integers(0, top, n) + random.choice([0, 10]), random.integers(0, top, m)
        worth, make, arguments = np.outer(values, qualities), rmpsd.Market, (values, demands, qualities)
    else:
        worth = random.integers(0, top + 1, (n, m)) * (random.random((n, m)) < 0.6)
        cells = rmpsd.SparseValuations.from_cells(*np.nonzero(worth), worth[worth > 0], worth.shape)
        make, arguments = rmpsd.UnrelatedMarket, (cells if kind == "sparse" else worth, demands)
    floors = worth.max(axis=0) * random.choice([0, 0, 0.25, 0.5, 0.75, 1, 1.25], m) if reserves else None
    return make(*arguments, *names, counts=counts, reserves=floors)


def drawn(kind, count, **options):
    """Pairs of a market and the generator that drew it."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        yield draw(random, kind, **options), random


def copy_reserves(market):
    return np.repeat(market.reserves, market.counts)


def copies_of(market):
    """The same market, dense and with a lot for each copy."""
    rest = {"buyers": market.buyers, "items": market.items, "reserves": copy_reserves(market)}
    if isinstance(market, rmpsd.Market):
        return rmpsd.Market(market.values, market.demands, market.qualities, **rest)
    return rmpsd.UnrelatedMarket(market.valuations, market.demands, **rest)


def allocate(random, market, monotone=False):
    """An owner list in which each buyer has its demand or nothing."""
    owner, free = np.full(market.n_items, -1), random.permutation(market.n_items)
    buyers = random.permutation(market.n_buyers)
    if monotone:
        free = free[random.random(len(free)) < 0.9]
        free = free[np.argsort(-market.qualities[free], kind="stable")]
        buyers = buyers[np.argsort(-market.values[buyers], kind="stable")]
    for buyer in buyers:
        if market.demands[buyer] <= len(free) and random.random() < 0.8:
            owner[free[: market.demands[buyer]]], free = buyer, free[market.demands[buyer] :]
    return owner


def any_outcome(random, market, relaxed=False):
    """Held by lot, with prices in eighths of the highest worth and some unsold copies on offer."""
    owner = allocate(random, market)
    highest = market.lot_worth(np.arange(market.n_buyers)[:, None], np.arange(market.n_lots)).max(axis=0)
    sold, unsold = random.integers(0, 9, (2, market.n_lots)) / 8 * highest
    sales = rmpsd.Outcome(market, owner, np.repeat(sold, market.counts)).sales
    return rmpsd.Outcome.from_sales(
        market, sales, np.where(random.random(len(sold)) < 0.5, unsold, np.inf), relaxed
    )


def largest_gain(outcome, prices=None):
    """From the definition, for sharp or relaxed demands."""
    market, gains = outcome.market, [0.0]
    for buyer, utilities in enumerate(
        markets.valuations(market) - (outcome.prices if prices is None else prices)
    ):
        best = np.sort(utilities)[::-1][: market.demands[buyer]]
        reached = (
            best[best > 0].sum()
            if outcome.relaxed
            else max(best.sum(), 0) * (len(best) == market.demands[buyer])
        )
        gains.append(reached - utilities[outcome.owner == buyer].sum())
    return max(gains)
