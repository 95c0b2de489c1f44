from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer


cdef struct BuyerClass:
    double value
    int64_t first  # its first buyer, in the book's order
    int64_t before  # total demand of the higher classes
    int64_t smallest  # its smallest demand


cdef class Book:
    cdef int64_t n_items
    cdef int64_t* item_order
    cdef double* quality  # best first, then a band of zeros
    cdef double* suffix  # sum of the qualities from each position on, then one 0
    cdef int64_t* buyer_order
    cdef int64_t* demand
    cdef int64_t largest_demand
    cdef int64_t n_classes
    cdef BuyerClass* classes  # then one more, whose `first` and `before` close the last

    cdef const int64_t* given_demands
    cdef double* value
    cdef int64_t n_given, n_read
    cdef bint keep_zeros
    cdef Buffer item_memory, buyer_memory, item_scratch, scratch

    cdef int load(
        self, const double* values, const int64_t* demands, int64_t n_buyers, const double* qualities,
        int64_t n_items, bint keep_zeros
    ) except -1 nogil
    cdef int load_items(self, const double* qualities) except -1 nogil
    cdef int load_buyers(
        self, const double* values, const int64_t* demands, int64_t n_buyers, bint keep_zeros
    ) except -1 nogil
    cdef int require_finite_revenue(self) except -1 nogil
    cdef int read_classes(self, int64_t until) except -1 nogil


cdef inline int64_t total_of(const BuyerClass* group) noexcept nogil:
    return group[1].before - group.before


cdef inline int64_t members_of(const BuyerClass* group) noexcept nogil:
    return group[1].first - group.first


cdef inline double rent_of(const BuyerClass* group) noexcept nogil:
    """What each unit of quality of the class's best item takes off the prices above it."""
    return ((group - 1).value - group.value) * group.before if group.before else 0
