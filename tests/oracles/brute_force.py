"""The optimum from the definition: every allocation, each priced by a linear program."""

from itertools import combinations

import highspy
import numpy as np


def allocations(demands, free, buyer=0):
    """Every way to give each buyer its demand or nothing, as a tuple of bundles."""
    if buyer == len(demands):
        yield ()
        return
    for bundle in [(), *combinations(free, min(demands[buyer], len(free) + 1))]:
        for rest in allocations(demands, [item for item in free if item not in bundle], buyer + 1):
            yield (bundle, *rest)


def best_revenue(valuations, demands, bundles, reserves=None):
    """The most that envy-free prices earn from an allocation, or None if there are none."""
    sold = [item for bundle in bundles for item in bundle]
    if not sold:
        return 0.0
    rows, limits = [], []
    for worth, demand, bundle in zip(valuations[:, sold], demands, bundles, strict=True):
        own = np.isin(sold, bundle).astype(float)
        for other in [(), *combinations(range(len(sold)), min(demand, len(sold) + 1))]:
            row = own.copy()
            row[list(other)] -= 1
            rows.append(row)
            limits.append(row @ worth)
    matrix = np.array(rows)
    at, column = np.nonzero(matrix)
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    lowest = np.zeros(len(sold)) if reserves is None else np.asarray(reserves, float)[sold]
    model.addVars(len(sold), lowest, np.full(len(sold), np.inf))
    model.changeColsCost(len(sold), np.arange(len(sold)), -np.ones(len(sold)))
    starts = np.searchsorted(at, range(len(rows)))
    model.addRows(len(rows), np.full(len(rows), -np.inf), limits, len(at), starts, column, matrix[at, column])
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -model.getInfo().objective_function_value


def optimum(valuations, demands, reserves=None):
    """`reserves`, like the columns, has one entry for each copy."""
    valuations = np.array(valuations, float)
    worth = valuations.tolist()
    floors = [0] * valuations.shape[1] if reserves is None else list(reserves)
    kinds = list(zip(*worth, floors, strict=True))
    candidates = {}
    for bundles in allocations(demands, list(range(valuations.shape[1]))):
        # Two winners who gain in total by swapping items leave envy at any prices.
        held = [(worth[buyer], item) for buyer, bundle in enumerate(bundles) for item in bundle]
        if all(a[i] + b[j] >= a[j] + b[i] - 1e-9 for (a, i), (b, j) in combinations(held, 2)):
            # Items that everyone values alike, and that have one reserve, are interchangeable.
            key = tuple(tuple(sorted(kinds[item] for item in bundle)) for bundle in bundles)
            candidates[key] = (sum(row[item] for row, item in held), bundles)
    best = 0.0
    for welfare, bundles in sorted(candidates.values(), reverse=True):
        if welfare <= best:
            break
        best = max(best, best_revenue(valuations, demands, bundles, reserves) or 0.0)
    return best


def related_optimum(values, demands, qualities):
    return optimum(np.outer(values, qualities), demands)


def largest_envy(valuations, demands, owner, prices):
    """What the most envious buyer would gain, by the definition."""
    worst = 0.0
    for buyer, demand in enumerate(demands):
        utility, mine = np.asarray(valuations[buyer], float) - prices, np.asarray(owner) == buyer
        assert mine.sum() in (0, demand)
        best = max(np.sort(utility)[-demand:].sum(), 0) if demand <= len(prices) else 0
        worst = max(worst, best - utility[mine].sum())
    return worst
