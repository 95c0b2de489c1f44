from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Winners
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.pricing cimport LastBundle, Loser
from rmpsd._kernels.related.reserves.stock cimport Stock


cdef class Outcomes:
    cdef Subproblem problem
    cdef Stock stock
    cdef LastBundle bundle  # of the allocation at hand; it has no pieces unless it is overpriced
    cdef int64_t walked  # the units above that bundle
    cdef Buffer piece_memory, step_memory, sold_memory, served_memory, scratch

    cdef int offer(self, const int64_t* sold) except -1 nogil
    cdef int list_bundle(self, const int64_t* sold) except -1 nogil
    cdef int envies(self, const int64_t* sold, Loser skipped) except -1 nogil
    cdef int repair(self, const int64_t* sold) except -1 nogil
    cdef int keep(self, const int64_t* sold, double revenue, const Winners* winners) except -1 nogil
