from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.bundles cimport Bundle

cdef double ROUNDING  # a gain below this share of a value is no gain


cdef struct Row:  # one buyer's cells
    const double* values
    const int64_t* lots  # the lot of each value, ascending
    const int64_t* limits  # the limit of each value, or NULL if the market has none
    int64_t size


cdef struct Rows:  # as `Cells`
    int64_t n_buyers, n_lots, n_cells
    bint complete  # whether every cell is listed
    bint whole  # whether every cell that a buyer may take is listed
    const int64_t* starts
    const int64_t* lots
    const double* values
    const int64_t* limits  # or NULL
    const int64_t* demands
    const int64_t* sizes  # or NULL
    const int64_t* counts
    const double* reserves


cdef struct Sale:
    int64_t buyer, lot, quantity


cdef class Sales:
    cdef list memory
    cdef Sale* entries  # in the order of buyers
    cdef double* prices  # for each lot
    cdef int64_t size, n_lots
    cdef void append(self, int64_t buyer, int64_t lot, int64_t quantity) noexcept nogil
    cdef void copy(self, Sales other) noexcept nogil
    cdef uint64_t key(self) noexcept nogil
    cdef as_deal(self)


cdef int read_rows(Rows* rows, cells) except -1
cdef int read_columns(Rows* columns, cells, const Rows* rows) except -1
cdef int64_t most_sales(const Rows* rows) noexcept nogil
cdef Sales read_deal(const Rows* rows, deal)
cdef int64_t place_in(Row row, int64_t lot) noexcept nogil
cdef void choose_bundle(
    Bundle* bundle, const Rows* rows, int64_t buyer, const double* prices, const int64_t* stock, double cutoff
) noexcept nogil
cdef bint affords_any(const Rows* rows, int64_t buyer, const double* prices) noexcept nogil


cdef inline int64_t size_of(const Rows* rows, int64_t buyer) noexcept nogil:
    return 1 if rows.sizes == NULL else rows.sizes[buyer]


cdef inline int64_t in_items(const Rows* rows, int64_t buyer, int64_t copies) noexcept nogil:
    """As many of these copies as make whole items for the buyer."""
    return copies if rows.sizes == NULL else copies - copies % rows.sizes[buyer]


# Inlined, so that a row's pointers stay in registers.
cdef inline Row row_of(const Rows* rows, int64_t buyer) noexcept nogil:
    cdef int64_t start = rows.starts[buyer]
    cdef const int64_t* lots = rows.lots if rows.complete else rows.lots + start
    cdef const int64_t* limits = rows.limits + start if rows.limits != NULL else NULL
    return Row(rows.values + start, lots, limits, rows.starts[buyer + 1] - start)
