from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.common.support cimport Buffer


cdef enum:
    RUNGS = 72  # two per doubling, past any number of items


cdef struct Rise:
    int64_t start
    int64_t size
    double slope
    double peak  # the running maximum before it


cdef struct Rung:
    int64_t passed  # rises that `total` leaves out, or -1 before its first use
    double total


cdef class Outlook:
    cdef Book book
    cdef Buffer memory, toll_memory
    cdef double* tolls  # by class, from `first_toll` on
    cdef int64_t first_toll, toll_shift
    cdef Rise* rises
    cdef int64_t n_rises, passed, n_classes, start
    cdef double dip, toll
    cdef int rung  # the highest at or below the last shift asked for
    cdef Rung rungs[RUNGS]

    cdef int survey(self) except -1 nogil
    cdef int levy_tolls(self) except -1 nogil
    cdef double beyond(self) noexcept nogil
    cdef void move_to(self, int64_t group) noexcept nogil
    cdef double ahead(self, int64_t shift) noexcept nogil
    cdef int64_t width(self, const double* row, int64_t count, double needed) noexcept nogil


cdef inline int64_t shift_of(int rung) noexcept nogil:
    """0, 1, 2, 3, 4, 6, 8, 12, ..."""
    return rung if rung < 2 else <int64_t>(2 + (rung & 1)) << (rung // 2 - 1)
