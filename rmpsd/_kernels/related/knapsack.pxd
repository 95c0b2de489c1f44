from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.support cimport Buffer, Watch


cdef struct Lot:
    int64_t demand
    int64_t total  # of the buyers of that demand who are added as one


cdef struct Demand:
    int64_t demand
    int64_t buyers


cdef class Knapsack:
    cdef Watch watch
    cdef int64_t capacity, n_kinds, smallest_left_out
    cdef uint64_t* reached
    cdef int64_t* tally  # by demand
    cdef Lot* lots  # by total: the lot that first reached it
    cdef Demand* kinds  # from the largest demand down
    cdef Buffer memory

    cdef int fill(self, const int64_t* demands, int64_t count, int64_t capacity) except -1 nogil
    cdef void add(self, Lot lot, int64_t top) noexcept nogil
    cdef bint reaches(self, int64_t total) noexcept nogil
    cdef int64_t largest(self, int64_t limit) noexcept nogil
    cdef int64_t smallest_loser(self, int64_t total) noexcept nogil
    cdef int64_t* choose(self, int64_t total) noexcept nogil
