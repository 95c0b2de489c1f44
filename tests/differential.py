"""Both back ends and brute force against each other: python tests/differential.py [COUNT [FIRST_SEED]]."""

import math
import sys
from multiprocessing import Pool
from random import Random

import numpy as np
from oracles import brute_force

import rmpsd


def market_of(seed):
    """One in twenty is unrelated. Zeros, ties, close values and demands that cannot fit are all common."""
    random = Random(seed)
    top, best = random.choice([3, 6, 30, 100]), random.choice([2, 5, 30, 100])
    if seed % 20 == 0:
        n, m = random.randint(1, 4), random.randint(1, 5)
        rows = [[random.randint(0, top) for _ in range(m)] for _ in range(n)]
        return rmpsd.UnrelatedMarket(rows, [random.randint(1, 3) for _ in range(n)])
    n, m, floor = random.randint(1, 5), random.randint(1, 7), random.choice([0, 0, 2 * top])
    return rmpsd.Market(
        [floor + random.randint(0, top) for _ in range(n)],
        [random.randint(1, random.choice([2, 3, m + 1])) for _ in range(n)],
        [random.randint(0, best) for _ in range(m)],
    )


def disagreements(seed):
    market = market_of(seed)
    related = isinstance(market, rmpsd.Market)
    matrix = np.outer(market.values, market.qualities) if related else market.valuations
    optimum, found = brute_force.optimum(matrix, market.demands), []
    for method in ["exact", "best"] + ["prefix"] * related:
        pair = [rmpsd.solve(market, method, None, 1e-9, backend) for backend in ("c", "python")]
        if not math.isclose(pair[0].revenue, pair[1].revenue, rel_tol=2e-9):
            found.append(f"{method} earns {pair[0].revenue} and {pair[1].revenue}")
        for solution in pair:
            name, allocation = f"{method} on {solution.backend}", (solution.owner, solution.prices)
            if brute_force.largest_envy(matrix, market.demands, *allocation) > 1e-11 * matrix.max():
                found.append(f"{name} leaves envy")
            if not rmpsd.check(market, *allocation, backend=solution.backend):
                found.append(f"{name} fails check")
            if solution.upper_bound < optimum * (1 - 2e-9):
                found.append(f"{name} has the bound {solution.upper_bound}, below {optimum}")
            proven = solution.status == "optimal"
            if (method == "exact" and not proven) or (
                proven and abs(solution.revenue - optimum) > 2e-9 * optimum
            ):
                found.append(f"{name} earns {solution.revenue} ({solution.status}) of {optimum}")
    return [f"seed {seed}: {fault}" for fault in found]


def main(count=100_000, first=0):
    with Pool() as pool:
        faults = [f for found in pool.imap(disagreements, range(first, first + count), 100) for f in found]
    print(*faults, f"{count:,} markets, {len(faults)} disagreements", sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
