cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t

from rmpsd._kernels.common.bundles cimport Bundle
from rmpsd._kernels.common.support cimport Watch
from rmpsd._kernels.unrelated.rows cimport Rows, Sales
from rmpsd._kernels.unrelated.trust_region cimport Buyer, Cell, Graph, Lot


cdef struct Transfer:
    int64_t copies
    int32_t cell


cdef struct Label:  # a price or a utility as it was before the move
    double amount
    int32_t node, parent


cdef struct Stack:
    int32_t* nodes
    int64_t size


cdef void push(Stack* stack, int32_t node) noexcept nogil


@cython.final
cdef class PriceTree:
    cdef list memory
    cdef Watch watch
    cdef Rows* rows
    cdef Graph graph
    cdef Cell* cells
    cdef Buyer* buyers
    cdef Lot* lots
    cdef double* prices  # for each lot, `inf` unless it is on sale
    cdef int64_t* sold  # for each lot
    cdef int32_t* held  # from each buyer's start on, the cells that it holds
    cdef double revenue, old_revenue  # of the lots with a price: now, and before the move
    cdef bint failed  # whether this move has broken a floor or filled the log
    cdef int64_t work, raises  # cells read and utilities raised so far
    cdef uint32_t move  # the number of this move
    cdef Transfer* transfers  # the log of this move
    cdef int64_t n_transfers, n_priced  # its length, and how much of it the prices reflect
    cdef Label* old_prices
    cdef Label* old_utilities
    cdef int64_t n_old_prices, n_old_utilities
    cdef Stack cheaper, richer  # the queued lots and buyers, whose change is yet to spread
    cdef Stack opened, freed  # the lots and the buyers of the subtrees being reopened
    cdef Bundle bundle

    cdef int open(self, Rows* rows, floors, Watch watch) except -1
    cdef void write(self, Sales sales) noexcept nogil
    cdef void transfer(self, int32_t at, int64_t copies) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef void undo(self) noexcept nogil
    cdef bint load(self, Sales sales) noexcept nogil
    cdef bint settle(self, double needed) noexcept nogil
    cdef int32_t envious_loser(self, bint sharp) noexcept nogil

    # Their steps
    cdef inline void shift(self, int32_t at, int64_t copies) noexcept nogil
    cdef inline void set_price(self, int32_t lot, double price, int32_t parent) noexcept nogil
    cdef inline void set_utility(self, int32_t at, double utility, int32_t parent) noexcept nogil
    cdef inline void limit_price(self, int32_t at) noexcept nogil
    cdef inline void open_below(self, int32_t at) noexcept nogil
    cdef void clear_subtrees(self) noexcept nogil
    cdef void reopen(self) noexcept nogil
    cdef inline void tempt(self, int32_t lot) noexcept nogil
    cdef inline int32_t parent_buyer(self, int32_t buyer) noexcept nogil
    cdef int32_t cycle_above(self, int32_t buyer) noexcept nogil
    cdef int32_t spread(self, double needed) noexcept nogil
    cdef inline bint below_floor(self, int32_t lot) noexcept nogil
    cdef void cancel(self, int32_t first) noexcept nogil
    cdef bint envies(self, int32_t at) noexcept nogil
    cdef bint could_use(self, int32_t at, const Stack* lots) noexcept nogil
