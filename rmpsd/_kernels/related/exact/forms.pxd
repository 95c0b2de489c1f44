from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Served
from rmpsd._kernels.related.exact.winner_sets cimport Form, Subproblem
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.prefix.rows cimport Block
from rmpsd._kernels.related.pricing cimport LastBundle, Loser


cdef Form envy_form(Loser skipped, int64_t split, double rival) noexcept nogil
cdef int64_t first_unit(Subproblem problem, const Form* form) noexcept nogil
cdef int list_last_bundle(
    Subproblem problem, const Path* path, Buffer memory, LastBundle* bundle
) except -1 nogil
cdef double last_surplus(Subproblem problem, const Form* form, const Path* path) noexcept nogil
cdef double window_sum(
    Subproblem problem, const Form* form, const Path* path, double surplus
) noexcept nogil
cdef Block block_at(
    Subproblem problem, const Served* served, int64_t unit, int64_t end
) noexcept nogil
