"""Demands of "up to so many items" for the matrix solver, as that many buyers who each want one."""

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import Ints
from rmpsd._model import limits, room
from rmpsd._model.market import AnyMarket

# The new market holds its cells and a checked copy of them, and the search as much again.
_BYTES_PER_CELL = 32


def split(market: AnyMarket) -> tuple[AnyMarket, Ints]:
    """The market of unit buyers, and whose copy each is. No buyer needs more copies than it values items."""
    if market.limits is not None and not limits.only_forbid(market.limits, market.demands, market.counts):
        raise InputError(
            "`relaxed` honours forbidden pairs, but not the market's limits above 0: "
            "use sharp demands, or the method 'best'"
        )
    worth = market._worth_pairs()
    if worth.starts is None:
        valued, widths = (worth.cells > 0) @ market.counts, np.full(market.n_buyers, market.n_lots)
    else:
        widths = np.diff(worth.starts)
        valued = totals(
            np.repeat(np.arange(market.n_buyers), widths), market.counts[worth.lots], market.n_buyers
        )
    copies = np.minimum(market.demands, valued)
    what, size = "the matrix for relaxed demands, with a row for each item wanted,", (widths + 1.0) @ copies
    room.require(what, int(size), "counts and demands in larger units", _BYTES_PER_CELL)
    origin = np.repeat(np.arange(market.n_buyers), copies)
    return market._of_buyers(origin, demands=np.ones_like(origin), buyers=None), origin
