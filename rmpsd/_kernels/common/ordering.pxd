from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer


cdef int sort_descending(
    const double* numbers, int64_t count, int64_t* order, double* ordered, Buffer scratch
) except -1 nogil
