"""Small seeded markets with limits in every shape, and any outcomes of them."""

import numpy as np

from rmpsd import Market, Outcome, SparseValuations, UnrelatedMarket

KINDS = "related", "dense", "sparse"


def sparse(matrix):
    buyers, lots = np.nonzero(matrix)
    return SparseValuations.from_cells(buyers, lots, matrix[buyers, lots], matrix.shape)


def drawn(kind, count, reserves=False):
    """Each market comes with its generator, for whatever else a test draws."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        n_buyers, n_lots = random.integers(1, 5, 2)
        shape = [(1, 1), (1, n_lots), (n_buyers, 1), (n_buyers, n_lots), (n_buyers, n_lots)][seed % 5]
        limits = random.choice([0, 1, 1, 1, 2, 9], shape)
        terms = {
            "demands": random.integers(1, 5, n_buyers),
            "counts": random.choice([0, 1, 2, 2, 3], n_lots) if seed % 7 else None,
            "reserves": random.choice([0, 0, 3, 8], n_lots) if reserves else None,
            "limits": sparse(limits) if seed % 5 == 4 else np.where(limits == 9, np.inf, limits),
        }
        worth = random.integers(0, 16, (n_buyers, n_lots)) * (random.random((n_buyers, n_lots)) < 0.7)
        if kind == "related":
            values, qualities = random.integers(1, 6, n_buyers), random.integers(0, 5, n_lots)
            yield Market(values=values, qualities=qualities, **terms), random
        else:
            yield UnrelatedMarket(sparse(worth) if kind == "sparse" else worth, **terms), random


def by_copy(market):
    """The market as the brute force takes it: valuations, demands, and the keywords for its limits."""
    everything = slice(None)
    lots, buyers = market.lot_of(everything), np.arange(market.n_buyers)[:, None]
    rules = {"lots": lots, "limits": market.lot_limits(everything, everything)}
    return market.lot_worth(buyers, lots), market.demands, rules


def any_outcome(random, market, relaxed=False):
    """Within the demands and the limits, with several prices in a lot, and some unsold copies on offer."""
    lots, owner = market.lot_of(slice(None)), np.full(market.n_items, -1)
    for buyer in random.permutation(market.n_buyers):
        bundle, room = [], market.lot_limits(buyer, slice(None))
        wanted = random.integers(market.demands[buyer] + 1) if relaxed else market.demands[buyer]
        for item in random.permutation(np.flatnonzero(owner < 0)):
            if len(bundle) < wanted and room[lots[item]]:
                bundle.append(item)
                room[lots[item]] -= 1
        if len(bundle) == wanted and random.random() < 0.8:
            owner[bundle] = buyer
    prices = random.integers(0, 8, market.n_lots)[lots] + random.choice([0, 0, 0, 1, 3], market.n_items)
    return Outcome(
        market, owner, np.where((owner < 0) & (random.random(len(lots)) < 0.6), np.inf, prices), relaxed
    )
