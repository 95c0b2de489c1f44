"""A stable descending sort of non-negative numbers.

The bits of such a number order as an integer does. Its position replaces the lowest bits, so that a plain
sort of integers, several times quicker than an argsort, gives the order.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.support cimport AHEAD, Buffer, prefetch

import numpy as np

cdef extern from "common/ranks.h" nogil:
    void rmpsd_rank(const int32_t* keys, int64_t count, int32_t* ranks)

cdef enum:
    RANKED = 24  # up to here, counting smaller keys beats any sort that branches: RMPSD_RANKED in ranks.h
    MERGED = 4096  # from here, NumPy's vector sort is worth taking the GIL for


cdef inline uint64_t key_of(double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return ~bits << 1  # drops the sign of -0.0


cdef inline int32_t head_of(uint64_t key, int64_t position) noexcept nogil:
    """The top bits of a key, which any processor compares four at a time, made distinct."""
    return <int32_t>((key >> 33 & ~31) | position)


cdef void sort_few(const double* numbers, int64_t count, int64_t* order, double* ordered) noexcept nogil:
    """Rank the numbers by their heads, and mend the rest by insertion."""
    cdef int32_t heads[RANKED]
    cdef int32_t ranks[RANKED]
    cdef int64_t at, other
    memset(heads, 0, sizeof(heads))
    for at in range(count):
        heads[at] = head_of(key_of(numbers[at]), at)
    rmpsd_rank(heads, count, ranks)
    for at in range(count):
        order[ranks[at]], ordered[ranks[at]] = at, numbers[at]
    for at in range(1, count):
        other = at
        while ordered[other - 1] < ordered[other]:
            ordered[other - 1], ordered[other] = ordered[other], ordered[other - 1]
            order[other - 1], order[other] = order[other], order[other - 1]
            other = max(other - 1, 1)


cdef void rank(uint64_t* keys, int64_t count) noexcept nogil:
    """As `sort_few`, for keys."""
    cdef uint64_t given[RANKED]
    cdef int32_t heads[RANKED]
    cdef int32_t ranks[RANKED]
    cdef int64_t at, other
    memset(heads, 0, sizeof(heads))
    for at in range(count):
        given[at], heads[at] = keys[at], head_of(keys[at], at)
    rmpsd_rank(heads, count, ranks)
    for at in range(count):
        keys[ranks[at]] = given[at]
    for at in range(1, count):
        other = at
        while other and keys[other - 1] > keys[other]:
            keys[other - 1], keys[other] = keys[other], keys[other - 1]
            other -= 1


cdef void merge_sort(uint64_t* keys, int64_t count, uint64_t* spare) noexcept nogil:
    cdef int64_t half = count // 2, left = 0, right = half, out = 0
    cdef bint from_right
    if count <= RANKED:
        rank(keys, count)
        return
    merge_sort(keys, half, spare)
    merge_sort(keys + half, count - half, spare)
    memcpy(spare, keys, half * 8)
    while left < half and right < count:
        from_right = keys[right] < spare[left]
        keys[out] = keys[right] if from_right else spare[left]
        right += from_right
        left += 1 - from_right
        out += 1
    memcpy(keys + out, spare + left, (half - left) * 8)


cdef int numpy_sort(uint64_t* keys, int64_t count) except -1 nogil:
    with gil:
        if count >> 32:
            raise MemoryError("cannot sort 2**32 numbers or more")
        np.asarray(<uint64_t[:count]>keys).sort()
    return 0


cdef int sort_keys(uint64_t* keys, int64_t count, Buffer scratch) except -1 nogil:
    """The keys are distinct."""
    if count <= RANKED:
        rank(keys, count)
    elif count < MERGED:
        merge_sort(keys, count, <uint64_t*>scratch.reserve(count // 2, 8))
    else:
        numpy_sort(keys, count)
    return 0


cdef int sort_descending(
    const double* numbers, int64_t count, int64_t* order, double* ordered, Buffer scratch
) except -1 nogil:
    cdef uint64_t* keys = <uint64_t*>order
    cdef int64_t at, start, end
    cdef int bits = 0
    if count <= RANKED:
        sort_few(numbers, count, order, ordered)
        return 0
    while (<int64_t>1 << bits) < count:
        bits += 1
    cdef uint64_t low = (<uint64_t>1 << bits) - 1
    for at in range(count):
        keys[at] = (key_of(numbers[at]) & ~low) | <uint64_t>at
    sort_keys(keys, count, scratch)
    for at in range(count):
        if at + AHEAD < count:
            prefetch(numbers + (keys[at + AHEAD] & low))
        keys[at] &= low
        ordered[at] = numbers[keys[at]]

    # Numbers that differ only in the replaced bits may be out of order: sort each such run on those bits.
    end = 1
    while end < count:
        if ordered[end] > ordered[end - 1]:
            start = end - 1
            while start > 0 and key_of(ordered[start - 1]) ^ key_of(ordered[start]) <= low:
                start -= 1
            while end + 1 < count and key_of(ordered[end + 1]) ^ key_of(ordered[end]) <= low:
                end += 1
            for at in range(start, end + 1):
                keys[at] = (keys[at] & low) | (key_of(ordered[at]) & low) << bits
            sort_keys(keys + start, end + 1 - start, scratch)
            for at in range(start, end + 1):
                keys[at] &= low
                ordered[at] = numbers[keys[at]]
        end += 1
    return 0


def descending(const double[::1] numbers not None):
    """The positions of non-negative numbers from the largest down, ties in order, and those numbers."""
    cdef int64_t count = numbers.shape[0]
    cdef Buffer scratch = Buffer()
    order, ordered = np.empty(count, np.int64), np.empty(count)
    cdef int64_t[::1] order_view = order
    cdef double[::1] ordered_view = ordered
    if count:
        with nogil:
            sort_descending(&numbers[0], count, &order_view[0], &ordered_view[0], scratch)
    return order, ordered
