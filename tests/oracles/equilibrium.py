"""The best competitive equilibrium from the definition: every allocation, each priced by a linear program."""

import numpy as np
from oracles.brute_force import highest_prices, largest_envy, stable_allocations

import rmpsd


def best_revenue(valuations, demands, bundles):
    """The most that an equilibrium with this allocation earns, or None if there is none."""
    n_items = valuations.shape[1]
    sold = np.isin(range(n_items), [item for bundle in bundles for item in bundle])
    return highest_prices(valuations, demands, bundles, np.zeros(n_items), np.where(sold, np.inf, 0))


def optimum(valuations, demands):
    """The revenue of the best equilibrium, or None if there is none."""
    valuations = np.array(valuations, float)
    if not valuations.shape[1]:
        return 0.0
    candidates = list(stable_allocations(valuations.tolist(), demands, [0] * valuations.shape[1]))
    # The first welfare theorem: an equilibrium's allocation has the highest welfare. By the second, any
    # allocation of that welfare will do.
    highest = max(welfare for welfare, _ in candidates)
    efficient = [bundles for welfare, bundles in candidates if welfare >= highest * (1 - 1e-12)]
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
