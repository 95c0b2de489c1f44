"""The best prices of one allocation: by shortest paths, by the simplex kernel or by HiGHS."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from rmpsd import _backend
from rmpsd._backend import Kernels
from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._check import audit_sales
from rmpsd._model import room
from rmpsd._model.market import UnrelatedMarket
from rmpsd._model.sales import Sales, totals
from rmpsd._solvers.unrelated import cutting_planes
from rmpsd._solvers.unrelated.cells import as_cells, unpriced, with_zeros

# The kernel keeps a square matrix of the lots on sale. Beyond so many, HiGHS is quicker.
_SIMPLEX_LOTS = 150


def best_prices(
    market: UnrelatedMarket, lot: Ints, buyer: Ints, quantity: Ints, kernels: Kernels
) -> Floats | None:
    """The envy-free price of each lot that earns most, `inf` if it is unsold, or None if there are none.

    The sales may come in any order. They must meet the demands and the counts.
    """
    sold, prices = totals(lot, quantity, market.n_lots), np.full(market.n_lots, np.inf)
    lots = np.flatnonzero(sold)
    if not len(lots):
        return prices
    cells = as_cells(market, np.arange(market.n_buyers), lots, sold[lots])
    deal = unpriced(buyer, np.searchsorted(lots, lot), quantity, len(lots))
    for priced in _attempts(cells, deal, kernels):
        if priced is False:
            break
        if priced is not None:
            prices[lots] = priced.prices
            if audit_sales(kernels, market, Sales(lot, buyer, quantity, np.where(quantity, prices[lot], 0))):
                return prices
    return None


def by_kernel(cells: Cells, deal: Deal, kernels: Kernels) -> Deal | Literal[False] | None:
    """For a small market, unchecked. False if there are no prices, and None if that stays undecided."""
    if _one_lot_each(deal):
        return kernels.search.highest_prices(with_zeros(cells, deal.buyer, deal.lot), deal) or False
    return kernels.search.best_prices(cells, deal)


def _one_lot_each(deal: Deal) -> bool:
    """Then no item can be overpriced, and the highest prices are also the least tempting to the losers."""
    return bool(np.diff(deal.buyer).all())


def _attempts(cells: Cells, deal: Deal, kernels: Kernels) -> Iterator[Deal | Literal[False] | None]:
    """Each is slower than the one before, and is tried only if rounding has spoilt that one."""
    n_lots = len(cells.counts)
    if n_lots > _SIMPLEX_LOTS and not _one_lot_each(deal):
        yield cutting_planes.best_prices(cells, deal)
        room.require(
            "the simplex method's matrix", n_lots**2, "valuations that span fewer orders of magnitude"
        )
    yield by_kernel(cells, deal, kernels)
    if not _one_lot_each(deal):
        exact: Any = np.frompyfunc(Fraction, 1, 1)
        cells = cells._replace(values=exact(cells.values), reserves=exact(cells.reserves))
        if (priced := _backend.select("python").search.best_prices(cells, deal)) is None:
            raise RuntimeError("the simplex method did not finish on this allocation")
        yield priced
