"""Among the prices that earn as much, those that follow the items' worth most closely.

A bundle's price can often be split among its items in many ways. The search may end on one that asks nothing
for one item and far too much for another. The lots that are furthest off are freed first, and then ever more,
so a market that is too large for the whole program still loses its worst prices.
"""

import numpy as np

from rmpsd._base.matrix import Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._check import audit_sales
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.pricing_program import PricingProgram

# The search leaves this share of the time limit for it.
SHARE = 0.05
# So many lots are free at first, and so many times more in each further turn.
_FIRST_LOTS, _GROWTH = 100, 4
# A price's distance from its aim costs more beyond each of these shares of the aim, much as a square would.
_BENDS = np.array([0, 0.1, 0.25, 0.5, 0.75, 1.5])
# The outcome's own prices miss the program's rows by their rounding, which is less than this.
_SLACK = 2e-8
_ROUNDING = 1e-12


class _Tempering(PricingProgram):
    def aim(self, aims: Floats, free: Ints) -> None:
        """The `free` ones of the sold lots seek their aims. The revenue and the other prices stay."""
        program, prices = self._program, self._deal.prices[self._lots] / self._unit
        aims = aims[free] / self._unit
        weights = self._sold[self._lots[free]] / self._sold.max()
        fixed = np.delete(np.arange(len(prices)), free)
        program.fix(fixed, prices[fixed])
        program.set_gains(np.arange(len(prices)), np.zeros(len(prices)))
        revenue = (weights * prices[free]).sum()
        program.add_rows(1, [(weights, free)], revenue, revenue)
        costs, widths = (
            np.outer(weights, (1 + 4 * _BENDS).cumsum()),
            np.outer(aims, np.diff(_BENDS, append=0)),
        )
        widths[:, -1] = np.inf
        above, below = (program.add_variables(-costs, upper=widths) for _ in range(2))
        program.add_rows(len(free), [(1, free), (-1, above), (1, below)], aims, aims)

    def _contradicts(self, multipliers: Floats) -> bool:
        """Only rounding can leave it without prices."""
        return False


def temper(market: AnyMarket, run: Run) -> None:
    """Only an outcome with an overpriced item is changed."""
    if (sales := run.sales) is None:
        return
    worth = market.lot_worth(sales.buyer, sales.lot)
    if not ((sales.price > worth * (1 + 1e-9)).any() and np.isfinite(np.append(worth, run.revenue)).all()):
        return
    lots, lot = np.unique(sales.lot, return_inverse=True)
    # Each lot's aim is one share of what it is worth to its buyers.
    worths = np.bincount(lot, worth * sales.quantity)
    aims = worths / np.bincount(lot, sales.quantity) * (run.revenue / worths.sum())
    # A price can only move with others of its bundles, so a lot is as far off as the worst of those.
    by_buyer, by_lot = np.zeros(market.n_buyers), np.zeros(len(lots))
    np.maximum.at(by_buyer, sales.buyer, np.abs(sales.price - aims[lot]) / np.maximum(aims[lot], 1e-300))
    np.maximum.at(by_lot, lot, by_buyer[sales.buyer])
    order, count = np.argsort(-by_lot, kind="stable"), _FIRST_LOTS
    deal = Deal.unpriced(sales.buyer, sales.lot, sales.quantity, market.n_lots)
    deal.prices[sales.lot] = sales.price
    with Crew(run) as crew:
        while count < len(lots):
            _move(market, deal, aims, np.sort(order[:count]), _SLACK, crew)
            count *= _GROWTH
        if not _move(market, deal, aims, np.arange(len(lots)), 0, crew):  # which keeps round prices round
            _move(market, deal, aims, np.arange(len(lots)), _SLACK, crew)


def _move(market: AnyMarket, deal: Deal, aims: Floats, free: Ints, slack: float, crew: Crew) -> bool:
    crew.poll()
    run, program = crew.run, _Tempering(market, deal, crew.run.kernels, slack)
    program.aim(aims, free)
    if (prices := program.optimise(deal.prices if len(free) == len(aims) else None, crew)) is None:
        return False
    sales = Sales(deal.lot, deal.buyer, deal.quantity, prices[deal.lot])
    if sales.revenue >= run.revenue * (1 - _ROUNDING) and audit_sales(run.kernels, market, sales):
        run.sales = sales
    return run.sales is sales
