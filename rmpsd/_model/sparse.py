"""A valuation matrix that keeps only its cells above 0."""

from functools import cached_property
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.form import Table
from rmpsd._base.types import Floats, Ints
from rmpsd._model import labels, room, validate


class SparseValuations:
    """Compressed sparse rows, laid out as in SciPy. A cell that is left out is 0.

    The arguments are copied. Cells given twice are added up, zeros are dropped, and each row is sorted.
    """

    indptr: Ints
    """Buyer `i` has the cells from `indptr[i]` up to `indptr[i + 1]`."""
    indices: Ints
    """Each cell's lot."""
    data: Floats
    """Each cell's valuation."""
    shape: tuple[int, int]

    def __init__(self, indptr: Any, indices: Any, data: Any, shape: tuple[int, int]) -> None:
        n_buyers, _ = self.shape = _shape(shape)
        starts, lots = validate.integers("indptr", indptr, 0), validate.integers("indices", indices, 0)
        sizes = np.diff(starts)
        if len(starts) != n_buyers + 1 or starts[0] or starts[-1] != len(lots) or (sizes < 0).any():
            raise InputError(f"indptr must rise from 0 to {len(lots)} in {n_buyers + 1} entries")
        self._fill(np.repeat(np.arange(n_buyers), sizes), "indices", lots, validate.reals("data", data))

    @classmethod
    def from_cells(cls, buyers: Any, lots: Any, data: Any, shape: tuple[int, int]) -> "SparseValuations":
        """From each cell's row, column and valuation, in any order."""
        if labels.any_labelled(buyers, lots, data):
            (buyers, lots, data), _ = labels.match({"buyers": buyers, "lots": lots, "data": data})
        matrix = cls.__new__(cls)
        matrix.shape = _shape(shape)
        rows, columns = validate.integers("buyers", buyers, 0), validate.integers("lots", lots, 0)
        validate.same_length("buyers", len(rows), "lots", len(columns))
        validate.refuse("buyers", rows, rows >= matrix.shape[0], f"below {matrix.shape[0]}")
        matrix._fill(rows, "lots", columns, validate.reals("data", data))
        return matrix

    def _fill(self, rows: Ints, name: str, columns: Ints, data: Floats) -> None:
        n_buyers, n_lots = self.shape
        validate.same_length("data", len(data), name, len(columns))
        validate.refuse(name, columns, columns >= n_lots, f"below {n_lots}")
        keys = rows * n_lots + columns
        if (keys[1:] <= keys[:-1]).any():
            keys, cell = np.unique(keys, return_inverse=True)
            data = np.bincount(cell, data).astype(np.float64)
        if (bad := ~np.isfinite(data) | (data < 0)).any():
            buyer, lot = divmod(int(keys[bad.argmax()]), n_lots)
            raise InputError(
                f"valuations[{buyer}, {lot}] is {data[bad.argmax()]}: "
                "it must be a finite number of at least 0"
            )
        keys, self.data = keys[data > 0], data[data > 0]
        self.indptr = np.searchsorted(keys, np.arange(n_buyers + 1) * n_lots).astype(np.int64)
        self.indices = keys % max(n_lots, 1)
        for array in self.indptr, self.indices, self.data:
            array.setflags(write=False)

    @property
    def rows(self) -> Ints:
        """Each cell's buyer."""
        return np.repeat(np.arange(self.shape[0], dtype=np.int64), np.diff(self.indptr))

    @cached_property
    def _keys(self) -> Ints:
        """Each cell's position in the flattened matrix, and one past its end."""
        return np.append(self.rows * self.shape[1] + self.indices, self.shape[0] * self.shape[1])

    def at(self, buyers: Ints, lots: Ints) -> Floats:
        """The valuations at positions that are in range, which broadcast."""
        wanted = np.asarray(buyers * self.shape[1] + lots)
        cells = np.searchsorted(self._keys, wanted)
        found, worth = self._keys[cells] == wanted, np.zeros(wanted.shape)
        worth[found] = self.data[np.asarray(cells)[found]]
        return worth

    def take_rows(self, buyers: Ints) -> "SparseValuations":
        """The matrix of these rows, which may repeat."""
        sizes = np.diff(self.indptr)[buyers]
        cells, shape = spans(self.indptr[buyers], sizes), (len(buyers), self.shape[1])
        return SparseValuations(np.append(0, np.cumsum(sizes)), self.indices[cells], self.data[cells], shape)

    def toarray(self) -> Floats:
        """The dense matrix."""
        room.require("the dense matrix", self.shape[0] * self.shape[1], "`indptr`, `indices` and `data`")
        dense = np.zeros(self.shape)
        dense[self.rows, self.indices] = self.data
        return dense

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.indptr, self.indices, self.data, self.shape)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseValuations):
            return NotImplemented
        return all(map(np.array_equal, self.__reduce__()[1], other.__reduce__()[1]))

    def __hash__(self) -> int:
        return hash((self.shape, len(self.data)))

    def __repr__(self) -> str:
        return f"SparseValuations({self.shape[0]:,} x {self.shape[1]:,}, {len(self.data):,} cells above 0)"


