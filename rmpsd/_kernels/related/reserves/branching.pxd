from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.open_nodes cimport OpenNodes
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.reserves.annealing cimport Annealing
from rmpsd._kernels.related.reserves.mixture cimport Mixture
from rmpsd._kernels.related.reserves.relaxation cimport Relaxation
from rmpsd._kernels.related.reserves.stock cimport Stock


cdef enum:  # why a mixture is no outcome
    PRICES  # it sells below a reserve
    WINNERS  # they are not known
    BUNDLE  # its overpriced last bundle misses the budget, or drives its owner away
    COLUMNS  # it mixes several
    N_FLAWS


cdef class ReserveSearch:
    cdef Subproblem problem
    cdef OpenNodes nodes
    cdef Relaxation relaxation
    cdef Stock stock
    cdef Mixture mixture
    cdef Annealing annealing
    cdef int64_t sure  # the units that are surely sold, but for an overpriced last bundle
    cdef double gains[N_FLAWS]  # what each flaw seems to add to the bound, or -1 where there is none
    cdef double* asked  # by grade, the rate that the node asks of its price, or that an open class may pay
    cdef int64_t* short  # the grades that ask more, and that the mixture sells for less; from the worst up
    cdef int64_t n_short
    cdef Buffer grade_memory

    cdef int visit(self) except -1 nogil
    cdef int estimate_gains(self) except -1 nogil
    cdef int split(self) except -1 nogil
    cdef int list_short(self) except -1 nogil
    cdef int split_price(self) except -1 nogil
    cdef int split_roots(self) except -1 nogil
    cdef int split_tail(self) except -1 nogil
    cdef int split_units(self) except -1 nogil
    cdef int isolate_path(self) except -1 nogil
