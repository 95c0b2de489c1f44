"""The paper's `best`: only the buyer whose favourite bundle is worth most per item wins.

Its items all cost that average, which no other buyer would pay. Lots whose reserve is higher are withdrawn,
and the choice is made again. Under limits a favourite bundle keeps to them, and the same argument holds.
"""

from collections.abc import Callable

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.types import Floats, Ints
from rmpsd._model import bids
from rmpsd._model.allocation import Supply, capped_totals
from rmpsd._model.bundles import best_bundles
from rmpsd._model.market import AnyMarket, Market, is_ranked
from rmpsd._model.sales import Sales
from rmpsd._solvers.run import Run

# Each withdrawal reads the whole market again, and this method is the one that must always be quick.
_MOST_WITHDRAWALS = 8

_Total = Callable[[Ints], Floats]


def solve(market: AnyMarket, run: Run, relaxed: bool = False) -> None:
    kernels = run.kernels
    demands = np.minimum(market.demands, market.n_items) if relaxed else market.demands
    total = _total_quality(market, market.counts)
    worths = _favourites(kernels, market, demands, market.counts, total, relaxed)
    bound = _welfare_bound(market, np.where(worths > 0, demands, 0), worths, total)
    if relaxed:
        demands = np.ones_like(demands)
        worths = _favourites(kernels, market, demands, market.counts, total)
    sales, revenue = _sale(kernels, market, demands, worths)
    run.offer_sales(sales, revenue)
    run.tighten(max(bound, revenue))


def _sale(kernels: Kernels, market: AnyMarket, demands: Ints, worths: Floats) -> tuple[Sales, float]:
    counts = market.counts
    for _ in range(_MOST_WITHDRAWALS):
        if not worths.any():
            break
        buyer = np.array([np.argmax(worths / demands)], np.int64)
        among = _candidates(market, counts, int(demands[buyer[0]]))
        _, chosen, quantity, _ = best_bundles(
            kernels, market, np.zeros(len(among)), counts[among], among, buyers=buyer, demands=demands[buyer]
        )
        lots = among[chosen]
        revenue = float((market.lot_worth(buyer, lots) * quantity).sum())
        price = revenue / int(demands[buyer[0]])
        if (market.reserves[lots] <= price).all():
            return Sales._of(lots, buyer.repeat(len(lots)), quantity, np.full(len(lots), price)), revenue
        counts = np.where(market.reserves <= price, counts, 0)
        worths = _favourites(kernels, market, demands, counts, _total_quality(market, counts))
    return Sales([], [], []), 0.0


def _candidates(market: AnyMarket, counts: Ints, demand: int) -> Ints:
    """The lots that can be in a favourite bundle of this size."""
    if not is_ranked(market) or demand >= market.n_lots:
        return np.arange(market.n_lots, dtype=np.int64)
    qualities = market.lot_qualities if counts.all() else np.where(counts > 0, market.lot_qualities, -1)
    return np.flatnonzero(qualities >= np.partition(qualities, -demand)[-demand]).astype(np.int64)


def _favourites(
    kernels: Kernels, market: AnyMarket, demands: Ints, counts: Ints, total: _Total, relaxed: bool = False
) -> Floats:
    """What each buyer's favourite bundle is worth, or 0 if it finds no full one."""
    if is_ranked(market):
        return market.values * total(np.where(demands <= counts.sum(), demands, 0))
    free = np.zeros(market.n_lots)
    return best_bundles(kernels, market, free, counts, demands=demands, relaxed=relaxed).utilities


def _welfare_bound(market: AnyMarket, demands: Ints, worths: Floats, total: _Total) -> float:
    """A demand of 0 marks a buyer who cannot pay anything. Limits can only lower the welfare."""
    with np.errstate(over="ignore"):
        if not isinstance(market, Market):
            cells, paying = market.lot_valuations, demands > 0
            if isinstance(cells, np.ndarray):
                highest = (cells if paying.all() else cells[paying]).max(axis=0, initial=0.0)
            else:
                highest = bids.highest_bids(market, np.arange(market.n_lots), np.where(paying, 0, np.inf))
            return float(min((highest * market.counts).sum(), worths.sum()))
        # The welfare if demands could be split.
        buyers = (-market.values).argsort()
        steps, served = market.values[buyers], capped_totals(demands[buyers], market.n_items)
        steps[:-1] -= steps[1:]
        return float(min((steps * total(served)).sum(), worths.sum()))


def _total_quality(market: AnyMarket, counts: Ints) -> _Total:
    """Of so many of the best copies. A matrix has no qualities."""
    if not isinstance(market, Market):
        return np.zeros(0).take
    if (counts == 1).all():  # a sort is quicker than ordering the lots
        return np.concatenate([[0.0], np.sort(market.lot_qualities)[::-1].cumsum()]).take
    lots = np.argsort(-market.lot_qualities)
    return Supply(market.lot_qualities[lots], counts[lots]).total_quality
