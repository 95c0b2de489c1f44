"""Checked views of the markets and deals that come from Python. The caller keeps their arrays alive."""

cimport cython
from libc.stdint cimport INT32_MAX, INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.bundles cimport Bundle, add, begin, trim
from rmpsd._kernels.common.splitmix cimport scramble
from rmpsd._kernels.common.support cimport floats, integers, zeros

import numpy as np

from rmpsd._base.matrix import Deal

ROUNDING = 1e-13


cdef int read_rows(Rows* rows, cells) except -1:
    cdef int64_t buyer, lot, size, supply = 0
    memset(rows, 0, sizeof(Rows))
    rows.n_buyers, rows.n_lots, rows.n_cells = len(cells.demands), len(cells.counts), len(cells.values)
    if 2 * (rows.n_buyers + rows.n_lots) >= INT32_MAX:
        raise MemoryError("too many buyers or lots for the search")
    rows.complete = rows.n_cells == rows.n_buyers * rows.n_lots
    rows.whole = rows.complete or cells.closed
    rows.starts = integers(cells.starts, rows.n_buyers + 1, 0, rows.n_cells)
    rows.lots = integers(cells.lots, rows.n_lots if rows.complete else rows.n_cells, 0, rows.n_lots - 1)
    rows.values, rows.reserves = floats(cells.values, rows.n_cells), floats(cells.reserves, rows.n_lots)
    if len(cells.limits):
        rows.limits = integers(cells.limits, rows.n_cells, 0, INT64_MAX)
    if len(cells.sizes):
        rows.sizes = integers(cells.sizes, rows.n_buyers, 1, INT64_MAX)
    rows.demands = integers(cells.demands, rows.n_buyers, 1, INT64_MAX)
    rows.counts = integers(cells.counts, rows.n_lots, 1, INT64_MAX)
    for lot in range(rows.n_lots):
        if rows.counts[lot] > INT64_MAX - supply:
            raise ValueError("need counts whose sum is below 2**63")
        supply += rows.counts[lot]
    for buyer in range(rows.n_buyers):
        size = rows.starts[buyer + 1] - rows.starts[buyer]
        if not (size == rows.n_lots if rows.complete else 0 <= size <= rows.n_lots):
            raise ValueError("need rows with at most one cell for each lot")
    return 0


cdef int read_columns(Rows* columns, cells, const Rows* rows) except -1:
    """From the transposed cells, whose rows are lots."""
    read_rows(columns, cells)
    if columns.n_buyers != rows.n_lots or columns.n_lots != rows.n_buyers:
        raise ValueError("need the same cells by lot")
    return 0


cdef int64_t most_sales(const Rows* rows) noexcept nogil:
    """In any deal, even one that oversells lots."""
    cdef int64_t buyer, size = 0
    for buyer in range(rows.n_buyers):
        size += min(rows.demands[buyer], row_of(rows, buyer).size)
    return size


cdef int64_t place_in(Row row, int64_t lot) noexcept nogil:
    """Where the row lists this lot, or -1."""
    cdef int64_t low = 0, high = row.size, middle
    if lot < row.size and row.lots[lot] == lot:
        return lot
    while low < high:
        middle = low + (high - low) // 2
        if row.lots[middle] < lot:
            low = middle + 1
        else:
            high = middle
    return low if low < row.size and row.lots[low] == lot else -1


@cython.final
cdef class Sales:
    """A `Deal` in C, with room for so many sales."""

    def __cinit__(self, int64_t room, int64_t n_lots):
        self.memory, self.n_lots = [], n_lots
        self.entries = <Sale*>zeros(self.memory, room, sizeof(Sale))
        self.prices = <double*>zeros(self.memory, n_lots, sizeof(double))

    cdef void append(self, int64_t buyer, int64_t lot, int64_t quantity) noexcept nogil:
        self.entries[self.size] = Sale(buyer, lot, quantity)
        self.size += 1

    cdef void copy(self, Sales other) noexcept nogil:
        self.size = other.size
        memcpy(self.entries, other.entries, other.size * sizeof(Sale))
        memcpy(self.prices, other.prices, other.n_lots * sizeof(double))

    cdef uint64_t key(self) noexcept nogil:
        """A hash of who gets what, in any order."""
        cdef uint64_t key = 1
        cdef int64_t at
        cdef Sale sale
        for at in range(self.size):
            sale = self.entries[at]
            key += scramble(scramble(sale.buyer * self.n_lots + sale.lot + 1) + sale.quantity)
        return key

    cdef as_deal(self):
        cdef int64_t at
        cdef double revenue = 0
        cdef Sale sale
        table, priced = np.empty((3, self.size), np.int64), np.full(self.n_lots, np.inf)
        cdef int64_t[:, ::1] columns = table
        cdef double* prices = <double*>floats(priced, self.n_lots)
        for at in range(self.size):
            sale = self.entries[at]
            columns[0, at], columns[1, at], columns[2, at] = sale.buyer, sale.lot, sale.quantity
            prices[sale.lot] = self.prices[sale.lot]
            revenue += sale.quantity * prices[sale.lot]
        return Deal(table[0], table[1], table[2], priced, revenue)


cdef Sales read_deal(const Rows* rows, deal):
    cdef int64_t at, size = len(deal.buyer)
    cdef const int64_t* buyer = integers(deal.buyer, size, 0, rows.n_buyers - 1)
    cdef const int64_t* lot = integers(deal.lot, size, 0, rows.n_lots - 1)
    cdef const int64_t* quantity = integers(deal.quantity, size, 1, INT64_MAX)
    cdef const double* prices = floats(deal.prices, rows.n_lots)
    cdef Sales sales = Sales(size, rows.n_lots)
    cdef list memory = []
    cdef int64_t* sold = <int64_t*>zeros(memory, 2 * rows.n_lots, sizeof(int64_t))
    cdef int64_t* last = sold + rows.n_lots  # for each lot, one more than its last buyer
    for at in range(size):
        if (at and buyer[at] < buyer[at - 1]) or quantity[at] > rows.counts[lot[at]] - sold[lot[at]]:
            raise ValueError("need sales in the order of buyers, and within the counts")
        if last[lot[at]] > buyer[at]:
            raise ValueError("need one sale for each buyer and lot")
        sold[lot[at]], last[lot[at]] = sold[lot[at]] + quantity[at], buyer[at] + 1
        sales.append(buyer[at], lot[at], quantity[at])
    for at in range(rows.n_lots):
        sales.prices[at] = prices[at]
    return sales


cdef void choose_bundle(
    Bundle* bundle, const Rows* rows, int64_t buyer, const double* prices, const int64_t* stock, double cutoff
) noexcept nogil:
    """The buyer's best copies above the cutoff and within its limits. Their places are in its row."""
    cdef Row row = row_of(rows, buyer)
    cdef int64_t at, copies
    cdef double utility
    begin(bundle, rows.demands[buyer], cutoff)
    for at in range(row.size):
        utility = row.values[at] - prices[row.lots[at]]
        if utility > bundle.cutoff:
            copies = in_items(rows, buyer, max(stock[row.lots[at]], 0))
            add(bundle, utility, copies if row.limits == NULL else min(copies, row.limits[at]), at)
    trim(bundle)


cdef bint affords_any(const Rows* rows, int64_t buyer, const double* prices) noexcept nogil:
    """A quick test that most of a crowd fails. It errs towards True."""
    cdef Row row = row_of(rows, buyer)
    cdef int64_t at
    for at in range(row.size):
        if row.values[at] * (1 + 1e-9) >= prices[row.lots[at]]:
            return True
    return False
