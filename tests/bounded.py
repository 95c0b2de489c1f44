"""Markets for the bounds and the programs of the matrix solver, and a way to run the bounds alone."""

from dataclasses import replace
from functools import cache

import matrices
import numpy as np
from oracles import brute_force

from rmpsd import UnrelatedMarket
from rmpsd._backend import select
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.bound_parameters import PARAMETERS
from rmpsd._solvers.unrelated.bounds import Bounding

NO_FLOWS = replace(PARAMETERS, least_cells=10**9)
# Flows even on the markets that the brute force can solve.
ALWAYS_FLOWS = replace(
    PARAMETERS, least_cells=0, sample_cells=1, sample_lots=2, steps_a_cell=5, virtual_steps=(1, 40)
)


def bounding(cells, backend="c", parameters=PARAMETERS):
    highest = np.zeros(len(cells.counts))
    np.maximum.at(highest, cells.positions()[1], cells.values)
    return Bounding(cells, highest, select(backend), parameters)


def lowest(cells, backend="c", parameters=PARAMETERS):
    stages = bounding(cells, backend, parameters)
    while not stages.finished:
        assert stages.advance(10**12, Run(select(backend)))
    return stages.lowest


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
    """Full rows, rows with gaps that are worth 0, and rows whose gaps are forbidden."""
    full = matrices.cells_of(market)
    yield full
    yield matrices.cells_of(market, sparse=True)
    for kept, closed in ((full.limits > 0, True), (full.values > 0, False)) if len(full.limits) else ():
        if not kept.all():
            buyers, lots = (side[kept] for side in full.positions())
            starts = np.searchsorted(buyers, np.arange(market.n_buyers + 1))
            listed = {"values": full.values[kept], "limits": full.limits[kept], "closed": closed}
            yield full._replace(starts=starts, lots=lots, **listed)


def alike(seed, buyers, lots, most_demand, noise=0.0):
    """Values, demands and qualities, and their matrix in cents with noise in every cell."""
    random = np.random.default_rng(seed)
    values, qualities = random.uniform(10, 30, buyers), random.gamma(2, 40, lots)
    worth = np.outer(values, qualities) * (1 + noise * random.standard_normal((buyers, lots)))
    return values, random.integers(1, most_demand + 1, buyers), qualities, worth.round(2)
