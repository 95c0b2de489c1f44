from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.reserves.mixture cimport Spread
from rmpsd._kernels.related.reserves.outcomes cimport Outcomes
from rmpsd._kernels.related.reserves.stock cimport Stock


cdef struct Takings:  # of the whole classes that some copies serve, at the walk's prices
    double revenue
    double deficit  # by how much the prices miss the reserves, over all copies sold
    int64_t last  # the last of those classes, or -1


cdef struct Move:  # changes to the copies on sale of two grades
    int64_t one
    int64_t other
    int64_t change
    int64_t other_change


cdef class Annealing:
    cdef Subproblem problem
    cdef Stock stock
    cdef Outcomes outcomes
    cdef int64_t* copies  # by grade, how many are on sale
    cdef int64_t* best  # the same for the best outcome that any run has found
    cdef double best_revenue
    cdef int64_t* sold  # room to write them as an allocation
    cdef int64_t total  # of `copies`
    cdef int64_t* first_class  # by bucket of units, the class of its first
    cdef int bucket_bits
    cdef int64_t n_fitting  # the classes that the whole stock could serve
    cdef int64_t n_runs  # so far
    cdef int64_t ended  # the polls of the watch that had passed when the last run ended
    cdef uint64_t chance  # the state of a generator that starts the same in every search
    cdef Buffer memory

    cdef int run_if_due(self, const Spread* sold) except -1 nogil
    cdef int prepare(self) except -1 nogil
    cdef int64_t class_of(self, int64_t unit) noexcept nogil
    cdef Takings takings(self) noexcept nogil
    cdef Move draw(self) noexcept nogil
    cdef int64_t room(self, int64_t grade, bint adds) noexcept nogil
    cdef void apply(self, Move move, int sign) noexcept nogil
    cdef int run(self, int64_t n_moves) except -1 nogil
    cdef int keep(self, Takings takings) except -1 nogil
