from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Watch
from rmpsd._kernels.related.exact.incumbent cimport Incumbent
from rmpsd._kernels.related.exact.lagrangian cimport Lagrangian
from rmpsd._kernels.related.exact.open_nodes cimport OpenNodes
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.reserves.branching cimport ReserveSearch


cdef class Search:
    cdef PrefixTable table
    cdef Watch watch
    cdef Incumbent incumbent
    cdef Subproblem problem  # the current node
    cdef OpenNodes nodes
    cdef Lagrangian lagrangian
    cdef ReserveSearch reserves  # None unless the market has reserves
    cdef double bound  # on every envy-free outcome
    cdef int64_t n_splits  # between two paths, so far
    cdef double unresolved  # the highest bound of a node that was stopped or could not be split

    cdef int solve(self, double gap) except -1 nogil
    cdef int push_roots(self) except -1 nogil
    cdef int tighten(self) except -1 nogil
    cdef int visit(self) except -1 nogil
    cdef int split_paths(self) except -1 nogil
