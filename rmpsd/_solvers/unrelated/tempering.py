"""Among the prices that earn as much, those that follow the items' worth most closely.

A bundle's price can often be split among its items in many ways. The search may end on one that asks nothing
for one item and far too much for another.
"""

import numpy as np

from rmpsd._base.types import Floats
from rmpsd._check import audit_sales
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales
from rmpsd._solvers.crew import Crew
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated.cells import unpriced
from rmpsd._solvers.unrelated.prices import optimise
from rmpsd._solvers.unrelated.pricing_program import PricingProgram

# An outcome of up to so many sales is tempered, and gets at least so many seconds for that.
_MOST_SALES, _GRACE = 500, 0.2
# A price's distance from its aim costs more beyond each of these shares of the aim, much as a square would.
_BENDS = np.array([0, 0.1, 0.25, 0.5, 0.75, 1.5])
_ROUNDING = 1e-12


class _Tempering(PricingProgram):
    def aim(self, revenue: float) -> None:
        """Keep this revenue, and seek prices that are one share of what each lot is worth to its buyers."""
        program, prices, sold = self._program, np.arange(len(self._lots)), self._sold[self._lots]
        worth = np.bincount(self._price[self._deal.lot], self._worth * self._deal.quantity)
        aims, weights = worth / sold * (revenue / worth.sum()) / self._unit, sold / sold.max()
        program.set_gains(prices, np.zeros(len(prices)))
        program.add_rows(1, [(weights, prices)], revenue / self._unit / sold.max(), np.inf)
        for sign in 1, -1:
            beyond = program.add_variables(-np.outer(weights, 1 + 4 * _BENDS))
            slack = (sign * aims[:, None] + np.outer(aims, _BENDS)).ravel()
            program.add_rows(
                beyond.size, [(np.full(beyond.shape, sign), prices[:, None]), (-1, beyond)], -np.inf, slack
            )

    def _contradicts(self, multipliers: Floats) -> bool:
        """Only rounding can leave it without prices."""
        return False


def temper(market: AnyMarket, run: Run) -> None:
    """Only an outcome with an overpriced item is changed."""
    sales = run.sales
    if sales is None or len(sales.lot) > _MOST_SALES or run.interrupted:
        return
    worth = market.lot_worth(sales.buyer, sales.lot)
    if not ((sales.price > worth * (1 + 1e-9)).any() and np.isfinite([*worth, run.revenue]).all()):
        return
    deal = unpriced(sales.buyer, sales.lot, sales.quantity, market.n_lots)
    deal.prices[sales.lot] = sales.price
    prices = None
    with Crew(grace := Run(run.kernels, max(run.remaining(), _GRACE))) as crew:
        for leeway in 0, _ROUNDING / 2:  # the first keeps round prices round
            (program := _Tempering(market, deal, run.kernels)).aim(run.revenue * (1 - leeway))
            if (prices := optimise(program, deal.prices, crew)) is not None:
                break
    run.interrupted = grace.interrupted
    if prices is not None:
        tempered = Sales(sales.lot, sales.buyer, sales.quantity, prices[sales.lot])
        if tempered.revenue >= run.revenue * (1 - _ROUNDING) and audit_sales(run.kernels, market, tempered):
            run.sales, run.revenue = tempered, max(run.revenue, tempered.revenue)
