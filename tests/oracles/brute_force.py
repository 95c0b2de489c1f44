"""The optimum from the definition: every allocation, each priced by a linear program.

Each column is one copy. `lots` gives each column's lot, and `limits` broadcasts to (buyers, lots). A buyer's
item is as many copies of one lot as its entry of `sizes`, and its demand and its limits count items.
"""

from collections import Counter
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


def _rules(valuations, lots, limits):
    """Each column's lot, and for each buyer and column the limit of that lot."""
    n_buyers, n_items = np.shape(valuations)
    lots = np.arange(n_items) if lots is None else np.asarray(lots, int)
    limits = np.atleast_2d(np.asarray(np.inf if limits is None else limits, float))
    by_item = limits if limits.shape[1] == 1 else limits[:, lots]
    return lots, np.broadcast_to(by_item, (n_buyers, n_items))


def _sized(demands, sizes):
    """The copies that each buyer wants, and its size."""
    sizes = np.ones(len(demands), int) if sizes is None else np.asarray(sizes)
    return (np.asarray(demands, int) * sizes).tolist(), sizes.tolist()


def _allowed(bundle, lots, limits, size):
    taken = Counter(lots[item] for item in bundle)
    return all(taken[lots[item]] <= limits[item] * size and taken[lots[item]] % size == 0 for item in bundle)


def limited_allocations(worth, demands, reserves, lots, limits, sizes=None):
    """Every allocation within the limits and the reserves, once for each choice of lots, with its welfare."""
    demands, sizes = _sized(demands, sizes)

    def extend(bundles, free):
        buyer = len(bundles)
        if buyer == len(demands):
            yield sum(worth[at][item] for at, bundle in enumerate(bundles) for item in bundle), bundles
            return
        yield from extend((*bundles, ()), free)
        distinct = {
            tuple(sorted(lots[item] for item in bundle)): bundle
            for bundle in combinations(free, min(demands[buyer], len(free) + 1))
        }
        for bundle in distinct.values():
            margin = sum(worth[buyer][item] - reserves[item] for item in bundle)
            if _allowed(bundle, lots, limits[buyer], sizes[buyer]) and margin >= -1e-9:
                yield from extend((*bundles, bundle), [item for item in free if item not in bundle])

    return extend((), list(range(len(reserves))))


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


def _allowed_choices(demand, lots, limits, size):
    choices = _choices(len(lots), int(demand))
    taken = choices @ (lots[:, None] == lots)
    return choices[((taken <= limits * size) & (taken % size == 0)).all(axis=1)]


def highest_prices(valuations, demands, bundles, lowest, highest, lots=None, limits=None, sizes=None):
    """The largest sum of envy-free prices between two ends, with every item on offer, or None.

    With `lots`, the copies of a lot have one price.
    """
    count, rows, ends = valuations.shape[1], [], []
    lots, limits = _rules(valuations, lots, limits)
    for worth, demand, size, bundle, most in zip(
        valuations, *_sized(demands, sizes), bundles, limits, strict=True
    ):
        if not _allowed(bundle, lots, most, size):
            return None
        rows.append([item in bundle for item in range(count)] - _allowed_choices(demand, lots, most, size))
        ends.append(rows[-1] @ worth)
    first, second = np.nonzero((lots[:, None] == lots) & ~np.eye(count, dtype=bool))
    rows.append(np.eye(count)[first] - np.eye(count)[second])
    ends.append(np.zeros(len(first)))
    matrix, model = np.concatenate(rows), _highs()
    at, column = np.nonzero(matrix)
    model.clearModel()
    model.addVars(count, lowest, highest)
    model.changeColsCost(count, np.arange(count), -np.ones(count))
    starts, unbounded = np.searchsorted(at, np.arange(len(matrix))), np.full(len(matrix), -np.inf)
    model.addRows(len(matrix), unbounded, np.concatenate(ends), len(at), starts, column, matrix[at, column])
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -model.getObjectiveValue()


def best_revenue(valuations, demands, bundles, reserves=None, lots=None, limits=None, sizes=None):
    """The most that envy-free prices earn from an allocation, or None if there are none."""
    sold = [item for bundle in bundles for item in bundle]
    if not sold:
        return 0.0
    lowest = np.zeros(len(sold)) if reserves is None else np.asarray(reserves, float)[sold]
    held = [[sold.index(item) for item in bundle] for bundle in bundles]
    lots = _rules(valuations, lots, limits)[0][sold]
    return highest_prices(
        valuations[:, sold], demands, held, lowest, np.full(len(sold), np.inf), lots, limits, sizes
    )


def optimum(valuations, demands, reserves=None, lots=None, limits=None, sizes=None):
    """`reserves`, like the columns, has one entry for each copy."""
    valuations, best = np.array(valuations, float), 0.0
    floors = [0] * valuations.shape[1] if reserves is None else np.asarray(reserves).tolist()
    if limits is None and sizes is None:
        tried = stable_allocations(valuations.tolist(), demands, floors)
    else:  # a limit can forbid the very swap that would make an allocation unstable
        tried = limited_allocations(
            valuations.tolist(), demands, floors, *_rules(valuations, lots, limits), sizes
        )
    for welfare, bundles in sorted(tried, reverse=True):
        if welfare <= best:
            break
        best = max(best, best_revenue(valuations, demands, bundles, reserves, lots, limits, sizes) or 0.0)
    return best


def related_optimum(values, demands, qualities):
    return optimum(np.outer(values, qualities), demands)


def best_utility(utilities, demand, lots, limits, relaxed=False, size=1):
    """Of all the bundles that one buyer may take, or of none."""
    offered = np.flatnonzero(np.isfinite(utilities))
    lengths = range(min(demand, len(offered)) + 1) if relaxed else [min(demand, len(offered) + 1)]
    bundles = (bundle for length in lengths for bundle in combinations(offered, length))
    return max(
        [0.0, *(utilities[list(bundle)].sum() for bundle in bundles if _allowed(bundle, lots, limits, size))]
    )


def gains(valuations, demands, owner, prices, lots=None, limits=None, relaxed=False, sizes=None):
    """What each buyer would gain by its best bundle."""
    (lots, limits), found = _rules(valuations, lots, limits), []
    for buyer, (demand, size) in enumerate(zip(*_sized(demands, sizes), strict=True)):
        utilities, mine = np.asarray(valuations[buyer], float) - prices, np.asarray(owner) == buyer
        assert mine.sum() <= demand if relaxed else mine.sum() in (0, demand)
        assert _allowed(np.flatnonzero(mine), lots, limits[buyer], size)
        found.append(
            best_utility(utilities, demand, lots, limits[buyer], relaxed, size) - utilities[mine].sum()
        )
    return np.array(found)


def largest_envy(valuations, demands, owner, prices, lots=None, limits=None, sizes=None):
    """What the most envious buyer would gain, by the definition."""
    if limits is not None or sizes is not None:
        return gains(valuations, demands, owner, prices, lots, limits, sizes=sizes).max(initial=0.0)
    worst = 0.0
    for buyer, demand in enumerate(demands):
        utility, mine = np.asarray(valuations[buyer], float) - prices, np.asarray(owner) == buyer
        assert mine.sum() in (0, demand)
        best = max(np.sort(utility)[-demand:].sum(), 0) if demand <= len(prices) else 0
        worst = max(worst, best - utility[mine].sum())
    return worst
