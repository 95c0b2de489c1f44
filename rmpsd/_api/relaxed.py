"""Demands of "up to so many items" for the matrix solver, as that many buyers who each want one."""

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import Ints
from rmpsd._model import limits, room
from rmpsd._model.market import AnyMarket, UnrelatedMarket

# The new market holds its cells and a checked copy of them, and the search as much again.
_BYTES_PER_CELL = 32


def split(market: AnyMarket) -> tuple[AnyMarket, Ints]:
    """The market of unit buyers, and whose copy each is. No buyer needs more copies than it values items."""
    if market.limits is not None and not limits.only_forbid(market.limits, market.demands, market.counts):
        raise InputError(
            "`relaxed` honours forbidden pairs, but not the market's limits above 0: "
            "use sharp demands, or the method 'best'"
        )
    if market.has_sizes:
        raise InputError(
            "`relaxed` cannot honour the market's sizes: use sharp demands, or the method 'best'"
        )
    table, values = market._form.qualities, market._form.values
    if table.starts is None:
        valued, widths = (table.cells > 0) @ market.counts, np.full(len(table.cells), market.n_lots)
    else:
        widths = np.diff(table.starts)
        valued = totals(np.repeat(np.arange(len(widths)), widths), market.counts[table.lots], len(widths))
    copies = np.minimum(market.demands, valued[table.row] * (values > 0))
    # Only what was given by pair is copied with its buyer.
    by_pair = isinstance(market, UnrelatedMarket) and market.target_groups is None
    widths = widths[table.row] * (by_pair or (market.limits is not None and min(market.limits.shape) > 1))
    what, size = "the matrix for relaxed demands, with a row for each item wanted,", (widths + 1.0) @ copies
    room.require(what, int(size), "counts and demands in larger units", _BYTES_PER_CELL)
    origin = np.repeat(np.arange(market.n_buyers), copies)
    return market._of_buyers(origin, demands=np.ones_like(origin), buyers=None), origin
