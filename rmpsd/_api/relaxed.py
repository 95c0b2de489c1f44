"""Demands of "up to so many items" on a matrix, as that many buyers who each want one."""

import numpy as np

from rmpsd._base.types import Ints
from rmpsd._model import room
from rmpsd._model.market import UnrelatedMarket, refuse_limits
from rmpsd._model.sales import totals
from rmpsd._model.sparse import SparseValuations

# The new market holds its cells and a checked copy of them, and the search as much again.
_BYTES_PER_CELL = 32


def split(market: UnrelatedMarket) -> tuple[UnrelatedMarket, Ints]:
    """The market of unit buyers, and whose copy each is. No buyer needs more copies than it values items."""
    refuse_limits(market, "`relaxed`", "sharp demands")
    cells = market.lot_valuations
    if isinstance(cells, SparseValuations):
        valued = totals(cells.rows, market.counts[cells.indices], market.n_buyers)
        widths = np.diff(cells.indptr)
    else:
        valued, widths = (cells > 0) @ market.counts, np.full(market.n_buyers, market.n_lots)
    copies = np.minimum(market.demands, valued)
    what, size = "the matrix for relaxed demands, with a row for each item wanted,", (widths + 1.0) @ copies
    room.require(what, int(size), "counts and demands in larger units", _BYTES_PER_CELL)
    origin = np.repeat(np.arange(market.n_buyers), copies)
    rows = cells.take_rows(origin) if isinstance(cells, SparseValuations) else cells[origin]
    return market.replace(valuations=rows, demands=np.ones_like(origin), buyers=None, limits=None), origin
