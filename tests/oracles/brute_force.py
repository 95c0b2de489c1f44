"""The optimum from the definition: every allocation, each priced by a linear program."""

from functools import cache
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


def stable_allocations(worth, demands, reserves):
    """Every allocation that some prices could make envy-free, as its welfare and a tuple of bundles.

    Two winners must not gain in total by swapping items, and none can pay reserves above its bundle's worth.
    Of items that everyone values alike and that have one reserve, only the first ones are tried.
    """
    kinds = list(zip(*worth, reserves, strict=True))

    def extend(bundles, held, free):
        if len(bundles) == len(demands):
            yield sum(row[item] for row, item in held), bundles
            return
        row, demand = worth[len(bundles)], demands[len(bundles)]
        yield from extend((*bundles, ()), held, free)
        stable = [j for j in free if all(a[i] + row[j] >= a[j] + row[i] - 1e-9 for a, i in held)]
        seen = set()
        for bundle in combinations(stable, min(demand, len(stable) + 1)):
            key = tuple(sorted(kinds[item] for item in bundle))
            if key not in seen and sum(row[item] - reserves[item] for item in bundle) >= -1e-9:
                seen.add(key)
                rest = [item for item in free if item not in bundle]
                yield from extend((*bundles, bundle), held + [(row, item) for item in bundle], rest)

    return extend((), [], list(range(len(reserves))))


@cache
def _highs():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    return model


@cache
def _choices(count, demand):
    """A row for taking nothing, and one for each bundle."""
    bundles = [(), *combinations(range(count), min(demand, count + 1))]
    return np.array([[item in bundle for item in range(count)] for bundle in bundles], float)


def highest_prices(valuations, demands, bundles, lowest, highest):
    """The largest sum of envy-free prices between two limits, with every item on offer, or None."""
    count, rows, limits = valuations.shape[1], [], []
    for worth, demand, bundle in zip(valuations, demands, bundles, strict=True):
        rows.append([item in bundle for item in range(count)] - _choices(count, int(demand)))
        limits.append(rows[-1] @ worth)
    matrix, model = np.concatenate(rows), _highs()
    at, column = np.nonzero(matrix)
    model.clearModel()
    model.addVars(count, lowest, highest)
    model.changeColsCost(count, np.arange(count), -np.ones(count))
    starts, unbounded = np.searchsorted(at, np.arange(len(matrix))), np.full(len(matrix), -np.inf)
    model.addRows(len(matrix), unbounded, np.concatenate(limits), len(at), starts, column, matrix[at, column])
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -model.getObjectiveValue()


def best_revenue(valuations, demands, bundles, reserves=None):
    """The most that envy-free prices earn from an allocation, or None if there are none."""
    sold = [item for bundle in bundles for item in bundle]
    if not sold:
        return 0.0
    lowest = np.zeros(len(sold)) if reserves is None else np.asarray(reserves, float)[sold]
    held = [[sold.index(item) for item in bundle] for bundle in bundles]
    return highest_prices(valuations[:, sold], demands, held, lowest, np.full(len(sold), np.inf))


def optimum(valuations, demands, reserves=None):
    """`reserves`, like the columns, has one entry for each copy."""
    valuations, best = np.array(valuations, float), 0.0
    floors = [0] * valuations.shape[1] if reserves is None else np.asarray(reserves).tolist()
    for welfare, bundles in sorted(stable_allocations(valuations.tolist(), demands, floors), reverse=True):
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
