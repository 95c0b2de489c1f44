from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.winner_sets cimport Limit, Node, Range, Subproblem


cdef struct Waiting:
    Node node
    Range bounds  # a decision that it adds to its parent's, if `index` is not -1
    Limit cut  # likewise, if `start` is not -1; see `Subproblem.restrict`
    void* inherited  # a copy of its parent's forms, limits and ranges, or NULL if they are a root's
    int64_t n_forms
    int64_t n_limits
    int64_t n_ranges


cdef class OpenNodes:
    cdef Subproblem problem  # the current node
    cdef Waiting* heap  # with the highest bound on top
    cdef int64_t n_heap
    cdef Waiting* stack  # those that found the memory full, and go first
    cdef int64_t n_stack
    cdef int64_t held  # bytes
    cdef Buffer heap_memory, stack_memory

    cdef void clear(self) noexcept nogil
    cdef int push_roots(self, int64_t first, int64_t last, double bound) except -1 nogil
    cdef int push(self, Node node, const Range* bounds, const Limit* cut) except -1 nogil
    cdef int add(self, Waiting* waiting) except -1 nogil
    cdef int pop(self) except -1 nogil
    cdef double bound(self) noexcept nogil
