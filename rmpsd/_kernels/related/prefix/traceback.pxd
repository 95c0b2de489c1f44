from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.prefix.rows cimport Block, Row
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef struct Shifts:  # a range, with both ends
    int64_t least
    int64_t most


cdef class Traceback:
    cdef SortedMarket market
    cdef Watch watch
    cdef const Block* blocks  # the ones being traced
    cdef int64_t* shifts  # the result, by block
    cdef Row row  # the working row, when the market is held by runs
    cdef int64_t mirror_end  # the position that comes first in `mirror`
    cdef int64_t mirror_size  # the length of its two arrays, or 0 before they are needed
    cdef Buffer table  # the rows that are kept
    cdef Buffer index  # where each of those lies
    cdef Buffer mirror  # the suffix sums and the qualities, back to front

    cdef int trace(self, const Block* blocks, int64_t count, Row head, int64_t* shifts) except -1 nogil
    cdef int narrow(
        self, const Block* blocks, int64_t count, Row head, double needed, Shifts* cuts, double* dropped
    ) except -1 nogil

    cdef bint forward(
        self, int64_t first, int64_t end, Shifts box, double* row, int64_t filled
    ) noexcept nogil
    cdef bint backward(
        self, int64_t first, int64_t end, Shifts box, double* row, int64_t filled
    ) noexcept nogil
    cdef int reflect(self, int64_t start, int64_t end) except -1 nogil
    cdef int halve(self, int64_t first, int64_t end, Shifts box, const double* head) except -1 nogil
    cdef int tabulate(
        self, int64_t first, int64_t end, Shifts box, const double* head, int64_t cells
    ) except -1 nogil
    cdef int64_t trace_segments(
        self, int64_t first, int64_t end, int64_t most, int64_t offset
    ) except -2 nogil


cdef inline void tighten_limits(Block* blocks, int64_t count, int64_t most) noexcept nogil:
    """Shifts never fall, so a limit on one block holds for all above it."""
    cdef int64_t at
    for at in range(count - 1, -1, -1):
        most = min(most, blocks[at].most)
        blocks[at].most = most
