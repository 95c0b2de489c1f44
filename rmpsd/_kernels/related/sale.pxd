from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.pricing cimport BundlePrices, LastBundle, Loser
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef struct Winner:
    int64_t rank
    int64_t quantity  # its demand, or with relaxed demands what it gets of it
    double value


cdef struct Entry:  # a row of `Sales`, in the caller's numbering
    int64_t lot
    int64_t buyer
    int64_t quantity
    double price


cdef struct Walk:  # how far the pricing has come, from the worst item sold upwards
    int64_t unit  # the last that has its price
    int64_t step  # of the path, at that unit
    double quality  # at which the walk stands
    double price  # at that quality
    double revenue


cdef class Sale:
    cdef SortedMarket market
    cdef Knapsack knapsack

    # The allocation.
    cdef int64_t root  # the classes before this one win whole
    cdef Winner* winners  # the others who win, from the highest
    cdef int64_t n_winners
    cdef Path path

    # The result: for each lot where `owner` is set, and else as entries.
    cdef int64_t* owner
    cdef double* prices
    cdef Entry* entries
    cdef int64_t n_entries
    cdef double revenue

    cdef Buffer winner_memory, step_memory, piece_memory, entry_memory, scratch

    cdef void begin(self, int64_t root) noexcept nogil
    cdef int serve(self, int64_t group, int64_t total) except -1 nogil
    cdef int place(self, int64_t unit, int64_t shift) except -1 nogil
    cdef int write(self, bint overprices, const Loser* rivals, int64_t n_rivals) except -1 nogil
    cdef int write_overpriced(self, Walk* walk, const Loser* rivals, int64_t n_rivals) except -1 nogil
    cdef inline void hand_over_few(self, Walk* walk, Winner winner, int64_t buyer) noexcept nogil
    cdef inline void hand_over(
        self, Walk* walk, Winner winner, const LastBundle* bundle, const BundlePrices* prices
    ) noexcept nogil
