from libc.stdint cimport int32_t, int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Incumbent
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport with_leeway
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef struct Label:  # a way to serve the units of some stages
    int64_t end  # the position after its last item
    double allowance  # by how much lower winners may bring down its prices before one misses its reserve
    double revenue  # if none follow
    int64_t first  # the position of the first item of its last stage
    int32_t parent  # the label that it extends, or -1 once it is beaten
    int32_t stage


cdef struct Stage:  # consecutive units of one class
    int64_t start
    int64_t size
    double value
    double drop  # in value from the unit above
    double lowest  # no later winner has a lower value
    int64_t least  # the shifts of its units
    int64_t most
    int64_t first_most  # that of its first unit
    double rest_slope  # later units earn no more for a unit of quality; below 0 to ask the completion bound
    int64_t rest_size  # how many may follow
    double slack  # the most that was given away up to here
    int64_t begin  # its labels, by rising `end`
    int64_t end


cdef struct Option:  # an entry of a Pareto front, along which the allowance falls and the revenue rises
    double allowance
    double revenue
    int64_t label


cdef struct Selection:  # the first items from some position on whose margin is enough
    int64_t end  # the position after the last
    int64_t size
    double quality  # in total
    double passed  # the highest margin of an item that was passed over


cdef class Labels:
    cdef PrefixTable table
    cdef SortedMarket market
    cdef Incumbent incumbent
    cdef double tolerance  # a label is dropped for one that is as good but for this much revenue
    cdef double slack  # the most that this gave away over the whole classes
    cdef Stage* stages  # stage `k` serves the whole classes before class `k`; those of a window follow
    cdef int64_t n_stages, n_whole
    cdef Label* labels
    cdef Label* candidates  # for the stage being built
    cdef int64_t n_candidates
    cdef Label ending  # of those, the one that earns most if nothing follows
    cdef int64_t ending_size
    cdef Option* front
    cdef int64_t n_front
    cdef Buffer stage_memory, label_memory, candidate_memory, front_memory, order_memory, scratch, step_memory

    cdef int build(self, double tolerance) except -1 nogil
    cdef int extend(self, int64_t source, Stage stage) except -1 nogil
    cdef int select(
        self, const Stage* stage, int64_t position, double margin, Selection* found, Path* path, Buffer memory
    ) except -1 nogil
    cdef int trace(self, int64_t label, int64_t first_unit, Path* path, Buffer memory) except -1 nogil
    cdef int offer_ending(self, int64_t group) except -1 nogil
    cdef int start_at(
        self, const Stage* stage, const Option* options, int64_t count, int64_t position
    ) except -1 nogil
    cdef double rest(self, const Stage* stage, int64_t position) noexcept nogil
    cdef int keep_best(self, Stage* stage) except -1 nogil
    cdef int64_t add_option(self, Option option, double tolerance, int64_t end) except -2 nogil


cdef inline double margin_of(SortedMarket market, int64_t lot, double value) noexcept nogil:
    """By how much a lot's worth to a buyer exceeds its reserve."""
    return with_leeway(value * market.lot_quality[lot]) - market.lot_reserve[lot]
