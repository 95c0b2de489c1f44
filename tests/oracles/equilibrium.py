"""The best competitive equilibrium from the definition: every allocation, each priced by a linear program."""

from itertools import combinations

import highspy
import numpy as np
from oracles.brute_force import allocations, largest_envy

import rmpsd


def best_revenue(valuations, demands, bundles):
    """The most that an equilibrium with this allocation earns, or None if there is none."""
    n_items = valuations.shape[1]
    sold = np.isin(range(n_items), [item for bundle in bundles for item in bundle])
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    model.addVars(n_items, np.zeros(n_items), np.where(sold, np.inf, 0))
    model.changeColsCost(n_items, np.arange(n_items), -np.ones(n_items))
    for worth, demand, bundle in zip(valuations, demands, bundles, strict=True):
        for other in [(), *combinations(range(n_items), min(demand, n_items + 1))]:
            given_up, taken = list(set(bundle) - set(other)), list(set(other) - set(bundle))
            signs, items = [1.0] * len(given_up) + [-1.0] * len(taken), given_up + taken
            model.addRow(-np.inf, np.dot(signs, worth[items]), len(items), items, signs)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return -model.getInfo().objective_function_value


def optimum(valuations, demands):
    """The revenue of the best equilibrium, or None if there is none."""
    valuations = np.array(valuations, float)
    if not valuations.shape[1]:
        return 0.0
    worth = valuations.tolist()
    kinds = [tuple(column) for column in valuations.T.tolist()]
    candidates = {}
    for bundles in allocations(demands, list(range(len(kinds)))):
        # Items that everyone values alike are interchangeable.
        key = tuple(tuple(sorted(kinds[item] for item in bundle)) for bundle in bundles)
        welfare = sum(row[item] for row, bundle in zip(worth, bundles, strict=True) for item in bundle)
        candidates[key] = welfare, bundles
    # The first welfare theorem: an equilibrium's allocation has the highest welfare. By the second, any
    # allocation of that welfare will do.
    highest = max(welfare for welfare, _ in candidates.values())
    efficient = [bundles for welfare, bundles in candidates.values() if welfare >= highest * (1 - 1e-12)]
    # A market in which little is worth anything has hundreds of those.
    efficient = efficient[:: 1 + len(efficient) // 8]
    revenues = [best_revenue(valuations, demands, bundles) for bundles in efficient]
    return max((revenue for revenue in revenues if revenue is not None), default=None)


def disagreements(market):
    """Where either back end departs from the definition, on a small related market without reserves."""
    matrix = np.outer(market.values, market.qualities)
    expected, faults, rounding = optimum(matrix, market.demands), [], 1e-9 * matrix.max(initial=0)
    for backend in "c", "python":
        outcome, name = rmpsd.equilibrium(market, backend=backend).outcome, f"equilibrium on {backend}"
        if outcome is None or expected is None:
            if outcome is not expected:
                faults.append(f"{name} gives {outcome}, and brute force earns {expected}")
            continue
        if abs(outcome.revenue - expected) > rounding:
            faults.append(f"{name} earns {outcome.revenue} of {expected}")
        if outcome.prices[outcome.owner < 0].any() or (outcome.prices < 0).any():
            faults.append(f"{name} has a negative price, or charges for an unsold item")
        if largest_envy(matrix, market.demands, outcome.owner, outcome.prices) > rounding:
            faults.append(f"{name} leaves envy")
        if not rmpsd.check(market, outcome.owner, outcome.prices, backend=backend):
            faults.append(f"{name} fails check")
    return faults
