cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t

from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree, Stack
from rmpsd._kernels.unrelated.trust_region cimport Buyer


@cython.final
cdef class Mover:
    cdef list memory
    cdef PriceTree tree
    cdef uint64_t state  # of the random numbers
    cdef double* asks  # for each lot off sale, the price below which it would tempt somebody
    cdef Stack unserved  # the buyers who are short of copies
    cdef int64_t displacements_left, picks_left  # in this move

    cdef int open(self, PriceTree tree, uint64_t seed) except -1
    cdef void refresh_asks(self) noexcept nogil
    cdef int32_t rival(self, int32_t at) noexcept nogil
    cdef bint serve(self, int32_t first, double noise) noexcept nogil
    cdef bint propose(self, int32_t at) noexcept nogil

    # Their steps
    cdef int32_t pick(self, Buyer* buyer, double noise) noexcept nogil
    cdef int32_t some_holder(self, int32_t lot, int32_t but) noexcept nogil
    cdef bint evict(self, int32_t at) noexcept nogil
    cdef void take(self, int32_t at) noexcept nogil
