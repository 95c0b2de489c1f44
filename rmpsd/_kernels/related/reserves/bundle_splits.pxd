from rmpsd._kernels.related.exact.open_nodes cimport OpenNodes
from rmpsd._kernels.related.reserves.mixture cimport Mixture


cdef int split_budget(OpenNodes nodes, Mixture mixture, bint halves) except -1 nogil
cdef int split_bundles(OpenNodes nodes, Mixture mixture) except -1 nogil
cdef int isolate_bundle(OpenNodes nodes, Mixture mixture) except -1 nogil
