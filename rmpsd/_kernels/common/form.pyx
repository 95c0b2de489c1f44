"""The one accessor of a market's `Form`: it gives a buyer's cells, however the market holds them.

A reader belongs to one thread, and the cells that it gave last until it is asked for the next buyer's.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

from rmpsd._kernels.common.support cimport floats, integers, zeros

cdef double NO_LIMIT = INFINITY


cdef Table checked_table(table, int64_t n_buyers, int64_t n_lots, int64_t least_width) except *:
    """Only the rows that are in use are checked, so that a few buyers of a large market cost little."""
    cdef Table made = Table(NULL, floats(table.cells.reshape(-1), table.cells.size), NULL, NULL, 0)
    cdef const int64_t[::1] lots = table.lots
    cdef int64_t buyer, at, first, end, size = table.cells.size
    cdef bint valid = table.cells.flags.c_contiguous
    if table.starts is None:
        made.row, made.width = integers(table.row, n_buyers, 0, len(table.cells) - 1), table.cells.shape[1]
        valid &= made.width == n_lots or made.width == least_width
    else:
        made.row = integers(table.row, n_buyers, 0, len(table.starts) - 2)
        made.starts = integers(table.starts, len(table.starts), 0, size)
        valid &= lots is not None and lots.shape[0] == size
        made.lots = &lots[0] if valid and size else NULL
        for buyer in range(n_buyers if valid else 0):
            first, end = made.starts[made.row[buyer]], made.starts[made.row[buyer] + 1]
            valid &= first == end or (first < end and made.lots[first] >= 0 and made.lots[end - 1] < n_lots)
            for at in range(first + 1, end):
                valid &= made.lots[at - 1] < made.lots[at]
    if not valid:
        raise ValueError("need contiguous rows with a cell for each lot, or with rising lots")
    return made


cdef int64_t count_up_to(const int64_t* rising, int64_t low, int64_t high, int64_t most) noexcept nogil:
    """The first place from `low` to `high` whose entry is above `most`."""
    cdef int64_t middle
    while low < high:
        middle = low + (high - low) // 2
        if rising[middle] <= most:
            low = middle + 1
        else:
            high = middle
    return low


cdef double cell_of(const Table* table, int64_t buyer, int64_t lot) noexcept nogil:
    cdef int64_t at, row = table.row[buyer]
    if table.starts == NULL:
        return table.cells[row * table.width + (lot if table.width > 1 else 0)]
    at = count_up_to(table.lots, table.starts[row], table.starts[row + 1], lot) - 1
    return table.cells[at] if at >= table.starts[row] and table.lots[at] == lot else 0


@cython.final
cdef class Reader:
    def __cinit__(self, form):
        cdef int64_t n = len(form.demands), m = len(form.counts), at, row, buyer
        self.memory, self.n_buyers, self.n_lots, self.open = [form], n, m, form.open
        self.values, self.reserves = floats(form.values, n), floats(form.reserves, m)
        self.demands = integers(form.demands, n, 0, INT64_MAX)
        self.sizes = integers(form.sizes, n, 1, INT64_MAX)
        self.counts = integers(form.counts, m, 0, INT64_MAX)
        self.qualities = checked_table(form.qualities, n, m, m)
        if form.limits is not None:
            self.limits = checked_table(form.limits, n, m, 1)
        self.listed = <int64_t*>zeros(self.memory, 2 * m, sizeof(int64_t))
        self.worth = <double*>zeros(self.memory, 2 * m, sizeof(double))
        self.places, self.most = self.listed + m, self.worth + m
        if (ranges := form.eligible) is None:
            for at in range(m):
                self.listed[at] = at
            return
        self.profiles = integers(ranges.row, n, 0, len(ranges.starts) - 2)
        self.range_starts = integers(ranges.starts, len(ranges.starts), 0, len(ranges.bounds))
        self.bounds = integers(ranges.bounds, len(ranges.bounds), 0, m)
        self.order = integers(ranges.order, m, 0, m - 1)
        for at in range(m):
            self.places[self.order[at]] = at
        for buyer in range(n):
            row = self.profiles[buyer]
            if (self.range_starts[row + 1] - self.range_starts[row]) % 2:
                raise ValueError("need both ends of each range")
            for at in range(self.range_starts[row] + 1, self.range_starts[row + 1]):
                if self.bounds[at - 1] > self.bounds[at]:
                    raise ValueError("need rising ranges")

    cdef bint is_eligible(self, int64_t buyer, int64_t lot) noexcept nogil:
        if self.profiles == NULL:
            return True
        cdef const int64_t* row = self.range_starts + self.profiles[buyer]
        return (count_up_to(self.bounds, row[0], row[1], self.places[lot]) - row[0]) % 2

    cdef bint is_barred(self, int64_t buyer) noexcept nogil:
        """Whether its one limit for all lots is 0."""
        return self.limits.width == 1 and self.limits.cells[self.limits.row[buyer]] == 0

    cdef bint is_listed(self, int64_t buyer, int64_t lot) noexcept nogil:
        """Whether the cells of an open row have this lot."""
        return cell_of(&self.qualities, buyer, lot) != 0

    cdef double worth_of(self, int64_t buyer, int64_t lot) noexcept nogil:
        return self.values[buyer] * cell_of(&self.qualities, buyer, lot)

    cdef double limit_of(self, int64_t buyer, int64_t lot) noexcept nogil:
        if not self.is_eligible(buyer, lot):
            return 0
        return NO_LIMIT if self.limits.row == NULL else cell_of(&self.limits, buyer, lot)

    cdef Cells read(self, int64_t buyer) noexcept nogil:
        """Sparse limits list the cells, or else sparse qualities, or else the eligible lots, or else all."""
        cdef const Table* listing = &self.limits if self.limits.starts != NULL else &self.qualities
        cdef Cells cells = Cells(self.n_lots, self.listed, self.worth, &NO_LIMIT, 0)
        cdef int64_t at, lot, first, size
        cdef double value = self.values[buyer]
        cdef double* worth = self.worth
        cdef const double* row
        if self.is_barred(buyer):
            cells.size = 0
            return cells
        if listing.starts != NULL:
            first = listing.starts[listing.row[buyer]]
            cells.size, cells.lots = listing.starts[listing.row[buyer] + 1] - first, listing.lots + first
            for at in range(cells.size):
                lot = cells.lots[at]
                worth[at] = value * listing.cells[first + at] if self.open else self.worth_of(buyer, lot)
            if self.limits.row != NULL or self.profiles != NULL:
                cells.limits, cells.limit_step = self.most, 1
                for at in range(cells.size):
                    lot = cells.lots[at]
                    if self.open:
                        self.most[at] = self.limit_of(buyer, lot)
                    else:
                        self.most[at] = listing.cells[first + at] if self.is_eligible(buyer, lot) else 0
            return cells
        row = self.qualities.cells + self.qualities.row[buyer] * self.n_lots
        if self.profiles != NULL:
            cells.size, at = 0, self.range_starts[self.profiles[buyer]]
            while at < self.range_starts[self.profiles[buyer] + 1]:
                first, size = self.bounds[at], self.bounds[at + 1] - self.bounds[at]
                memcpy(self.listed + cells.size, self.order + first, size * sizeof(int64_t))
                cells.size, at = cells.size + size, at + 2
            for at in range(cells.size):
                worth[at] = value * row[cells.lots[at]]
        elif value == 1:
            cells.worth = row
        else:
            for at in range(cells.size):
                worth[at] = value * row[at]
        if self.limits.row != NULL:
            cells.limits = self.limits.cells + self.limits.row[buyer] * self.limits.width
            cells.limit_step = self.limits.width > 1
        if cells.limit_step and self.profiles != NULL:
            for at in range(cells.size):
                self.most[at] = cells.limits[cells.lots[at]]
            cells.limits = self.most
        return cells
