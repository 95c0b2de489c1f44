"""The door of the matrix solver: any market becomes `Cells`, less the buyers and lots that cannot matter."""

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Floats, Ints
from rmpsd._check import audit_sales
from rmpsd._model import room
from rmpsd._model.market import AnyMarket, Market
from rmpsd._model.sales import Sales
from rmpsd._model.sparse import SparseValuations, as_sparse
from rmpsd._solvers.run import Run

Matrix = Floats | SparseValuations
PARAMETERS = SearchParameters()


class Reduced:
    """The part of a market that can earn anything. Its optimum is the market's."""

    def __init__(self, market: AnyMarket, parameters: SearchParameters = PARAMETERS) -> None:
        self.market, demands = market, market.demands
        highest = np.where(demands <= market.n_items, _row_maxima(market), 0)
        # No item costs more than a whole bundle is worth. The margin is for rounding.
        dearest = (highest * demands).max(initial=0.0) * (1 + 1e-9)
        self.lots = np.flatnonzero((market.counts > 0) & (market.reserves <= dearest))
        counts, reserves = market.counts[self.lots], market.reserves[self.lots]
        affords = (highest > 0) & (highest >= reserves.min(initial=np.inf))
        self.buyers = np.flatnonzero(affords & (demands <= counts.sum()))
        demands = demands[self.buyers]
        counts = np.minimum(counts, int(min(max(demands.sum(dtype=np.float64), 1), market.n_items)))
        self.sharp = bool((demands > 1).any())
        """Whether anyone wants more than one item."""
        self.cells = as_cells(market, self.buyers, self.lots, counts, parameters)
        if self.sharp and not (self.cells.complete or market.has_limits):
            self.cells = _with_fillers(self.cells, parameters.most_fillers)

    def offer(self, run: Run, deal: Deal) -> bool:
        """Hand a deal to the run if it is a record. False if it then fails the envy check."""
        if deal.revenue > run.revenue:
            sales = Sales(self.lots[deal.lot], self.buyers[deal.buyer], deal.quantity, deal.prices[deal.lot])
            if not audit_sales(run.kernels, self.market, sales):
                return False
            run.offer_sales(sales, deal.revenue)
        return True


def as_cells(
    market: AnyMarket, buyers: Ints, lots: Ints, counts: Ints, parameters: SearchParameters = PARAMETERS
) -> Cells:
    """These rows and columns, which are ascending. Dense and sparse forms of a market give the same cells."""
    demands, shape = market.demands[buyers], (len(buyers), len(lots))
    sharp, size = bool((demands > 1).any()), shape[0] * shape[1]
    listed = _allowed(market, buyers, lots, parameters.dense_share * size) if market.has_limits else None
    closed = listed is not None
    if listed is None:
        matrix = _valuations(market, buyers, lots)
        above_0 = np.count_nonzero(matrix if isinstance(matrix, np.ndarray) else matrix.data)
        few = parameters.filled_cells[market.has_limits]
        if above_0 >= parameters.dense_share * size or (sharp and size <= few):
            values = (matrix if isinstance(matrix, np.ndarray) else matrix.toarray()).ravel()
            starts, columns = np.arange(shape[0] + 1) * shape[1], np.arange(shape[1])
        else:
            matrix = as_sparse(matrix)
            starts, columns, values = matrix.indptr, matrix.indices, matrix.data
    else:
        starts, columns = listed.indptr, listed.indices
        values = market.lot_worth(buyers[listed.rows], lots[columns])
    cells = Cells(starts, columns, values, demands, counts, market.reserves[lots], closed=closed)
    cells = cells._replace(lots=np.arange(shape[1])) if cells.complete else cells
    if not market.has_limits:
        return cells
    rows, columns = np.ogrid[: shape[0], : shape[1]] if cells.complete else cells.positions()
    limits = np.minimum(market.lot_limits(buyers[rows], lots[columns]), counts[columns])
    limits = np.minimum(limits, demands[rows], out=limits).ravel()
    if sharp:
        return cells._replace(values=values if limits.all() else values * (limits > 0), limits=limits)
    # To a buyer who wants one item, a forbidden lot is as good as one that is left out.
    rows, columns = (side[limits > 0] for side in cells.positions())
    return _listed(cells, rows, columns, values[limits > 0])


