from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Served
from rmpsd._kernels.related.exact.winner_sets cimport Form, Subproblem
from rmpsd._kernels.related.prefix.rows cimport Block, Segment
from rmpsd._kernels.related.reserves.stock cimport Stock
from rmpsd._kernels.related.sorted_market cimport Run


cdef struct Stretch:  # units of one class that every form treats alike; its shifts count offered items only
    Block block  # under the current weights
    const Served* served
    bint pooled  # whether the class's rent falls on its mean quality
    double drop  # in value, if the rent falls on this stretch's best item; else 0
    int64_t most  # the largest shift of its last unit
    int64_t first_most  # and of its first
    const Run* first  # the runs of those two at its least shift
    const Run* last
    int64_t row  # where the segments of the row after it start
    int64_t n_segments


cdef struct Placed:  # where a stretch lies
    int64_t shift
    double total  # its quality
    double best  # that of its first item


cdef class Placement:
    cdef Subproblem problem
    cdef Stock stock
    cdef Stretch* stretches  # all units but those of an overpriced last bundle
    cdef int64_t n_stretches
    cdef int64_t room  # the largest shift
    cdef double constant  # the part of the weighted forms that no stretch earns
    cdef Segment* segments  # all rows, end to end
    cdef bint coarsened  # whether a row has been too long for this node
    cdef const Segment* row  # the last
    cdef int64_t n_segments  # of that row
    cdef Buffer stretch_memory, segment_memory, mirror_memory, below_memory, spare_memory

    cdef int lay_out(self) except -1 nogil
    cdef int add_stretch(self, int64_t at, int64_t unit, int64_t end, int64_t limit) except -1 nogil
    cdef bint refine(self, int64_t factor) noexcept nogil
    cdef void weigh(self) noexcept nogil
    cdef int fill(self) except -1 nogil
    cdef int64_t runs_passed(self, const Stretch* stretch, int64_t shift) noexcept nogil
    cdef void trace(self, int64_t shift, Placed* placed) noexcept nogil
    cdef void look_up(self, Placed* placed) noexcept nogil
    cdef double value_of(self, const Form* form, const Placed* placed) noexcept nogil
    cdef void count_sold(self, const Placed* placed, int64_t* sold) noexcept nogil
    cdef Run* mirror_runs(self, int64_t end) except NULL nogil
    cdef int narrow(self, const Segment* below, int64_t n_below) except -1 nogil
    cdef int record_limits(self) except -1 nogil
