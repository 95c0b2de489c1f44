"""A stable descending sort of non-negative numbers: a radix sort from the most significant bits.

The bits of such a number order as an integer does. Each level spreads the range of its numbers over buckets,
so the second level runs in the cache, and a bucket of ties is done at once.
"""

cimport cython
from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.support cimport Buffer, refuse_memory

import numpy as np

from rmpsd._base.threads import side_by_side

cdef extern from "common/ranks.h" nogil:
    void rmpsd_rank(const int32_t* keys, int64_t count, int32_t* ranks)

cdef enum:
    RANKED = 24  # up to here, counting smaller keys beats any sort that branches: RMPSD_RANKED in ranks.h
    CACHED = 1 << 15  # so many entries stay in the cache, and get about a bucket each
    STREAMS = 512  # more go to so many buckets at most, which is what the cache can write to at once
    LEVELS = 16  # each has at least `RANKED` buckets, and so settles over 4 of the 63 bits
    TWO_CORES = 200000  # from so many entries on, a thread for half of the buckets repays its start
    STRIDE = 8  # entries that are read before any is written, since a scattered store can stall later loads


cdef struct Entries:
    double* number
    int64_t* position  # in the caller's array


cdef inline Entries after(Entries entries, int64_t count) noexcept nogil:
    return Entries(entries.number + count, entries.position + count)


