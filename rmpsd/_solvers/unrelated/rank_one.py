"""A valuation matrix as a column of values times a row of qualities: exactly, or roughly."""

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._model.market import Market, UnrelatedMarket

# A few roundings, so that an outcome of the related market is envy-free in the matrix too.
_ROUNDING = 1e-14
_CELLS_AT_ONCE = 1 << 16


def as_related(market: UnrelatedMarket) -> Market | None:
    matrix = market.valuations
    if not matrix.any():
        return Market(np.zeros(market.n_buyers), market.demands, np.zeros(market.n_items))
    buyer, item = np.unravel_index(matrix.argmax(), matrix.shape)
    values, qualities = matrix[:, item], matrix[buyer] / matrix[buyer, item]
    step = _CELLS_AT_ONCE // market.n_items + 1
    for start in range(0, market.n_buyers, step):
        rows = matrix[start : start + step]
        if (np.abs(np.outer(values[start : start + step], qualities) - rows) > _ROUNDING * rows).any():
            return None
    try:
        return Market(values, market.demands, qualities)
    except InputError:
        return None  # the factors overflow where the matrix does not


def nearest_related(market: UnrelatedMarket) -> Market:
    """From the means of the rows and the columns, in units of the largest valuation."""
    matrix, unit = market.valuations, market.valuations.max()
    shares = np.full(market.n_buyers, 1 / market.n_buyers)
    values, appeal = matrix.sum(axis=1) / unit / market.n_items, np.einsum("i,ij->j", shares, matrix) / unit
    return Market(values, market.demands, appeal / (appeal.mean() or 1))