def as_table(matrix: Floats | SparseValuations, n_buyers: int) -> Table:
    """A matrix with a row for each buyer, or with one for all."""
    row = np.arange(n_buyers) if matrix.shape[0] == n_buyers else np.zeros(n_buyers, np.int64)
    if isinstance(matrix, SparseValuations):
        return Table(row, matrix.data, matrix.indptr, matrix.indices)
    return Table(row, matrix)


def rows_of(matrix: Floats | SparseValuations, buyers: Ints) -> Floats | SparseValuations:
    return matrix.take_rows(buyers) if isinstance(matrix, SparseValuations) else matrix[buyers]


def is_sparse(matrix: Any) -> bool:
    return isinstance(matrix, SparseValuations) or hasattr(type(matrix), "tocsr")


def as_sparse(valuations: Any) -> SparseValuations:
    """From our own form, from a checked dense matrix, or from any matrix or array of `scipy.sparse`."""
    if isinstance(valuations, SparseValuations):
        return valuations
    if isinstance(valuations, np.ndarray):
        buyers, lots = np.nonzero(valuations)
        return SparseValuations.from_cells(buyers, lots, valuations[buyers, lots], valuations.shape)
    return SparseValuations.from_cells(*cells_of("valuations", valuations), valuations.shape)


def cells_of(name: str, matrix: Any) -> tuple[Ints, Ints, Floats]:
    """Those of a SciPy matrix as they were given. It would add up repeated ones in their own narrow type."""
    if len(matrix.shape) != 2:
        raise InputError(f"{name} must have 2 dimensions, not the shape {matrix.shape}")
    if matrix.dtype.kind not in "iuf" and (name, matrix.dtype) != ("limits", bool):
        raise InputError(f"{name} must hold real numbers, not {matrix.dtype}")
    cells = matrix.tocoo()
    return cells.row, cells.col, cells.data.astype(np.float64)


def spans(starts: Ints, sizes: Ints) -> Ints:
    """The `sizes[k]` numbers from `starts[k]` on, for each `k` in turn."""
    shifts: Ints = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
    return shifts + np.arange(sizes.sum(), dtype=np.int64)


def _shape(shape: Any) -> tuple[int, int]:
    if not isinstance(shape, tuple | list) or len(shape) != 2:
        raise InputError(f"shape must be the number of buyers and the number of lots, not {shape!r}")
    n_buyers, n_lots = validate.count("shape[0]", shape[0], 0), validate.count("shape[1]", shape[1], 0)
    room.require(
        "the list of buyers and lots", n_buyers + n_lots, "a matrix without its empty rows and columns"
    )
    return n_buyers, n_lots
