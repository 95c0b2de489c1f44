from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.exact.incumbent cimport Incumbent
from rmpsd._kernels.related.exact.master cimport Master
from rmpsd._kernels.related.exact.winner_sets cimport Form, Subproblem
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.prefix.rows cimport Block
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.prefix.traceback cimport Shifts
from rmpsd._kernels.related.tuning cimport MOST_COLUMNS


cdef class Lagrangian:
    cdef Subproblem problem
    cdef PrefixTable table
    cdef Incumbent incumbent
    cdef Watch watch

    cdef Block* blocks  # the window under the current weights
    cdef Shifts* limits  # by block: the node's own limits, which hold under any weights
    cdef int64_t n_blocks
    cdef int64_t cells  # in the table of those blocks, with long rows cut short

    cdef Master master
    cdef Path paths[MOST_COLUMNS]  # the columns; their steps lie end to end in `step_memory`
    cdef int64_t n_steps  # of all of them

    cdef Buffer block_memory, shift_memory, step_memory, mixed_memory, piece_memory

    cdef int bound(self) except -1 nogil
    cdef int narrow(self) except -1 nogil
    cdef int lay_out(self, bint for_best_path) except -1 nogil
    cdef int add_best_path(self) except -1 nogil
    cdef double value_of(self, const Form* form, const Path* path) noexcept nogil
    cdef int judge(self, const Path* path, Form* revenue, Form* envy) except -1 nogil
    cdef int try_between(self, const Path* one, const Path* other, double share) except -1 nogil
    cdef void add_form(self, Form form) noexcept nogil
