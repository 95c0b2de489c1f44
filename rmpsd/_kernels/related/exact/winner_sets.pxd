from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Incumbent, Served, Winners
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport Loser
from rmpsd._kernels.related.sorted_market cimport SortedMarket
from rmpsd._kernels.related.tuning cimport MOST_FORMS


cdef enum Quantity:  # that a node under reserves can confine to a range
    RATE  # the walk's price for a unit of quality, at the quality of one grade; the upper end is left out
    SURPLUS  # what the last bundle leaves the winner above it on each item
    SHORTFALL  # what a rival of one demand loses on the worst item that it would take of the last bundle
    BOTH  # the sum of those two
    QUALITY  # of the last bundle in total
    COPIES  # of one grade in the last bundle


cdef enum Kind:  # of a form; all but the revenue must be at least 0
    REVENUE
    ENVY  # how far a skipped buyer is from envy
    PRICE  # by how much the walk's price at one grade exceeds a rate
    BUDGET  # what is left of the last bundle's worth at prices that meet the reserves and keep a rival away
    TOTAL  # by how much its quality exceeds `value`, or with a `split` of -1 falls short of it


cdef struct Range:
    Quantity quantity
    int64_t index  # the grade, or the rival's demand, or 0
    double low
    double high


cdef struct Fit:  # the members of a class who want no more than some number of items
    int64_t total  # of their demands, up to one more than there are items
    int64_t loser  # the smallest demand of the others


cdef struct Limit:  # on the shifts of the units from `start` up to the next limit
    int64_t start
    int64_t least
    int64_t most


cdef struct Form:  # linear in the qualities sold
    Kind kind
    double weight  # its Lagrange multiplier
    double value  # of the skipped buyer or the rival, or the rate of a price; else 0
    int64_t demand  # of that buyer; else 0
    int64_t split  # how many of the last bundle's worst items are priced against a rival; a price's grade
    double rival  # that rival's value


cdef struct Node:  # a set of outcomes; only under reserves can it span several roots
    double bound  # on their revenue
    int64_t root  # the index of the first among the table's roots
    int64_t depth  # how many splits lie between it and that root
    int64_t fewest  # items sold
    int64_t most
    # Under reserves:
    int64_t segments  # a row of more is coarsened; it starts from its parent's
    int flaw  # what the split of its parent was to mend
    int repeats  # how many splits in a row were for that


cdef class Subproblem:
    cdef PrefixTable table
    cdef SortedMarket market
    cdef Incumbent incumbent
    cdef int64_t* next_smaller  # for each class, the next one with a smaller demand

    # What defines it, and passes to its children.
    cdef Node node
    cdef Range* ranges  # at most one for each quantity
    cdef int64_t n_ranges
    cdef Limit* limits  # from unit 0 on; neither end falls from one to the next
    cdef int64_t n_limits
    cdef Form forms[MOST_FORMS]  # whose multipliers bounded it best
    cdef int n_forms

    # What `frame` derives.
    cdef int64_t head  # the first class of the window; no constraint reaches above it
    cdef Served* served  # the window, down to the last class or the stand-in for all that are undecided
    cdef int64_t n_served
    cdef int64_t undecided  # the first class whose part is open, or -1 if the winners are known
    cdef int64_t decided  # the units above that class
    cdef bint closing  # whether the last class is known, so that at most its total is open
    cdef bint spans_roots  # if so, each root's class stands in for its tail
    cdef int64_t n_walked  # how many of the served classes surely pay the walk's prices
    cdef Loser* skipped  # the losers above a winner who could envy; values and demands both fall
    cdef int64_t n_skipped
    cdef Winners winners  # if they are known
    cdef bint pools_rent  # whether the last rent may fall on the mean quality, and not on the best

    cdef Buffer jump_memory, range_memory, limit_memory, served_memory, skipped_memory, rival_memory

    cdef int index(self) except -1 nogil
    cdef int64_t first_fitting(self, int64_t group, int64_t room) noexcept nogil
    cdef int restrict(self, Limit cut) except -1 nogil
    cdef int confine(self, Range bounds) except -1 nogil
    cdef Range range_of(self, Range widest) noexcept nogil
    cdef double gap(self) noexcept nogil
    cdef double open_value(self) noexcept nogil
    cdef Fit fit(self, int64_t group, int64_t room) noexcept nogil
    cdef int64_t largest_sale(self, int64_t limit, bint insist) except -1 nogil
    cdef int trim_roots(self) noexcept nogil
    cdef int list_roots(self) except -1 nogil
    cdef int frame(self) except -1 nogil
    cdef int list_tail(self) except -1 nogil
    cdef int serve(self, int64_t group, int64_t start, int64_t size) except -1 nogil
    cdef int skip(self, int64_t group, int64_t demand) except -1 nogil
    cdef int list_head(self) except -1 nogil
    cdef int limit_tail(self) except -1 nogil
    cdef int list_rivals(self) except -1 nogil


cdef inline double slope_of(const Served* served) noexcept nogil:
    """What a class earns for a unit of quality at most, which is when its rent falls on its mean quality."""
    return served.value - served.drop * served.start / served.size


cdef inline int64_t end_of_limit(Subproblem problem, int64_t at) noexcept nogil:
    return problem.limits[at + 1].start if at + 1 < problem.n_limits else problem.node.most
