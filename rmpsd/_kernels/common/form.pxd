cimport cython
from libc.stdint cimport int64_t


cdef struct Table:  # as in Python
    const int64_t* row  # by buyer. NULL if there is no such table.
    const double* cells
    const int64_t* starts  # NULL unless the rows are sparse
    const int64_t* lots
    int64_t width  # of a dense row


cdef struct Cells:  # of one buyer, in no set order
    int64_t size
    const int64_t* lots
    const double* worth  # of one copy
    const double* limits  # in items, and maybe 0 or infinite. That of cell `k` is at `k * limit_step`.
    int64_t limit_step


@cython.final
cdef class Reader:
    cdef list memory  # the form, which keeps its arrays alive, and the scratch
    cdef int64_t n_buyers, n_lots
    cdef bint open  # whether a lot that the cells leave out may be allowed, and worth 0
    cdef Table qualities, limits
    cdef const double* values
    cdef const int64_t* demands
    cdef const int64_t* sizes
    cdef const int64_t* counts
    cdef const double* reserves
    cdef const int64_t* profiles  # by buyer, its row of ranges. NULL if everybody is eligible for everything.
    cdef const int64_t* range_starts
    cdef const int64_t* bounds
    cdef const int64_t* order  # the lots, in the order that the ranges count
    cdef int64_t* places  # by lot, in that order
    cdef int64_t* listed  # scratch for one buyer's lots, worth and limits
    cdef double* worth
    cdef double* most
    cdef Cells read(self, int64_t buyer) noexcept nogil
    cdef bint is_eligible(self, int64_t buyer, int64_t lot) noexcept nogil
    cdef bint is_barred(self, int64_t buyer) noexcept nogil
    cdef bint is_listed(self, int64_t buyer, int64_t lot) noexcept nogil
    cdef double worth_of(self, int64_t buyer, int64_t lot) noexcept nogil
    cdef double limit_of(self, int64_t buyer, int64_t lot) noexcept nogil


cdef inline int64_t items_within(double limit, int64_t copies, int64_t size) noexcept nogil:
    """How many items of this size a buyer can take from so many copies."""
    cdef int64_t items = copies if size == 1 else copies // size
    return items if items <= limit else <int64_t>limit
