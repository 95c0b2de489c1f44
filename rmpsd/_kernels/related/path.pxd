from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef struct Step:
    int64_t start  # the first unit that has this shift
    int64_t shift


cdef struct Path:
    Step* steps  # both fields rise from one to the next
    int64_t n_steps
    int64_t end  # one past the last unit


cdef int append_step(Path* path, Buffer memory, int64_t start, int64_t shift) except -1 nogil
cdef int64_t position_of(const Path* path, int64_t unit) noexcept nogil
cdef int64_t units_above(const Path* path, int64_t position) noexcept nogil
cdef int mix_paths(
    const Path* one, const Path* other, double share, Path* mixed, Buffer memory
) except -1 nogil
cdef double quality_sold(
    SortedMarket market, const Path* path, int64_t unit, int64_t end
) noexcept nogil
cdef int64_t list_pieces(
    SortedMarket market, const Path* path, int64_t unit, int64_t end, Buffer memory
) except -1 nogil


cdef inline int64_t end_of_step(const Path* path, int64_t step) noexcept nogil:
    return path.steps[step + 1].start if step + 1 < path.n_steps else path.end
