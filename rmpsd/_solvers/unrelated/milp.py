"""Closes the gap of a small market with a mixed-integer program, which gives allocations and a bound."""

import math

from rmpsd._base.matrix import Deal
from rmpsd._solvers.highs import Program
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import prices
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.reduced import Reduced
from rmpsd._solvers.unrelated.sharp_model import SharpModel
from rmpsd._solvers.unrelated.unit_model import UnitModel

# HiGHS's tolerances are absolute, so the largest valuation is scaled to this.
_LARGEST_WORTH = 100.0
_TOLERANCE, _BLUR = 1e-8, 1e-4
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


def fits(auctions: Auctions) -> bool:
    return auctions.listable and (
        SharpModel.fits(auctions) if auctions.bundled else UnitModel.fits(auctions.whole)
    )


def solve(reduced: Reduced, auctions: Auctions, start: Deal) -> None:
    if not fits(auctions):
        return
    crew, run = auctions.crew, auctions.crew.run
    cells = auctions.whole
    if not 0 <= cells.values.min(initial=0.0) <= cells.values.max(initial=0.0) < math.inf:
        raise ValueError("the valuations were changed after the market was made")
    model = SharpModel(auctions) if auctions.bundled else UnitModel(cells)
    if model.largest_worth == 0:
        run.tighten(0.0)
        return
    unit = model.largest_worth / _LARGEST_WORTH
    program = Program(mip_rel_gap=run.gap / 2, time_limit=crew.remaining(), **_OPTIONS)
    model.formulate(program, unit, start)
    answer = program.solve(crew)
    # Every solution on the way is priced, so that a longer run has all that a shorter one has.
    for values in program.improving_solutions():
        if found := model.allocation(values):
            priced = Run(run.kernels)
            sales = reduced.lots[found.lot], reduced.buyers[found.buyer], found.quantity
            prices.best_prices(reduced.market, *sales, priced)
            run.interrupted |= priced.interrupted
            if priced.sales is not None:
                run.offer_sales(priced.sales, priced.revenue)
    revenue = run.revenue / unit
    # Beside a revenue that is tiny against the scale, HiGHS's tolerances could swallow a better one.
    bound = answer.bound + (_BLUR if revenue < 1 else 0)
    # A bound below a revenue in hand shows that HiGHS went wrong, and is dropped.
    if answer.bound - revenue >= -_TOLERANCE * max(revenue, 1):
        run.tighten(run.revenue if bound - revenue <= _TOLERANCE * revenue else bound * unit)
