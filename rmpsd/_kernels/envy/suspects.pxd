from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.envy.verdict cimport Judge


cdef struct Shelf:  # the items on offer, from the best down
    int64_t count
    const double* quality
    const double* price
    const int64_t* owner


cdef struct Suspect:
    int64_t buyer
    int64_t demand
    double value
    int64_t first  # its first item on the shelf, or -1


cdef class Inquiry:
    cdef Judge judge
    cdef Shelf shelf
    cdef const int64_t* following  # by item: the same owner's next one, or -1
    cdef Buffer stack, heap, offers, order_memory, scratch

    cdef int examine(self, const Suspect* suspects, int64_t count) except -1 nogil
    cdef int divide(
        self, const Suspect* suspects, int64_t count, int64_t most, int64_t start, int64_t end
    ) except -1 nogil
    cdef int64_t sift(
        self, double value, bint upwards, int64_t most, int64_t start, int64_t end
    ) except -1 nogil
    cdef int hear(self, const Suspect* suspect, int64_t start, int64_t end) except -1 nogil
