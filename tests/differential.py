"""Both back ends and brute force against each other: python tests/differential.py [COUNT [FIRST_SEED]]."""

import math
import sys
from multiprocessing import Pool
from random import Random

import markets
import numpy as np
from oracles import brute_force, equilibrium

import rmpsd


def market_of(seed):
    """One in twenty is unrelated. Zeros, ties, close values, whales, lots and reserves are all common."""
    random = Random(seed)
    top, best = random.choice([3, 6, 30, 100]), random.choice([2, 5, 30, 100])
    related = seed % 20 != 0
    n, m = random.randint(1, 4 + related), random.randint(1, 7 if related else 5)
    counts = [1] * m
    if random.random() < 0.4:
        cuts = sorted(random.randint(0, m) for _ in range(random.randint(0, 3)))
        counts = np.diff([0, *cuts, m]).tolist()
    if not related:
        rows = [[random.randint(0, top) for _ in counts] for _ in range(n)]
        reserves = [random.randint(0, top) * (seed % 60 == 0) for _ in counts]
        return rmpsd.UnrelatedMarket(
            rows, [random.randint(1, 3) for _ in rows], counts=counts, reserves=reserves
        )
    lowest = random.choice([0, 0, 2 * top])
    values = [lowest + random.randint(0, top) for _ in range(n)]
    demands = [random.randint(1, random.choice([2, 3, m + 1])) for _ in range(n)]
    if n > 1 and random.random() < 0.3:  # a whale: a high bidder who barely fits, or does not
        demands[sorted(range(n), key=values.__getitem__)[-2]] = random.randint((m + 1) // 2, m)
    qualities, rate = [random.randint(0, best) for _ in counts], random.choice(values)
    reserves = random.choice([
        [0] * len(counts),
        [0] * len(counts),
        [0] * len(counts),
        [rate * quality for quality in qualities],
        [max(rate * quality + random.randint(-top, top), 0) for quality in qualities],
        [random.choice([0, q * (lowest + random.randint(0, top)) + random.randint(0, 2)]) for q in qualities],
    ])  # fmt: skip
    return rmpsd.Market(values, demands, qualities, counts=counts, reserves=reserves)


def with_limits(market, seed):
    """One number, a row, a column or a matrix."""
    random, n, m = Random(-seed), market.n_buyers, market.n_lots
    rows, columns = random.choice([(1, 1), (1, m), (n, 1), (n, m)])
    choices = random.choice([[1], [1, 2], [0, 1, 2, math.inf], [0, math.inf, math.inf]])
    return market.replace(limits=[random.choices(choices, k=columns) for _ in range(rows)])


def rules(market):
    """Each copy's lot and the limits, as the oracle takes them."""
    return (market.lot_of(np.arange(market.n_items)), market.limits) if market.has_limits else ()


def solutions(market, method):
    """The compiled back end solves a related market in both of its forms."""
    found = [rmpsd.solve(market, method, None, 1e-9, backend) for backend in ("c", "python")]
    if isinstance(market, rmpsd.Market) and method != "best":
        with markets.held_by_runs():
            found += [rmpsd.solve(market, method, None, 1e-9, backend) for backend in ("c", "python")]
    return found


def faults(solution, optimum):
    market, matrix = solution.market, markets.valuations(solution.market)
    envy = brute_force.largest_envy(matrix, market.demands, solution.owner, solution.prices, *rules(market))
    if envy > 1e-11 * matrix.max():
        yield "leaves envy"
    if (solution.prices < np.repeat(market.reserves, market.counts)).any():
        yield "sells below a reserve"
    if not rmpsd.check(market, solution.owner, solution.prices, backend=solution.backend):
        yield "fails check"
    if solution.upper_bound < optimum * (1 - 2e-9):
        yield f"has the bound {solution.upper_bound}, below {optimum}"
    proven = solution.status == "optimal"
    if (solution.method == "exact" and not proven) or (
        proven and abs(solution.revenue - optimum) > 2e-9 * optimum
    ):
        yield f"earns {solution.revenue} ({solution.status}) of {optimum}"


def disagreements(seed):
    market, found = market_of(seed), []
    if seed % 7 == 6:  # which shares no factor with the other periods, so limits meet every kind of market
        market = with_limits(market, seed)
    reserves = np.repeat(market.reserves, market.counts)
    optimum = brute_force.optimum(markets.valuations(market), market.demands, reserves, *rules(market))
    plain = isinstance(market, rmpsd.Market) and not market.has_reserves and not market.has_limits
    for method in ["exact"] + ["best"] * (seed % 4 == 0) + ["prefix"] * plain:
        solved = solutions(market, method)
        if not all(math.isclose(solved[0].revenue, other.revenue, rel_tol=2e-9) for other in solved):
            found.append(f"{method} earns {[solution.revenue for solution in solved]}")
        distinct = {(s.owner.tobytes(), s.prices.tobytes(), s.upper_bound, s.status): s for s in solved}
        found += [
            f"{method} on {s.backend} {fault}" for s in distinct.values() for fault in faults(s, optimum)
        ]
    if plain and seed % 4 == 1:
        found += equilibrium.disagreements(market)
    return [f"seed {seed}: {fault}" for fault in found]


def main(count=100_000, first=0):
    with Pool() as pool:
        found = [f for some in pool.imap(disagreements, range(first, first + count), 100) for f in some]
    print(*found, f"{count:,} markets, {len(found)} disagreements", sep="\n")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
