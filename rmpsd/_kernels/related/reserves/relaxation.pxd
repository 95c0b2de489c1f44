from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.master cimport Master
from rmpsd._kernels.related.exact.winner_sets cimport Form, Range, Subproblem
from rmpsd._kernels.related.pricing cimport Loser
from rmpsd._kernels.related.reserves.last_bundle cimport BundleChoice
from rmpsd._kernels.related.reserves.outcomes cimport Outcomes
from rmpsd._kernels.related.reserves.placement cimport Placed, Placement
from rmpsd._kernels.related.reserves.stock cimport Stock
from rmpsd._kernels.related.tuning cimport MOST_COLUMNS, MOST_FORMS


cdef struct Column:
    Placed* placed  # by stretch
    int64_t* counts  # by option of an overpriced last bundle
    double surplus  # what that leaves the winner above


cdef class Relaxation:
    cdef Subproblem problem
    cdef Stock stock
    cdef Placement placement
    cdef BundleChoice bundle
    cdef Outcomes outcomes
    cdef int64_t n_options  # 0 unless the last bundle is overpriced

    cdef Master master
    cdef Column columns[MOST_COLUMNS]
    cdef int n_rounds  # of column generation at this node
    cdef int latest  # the column that the table gave last
    cdef double mixed  # what the master's mixture earns
    cdef bint stalled  # whether coarse rows have given a column that the master cannot use
    cdef double lowest  # the best bound that any weights gave
    cdef bint at_lowest  # whether the table is filled under those weights
    cdef Form best[MOST_FORMS]
    cdef int n_best

    cdef int64_t* sold  # the allocation that `allocate` wrote
    cdef Buffer column_memory

    cdef int start(self) except -1 nogil
    cdef int improve(self) except -1 nogil
    cdef double evaluate(self, int at) except? -1 nogil
    cdef int free_column(self) noexcept nogil
    cdef void enter(self, int at) noexcept nogil
    cdef double value_of(self, const Form* form, int at) noexcept nogil
    cdef bint add_form(self, Form form) noexcept nogil
    cdef bint add_violated(self, int at) noexcept nogil
    cdef bint separate(self, const Loser* rival) noexcept nogil
    cdef void mix(self) noexcept nogil
    cdef bint add_if_violated(self, Form form, int at) noexcept nogil
    cdef bint is_implied(self, const Range* price) noexcept nogil
    cdef bint may_be_outcome(self, int at) noexcept nogil
    cdef bint is_settled(self) noexcept nogil
    cdef void allocate(self, int at) noexcept nogil
    cdef int narrow(self) except -1 nogil
