"""A valuation matrix as a column of values times a row of qualities."""

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.form import Table
from rmpsd._base.types import Floats
from rmpsd._model.market import Market, UnrelatedMarket

# A few roundings, so that an outcome of the related market is envy-free in the matrix too.
_ROUNDING = 1e-14
_CELLS_AT_ONCE = 1 << 16


def as_related(market: UnrelatedMarket) -> Market | None:
    """The same market with all its terms, if its valuations are related."""
    table, stocked = (
        market._form.qualities,
        market.counts > 0,
    )  # a lot without copies is no part of the market
    if table.starts is None:
        used, row = np.unique(table.row, return_inverse=True)
        whole = stocked.all() and len(used) == len(table.cells)
        factors = _dense_factors(table.cells if whole else table.cells[np.ix_(used, stocked)])
    else:
        row, factors = table.row, _sparse_factors(table, stocked)
    if factors is None:
        return None
    qualities = np.zeros(market.n_lots)
    qualities[stocked] = factors[1]
    try:
        return Market(values=market._form.values * factors[0][row], qualities=qualities, **market._terms())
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


def _sparse_factors(table: Table, stocked: NDArray[np.bool_]) -> tuple[Floats, Floats] | None:
    """The cells above 0 must fill a block of rows and columns, which is then a dense matrix."""
    assert table.starts is not None and table.lots is not None
    kept = stocked[table.lots]
    buyers = np.flatnonzero(np.diff(np.append(0, kept.cumsum())[table.starts]))
    lots = np.flatnonzero(np.bincount(table.lots[kept]))
    if len(buyers) * len(lots) != np.count_nonzero(kept):
        return None
    if (block := _dense_factors(table.cells[kept].reshape(len(buyers), len(lots)))) is None:
        return None
    values, qualities = np.zeros(len(table.row)), np.zeros(len(stocked))
    values[buyers], qualities[lots] = block
    return values, qualities[stocked]