cdef inline uint64_t key_of(double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return ~bits << 1  # drops the sign of -0.0


cdef inline void mend(Entries entries, int64_t count) noexcept nogil:
    """Insertion sort, for entries that are close to their places."""
    cdef int64_t at, place, position
    cdef double number
    for at in range(1, count):
        if key_of(entries.number[at - 1]) > key_of(entries.number[at]):
            place, number, position = at, entries.number[at], entries.position[at]
            while place and key_of(entries.number[place - 1]) > key_of(number):
                entries.number[place] = entries.number[place - 1]
                entries.position[place] = entries.position[place - 1]
                place -= 1
            entries.number[place], entries.position[place] = number, position


cdef void sort_few(const double* numbers, int64_t count, Entries out) noexcept nogil:
    """Rank the numbers by their top bits, which any processor compares four at a time."""
    cdef int32_t heads[RANKED]
    cdef int32_t ranks[RANKED]
    cdef int64_t at
    memset(heads, 0, sizeof(heads))
    for at in range(count):
        heads[at] = <int32_t>((key_of(numbers[at]) >> 33 & ~31) | at)
    rmpsd_rank(heads, count, ranks)
    for at in range(count):
        out.position[ranks[at]] = at
    for at in range(count):
        out.number[at] = numbers[out.position[at]]
    mend(out, count)


cdef struct Buckets:
    uint64_t least  # key
    int shift
    int64_t count
    uint32_t* ends  # while they are filled, the next free place of each


cdef inline uint64_t bucket_of(Buckets buckets, double number) noexcept nogil:
    return (key_of(number) - buckets.least) >> buckets.shift


cdef inline Buckets span(const double* numbers, int64_t count, uint32_t* memory) noexcept nogil:
    """Buckets from the highest number to the lowest. Ties alone have one."""
    cdef uint64_t least = UINT64_MAX, most = 0, room = 2 * count if count <= CACHED else STREAMS
    cdef int64_t at
    cdef int shift = 0
    for at in range(count):
        least, most = min(least, key_of(numbers[at])), max(most, key_of(numbers[at]))
    while (most - least) >> shift >= room:
        shift += 1
    return Buckets(least, shift, ((most - least) >> shift) + 1, memory)


cdef inline void deal(
    const double* numbers, const int64_t* positions, int64_t first, int64_t size, Buckets buckets, Entries out
) noexcept nogil:
    cdef double number[STRIDE]
    cdef int64_t position[STRIDE]
    cdef uint64_t place[STRIDE]
    cdef int64_t at
    for at in range(size):
        number[at], position[at] = numbers[first + at], positions[first + at] if positions else first + at
        place[at] = bucket_of(buckets, number[at])
    for at in range(size):
        buckets.ends[place[at]] += 1
        place[at] = buckets.ends[place[at]] - 1
    for at in range(size):
        out.number[place[at]], out.position[place[at]] = number[at], position[at]


cdef inline void tally(const double* numbers, int64_t size, Buckets buckets) noexcept nogil:
    cdef uint64_t place[STRIDE]
    cdef int64_t at
    for at in range(size):
        place[at] = bucket_of(buckets, numbers[at])
    for at in range(size):
        buckets.ends[place[at]] += 1


cdef int64_t spread(
    const double* numbers, const int64_t* positions, int64_t count, Buckets buckets, Entries out
) noexcept nogil:
    """Put the entries in their buckets, and return the size of the largest."""
    cdef int64_t at, size, start = 0, largest = 0, whole = count - count % STRIDE
    memset(buckets.ends, 0, buckets.count * 4)
    for at in range(count // STRIDE):
        tally(numbers + at * STRIDE, STRIDE, buckets)
    tally(numbers + whole, count - whole, buckets)
    for at in range(buckets.count):
        size, buckets.ends[at] = buckets.ends[at], <uint32_t>start
        start, largest = start + size, max(largest, size)
    for at in range(count // STRIDE):
        deal(numbers, positions, at * STRIDE, STRIDE, buckets, out)
    deal(numbers, positions, whole, count - whole, buckets, out)
    return largest


cdef struct Stretch:  # consecutive buckets that are filled
    const uint32_t* ends
    int64_t start  # the first one's first entry
    int64_t end  # the last one's end
    uint32_t* finer  # room for the buckets of the later levels
    double* spare  # room for the entries of any of these buckets


cdef void finish(Entries entries, Stretch stretch) noexcept nogil:
    """Sort each bucket of a stretch."""
    cdef int64_t size, start = stretch.start, mended = start
    while start < stretch.end:
        size = stretch.ends[0] - start
        if size > RANKED:
            mend(after(entries, mended), start - mended)
            refine(after(entries, start), size, stretch.finer, stretch.spare)
            mended = start + size
        start, stretch.ends = start + size, stretch.ends + 1
    mend(after(entries, mended), start - mended)


cdef void refine(Entries entries, int64_t count, uint32_t* memory, double* spare) noexcept nogil:
    """Sort in place."""
    cdef Buckets buckets = span(entries.number, count, memory)
    if buckets.count > 1:
        memcpy(spare, entries.number, count * 8)
        memcpy(spare + count, entries.position, count * 8)
        if spread(spare, <int64_t*>(spare + count), count, buckets, entries) > RANKED:
            finish(entries, Stretch(buckets.ends, 0, count, buckets.ends + buckets.count, spare))
        else:
            mend(entries, count)


@cython.final
@cython.internal
cdef class Half:
    cdef Entries entries
    cdef Stretch stretch

    def __call__(self):
        with nogil:
            finish(self.entries, self.stretch)


cdef int finish_in_halves(Entries entries, Stretch whole) except -1 with gil:
    cdef Half upper = Half(), lower = Half()
    cdef const uint32_t* middle = whole.ends
    while middle[0] < whole.end // 2:
        middle += 1
    cdef int64_t cut = middle[0]
    cdef uint32_t* own_buckets = whole.finer + 2 * LEVELS * CACHED
    upper.entries = lower.entries = entries
    upper.stretch = Stretch(whole.ends, 0, cut, whole.finer, whole.spare)
    lower.stretch = Stretch(middle + 1, cut, whole.end, own_buckets, whole.spare + 2 * cut)
    side_by_side(lower, upper)
    return 0


cdef double* spare_for(int64_t count, Buffer scratch) except NULL nogil:
    """Room for the entries, and after them for the buckets of every level in two threads."""
    if count >> 32:
        refuse_memory(16.0 * count)
    return <double*>scratch.reserve(count + (LEVELS + 1) * min(count, CACHED), 16)


cdef int64_t sort_leading(
    const double* numbers, int64_t count, int64_t wanted, int64_t* order, double* ordered, Buffer scratch,
    bint two_cores
) except -1 nogil:
    """Sort at least the `wanted` largest, and return how many. The others are smaller, for `sort_rest`.

    With `two_cores` a long sort runs Python code, in which Ctrl-C can strike.
    """
    cdef Entries entries = Entries(ordered, order)
    if count <= RANKED:
        sort_few(numbers, count, entries)
        return count
    cdef double* spare = spare_for(count, scratch)
    cdef Buckets buckets = span(numbers, count, <uint32_t*>(spare + 2 * count))
    if spread(numbers, NULL, count, buckets, entries) <= RANKED:
        mend(entries, count)
        return count
    cdef int64_t last = buckets.count - 1
    while last and buckets.ends[last - 1] >= wanted:
        last -= 1
    cdef Stretch leading = Stretch(buckets.ends, 0, buckets.ends[last], buckets.ends + buckets.count, spare)
    if two_cores and leading.end >= TWO_CORES:
        finish_in_halves(entries, leading)
    else:
        finish(entries, leading)
    return leading.end


cdef int sort_rest(int64_t count, int64_t* order, double* ordered, Buffer scratch) except -1 nogil:
    """There is at least one."""
    cdef double* spare = spare_for(count, scratch)
    refine(Entries(ordered, order), count, <uint32_t*>(spare + 2 * count), spare)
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
            sort_leading(&numbers[0], count, count, &order_view[0], &ordered_view[0], scratch, True)
    return order, ordered
