from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.pricing cimport Loser
from rmpsd._kernels.related.reserves.last_bundle cimport BundleChoice
from rmpsd._kernels.related.reserves.relaxation cimport Relaxation
from rmpsd._kernels.related.reserves.stock cimport Stock


cdef struct Spread:  # of a count over the columns of a mixture
    double mean
    int64_t least
    int64_t most


cdef double imbalance(const Spread* spread) noexcept nogil
cdef int64_t count_between(const Spread* spread) noexcept nogil


cdef class Mixture:
    cdef Subproblem problem
    cdef Relaxation relaxation
    cdef Stock stock
    cdef BundleChoice bundle
    cdef int leader  # the column of the largest share

    # By grade:
    cdef Spread* sold  # the units above it
    cdef double* walked  # its copies that go to the classes who surely pay the walk's prices
    cdef double* prices

    # Of an overpriced last bundle:
    cdef Spread* copies  # by option
    cdef double* counts  # their means
    cdef double surplus
    cdef double surplus_limit  # at which an item of it drives its owner away, if the surplus is past one
    cdef Loser rival  # against whom it misses its budget most
    cdef double overspend  # by how much

    cdef uint64_t chance  # the state of a generator that starts the same in every search
    cdef Buffer memory, path_memory

    cdef int gather(self) except -1 nogil
    cdef void add(self, int column, double share, bint first) noexcept nogil
    cdef int audit_bundle(self) except -1 nogil
    cdef double gain_by_mixing(self) noexcept nogil
    cdef double gain_over_mean(self) except? -1 nogil
    cdef double gain_by_pooling(self) noexcept nogil
    cdef double gain_by_bundle(self) noexcept nogil
    cdef double gain_by_range(self) noexcept nogil
    cdef int offer_rounded(self) except -1 nogil
