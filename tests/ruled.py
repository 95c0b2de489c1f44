"""Small seeded markets with rules and sizes, each with the pairs that its rules allow by their definition."""

import limited
import numpy as np

from rmpsd import Market, Outcome, Rule, UnrelatedMarket

KINDS = (*limited.KINDS, "groups")


def any_rule(random, n_buyers, n_lots, most=4):
    if random.random() < 0.5:
        labels = random.integers(0, most - 1, n_lots)
        lists = [random.choice(most, random.integers(0, most)).tolist() for _ in range(n_buyers)]
        if sum(map(len, lists)) % 3 == 0:
            allowed = np.array([~np.isin(labels, listed) for listed in lists])
            return Rule.outside(labels, lists, allow_unknown=True), allowed
        allowed = np.array([np.isin(labels, listed) | (not listed) for listed in lists])
        return Rule.among(labels, lists, allow_unknown=True), allowed
    positions, ends = random.integers(0, most, n_lots), random.integers(-1, most + 1, (2, n_buyers, 1))
    first, last = np.where(random.random(ends.shape) < 0.3, np.nan, ends)
    after, before = ~(positions < first), ~(positions > last)
    allowed = np.where(first > last, after | before, after & before)
    return Rule.within(positions, first[:, 0], last[:, 0], wrap=True), allowed


def drawn(kind, count, sized=False, ruled=True):
    """Each comes with the valuations, demands and keywords that the brute force takes, and a generator."""
    for seed in range(count):
        random = np.random.default_rng(seed)
        n_buyers, n_lots = random.integers(1, 5), random.integers(1, 4 if sized else 5)
        counts, demands = (
            random.integers(0, 5 if sized else 3, n_lots),
            random.integers(1, 4 - sized, n_buyers),
        )
        shape = [(1, 1), (n_buyers, 1), (n_buyers, n_lots), (n_buyers, n_lots)][seed % 4]
        limits = random.choice([0, 1, 1, 2, 9, 9], shape) if seed % 3 else np.full(shape, 9)
        rules = [any_rule(random, n_buyers, n_lots) for _ in range(random.integers(not sized, 3) * ruled)]
        terms = {
            "counts": counts,
            "reserves": random.choice([0, 0, 0, 3], n_lots),
            "limits": None if seed % 3 == 0 else limited.sparse(limits) if seed % 4 == 3 else limits,
            "eligible": [rule for rule, _ in rules],
            "sizes": random.integers(1, 4, n_buyers) if sized else None,
        }
        values, qualities = random.integers(1, 6, n_buyers), random.integers(0, 5, (2, n_lots))
        worth = random.integers(0, 16, (n_buyers, n_lots)) * (random.random((n_buyers, n_lots)) < 0.7)
        if kind == "related":
            market, worth = Market(values, demands, qualities[0], **terms), np.outer(values, qualities[0])
        elif kind == "groups":
            targets = random.integers(0, 2, n_buyers)
            market = UnrelatedMarket.from_target_groups(
                values, demands, dict(enumerate(qualities)), targets, **terms
            )
            worth = values[:, None] * qualities[targets]
        else:
            market = UnrelatedMarket(limited.sparse(worth) if kind == "sparse" else worth, demands, **terms)
        lots, limits = np.arange(n_lots).repeat(counts), np.broadcast_to(limits, worth.shape)
        limits = limits * np.logical_and.reduce([allowed for _, allowed in rules])
        yield (
            market,
            worth[:, lots],
            demands,
            {"lots": lots, "limits": limits, "sizes": terms["sizes"]},
            random,
        )


def any_outcome(random, market, relaxed=False):
    """In whole items within the limits, with several prices in a lot, and some unsold copies on offer."""
    lots, owner = market.lot_of(slice(None)), np.full(market.n_items, -1)
    for buyer in random.permutation(market.n_buyers):
        size, trial = market.sizes[buyer], owner.copy()
        wanted = random.integers(market.demands[buyer] + 1) if relaxed else market.demands[buyer]
        for lot in random.permutation(np.arange(market.n_lots).repeat(market.lot_limits(buyer, slice(None)))):
            if wanted and len(free := np.flatnonzero((lots == lot) & (trial < 0))) >= size:
                trial[random.permutation(free)[:size]], wanted = buyer, wanted - 1
        owner = trial if not wanted and random.random() < 0.8 else owner
    prices = random.integers(0, 8, market.n_lots)[lots] + random.choice([0, 0, 0, 1, 3], market.n_items)
    withheld = (owner < 0) & (random.random(len(lots)) < 0.5)
    return Outcome(market, owner, np.where(withheld, np.inf, prices), relaxed)
