"""A market as the kernels take it: without the buyers and lots that cannot matter, dense or sparse."""

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._check import audit_sales
from rmpsd._model.market import UnrelatedMarket
from rmpsd._model.sales import Sales
from rmpsd._model.sparse import SparseValuations, as_sparse
from rmpsd._solvers.run import Run

Valuations = Floats | SparseValuations

# Rows are kept complete if at least this share of their cells is above 0.
_DENSE = 0.25
# Zeros can complete the bundles of sharp demands, so up to this many cells those rows are complete anyway.
_FEW_CELLS = 1 << 20
# A larger sparse row gets at most so many zeros for that purpose.
_MOST_FILLERS = 8


class Reduced:
    """The part of a market that can earn anything. Its optimum is the market's.

    The layout depends on the valuations alone, so a dense and a sparse market are solved alike.
    """

    def __init__(self, market: UnrelatedMarket) -> None:
        self.market = market
        valuations, demands = market.lot_valuations, market.demands
        highest = np.where(demands <= market.n_items, _row_maxima(valuations), 0)
        # No item costs more than a whole bundle is worth. The margin is for rounding.
        dearest = (highest * demands).max(initial=0.0) * (1 + 1e-9)
        self.lots = np.flatnonzero((market.counts > 0) & (market.reserves <= dearest))
        counts, reserves = market.counts[self.lots], market.reserves[self.lots]
        affords = (highest > 0) & (highest >= reserves.min(initial=np.inf))
        self.buyers = np.flatnonzero(affords & (demands <= counts.sum()))
        demands, valuations = demands[self.buyers], part_of(valuations, self.buyers, self.lots)
        counts = np.minimum(counts, int(min(max(demands.sum(dtype=np.float64), 1), market.n_items)))
        self.sharp = bool((demands > 1).any())
        """Whether anyone wants more than one item."""
        size = len(demands) * len(counts)
        listed = np.count_nonzero(valuations if isinstance(valuations, np.ndarray) else valuations.data)
        if listed >= _DENSE * size or (self.sharp and size <= _FEW_CELLS):
            valuations = valuations if isinstance(valuations, np.ndarray) else valuations.toarray()
        else:
            valuations = as_sparse(valuations)
        self.cells = as_cells(valuations, demands, counts, reserves)
        if self.sharp and not self.cells.complete:
            self.cells = _with_fillers(self.cells)

    def offer(self, run: Run, deal: Deal) -> bool:
        """Hand a deal to the run if it is a record. False if it then fails the envy check."""
        if deal.revenue > run.revenue:
            sales = Sales(self.lots[deal.lot], self.buyers[deal.buyer], deal.quantity, deal.prices[deal.lot])
            if not audit_sales(run.kernels, self.market, sales):
                return False
            run.offer_sales(sales, deal.revenue)
        return True


def part_of(valuations: Valuations, buyers: Ints, lots: Ints) -> Valuations:
    """These rows and columns, which are ascending. If they are all, nothing is copied."""
    if valuations.shape == (len(buyers), len(lots)):
        return valuations
    if isinstance(valuations, np.ndarray):
        return valuations[np.ix_(buyers, lots)]
    rows, columns = (np.full(size, -1) for size in valuations.shape)
    rows[buyers], columns[lots] = np.arange(len(buyers)), np.arange(len(lots))
    rows, columns = rows[valuations.rows], columns[valuations.indices]
    kept = (rows >= 0) & (columns >= 0)
    shape = len(buyers), len(lots)
    return SparseValuations.from_cells(rows[kept], columns[kept], valuations.data[kept], shape)


def as_cells(valuations: Valuations, demands: Ints, counts: Ints, reserves: Floats) -> Cells:
    (n_buyers, n_lots), stock = valuations.shape, (demands, counts, reserves)
    if isinstance(valuations, np.ndarray):
        starts = np.arange(n_buyers + 1, dtype=np.int64) * n_lots
        return Cells(starts, np.arange(n_lots, dtype=np.int64), valuations.ravel(), *stock)
    return _listed(valuations.indptr, valuations.indices, valuations.data, *stock)


def with_zeros(cells: Cells, buyers: Ints, lots: Ints) -> Cells:
    """The same market, in which these cells are listed too."""
    if cells.complete:
        return cells
    n_lots, (rows, columns) = len(cells.counts), cells.positions()
    keys, first = np.unique(np.append(rows * n_lots + columns, buyers * n_lots + lots), return_index=True)
    starts = np.searchsorted(keys, np.arange(len(cells.starts)) * n_lots).astype(np.int64)
    return _listed(starts, keys % n_lots, np.append(cells.values, np.zeros(len(lots)))[first], *cells[3:])


def unpriced(buyer: Ints, lot: Ints, quantity: Ints, n_lots: int) -> Deal:
    """Sales in any order as a deal that is yet to be priced. Repeats are added up."""
    keys, sale = np.unique((buyer * n_lots + lot)[quantity > 0], return_inverse=True)
    totals = np.zeros(len(keys), np.int64)
    np.add.at(totals, sale, quantity[quantity > 0])
    return Deal(keys // max(n_lots, 1), keys % max(n_lots, 1), totals, np.full(n_lots, np.inf), 0.0)


def _listed(starts: Ints, lots: Ints, values: Floats, demands: Ints, counts: Ints, reserves: Floats) -> Cells:
    cells = Cells(starts, lots, values, demands, counts, reserves)
    return cells._replace(lots=np.arange(len(counts), dtype=np.int64)) if cells.complete else cells


def _row_maxima(valuations: Valuations) -> Floats:
    if isinstance(valuations, np.ndarray):
        return np.asarray(valuations.max(axis=1, initial=0.0))
    highest = np.zeros(valuations.shape[0])
    np.maximum.at(highest, valuations.rows, valuations.data)
    return highest


def _with_fillers(cells: Cells) -> Cells:
    """Buyers who value too few copies take turns at the lots that nobody values and that may go for 0."""
    buyers, lots = cells.positions()
    idle = np.flatnonzero((np.bincount(lots, minlength=len(cells.counts)) == 0) & (cells.reserves == 0))
    missing = cells.demands - np.bincount(buyers, cells.counts[lots], len(cells.demands))
    wanted = np.clip(missing, 0, min(_MOST_FILLERS, len(idle))).astype(np.int64)
    if not wanted.any():
        return cells
    turns = np.arange(wanted.sum()) % len(idle)
    return with_zeros(cells, np.repeat(np.arange(len(wanted)), wanted), idle[turns])
