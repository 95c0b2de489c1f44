from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport Loser


cdef struct Served:  # the consecutive units that one class gets
    int64_t group
    int64_t start  # the first of them
    int64_t size
    double value
    double drop  # in value from the class served above it, or 0
    int64_t first_most  # the largest shift of its first unit that may beat the incumbent
    double rest_slope  # from its first unit on, no outcome earns more for a unit of quality


cdef struct Winners:
    const Served* tail  # from the root on; the classes before the root win whole
    int64_t n_tail
    int64_t root
    bint overprices  # whether the last class is a lone winner of several items
    const Loser* rivals  # of that winner
    int64_t n_rivals


cdef class Incumbent:
    cdef double revenue
    cdef double margin  # what must be beaten, as a multiple of the revenue
    cdef double dropped  # the highest bound of anything given up as not worth a look
    cdef bint found  # whether the search holds an outcome; if not, the revenue is the table's

    cdef Winners winners
    cdef Path path
    cdef int64_t traced  # the classes before this one are not in the path, and take the table's best shifts
    cdef Buffer winner_memory, step_memory

    cdef int keep(
        self, double revenue, const Winners* winners, const Path* path, int64_t traced
    ) except -1 nogil
    cdef int sell(self, PrefixTable table) except -1 nogil


cdef inline double needed_by(Incumbent incumbent) noexcept nogil:
    return incumbent.revenue * incumbent.margin


cdef inline bint beats(Incumbent incumbent, double bound) noexcept nogil:
    """Whether a bound is worth following. One that is not still counts towards the final upper bound."""
    if bound > needed_by(incumbent):
        return True
    if bound > incumbent.dropped:
        incumbent.dropped = bound
    return False
