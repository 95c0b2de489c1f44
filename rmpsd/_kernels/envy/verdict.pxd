from libc.stdint cimport int64_t, uint8_t

from rmpsd._kernels.common.support cimport Buffer, Watch


cdef enum:
    CONTENT = 0
    ENVY = 1
    OVERPAYS = 2
    DEMAND = 3


cdef struct Offer:
    double worth
    double price


cdef class Judge:
    cdef Watch watch
    cdef double tolerance, tick
    cdef bint relaxed
    cdef object results
    cdef uint8_t* faults
    cdef double* gains
    cdef Buffer memory

    cdef int judge(
        self, int64_t buyer, int64_t demand, const Offer* offers, int64_t held, int64_t count
    ) except -1 nogil


cdef inline double utility_kept(Judge judge, double worth, double price) noexcept nogil:
    """An item that the buyer holds gets the benefit of the tolerance."""
    return worth * (1 + judge.tolerance) - price * (1 - judge.tolerance)


cdef inline double utility_taken(Judge judge, double worth, double price) noexcept nogil:
    return worth * (1 - judge.tolerance) - (price * (1 + judge.tolerance) + judge.tick)


cdef inline bint wrong_size(Judge judge, int64_t held, int64_t demand) noexcept nogil:
    return held > demand or (0 < held < demand and not judge.relaxed)
