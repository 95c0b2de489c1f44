"""The paper's `best`: only the buyer whose favourite bundle is worth most per item wins.

Its items all cost that average, which no other buyer would pay. Lots whose reserve is higher are withdrawn,
and the choice is made again.
"""

from collections.abc import Callable

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._model.allocation import Supply, best_copies, capped_totals
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import Sales
from rmpsd._model.sparse import SparseValuations
from rmpsd._solvers.run import Run

_CELLS_AT_ONCE = 1 << 18
# Each withdrawal reads the whole market again, and this method is the one that must always be quick.
_MOST_WITHDRAWALS = 8


def solve(market: AnyMarket, run: Run, relaxed: bool = False) -> None:
    demands = np.minimum(market.demands, market.n_items) if relaxed else market.demands
    worths, bound = _favourites(market, demands, market.counts)
    if relaxed:
        demands = np.ones_like(demands)
        worths = _favourites(market, demands, market.counts)[0]
    sales, revenue = _sale(market, demands, worths)
    sparse = not isinstance(market, Market) and isinstance(market.lot_valuations, SparseValuations)
    if market.has_counts or market.has_reserves or sparse:
        run.offer_sales(sales, revenue)
    else:
        run.offer(*sales._as_items(market.n_items), revenue)
    run.tighten(max(bound, revenue))


def _sale(market: AnyMarket, demands: Ints, worths: Floats) -> tuple[Sales, float]:
    counts = market.counts
    for _ in range(_MOST_WITHDRAWALS):
        if not worths.any():
            break
        buyer, stocked = int(np.argmax(worths / demands)), np.flatnonzero(counts)
        row = market.lot_worth(buyer, stocked)
        best, quantity = best_copies(row, counts[stocked], int(demands[buyer]))
        revenue = float((row[best] * quantity).sum())
        lots, price = stocked[best], revenue / int(demands[buyer])
        if not market.has_reserves or (market.reserves[lots] <= price).all():
            return Sales._of(lots, np.full(len(lots), buyer), quantity, np.full(len(lots), price)), revenue
        counts = np.where(market.reserves <= price, counts, 0)
        worths = _favourites(market, demands, counts)[0]
    return Sales([], [], []), 0.0


def _favourites(market: AnyMarket, demands: Ints, counts: Ints) -> tuple[Floats, float]:
    """What each buyer's favourite bundle is worth, or 0 if it does not fit, and a bound on the welfare."""
    demands = np.where(demands <= counts.sum(), demands, 0)
    if isinstance(market, Market):
        return _related(market, demands, counts)
    cells = market.lot_valuations
    worths, highest = (
        _sparse(cells, demands, counts)
        if isinstance(cells, SparseValuations)
        else _dense(cells, demands, counts)
    )
    with np.errstate(over="ignore"):
        return worths, float(min((highest * counts).sum(), worths.sum()))


def _related(market: Market, demands: Ints, counts: Ints) -> tuple[Floats, float]:
    """The bound is the welfare if demands could be split."""
    buyers = (-market.values).argsort()
    served = capped_totals(demands[buyers], int(counts.sum()))
    total_quality: Callable[[Ints], Floats]
    if (counts == 1).all():  # a sort is quicker than ordering the lots
        total_quality = np.concatenate([[0.0], np.sort(market.lot_qualities)[::-1].cumsum()]).take
    else:
        lots = np.argsort(-market.lot_qualities)
        total_quality = Supply(market.lot_qualities[lots], counts[lots]).total_quality
    steps = market.values[buyers]
    steps[:-1] -= steps[1:]
    return market.values * total_quality(demands), float((steps * total_quality(served)).sum())


def _dense(cells: Floats, demands: Ints, counts: Ints) -> tuple[Floats, Floats]:
    """The worth of each favourite bundle, and each lot's highest valuation among the buyers who fit."""
    worths, highest = np.zeros(len(demands)), np.zeros(len(counts))
    step, single = _CELLS_AT_ONCE // (len(counts) + 1) + 1, (counts == 1).all()
    order = np.argsort(demands, kind="stable")[np.count_nonzero(demands == 0) :]
    # Without counts, the rows of one demand need no more than a partition.
    for group in np.split(order, np.flatnonzero(np.diff(demands[order])) + 1) if single else [order]:
        for start in range(0, len(group), step):
            buyers = group[start : start + step]
            rows = cells[buyers]
            np.maximum(highest, rows.max(axis=0), out=highest)
            if single:
                demand = int(demands[buyers[0]])
                worths[buyers] = np.partition(rows, -demand)[:, -demand:].sum(axis=1)
            else:
                lots = np.argsort(-rows)
                taken = np.diff(np.minimum(np.cumsum(counts[lots], axis=1), demands[buyers, None]), prepend=0)
                worths[buyers] = (np.take_along_axis(rows, lots, 1) * taken).sum(axis=1)
    return worths, highest


def _sparse(cells: SparseValuations, demands: Ints, counts: Ints) -> tuple[Floats, Floats]:
    """As `_dense`."""
    rows, highest = cells.rows, np.zeros(len(counts))
    np.maximum.at(highest, cells.indices, cells.data * (demands[rows] > 0))
    order = np.lexsort((-cells.data, rows))
    copies = counts[cells.indices[order]]
    running = np.append(0, np.cumsum(copies))  # may wrap around, which the difference undoes
    taken = np.clip(demands[rows] - (running[:-1] - running[cells.indptr[rows]]), 0, copies)
    return np.bincount(rows, cells.data[order] * taken, len(demands)).astype(np.float64), highest
