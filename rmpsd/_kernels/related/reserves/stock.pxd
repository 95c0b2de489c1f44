from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.sorted_market cimport Run


cdef struct Grade:  # all the items of one quality and one reserve
    int64_t start  # the position of the first
    double quality
    double reserve
    double rate  # the reserve for a unit of quality
    int64_t offered  # how many of the items above it the node offers


cdef class Stock:
    cdef Subproblem problem
    cdef Grade* grades  # from the best, and then one that starts after the last item
    cdef int64_t n_grades
    cdef double grain  # every quality is a multiple of this, or it is 0
    cdef int64_t n_offered  # items
    cdef Run* runs  # of those, numbered without the others; they end as those of a `SortedMarket` do
    cdef int64_t n_runs

    cdef double* best  # by served class, the quality of its best item: what `walk` reads
    cdef double* prices  # by grade: what `walk` writes
    cdef double* caps  # by grade, the rate that the node's prices stay below there
    cdef Buffer grade_memory, run_memory, number_memory

    cdef int load(self) except -1 nogil
    cdef int select(self) except -1 nogil
    cdef int64_t largest_last_bundle(self) noexcept nogil
    cdef void walk_highest(self) noexcept nogil
    cdef void list_runs(self) noexcept nogil
    cdef void walk(self, int64_t n_classes, double quality, double price) noexcept nogil
    cdef void read_best(self, const int64_t* sold, int64_t n_classes) noexcept nogil
    cdef int64_t grade_offering(self, int64_t place) noexcept nogil
    cdef int64_t position_of(self, int64_t place) noexcept nogil
    cdef int64_t offered_above(self, int64_t position) noexcept nogil
