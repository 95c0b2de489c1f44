"""A valuation matrix as a column of values times a row of qualities."""

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats
from rmpsd._model.market import Market, UnrelatedMarket
from rmpsd._model.sparse import SparseValuations
from rmpsd._solvers.unrelated.cells import part_of

# A few roundings, so that an outcome of the related market is envy-free in the matrix too.
_ROUNDING = 1e-14
_CELLS_AT_ONCE = 1 << 16


def as_related(market: UnrelatedMarket) -> Market | None:
    """The same market with all its terms, if its valuations are related."""
    stocked = np.flatnonzero(market.counts)  # a lot without copies is no part of the market
    matrix = part_of(market.lot_valuations, np.arange(market.n_buyers), stocked)
    factors = _dense_factors(matrix) if isinstance(matrix, np.ndarray) else _sparse_factors(matrix)
    if factors is None:
        return None
    qualities = np.zeros(market.n_lots)
    qualities[stocked] = factors[1]
    try:
        return Market(values=factors[0], qualities=qualities, **market._terms())
    except InputError:
        return None  # the factors overflow where the matrix does not


def _dense_factors(matrix: Floats) -> tuple[Floats, Floats] | None:
    n_buyers, n_lots = matrix.shape
    if not matrix.any():
        return np.zeros(n_buyers), np.zeros(n_lots)
    buyer, lot = np.unravel_index(matrix.argmax(), matrix.shape)
    values, qualities = matrix[:, lot], matrix[buyer] / matrix[buyer, lot]
    step = _CELLS_AT_ONCE // n_lots + 1
    for start in range(0, n_buyers, step):
        rows = matrix[start : start + step]
        if (np.abs(np.outer(values[start : start + step], qualities) - rows) > _ROUNDING * rows).any():
            return None
    return values, qualities


def _sparse_factors(matrix: SparseValuations) -> tuple[Floats, Floats] | None:
    """The cells above 0 must fill a block of rows and columns, which is then a dense matrix."""
    buyers = np.flatnonzero(np.diff(matrix.indptr))
    lots = np.flatnonzero(np.bincount(matrix.indices, minlength=matrix.shape[1]))
    if len(buyers) * len(lots) != len(matrix.data):
        return None
    if (block := _dense_factors(matrix.data.reshape(len(buyers), len(lots)))) is None:
        return None
    values, qualities = map(np.zeros, matrix.shape)
    values[buyers], qualities[lots] = block
    return values, qualities
