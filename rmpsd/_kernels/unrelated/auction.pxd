cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t

from rmpsd._kernels.common.bundles cimport Bundle
from rmpsd._kernels.common.support cimport Watch
from rmpsd._kernels.unrelated.heap cimport Heap
from rmpsd._kernels.unrelated.rows cimport Row, Rows, Sales

cdef enum:  # as `Bidding`
    PLAIN, OVERPRICING, INSISTING


cdef struct Holding:
    double value
    int64_t quantity
    int32_t buyer, lot
    int32_t cell
    int32_t before, after  # its neighbours among the lot's holdings, or -1. `after` also chains unused ones.


cdef struct Bidder:
    double threshold  # at most the utility of any copy that it holds, at least that of any that it could add
    double utility  # of its bundle, with the benefit of rounding, so that a winner who is indifferent stays
    double budget, rising  # in a search: its utility would be spent at the rise `budget / rising`
    int64_t copies  # that it holds
    int32_t given  # in a search: the holding that it would give up
    uint8_t waiting  # whether it has yet to choose


@cython.final
cdef class Auction:
    cdef list memory
    cdef Watch watch
    cdef const Rows* rows
    cdef double* prices  # for each lot. The caller sets these two before `run`
    cdef int64_t* stock  # the copies on offer
    cdef int rule
    cdef bint crowded  # whether lots have so many holders that they are moved in bulk
    cdef double floor  # for thresholds: 0 if plain, or else the most that a cell which is left out can give
    cdef int64_t* left  # those that nobody holds. Below 0 if the lot is oversold.
    cdef int64_t largest  # of the items' sizes
    cdef int32_t* oversold  # a stack of the lots that may be
    cdef uint8_t* stacked  # for each lot
    cdef int64_t n_oversold
    cdef double excess  # the copies that are oversold in all
    cdef int32_t* slots  # for each cell, its holding or -1
    cdef int32_t* latest  # for each lot, its first holding or -1
    cdef int32_t* takers  # in a search, for each lot: the buyer who would take it
    cdef Bidder* bidders
    cdef Holding* holdings
    cdef int32_t unused, n_used  # the first holding to use again or -1, and how many were ever in use
    cdef int32_t* queue  # a stack of the waiting buyers
    cdef int64_t n_waiting
    cdef Bundle bundle
    cdef Heap heap  # the rise at which the search reaches each lot, and then each buyer
    cdef int32_t* reached  # the lots and buyers that the search has touched
    cdef int64_t n_reached
    cdef double end  # the rise at which the search ends, so far
    cdef int32_t exit  # and where: a lot with room for its taker's item, or a buyer who leaves
    cdef int32_t last  # the lot at which the chain of swaps ends
    cdef double least  # it passes the lots with room that lie below this rise
    cdef int64_t work, last_work  # done so far, and at which it gives up

    cdef int open(self, const Rows* rows, int rule, Watch watch) except -1
    cdef bint run(self, Sales start, int64_t first_bidder, int64_t work) noexcept nogil
    cdef bint readmit(self) noexcept nogil
    cdef void write(self, Sales sales) noexcept nogil

    # Their steps
    cdef void take(self, int32_t buyer, int64_t place, int64_t copies) noexcept nogil
    cdef void give_up(self, int32_t at, int64_t copies) noexcept nogil
    cdef void release(self, int32_t buyer) noexcept nogil
    cdef void call(self, int32_t buyer) noexcept nogil
    cdef int64_t room(self, int32_t buyer, int64_t place) noexcept nogil
    cdef bint content(self, int32_t buyer) noexcept nogil
    cdef bint fits(self, Row row) noexcept nogil
    cdef void choose(self, int32_t buyer) noexcept nogil
    cdef void repel(self, int32_t buyer) noexcept nogil
    cdef void lift(self, int32_t lot, double rise) noexcept nogil
    cdef void reach(self, int32_t node, double rise) noexcept nogil
    cdef void scan_lot(self, int32_t lot, double rise) noexcept nogil
    cdef void scan_buyer(self, int32_t buyer, double rise) noexcept nogil
    cdef void search(self, int32_t source) noexcept nogil
    cdef void augment(self, int32_t source) noexcept nogil
    cdef bint clear(self) noexcept nogil
    cdef bint admit(self, bint clearing) noexcept nogil
