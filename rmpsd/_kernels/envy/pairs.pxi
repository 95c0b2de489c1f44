# Reads a `Pairs` one buyer at a time, whatever its form.


@cython.final
@cython.internal
cdef class RowReader:
    cdef object pairs  # keeps the arrays below alive
    cdef int64_t n_buyers, n_lots
    cdef const double* cells
    cdef int64_t row_step, lot_step  # in `cells`: 0 along an axis that broadcasts
    cdef const int64_t* starts  # by buyer. NULL unless the rows are sparse.
    cdef const int64_t* lots  # by cell of a sparse row
    cdef const double* scales  # by buyer, or NULL
    cdef const double* row  # of the buyer at hand. A sparse one is spread over `spread`, which is else all 0.
    cdef double scale  # of the buyer at hand
    cdef Buffer spread

    def __cinit__(self, pairs):
        cdef const double[:, ::1] dense
        cdef const double[::1] scales = pairs.scales
        self.pairs, self.spread, self.scale = pairs, Buffer(), 1
        self.n_buyers, self.n_lots = pairs.shape
        if min(self.n_buyers, self.n_lots) < 0 or (scales is not None and scales.shape[0] != self.n_buyers):
            raise ValueError("need a scale for each buyer")
        if scales is not None and self.n_buyers:
            self.scales = &scales[0]
        if pairs.starts is not None:
            self.read_sparse(pairs.starts, pairs.lots, pairs.cells)
            return
        dense = pairs.cells
        if dense.shape[0] not in (1, self.n_buyers) or dense.shape[1] not in (1, self.n_lots):
            raise ValueError("need a matrix that broadcasts to the buyers and the lots")
        if dense.shape[0] and dense.shape[1]:
            self.cells = &dense[0, 0]
        self.row_step, self.lot_step = dense.shape[1] * (dense.shape[0] > 1), dense.shape[1] > 1

    cdef int read_sparse(
        self, const int64_t[::1] starts, const int64_t[::1] lots, const double[::1] cells
    ) except -1:
        cdef int64_t buyer, at
        cdef bint valid = lots is not None and cells is not None and starts.shape[0] == self.n_buyers + 1
        valid = valid and lots.shape[0] == cells.shape[0]
        for buyer in range(self.n_buyers if valid else 0):
            valid = valid and 0 <= starts[buyer] <= starts[buyer + 1] <= lots.shape[0]
            for at in range(starts[buyer], starts[buyer + 1] if valid else starts[buyer]):
                valid &= (lots[at - 1] if at > starts[buyer] else -1) < lots[at] < self.n_lots
        if not valid:
            raise ValueError("need a row for each buyer, with rising lots")
        self.starts, self.lot_step = &starts[0], 1
        if cells.shape[0]:
            self.lots, self.cells = &lots[0], &cells[0]
        self.row = <double*>memset(self.spread.reserve(self.n_lots + 1, 8), 0, self.n_lots * 8)
        return 0

    cdef void load(self, int64_t buyer) noexcept nogil:
        cdef int64_t at
        if self.scales != NULL:
            self.scale = self.scales[buyer]
        if self.starts == NULL:
            self.row = self.cells + buyer * self.row_step
            return
        for at in range(self.starts[buyer], self.starts[buyer + 1]):
            (<double*>self.spread.data)[self.lots[at]] = self.cells[at]

    cdef void unload(self, int64_t buyer) noexcept nogil:
        cdef int64_t at
        if self.starts != NULL:
            for at in range(self.starts[buyer], self.starts[buyer + 1]):
                (<double*>self.spread.data)[self.lots[at]] = 0

    cdef inline double at(self, int64_t lot) noexcept nogil:
        return self.scale * self.row[lot * self.lot_step]
