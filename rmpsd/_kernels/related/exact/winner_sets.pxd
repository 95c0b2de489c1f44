from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Incumbent, Served, Winners
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport Loser
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef enum:
    MOST_FORMS = 12  # seldom do more than four bind at once


cdef struct Share:  # a decision on a class of tied buyers
    int64_t group  # -1 for no decision
    int64_t served  # of its demand
    int64_t loser  # the smallest demand that is then left unserved


cdef struct Limit:  # on the shifts of the units from `start` up to the next limit
    int64_t start
    int64_t least
    int64_t most


cdef struct Form:  # linear in the qualities sold: the revenue, or how far a skipped buyer is from envy
    double weight  # its Lagrange multiplier
    double value  # of the skipped buyer, or 0 for the revenue
    int64_t demand  # likewise
    int64_t split  # how many of the last bundle's worst items are priced against a rival
    double rival  # that rival's value


cdef struct Node:  # a set of outcomes under one root
    double bound  # on their revenue
    int64_t root  # its index among the table's roots
    int64_t depth  # how many splits lie between it and that root
    int64_t fewest  # items sold
    int64_t most
    Share cap  # this class is served no more than that, and lower classes get the rest


cdef class Subproblem:
    cdef PrefixTable table
    cdef SortedMarket market
    cdef Incumbent incumbent
    cdef int64_t* next_smaller  # for each class, the next one with a smaller demand

    # What defines it, and passes to its children.
    cdef Node node
    cdef Share* shares  # from the top down
    cdef int64_t n_shares
    cdef Limit* limits  # from unit 0 on; neither end falls from one to the next
    cdef int64_t n_limits
    cdef Form forms[MOST_FORMS]  # whose multipliers bounded it best
    cdef int64_t n_forms

    # What `frame` derives.
    cdef int64_t head  # the first class of the window; no constraint reaches above it
    cdef Served* served  # the window, down to the last class or the stand-in for all that are undecided
    cdef int64_t n_served
    cdef int64_t undecided  # the first class whose part is open, or -1 if the winners are known
    cdef int64_t decided  # the units above that class
    cdef Loser* skipped  # the losers above a winner who could envy; values and demands both fall
    cdef int64_t n_skipped
    cdef Winners winners  # if they are known
    cdef bint pools_rent  # whether the last rent may fall on the mean quality, and not on the best

    cdef Buffer jump_memory, share_memory, limit_memory, served_memory, skipped_memory, rival_memory

    cdef int index(self) except -1 nogil
    cdef int64_t first_fitting(self, int64_t group, int64_t room) noexcept nogil
    cdef int restrict(self, Limit cut) except -1 nogil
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


cdef inline bint is_capped(Subproblem problem) noexcept nogil:
    return problem.undecided >= 0 and problem.node.cap.group == problem.undecided


cdef inline int64_t end_of_limit(Subproblem problem, int64_t at) noexcept nogil:
    return problem.limits[at + 1].start if at + 1 < problem.n_limits else problem.node.most
