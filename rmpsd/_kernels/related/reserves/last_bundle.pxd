from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Served
from rmpsd._kernels.related.exact.winner_sets cimport Form, Range, Subproblem
from rmpsd._kernels.related.prefix.rows cimport Segment
from rmpsd._kernels.related.pricing cimport Loser
from rmpsd._kernels.related.reserves.placement cimport Placement
from rmpsd._kernels.related.reserves.stock cimport Stock


cdef struct Option:  # a grade that the bundle may hold
    int64_t grade
    double quality
    double reserve
    int64_t least  # copies
    int64_t most
    double gain  # of one copy under the current weights


cdef struct Handover:  # shifts at which the classes above end in one grade, and their row is linear
    int64_t shift  # the highest
    int64_t span  # how many lower ones there are
    double revenue  # of the row at `shift`
    double slope
    int64_t grade
    int64_t left  # of its copies, at `shift`
    double bound  # on what the bundle adds at any of the shifts


cdef struct Region:  # where the surplus and one rival's shortfall may lie, given the range of the surplus
    Loser rival
    Range shortfall
    Range both


cdef struct Point:  # of a region
    double surplus
    double shortfall


cdef class BundleChoice:
    cdef Subproblem problem
    cdef Stock stock
    cdef Placement placement
    cdef const Served* owner
    cdef double above  # the value of the winner above it, or 0
    cdef Range surplus
    cdef Option* options  # from the best
    cdef int64_t n_options
    cdef int64_t* order  # of the options, from the highest gain
    cdef int64_t* required  # the options of which the bundle must hold some
    cdef int64_t n_required
    cdef Handover* handovers  # from the lowest shift
    cdef int64_t n_handovers
    cdef Buffer option_memory, handover_memory, key_memory, row_memory, scratch

    cdef int list_options(self) except -1 nogil
    cdef double surplus_limit(self, const Option* option, double quality) noexcept nogil
    cdef Region region_of(self, Loser rival) noexcept nogil
    cdef Point middle_of(self, const Region* region) noexcept nogil
    cdef double margin(self, const Option* option, double rival, Point middle, Point point) noexcept nogil
    cdef int list_corners(self, double* surpluses, int* n_rivals) noexcept nogil
    cdef int list_handovers(self) except -1 nogil
    cdef double weigh(self, double surplus, int ends) except? -1 nogil
    cdef double fill(self, const Handover* handover, int64_t* counts, int64_t* shift) noexcept nogil
    cdef double choose(self, int64_t* counts, int64_t* shift, double* surplus) except? -1 nogil
    cdef double value_of(self, const Form* form, const int64_t* counts, double surplus) noexcept nogil
    cdef double overspend(self, const double* counts, double surplus, Loser rival) except? -1 nogil
    cdef Segment* row_below(self) except NULL nogil
