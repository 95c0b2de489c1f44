# SplitMix64 (Steele, Lea and Flood, 2014). The annealing draws a number for each cell that it looks at, so
# these are inlined.

from libc.math cimport log
from libc.stdint cimport int64_t, uint64_t


cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL
    return bits ^ (bits >> 31)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """From 0 to below 1."""
    state[0] += 0x9e3779b97f4a7c15ULL
    return <int64_t>(scramble(state[0]) >> 11) * (1.0 / 9007199254740992.0)


cdef inline double exponential(uint64_t* state) noexcept nogil:
    return -log(1 - uniform(state))


cdef inline int64_t below(uint64_t* state, int64_t limit) noexcept nogil:
    return min(<int64_t>(uniform(state) * limit), limit - 1)
