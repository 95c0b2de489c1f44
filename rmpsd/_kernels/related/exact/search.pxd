from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.prefix.table cimport Prefix
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.exact.winner_sets cimport Tail, Tails
from rmpsd._kernels.related.prefix.traceback cimport Block
from rmpsd._kernels.related.exact.branch_and_bound cimport Record, Window


cdef class Exact:
    cdef Prefix prefix
    cdef Book book
    cdef Watch watch
    cdef Tails tails
    cdef Window window
    cdef Buffer checkpoint_memory, block_memory, loser_memory, order_memory, best_memory
    cdef Record record
    cdef double sold_revenue  # the record that the sale holds
    cdef double bound
    cdef int64_t checkpoint  # the class whose row is kept: no window starts above it
    cdef Block* blocks
    cdef int64_t n_blocks
    cdef int64_t best_tail

    cdef int solve(self, double gap) except -1 nogil
    cdef int list_tails(self, int64_t effort) except -1 nogil
    cdef double sweep(self, int64_t effort) except? -1 nogil
    cdef int frame(self, const Tail* tail, int64_t first) except -1 nogil
    cdef int64_t list_skipped(self, const Tail* tail) except -1 nogil
    cdef void list_rivals(self, const Tail* tail) noexcept nogil
    cdef int sell(self) except -1 nogil
