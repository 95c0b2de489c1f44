from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.pricing cimport LastBundle
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.prefix.traceback cimport Block, Tracer


cdef struct Record:
    double revenue  # the best so far
    double margin  # what must be beaten, as a multiple of it
    double dropped  # the highest bound of anything given up as not worth a look


cdef struct Loser:
    double value
    int64_t demand


cdef struct Branch:
    int64_t unit
    int64_t shift  # first the unit takes at most this shift, then more
    bint second
    double bound


cdef class Window:
    cdef Book book
    cdef Watch watch
    cdef Tracer tracer
    cdef Buffer memory, block_memory, branch_memory

    # The problem, which the caller fills in after `open`.
    cdef int64_t start, size  # the last `size` sold items, below `start` others
    cdef int64_t reach  # the largest shift
    cdef double* head  # by shift: the most that the items above earn
    cdef double* value  # of each unit's owner; entry -1 is the owner above the window
    cdef double* rival
    cdef int64_t last_size
    cdef const Loser* skipped
    cdef int64_t n_skipped
    cdef Record* record

    cdef bint improved
    cdef int64_t* best  # each unit's shift in the best outcome found

    cdef int64_t shared
    cdef double* weights
    cdef double* cut
    cdef double* trial
    cdef double* quality
    cdef double* limits
    cdef int64_t* least
    cdef int64_t* most
    cdef int64_t* near
    cdef int64_t* far
    cdef int64_t* middle

    cdef int open(self, int64_t start, int64_t size, int64_t reach) except -1 nogil
    cdef double search(self, double bound, int64_t effort) except? -1 nogil
    cdef void confine(self, const Branch* branches, int64_t depth) noexcept nogil
    cdef double bound_box(self, double bound) except? -1 nogil
    cdef double blend(self, double bound) except? -1 nogil
    cdef bint choose_branch(self, Branch* branch) noexcept nogil
    cdef double best_path(self, const double* weights, bint with_head, int64_t* path) except? -1 nogil
    cdef double dot(self, const double* weights, const int64_t* path) noexcept nogil
    cdef void write_cut(self, double* weights, int64_t count, double less) noexcept nogil
    cdef bint judge(self, const int64_t* path) noexcept nogil


cdef inline bint beats(Record* record, double bound) noexcept nogil:
    """Whether a bound is worth following. One that is not still counts towards the final upper bound."""
    if bound > record.revenue * record.margin:
        return True
    if bound > record.dropped:
        record.dropped = bound
    return False
