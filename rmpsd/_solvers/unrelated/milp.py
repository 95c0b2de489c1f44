"""Closes the gap of a small market with a mixed-integer program.

Each buyer's utility is held at or above that of its best bundle, and prices and utilities together may not
exceed the welfare. That leaves every winner with a best bundle, and needs no variable for a payment.
"""

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model.market import UnrelatedMarket
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices

_MOST_CELLS = 2500
# Nodes times cells squared, for each second of the time limit. A count, so that runs repeat exactly, and
# falling fast with size, so that a market that cannot be closed does not sit out the limit.
_EFFORT = 2_000_000
_FEWEST_NODES = 600
_LARGEST_WORTH = 100.0
_TOLERANCE = 1e-9


def solve(market: UnrelatedMarket, run: Run) -> None:
    buyers = np.flatnonzero(market.demands <= market.n_items)
    cells = len(buyers) * market.n_items
    nodes = run.time_limit * _EFFORT / cells**2
    if cells > _MOST_CELLS or nodes < _FEWEST_NODES:
        return
    assert run.outcome is not None
    unit = market.valuations[buyers].max() / _LARGEST_WORTH
    program = Program(
        mip_rel_gap=run.gap / 2,
        mip_abs_gap=0.0,
        mip_feasibility_tolerance=_TOLERANCE,
        mip_max_nodes=int(min(nodes, 2**31 - 1)),
        # The start is already good, and these heuristics do not hear a cancellation.
        mip_heuristic_effort=0.0,
        **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
        time_limit=run.remaining(),
    )
    gets = _formulate(program, market.valuations[buyers] / unit, market.demands[buyers])
    program.start_from(gets.ravel(), (buyers[:, None] == run.outcome[0]).ravel().astype(np.float64))
    answer = program.solve(run)
    if answer.values is not None:
        chosen = answer.values[gets] > 0.5
        owner = np.where(chosen.any(axis=0), buyers[chosen.argmax(axis=0)], -1)
        prices.polish(market, run, owner)
    # A bound below a revenue in hand shows that HiGHS went wrong, and is dropped.
    excess = answer.bound * unit / run.revenue - 1
    if excess >= -_TOLERANCE:
        run.tighten(run.revenue if excess <= _TOLERANCE else answer.bound * unit)


def _formulate(program: Program, worth: Floats, demands: Ints) -> Ints:
    """Returns the binaries that say which buyer gets which item."""
    n_buyers, n_items = worth.shape
    totals = np.cumsum(np.hstack([np.zeros((n_buyers, 1)), -np.sort(-worth)]), axis=1)
    favourite, rest = totals[np.arange(n_buyers), demands], totals[np.arange(n_buyers), demands - 1, None]
    gets = program.add_variables(np.zeros(worth.shape), upper=1.0, integral=True)
    wins = program.add_variables(np.zeros(n_buyers), upper=1.0, integral=True)
    sold = program.add_variables(np.zeros(n_items), upper=1.0, integral=True)
    price = program.add_variables(np.ones(n_items))
    utility = program.add_variables(np.zeros(n_buyers))
    threshold = program.add_variables(np.zeros(n_buyers), lower=-rest[:, 0])
    above = program.add_variables(np.zeros(worth.shape))
    cell = np.ones(worth.shape)

    program.add_rows(n_buyers, [(1, gets), (-demands, wins)], 0, 0)
    program.add_rows(n_items, [(1, gets.T), (-1, sold)], 0, 0)
    program.add_rows(worth.size, [(1, gets), (-cell, wins[:, None])], -np.inf, 0)
    program.add_rows(1, [(worth, gets), (-1, price), (-1, utility)], 0, np.inf)
    program.add_rows(n_buyers, [(1, utility), (-demands, threshold), (-1, above)], 0, np.inf)
    # An unsold item counts as costing the buyer all that the rest of a bundle can be worth.
    terms = [(1, above), (cell, threshold[:, None]), (cell, price), (-worth - rest, sold)]
    program.add_rows(worth.size, terms, (-rest * cell).ravel(), np.inf)
    # Implied for integers, but they tighten the relaxation.
    program.add_rows(
        n_items, [(1, price), (-np.minimum(worth + rest, favourite[:, None]).T, gets.T)], -np.inf, 0
    )
    program.add_rows(n_buyers, [(1, utility), (-worth, gets)], -np.inf, 0)
    return gets
