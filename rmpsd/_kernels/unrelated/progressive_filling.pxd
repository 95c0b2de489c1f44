cimport cython
from libc.stdint cimport int64_t, uint8_t

from rmpsd._kernels.unrelated.heap cimport Heap
from rmpsd._kernels.unrelated.rows cimport Rows, Sale, Sales


cdef struct Winner:
    double budget  # its utility, less the rises of the lots that have stopped
    double floor  # the lowest that its threshold may end at, so far
    int64_t first, end  # its sales
    int64_t held  # scratch: its copies of the lot that has just stopped


@cython.final
cdef class Filling:
    cdef list memory
    cdef const Rows* rows
    cdef const Rows* columns  # the same cells, by lot
    cdef const Sale* sales  # of the call under way, with their prices at its start
    cdef const double* prices
    cdef int64_t n_sales
    cdef Heap heap  # the rise at which each lot stops, then each threshold, then each budget is spent
    cdef Winner* winners
    cdef double* thresholds  # for each winner the utility of its worst copy at the start, and else `inf`
    cdef double* ends  # for each lot, the price at which it is due to stop
    cdef uint8_t* stopped  # for each lot
    cdef int64_t* sold  # for each lot
    cdef int64_t* latest  # for each lot, its last sale or -1
    cdef int64_t* earlier  # for each sale, the lot's one before or -1
    cdef double* values  # for each sale
    cdef int64_t work

    cdef int open(self, const Rows* rows, const Rows* columns, int64_t n_sales) except -1
    cdef double fill(self, Sales sales, const double* ceilings, double floor) noexcept nogil

    # Their steps
    cdef void load(self, const double* ceilings, double floor) noexcept nogil
    cdef void stop_by(self, int64_t lot, double rise, double price) noexcept nogil
    cdef void stop_lot(self, int64_t lot, double rise) noexcept nogil
    cdef void stop_threshold(self, int64_t buyer, double rise) noexcept nogil
    cdef void spend(self, int64_t buyer, double rise) noexcept nogil
