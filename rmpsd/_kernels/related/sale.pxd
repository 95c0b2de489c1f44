from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.common.support cimport Buffer


cdef class Sale:
    cdef Book book
    cdef Knapsack knapsack
    cdef Buffer memory
    cdef int64_t sold
    # For each sold item, from the best down:
    cdef int64_t* position
    cdef int64_t* buyer
    cdef double* value
    cdef double* quality
    # Where the outcome goes, in the caller's order:
    cdef int64_t* owner
    cdef double* prices
    cdef double revenue

    cdef int begin(self, int64_t size) except -1 nogil
    cdef int serve(self, int64_t group, int64_t total, int64_t shift) except -1 nogil
    cdef void close(self, const double* rival, int64_t last_size) noexcept nogil
