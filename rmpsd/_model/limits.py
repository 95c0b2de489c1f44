"""The most copies of each lot that each buyer may take, kept in the shape in which they were given."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._model import validate
from rmpsd._model.sparse import SparseValuations, cells_of, is_sparse, rows_of

Limits = Floats | SparseValuations
"""A matrix with an axis of length 1 where it broadcasts and `inf` for no limit, or a sparse one."""

_WANTED = "a whole number of at least 0, or inf for no limit"


def checked(given: Any, n_buyers: int, n_lots: int) -> Limits | None:
    """None if every limit is infinite."""
    if is_sparse(given):
        _require_shape(given.shape, n_buyers, n_lots)
        cells = _sparse(given if len(given.shape) == 2 else given.reshape(1, -1))
        if cells.shape == (n_buyers, n_lots):
            return cells
        given = cells.toarray()
    limits = _dense(given)
    _require_shape(limits.shape, n_buyers, n_lots)
    validate.refuse("limits", limits, ~(limits >= 0) | (limits != np.floor(limits)), _WANTED)
    return np.atleast_2d(limits) if (limits < np.inf).any() else None


def binding(limits: Limits, demands: Ints, counts: Ints) -> NDArray[np.bool_]:
    """For each buyer, whether one of its limits lies below both its demand and the lot's count."""
    if isinstance(limits, SparseValuations):
        rows, stock = limits.rows, counts[limits.indices]
        free = (stock > 0) & (limits.data >= np.minimum(demands[rows], stock))
        return np.asarray(np.bincount(rows[free], minlength=len(demands)) < np.count_nonzero(counts))
    stocked = counts if limits.shape[1] > 1 else counts.max(initial=0)
    return np.asarray(limits.min(axis=1, initial=np.inf, where=limits < stocked) < demands)


def only_forbid(limits: Limits, demands: Ints, counts: Ints) -> bool:
    """Whether every limit that can bind is 0."""
    if isinstance(limits, SparseValuations):
        return not (limits.data < np.minimum(demands[limits.rows], counts[limits.indices])).any()
    return not binding(np.where(limits > 0, limits, np.inf), demands, counts).any()


def at(limits: Limits, buyers: Ints, lots: Ints) -> Floats:
    """The limits at positions that are in range. An axis that the limits lack is not broadcast."""
    if isinstance(limits, SparseValuations):
        return limits.at(buyers, lots)
    return np.asarray(limits[buyers if limits.shape[0] > 1 else 0, lots if limits.shape[1] > 1 else 0])


def of_buyers(limits: Limits | None, buyers: Ints) -> Limits | None:
    """The rows of these buyers, who may repeat."""
    if limits is None or (isinstance(limits, np.ndarray) and len(limits) == 1):
        return limits
    return rows_of(limits, buyers)


def outline(limits: Limits, n_pairs: int) -> tuple[int, list[int], bool]:
    """How many pairs are forbidden, the lowest and highest other limit, and whether all pairs have one."""
    if isinstance(limits, SparseValuations):
        given, forbidden = limits.data, n_pairs - len(limits.data)
    else:
        given, forbidden = limits[limits > 0], int(np.count_nonzero(limits == 0)) * (n_pairs // limits.size)
    finite = given[given < validate.MOST_ITEMS]
    ends = sorted({int(finite.min()), int(finite.max())}) if len(finite) else []
    return forbidden, ends, len(finite) == len(given)


def same(first: Limits | None, second: Limits | None) -> bool:
    """Whether both are given alike. Limits that are not may still allow the same."""
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    return type(first) is type(second) and first == second


def _dense(given: Any) -> Floats:
    """With as many dimensions as were given."""
    if isinstance(given, np.ndarray) and given.ndim:  # an axis that is already broadcast costs no memory
        given = given[tuple(slice(None) if step else slice(1) for step in given.strides)]
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    cells = (
        np.asarray(given)
        if hasattr(given, "__array__")
        else np.array(list(given) if listed else given, object)
    )
    if cells.dtype == bool or (cells.dtype == object and {*map(type, cells.flat)} in ({bool}, {np.bool_})):
        return validate.reals("limits", np.where(np.atleast_1d(cells), np.inf, 0), min(cells.ndim, 2) or 1)
    if cells.ndim:
        ragged = cells.dtype == object and any(isinstance(row, list | tuple) for row in cells[:1])
        given = given if hasattr(given, "__array__") else cells.tolist()
        return validate.reals("limits", given, min(cells.ndim + ragged, 2))
    try:
        limit = validate.amount("limits", cells[()])
    except InputError:
        limit = np.nan
    if limit != np.floor(limit):
        raise InputError(f"limits is {given!r}: it must be {_WANTED}")
    return validate.reals("limits", [limit])


def _sparse(given: Any) -> SparseValuations:
    ours = isinstance(given, SparseValuations)
    buyers, lots, most = (given.rows, given.indices, given.data) if ours else cells_of("limits", given)
    if (bad := ~(most >= 0) | (most != np.floor(most))).any():
        at = bad.argmax()
        raise InputError(f"limits[{buyers[at]}, {lots[at]}] is {most[at]}: it must be {_WANTED}")
    if isinstance(given, SparseValuations):
        return given
    # Our sparse form holds no infinity, and no lot has more copies than this.
    most = most * validate.MOST_ITEMS if given.dtype == bool else np.minimum(most, validate.MOST_ITEMS)
    return SparseValuations.from_cells(buyers, lots, most, given.shape)


def _require_shape(shape: tuple[int, ...], n_buyers: int, n_lots: int) -> None:
    rows, columns = (1, *shape)[-2:]
    if len(shape) > 2 or rows not in (1, n_buyers) or columns not in (1, n_lots):
        raise InputError(
            f"limits has the shape {shape}, and the market has {n_buyers:,} buyers and {n_lots:,} lots: "
            f"give a number, a row for the lots of shape ({n_lots},), a column for the buyers of shape "
            f"({n_buyers}, 1), or a matrix of shape ({n_buyers}, {n_lots})"
        )
