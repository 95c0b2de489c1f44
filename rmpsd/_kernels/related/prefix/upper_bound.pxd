from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.prefix.rows cimport Row
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef enum:
    GRID_POINTS = 112  # two for each doubling, past any number of items
    CHUNK_SCALES = 64  # one for each power of two


cdef struct Rise:  # a class at whose end the revenue curve sets a record
    int64_t start  # its first unit
    int64_t size  # of its units that fit
    double slope  # the gain in the record, spread over them
    double peak  # the record before it


cdef struct RunningSum:  # what the rises from some point on earn at one shift of the grid
    int64_t passed  # how many rises it leaves out, or -1 before its first use
    double total


cdef struct LeastDrop:  # the least fall in quality over a chunk of one length
    int64_t position  # among the chunks from here on, or -1 before its first use
    double drop


cdef class CompletionBound:
    cdef SortedMarket market
    cdef Rise* rises
    cdef int64_t n_rises
    cdef int64_t n_classes  # up to the last rise; serving more never pays

    cdef double* valley_costs  # by class, the least that an outcome loses against the record from there on
    cdef int64_t valley_shift  # they hold up to this shift; -1 if there are none
    cdef LeastDrop drops[CHUNK_SCALES]  # by the logarithm of the length

    # At the class that `move_to` chose:
    cdef int64_t start  # its first unit
    cdef int64_t passed  # how many rises lie above it
    cdef double depth  # how far the curve lies below its record just above it
    cdef double valley_cost

    cdef int point  # the highest of the grid at or below the last shift asked for
    cdef RunningSum sums[GRID_POINTS]
    cdef Buffer rise_memory, cost_memory

    cdef int survey(self) except -1 nogil
    cdef int charge_valleys(self) except -1 nogil
    cdef void charge_valley(self, int64_t first, int64_t end, double peak, double forgone) noexcept nogil
    cdef double least_drop(self, int scale, int64_t position) noexcept nogil
    cdef void move_to(self, int64_t group) noexcept nogil
    cdef inline double at_point(self) noexcept nogil
    cdef double ahead(self, int64_t shift) noexcept nogil
    cdef int64_t width(self, Row row, double needed) noexcept nogil
    cdef int64_t width_on_grid(self, Row row, double needed) noexcept nogil


cdef inline int64_t shift_of(int point) noexcept nogil:
    """The grid: 0, 1, 2, 3, 4, 6, 8, 12, ..."""
    return point if point < 2 else <int64_t>(2 + (point & 1)) << (point // 2 - 1)
