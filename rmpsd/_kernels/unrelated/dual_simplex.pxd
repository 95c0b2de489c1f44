cimport cython
from libc.stdint cimport int32_t, int64_t

from rmpsd._kernels.common.bundles cimport Bundle
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.unrelated.rows cimport Rows, Sale, Sales
from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree


@cython.final
cdef class Simplex:
    cdef list memory
    cdef Buffer square
    cdef Watch watch
    cdef Rows* rows
    cdef int64_t size  # the number of lots on sale. The arrays below follow their order
    cdef int64_t* place  # for each lot its place among them, or -1
    cdef int64_t* lots
    cdef int64_t* sold
    cdef int64_t* own  # the copies of the buyer who is being asked
    cdef double* worth  # and its values
    cdef double* prices
    cdef double* duals  # of the tight constraints
    cdef double* entering  # the broken constraint as a combination of the tight constraints
    cdef double* inverse  # a row for each lot, a column for each tight constraint
    cdef Bundle bundle
    cdef double slack, revenue  # the gain from one item that counts as rounding, and the sum of the prices
    cdef int64_t work

    cdef int open(self, Rows* rows, Watch watch) except -1
    cdef int start(self, Sales sales) except -1 nogil
    cdef void crash(self, PriceTree tree, double markup) noexcept nogil
    cdef int solve(self, Sales sales, const int32_t* buyers, int64_t n_buyers, double needed) except -1 nogil

    # Their steps
    cdef void read_row(self, int64_t buyer) noexcept nogil
    cdef void enter(self, int64_t place, double weight) noexcept nogil
    cdef double ask_winner(self, const Sale* bundle, int64_t count) noexcept nogil
    cdef double ask_loser(self, int64_t demand) noexcept nogil
    cdef bint pivot(self, double excess) noexcept nogil
