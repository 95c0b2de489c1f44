from libc.stdint cimport int64_t

from rmpsd._kernels.related.exact.open_nodes cimport OpenNodes
from rmpsd._kernels.related.exact.winner_sets cimport Range
from rmpsd._kernels.related.path cimport Path


cdef int split_sold(OpenNodes nodes, int64_t sold) except -1 nogil
cdef int split_winners(OpenNodes nodes, int64_t likely) except -1 nogil
cdef int split_range(OpenNodes nodes, Range bounds, double below, double above) except -1 nogil
cdef int split_at(OpenNodes nodes, int64_t position, int64_t unit) except -1 nogil
cdef int split_between(OpenNodes nodes, const Path* one, const Path* other, double share) except -1 nogil
