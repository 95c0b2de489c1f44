"""Markets for the bounds and the programs of the matrix solver, and a way to run the bounds alone."""

from functools import cache

import matrices
import numpy as np
from oracles import brute_force

from rmpsd import UnrelatedMarket
from rmpsd._backend import select
from rmpsd._model.sparse import as_sparse
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.bounds import Bounding
from rmpsd._solvers.unrelated.reduced import Reduced


def reduced(market, backend="c"):
    """What the search would work on, or None if nothing can be earned."""
    part = Reduced(market, crew := Crew(Run(select(backend))))
    return (part, Auctions(part.form, crew)) if len(part.buyers) and len(part.lots) else None


def lowest(market, backend="c"):
    if not (parts := reduced(market, backend)):
        return 0.0
    bounding = Bounding(*parts, None)
    assert bounding.advance(10**15)
    return bounding.lowest


def by_copy(market):
    """The arguments of the brute force, but for the bundles."""
    lots = np.repeat(np.arange(market.n_lots), market.counts)
    limits = market.lot_limits(*np.ogrid[: market.n_buyers, : market.n_lots]) if market.has_limits else None
    return {"demands": market.demands, "reserves": market.reserves[lots], "lots": lots, "limits": limits}


@cache
def limited(seed):
    """A tiny market with its optimum. Buyers mostly agree, some do not fit, and most markets have limits."""
    random = np.random.default_rng(seed)
    n, m = random.integers(2, 5, 2)
    worth = np.outer(random.integers(1, 6, n), random.integers(1, 4, m))
    worth = (worth + random.integers(0, 1 + 3 * (seed % 2), (n, m))) * (random.random((n, m)) < 0.9)
    counts = 1 + random.multinomial(6 - m, np.ones(m) / m)
    shape = [(n, m), (n, m), (1, m), (n, 1), (1, 1)][seed % 5]
    limits = None if seed % 7 == 6 else random.choice([0, 1, 1, 1, 2, 9], shape) + (shape == (1, 1))
    reserves = random.integers(0, 8, m) * (seed % 3 == 0)
    demands = random.choice([1, 2, 2, 3, 4, 7], n)
    market = UnrelatedMarket(worth, demands, counts=counts, reserves=reserves, limits=limits)
    return market, brute_force.optimum(market.valuations, **by_copy(market))


def layouts(market):
    """With full rows, rows with gaps that are worth 0, and rows whose gaps are forbidden."""
    yield market
    yield matrices.remade(market, sparse=True)
    if market.has_limits:
        yield market.replace(limits=as_sparse(1.0 * market.lot_limits(slice(None), slice(None))))


def alike(seed, buyers, lots, most_demand, noise=0.0):
    """Values, demands and qualities, and their matrix in cents with noise in every cell."""
    random = np.random.default_rng(seed)
    values, qualities = random.uniform(10, 30, buyers), random.gamma(2, 40, lots)
    worth = np.outer(values, qualities) * (1 + noise * random.standard_normal((buyers, lots)))
    return values, random.integers(1, most_demand + 1, buyers), qualities, worth.round(2)
