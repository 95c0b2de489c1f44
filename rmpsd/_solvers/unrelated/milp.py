"""Closes the gap of a small market with a mixed-integer program, which gives allocations and a bound."""

import math

from rmpsd._base.matrix import Deal
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices
from rmpsd._solvers.unrelated.bound_parameters import PARAMETERS, BoundParameters
from rmpsd._solvers.unrelated.cells import Reduced
from rmpsd._solvers.unrelated.sharp_model import SharpModel
from rmpsd._solvers.unrelated.unit_model import UnitModel

# HiGHS's tolerances are absolute, so the largest valuation is scaled to this.
_LARGEST_WORTH = 100.0
_TOLERANCE = 1e-8
_OPTIONS = {
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": _TOLERANCE,
    # The start is already good, and these heuristics do not hear a cancellation.
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
    # On these models, more nodes gain more than stronger ones.
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "presolve": "off",
}


def solve(reduced: Reduced, start: Deal, run: Run, parameters: BoundParameters = PARAMETERS) -> None:
    if not (SharpModel if reduced.sharp else UnitModel).fits(reduced.cells, parameters):
        return
    if not 0 <= reduced.cells.values.min() <= reduced.cells.values.max() < math.inf:
        raise ValueError("the valuations were changed after the market was made")
    model = SharpModel(reduced.cells, run.kernels) if reduced.sharp else UnitModel(reduced.cells)
    if model.largest_worth == 0:
        run.tighten(0.0)
        return
    unit = model.largest_worth / _LARGEST_WORTH
    program = Program(mip_rel_gap=run.gap / 2, time_limit=run.remaining(), **_OPTIONS)
    model.formulate(program, unit, start)
    answer = program.solve(run)
    # Every solution on the way is priced, so that a longer run has all that a shorter one has.
    for values in program.improving_solutions():
        if (found := model.allocation(values)) and (
            deal := prices.by_kernel(reduced.cells, found, run.kernels)
        ):
            reduced.offer(run, deal)
    excess = answer.bound - run.revenue / unit
    rounding = _TOLERANCE * (run.revenue / unit or 1)
    # A bound below a revenue in hand shows that HiGHS went wrong, and is dropped.
    if excess >= -rounding:
        run.tighten(run.revenue if excess <= rounding else answer.bound * unit)
