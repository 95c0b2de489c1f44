from libc.math cimport INFINITY
from libc.stdint cimport int64_t


cdef enum:
    BAND = 32  # as RMPSD_BAND in rows.h


cdef bint advance_band(
    const double* row, double* out, int64_t count, const double* quality, const double* weights, double* tops
) noexcept nogil

cdef void advance(
    double* row, int64_t count, const double* suffix, const double* quality, int64_t size, double value,
    double rent
) noexcept nogil


cdef inline void widen(double* row, int64_t filled, int64_t count) noexcept nogil:
    """A row is a running maximum, so it goes on level."""
    cdef int64_t shift
    for shift in range(filled, count):
        row[shift] = row[filled - 1]


cdef inline double best_ending(
    const double* row, int64_t count, const double* suffix, const double* quality, int64_t room,
    int64_t size, double value, double rent
) noexcept nogil:
    """The most that one last block adds up to, when it is cut off at the `room` items that are left."""
    cdef double best = -INFINITY, here
    cdef int64_t shift
    for shift in range(count):
        here = (
            row[shift] + (value * (suffix[shift] - suffix[min(shift + size, room)]) - rent * quality[shift])
        )
        best = here if here > best else best
    return best