def _allowed(market: AnyMarket, buyers: Ints, lots: Ints, most: float) -> SparseValuations | None:
    """The pairs that are not forbidden, if they are fewer than `most`."""
    if isinstance(limits := market.limits, SparseValuations):
        allowed = as_sparse(part_of(limits, buyers, lots))
        return allowed if len(allowed.data) < most else None
    assert limits is not None
    # An axis that broadcasts stays one long.
    flags = (limits > 0)[buyers if len(limits) > 1 else slice(1)]
    flags = flags[:, lots if limits.shape[1] > 1 else slice(1)]
    if np.count_nonzero(flags) * len(buyers) * len(lots) >= most * flags.size:
        return None
    rows, columns = np.nonzero(np.broadcast_to(flags, (len(buyers), len(lots))))
    return SparseValuations.from_cells(rows, columns, np.ones(len(rows)), (len(buyers), len(lots)))


def _valuations(market: AnyMarket, buyers: Ints, lots: Ints) -> Matrix:
    if not isinstance(market, Market):
        return part_of(market.lot_valuations, buyers, lots)
    # The values and the limits are each kept by buyer and by lot, and once more while they are made.
    room.require("the matrix of a market with limits", 6 * len(buyers) * len(lots), "fewer buyers or lots")
    return np.outer(market.values[buyers], market.lot_qualities[lots])


def part_of(matrix: Matrix, buyers: Ints, lots: Ints) -> Matrix:
    """These rows and columns, which are ascending. If they are all, nothing is copied."""
    if matrix.shape == (len(buyers), len(lots)):
        return matrix
    if isinstance(matrix, np.ndarray):
        return matrix[np.ix_(buyers, lots)]
    rows, columns = (np.full(size, -1) for size in matrix.shape)
    rows[buyers], columns[lots] = np.arange(len(buyers)), np.arange(len(lots))
    rows, columns = rows[matrix.rows], columns[matrix.indices]
    kept = (rows >= 0) & (columns >= 0)
    return SparseValuations.from_cells(rows[kept], columns[kept], matrix.data[kept], (len(buyers), len(lots)))


def with_zeros(cells: Cells, buyers: Ints, lots: Ints) -> Cells:
    """The same market, in which these cells are listed too. It must have no limits."""
    if cells.complete:
        return cells
    n_lots, (rows, columns) = len(cells.counts), cells.positions()
    keys, first = np.unique(np.append(rows * n_lots + columns, buyers * n_lots + lots), return_index=True)
    return _listed(cells, keys // n_lots, keys % n_lots, np.append(cells.values, np.zeros(len(lots)))[first])


def unpriced(buyer: Ints, lot: Ints, quantity: Ints, n_lots: int) -> Deal:
    """Sales in any order as a deal that is yet to be priced. Repeats are added up."""
    keys, sale = np.unique((buyer * n_lots + lot)[quantity > 0], return_inverse=True)
    totals = np.zeros(len(keys), np.int64)
    np.add.at(totals, sale, quantity[quantity > 0])
    return Deal(keys // max(n_lots, 1), keys % max(n_lots, 1), totals, np.full(n_lots, np.inf), 0.0)


def _listed(cells: Cells, buyers: Ints, lots: Ints, values: Floats) -> Cells:
    """The same demands and stock with these cells, which come in order."""
    starts = np.searchsorted(buyers, np.arange(len(cells.starts))).astype(np.int64)
    cells = cells._replace(starts=starts, lots=lots, values=values)
    return cells._replace(lots=np.arange(len(cells.counts))) if cells.complete else cells


def _row_maxima(market: AnyMarket) -> Floats:
    if isinstance(market, Market):
        return market.values * float(market.lot_qualities.max(initial=0.0))
    if isinstance(matrix := market.lot_valuations, np.ndarray):
        return np.asarray(matrix.max(axis=1, initial=0.0))
    highest = np.zeros(market.n_buyers)
    np.maximum.at(highest, matrix.rows, matrix.data)
    return highest


def _with_fillers(cells: Cells, most: int) -> Cells:
    """Buyers who value too few copies take turns at the lots that nobody values and that may go for 0."""
    buyers, lots = cells.positions()
    idle = np.flatnonzero((np.bincount(lots, minlength=len(cells.counts)) == 0) & (cells.reserves == 0))
    missing = cells.demands - np.bincount(buyers, cells.counts[lots], len(cells.demands))
    wanted = np.clip(missing, 0, min(most, len(idle))).astype(np.int64)
    if not wanted.any():
        return cells
    turns = np.arange(wanted.sum()) % len(idle)
    return with_zeros(cells, np.repeat(np.arange(len(wanted)), wanted), idle[turns])
