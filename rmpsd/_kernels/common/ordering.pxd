from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer


cdef int64_t sort_leading(
    const double* numbers, int64_t count, int64_t wanted, int64_t* order, double* ordered, Buffer scratch,
    bint two_cores
) except -1 nogil
cdef int sort_rest(int64_t count, int64_t* order, double* ordered, Buffer scratch) except -1 nogil


cdef inline int64_t sort_descending(
    const double* numbers, int64_t count, int64_t* order, double* ordered, Buffer scratch
) except -1 nogil:
    return sort_leading(numbers, count, count, order, ordered, scratch, False)
