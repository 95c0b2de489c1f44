from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.exact.branch_and_bound cimport Record


cdef struct Tail:
    int64_t parent  # the same winners without their last class, or -1
    int64_t root  # all classes before this one are served whole
    int64_t group
    int64_t served
    int64_t loser  # the smallest demand of the class that is left unserved
    int64_t sold
    int64_t reach  # the largest shift worth a look
    double bound  # on the outcomes that end here; minus infinity when none is left


cdef struct Option:
    int64_t served
    int64_t loser
    int64_t left  # how many items lower classes may then get


cdef class Tails:
    cdef Book book
    cdef Knapsack knapsack
    cdef Watch watch
    cdef Buffer tail_memory, row_memory, option_memory, jump_memory
    cdef Record* record
    cdef int64_t* next_smaller  # for each class, the next one with a smaller demand
    cdef Tail* tails
    cdef int64_t count, needed, n_options
    cdef int64_t effort  # how many more may be made
    cdef double unlisted  # bound on those that the effort did not cover

    cdef int index(self) except -1 nogil
    cdef int below(self, int64_t root, const double* row, int64_t width) except -1 nogil
    cdef int descend(
        self, Tail above, int64_t parent, int64_t group, int64_t left, int64_t row_at, int64_t width
    ) except -1 nogil
    cdef int64_t reach(self, double base, double slope, int64_t start, int64_t size) noexcept nogil
    cdef double bound(
        self, const Tail* above, int64_t group, int64_t size, const double* row, int64_t width
    ) noexcept nogil
    cdef int list_options(self, int64_t group, int64_t left, int64_t fewest) except -1 nogil
    cdef int64_t append(self, Tail tail, double rent, const double* row, int64_t width) except -1 nogil


cdef inline bint overprices(const Tail* tail, Book book) noexcept nogil:
    """Only a lone last winner can be overpriced, and only if no tied loser wants fewer items."""
    return tail.served == book.classes[tail.group].smallest and tail.sold > tail.served
