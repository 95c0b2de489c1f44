"""Demands of "up to so many items" for the matrix solver, as that many buyers who each want one."""

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._model import limits, room
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import totals
from rmpsd._model.sparse import SparseValuations, rows_of

# The new market holds its cells and a checked copy of them, and the search as much again.
_BYTES_PER_CELL = 32


def split(market: AnyMarket) -> tuple[AnyMarket, Ints]:
    """The market of unit buyers, and whose copy each is. No buyer needs more copies than it values items."""
    given = market.limits if market.has_limits else None
    if given is not None and not limits.only_forbid(given, market.demands, market.counts):
        raise InputError(
            "`relaxed` honours forbidden pairs, but not the market's limits above 0: "
            "use sharp demands, or the method 'best'"
        )
    cells = market.lot_qualities if isinstance(market, Market) else market.lot_valuations
    if isinstance(cells, SparseValuations):
        valued = totals(cells.rows, market.counts[cells.indices], market.n_buyers)
        widths = np.diff(cells.indptr)
    else:
        valued, widths = (cells > 0) @ market.counts, np.full(market.n_buyers, market.n_lots)
    copies = np.minimum(market.demands, valued)
    what, size = "the matrix for relaxed demands, with a row for each item wanted,", (widths + 1.0) @ copies
    room.require(what, int(size), "counts and demands in larger units", _BYTES_PER_CELL)
    origin = np.repeat(np.arange(market.n_buyers), copies)
    worth = (
        {"values": market.values[origin]}
        if isinstance(market, Market)
        else {"valuations": rows_of(cells, origin)}
    )
    units = market.replace(
        **worth, demands=np.ones_like(origin), buyers=None, limits=limits.of_buyers(given, origin)
    )
    return units, origin
