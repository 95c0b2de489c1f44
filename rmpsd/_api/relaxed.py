"""Demands of "up to so many items", as that many buyers who each want one."""

import numpy as np

from rmpsd._base.types import Ints
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket


def split(market: AnyMarket) -> tuple[AnyMarket, Ints]:
    """The market of unit buyers, and whose copy each is. Copies that cannot matter are left out."""
    copies = np.minimum(market.demands, market.n_items)
    if isinstance(market, Market):
        # Only as many copies as there are items can win, and no lower one envies what they pay.
        order = np.argsort(-market.values, kind="stable")
        needed = np.searchsorted(np.cumsum(copies[order]), market.n_items) + 1
        origin = np.repeat(order[:needed], copies[order[:needed]])
        return Market(market.values[origin], np.ones_like(origin), market.qualities), origin
    origin = np.repeat(np.arange(market.n_buyers), np.minimum(copies, np.count_nonzero(market.valuations, 1)))
    return UnrelatedMarket(market.valuations[origin], np.ones_like(origin)), origin


def merge(owner: Ints, origin: Ints) -> Ints:
    """An allocation to unit buyers, as one to the buyers they are copies of."""
    return np.append(origin, -1).astype(np.int64)[owner]
