"""The door of the search: a market's form, less the buyers and lots that cannot matter."""

import numpy as np

from rmpsd._base.form import Form, Table
from rmpsd._base.matrix import Deal
from rmpsd._base.types import Floats
from rmpsd._check import audit_sales
from rmpsd._model import room
from rmpsd._model.market import AnyMarket
from rmpsd._model.sales import Sales
from rmpsd._solvers.crew import Crew, finished
from rmpsd._solvers.run import Run
from rmpsd._solvers.unrelated import passes
from rmpsd._solvers.unrelated.cells import DENSE_SHARE

# Zeros can complete sharp demands, so up to so many cells they are listed: without limits, and with.
_FILLED_CELLS = 1 << 20, 1 << 24
_NUMBERS_A_SALE = 20


def lenient(reserves: Floats) -> Floats:
    """A little lower, so that rounding does not rule out a bundle that just covers its reserves."""
    return reserves * (1 - 1e-12)


class Reduced:
    """The part of a market that can earn anything. Its optimum is the market's."""

    def __init__(self, market: AnyMarket, crew: Crew) -> None:
        self.market, form = market, laid_out(market._form)
        margins, worst, cost = passes.utilities(form, lenient(form.reserves), crew)
        fits = form.demands <= form.counts.sum() // form.sizes
        # An open row's bundle leaves out the cells that do not cover their reserves.
        self.buyers = np.flatnonzero(fits & (margins >= 0) & (margins + cost > 0))
        form = form.of_buyers(self.buyers)
        self.spares = margins[self.buyers] - worst[self.buyers]
        """How far below its reserve an item's worth may be, for the rest of a bundle to make up for it."""
        self.spares += 1e-12 * margins[self.buyers]
        dearest = finished(crew.kernel.asks(form, -self.spares, crew))
        dearest = np.maximum(dearest, self.spares.max(initial=0.0) * form.open)
        self.lots = np.flatnonzero((form.counts > 0) & (lenient(form.reserves) <= dearest))
        wanted = (form.demands * form.sizes).sum(dtype=np.float64)
        most_sales = int(min(np.minimum(form.demands, form.widths()).sum(), market.n_items))
        room.require("the search's lists of cells", _NUMBERS_A_SALE * most_sales, "fewer and larger lots")
        form = form.of_lots(self.lots)
        self.form = form._replace(counts=np.minimum(form.counts, int(min(max(wanted, 1), market.n_items))))

    def offer(self, run: Run, deal: Deal) -> bool:
        """Hand a deal to the run if it is a record. False if it then fails the envy check."""
        if deal.revenue > run.revenue:
            sales = Sales(self.lots[deal.lot], self.buyers[deal.buyer], deal.quantity, deal.prices[deal.lot])
            if not audit_sales(run.kernels, self.market, sales):
                return False
            run.offer_sales(sales, deal.revenue)
        return True

    def deal_of(self, sales: Sales) -> Deal:
        """Whole bundles of the market, at one price for each lot, less those that are no part of this one."""
        inside = np.isin(sales.buyer, self.buyers) & np.isin(sales.lot, self.lots)
        kept = ~np.isin(sales.buyer, sales.buyer[~inside])
        buyer = np.searchsorted(self.buyers, sales.buyer[kept])
        lot = np.searchsorted(self.lots, sales.lot[kept])
        deal = Deal.unpriced(buyer, lot, sales.quantity[kept], len(self.lots))
        deal.prices[lot] = sales.price[kept]
        return deal._replace(revenue=float((deal.prices[deal.lot] * deal.quantity).sum()))


def laid_out(form: Form) -> Form:
    """With a matrix dense or sparse by what it holds, and not by how it was given."""
    table, n_buyers, n_lots = form.qualities, len(form.demands), len(form.counts)
    if form.limits and form.limits.starts is not None:
        return form
    sparse, size = table.starts is not None, n_buyers * n_lots
    filled = (form.demands > 1).any() and size <= _FILLED_CELLS[bool(form.limits or form.eligible)]
    dense = filled or np.count_nonzero(table.cells) >= DENSE_SHARE * (size if sparse else table.cells.size)
    if dense and table.starts is not None and table.lots is not None:
        cells = np.zeros((len(table.starts) - 1, n_lots))
        cells[np.repeat(np.arange(len(cells)), np.diff(table.starts)), table.lots] = table.cells
        return form._replace(qualities=Table(table.row, cells))
    if not (dense or sparse) and len(table.cells) == n_buyers:
        rows, lots = np.divmod(np.flatnonzero(table.cells), n_lots)
        starts = np.searchsorted(rows, np.arange(n_buyers + 1))
        return form._replace(qualities=Table(table.row, table.cells[rows, lots], starts, lots))
    return form
