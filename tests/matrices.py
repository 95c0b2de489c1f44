"""Seeded markets of unrelated valuations with ties, zeros, lots and reserves, and how to judge them."""

from functools import cache
from random import Random

import numpy as np
import pytest
from oracles import brute_force

from rmpsd import UnrelatedMarket
from rmpsd._backend import select
from rmpsd._base.matrix import Bidding, Deal
from rmpsd._model.sparse import as_sparse
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.auctions import Auctions


def drawn(seed, buyers, lots, copies, most_demand=3):
    random = Random(seed)
    n, m = random.randint(buyers // 2, buyers), random.randint(lots // 2, lots)
    top, listed = random.choice([3, 8, 50]), random.choice([0.4, 0.8, 1])
    rows = [[random.randint(1, top) * (random.random() < listed) for _ in range(m)] for _ in range(n)]
    counts, most = [1] * m, random.choice([1, most_demand, most_demand])
    for _ in range(random.randint(0, copies - m) * (seed % 3 > 0)):
        counts[random.randrange(m)] += 1
    reserves = [random.choice([0, random.randint(0, top)]) * (seed % 2) for _ in range(m)]
    return UnrelatedMarket(rows, [random.randint(1, most) for _ in rows], counts=counts, reserves=reserves)


@cache
def small(seed, most_demand=3):
    """A market and its optimum by brute force."""
    market = drawn(seed, 4, 4, 5, most_demand)
    return market, brute_force.optimum(market.valuations, market.demands, copy_reserves(market))


def medium(seed, limited=False):
    market = drawn(seed, 16, 12, 30, 4)
    limits = np.random.default_rng(seed).choice([0, 1, 1, 1, 2], (market.n_buyers, market.n_lots))
    return market.replace(limits=limits) if limited else market


def copy_reserves(market):
    return np.repeat(market.reserves, market.counts)


def remade(market, scale=1, sparse=False):
    valuations = market.lot_valuations * scale
    return market.replace(
        valuations=as_sparse(valuations) if sparse else valuations, reserves=market.reserves * scale
    )


def auctions_of(market, sparse=False, backend="c"):
    """On the market's own buyers and lots. Sparse rows are not filled in, however small it is."""
    return Auctions(remade(market, sparse=sparse)._form, Crew(Run(select(backend))))


def auctioned(market, auctions, share=0.5, rule=Bidding.PLAIN):
    return auctions.sell(Deal.empty(share * market.lot_valuations.max(axis=0)), 1.0, rule)


def owners(market, deal):
    """The buyer of each copy, or -1."""
    owner, taken = np.full(market.n_items, -1), market.lot_starts.copy()
    for buyer, lot, quantity in zip(*deal[:3], strict=True):
        owner[taken[lot] : taken[lot] + quantity] = buyer
        taken[lot] += quantity
    assert (taken[:-1] <= market.lot_starts[1:]).all()
    return owner


def deal_of(market, owner):
    sold = np.flatnonzero(owner >= 0)
    return Deal.unpriced(owner[sold], market.lot_of(sold), np.ones_like(sold), market.n_lots)


def assert_envy_free(market, deal):
    """By the definition: a buyer's best bundle is the best of the sold copies that it may take."""
    owner = owners(market, deal)
    prices = np.where(owner >= 0, np.repeat(deal.prices, market.counts), np.inf)
    room = np.minimum(market.lot_limits(*np.ogrid[: market.n_buyers, : market.n_lots]), deal.sold())
    assert (deal.quantity <= room[deal.buyer, deal.lot]).all()
    for buyer, demand in enumerate(market.demands):
        gains, mine = market.lot_valuations[buyer] - deal.prices, deal.buyer == buyer
        offers = np.sort(np.repeat(gains, room[buyer]))
        best = max(offers[-demand:].sum(), 0) if len(offers) >= demand else 0
        assert deal.quantity[mine].sum() in (0, demand)
        assert gains[deal.lot[mine]] @ deal.quantity[mine] >= best - 1e-9
    assert (prices >= copy_reserves(market)).all()
    assert deal.revenue == pytest.approx(prices[owner >= 0].sum())


class CountedRun(Run):
    """Its time is up once it has been asked so often, which cuts a run at a point that repeats."""

    def __init__(self, kernels, questions, **options):
        super().__init__(kernels, **options)
        self.questions = questions

    def expired(self):
        self.questions -= 1
        return self.remaining() == 0

    def remaining(self):
        return 0.0 if self.questions < 0 else np.inf
