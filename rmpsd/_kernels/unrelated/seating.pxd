from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer


cdef class Seating:
    cdef Buffer memory
    cdef int64_t n_sold, n_winners
    cdef int64_t* sold  # the sold items, in order
    cdef int64_t* holder  # for each of them its winner's number
    cdef int64_t* winners  # the buyers, by their first item
    cdef int64_t* held  # for each winner
    cdef int64_t* number  # for each buyer its number among the winners, or -1
