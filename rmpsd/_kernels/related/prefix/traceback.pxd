from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.common.support cimport Buffer, Watch


cdef struct Block:
    int64_t start  # items sold above it
    int64_t size
    double value  # earned per unit of quality
    double rent  # lost per unit of quality of its best item
    int64_t least  # its shifts allowed; neither end falls from one block to the next
    int64_t most


cdef class Tracer:
    cdef Book book
    cdef Watch watch
    cdef Buffer table, mirror
    cdef const Block* blocks
    cdef int64_t* shifts
    cdef int64_t mirror_end, mirror_size

    cdef int trace(
        self, const Block* blocks, int64_t count, const double* head, int64_t* shifts
    ) except -1 nogil
    cdef bint forward(
        self, const Block* blocks, int64_t count, int64_t least, int64_t most, double* row, int64_t filled
    ) noexcept nogil
    cdef bint backward(
        self, int64_t first, int64_t end, int64_t least, int64_t most, double* row
    ) noexcept nogil
    cdef int reflect(self, int64_t start, int64_t end) except -1 nogil
    cdef int split(
        self, int64_t first, int64_t end, int64_t least, int64_t most, const double* head
    ) except -1 nogil
    cdef int tabulate(
        self, int64_t first, int64_t end, int64_t least, int64_t most, const double* head, int64_t cells
    ) except -1 nogil


cdef inline void tighten_limits(Block* blocks, int64_t count, int64_t most) noexcept nogil:
    """Shifts never fall, so a limit on one block holds for all above it."""
    cdef int64_t at
    for at in range(count - 1, -1, -1):
        most = min(most, blocks[at].most)
        blocks[at].most = most
