"""A stable descending sort of non-negative numbers: a radix sort from the most significant bits.

The bits of such a number order as an integer does. Each level spreads the range of its numbers over buckets,
so the second level runs in the cache, and a bucket of ties is done at once.
"""

from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.support cimport Buffer, on_two_cores, refuse_memory

import numpy as np

cdef extern from "common/ranks.h" nogil:
    void rmpsd_rank(const int32_t* keys, int64_t count, int32_t* ranks)

cdef enum:
    RANKED = 24  # up to here, counting smaller keys beats any sort that branches: RMPSD_RANKED in ranks.h
    CACHED = 1 << 15  # so many entries stay in the cache, and get about a bucket each
    STREAMS = 512  # more go to so many buckets at most, which is what the cache can write to at once
    LEVELS = 16  # each has at least `RANKED` buckets, and so settles over 4 of the 63 bits
    TWO_CORES = 200000  # from so many entries on, a thread for half of them repays its start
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


cdef struct Share:  # consecutive entries on their way into buckets
    const double* numbers
    const int64_t* positions  # NULL in the caller's array
    int64_t first
    int64_t end
    Buckets buckets
    Entries out


cdef inline void tally_some(Share share, int64_t first, int64_t size) noexcept nogil:
    cdef uint64_t place[STRIDE]
    cdef int64_t at
    for at in range(size):
        place[at] = bucket_of(share.buckets, share.numbers[first + at])
    for at in range(size):
        share.buckets.ends[place[at]] += 1


cdef inline void deal_some(Share share, int64_t first, int64_t size) noexcept nogil:
    cdef double number[STRIDE]
    cdef int64_t position[STRIDE]
    cdef uint64_t place[STRIDE]
    cdef int64_t at
    for at in range(size):
        number[at] = share.numbers[first + at]
        position[at] = share.positions[first + at] if share.positions else first + at
        place[at] = bucket_of(share.buckets, number[at])
    for at in range(size):
        share.buckets.ends[place[at]] += 1
        place[at] = share.buckets.ends[place[at]] - 1
    for at in range(size):
        share.out.number[place[at]], share.out.position[place[at]] = number[at], position[at]


cdef void tally(void* part) noexcept nogil:
    cdef Share share = (<Share*>part)[0]
    memset(share.buckets.ends, 0, share.buckets.count * 4)
    while share.first + STRIDE <= share.end:
        tally_some(share, share.first, STRIDE)
        share.first += STRIDE
    tally_some(share, share.first, share.end - share.first)


cdef void deal(void* part) noexcept nogil:
    cdef Share share = (<Share*>part)[0]
    while share.first + STRIDE <= share.end:
        deal_some(share, share.first, STRIDE)
        share.first += STRIDE
    deal_some(share, share.first, share.end - share.first)


cdef int64_t spread(Share share) noexcept nogil:
    """Put the entries in their buckets, and return the size of the largest."""
    cdef int64_t at, size, start = 0, largest = 0
    tally(&share)
    for at in range(share.buckets.count):
        size, share.buckets.ends[at] = share.buckets.ends[at], <uint32_t>start
        start, largest = start + size, max(largest, size)
    deal(&share)
    return largest


cdef int spread_in_halves(Share later) except -1 nogil:
    """In each bucket the earlier half goes first, so the later one's `ends` end up as those of the whole."""
    cdef Share earlier = later
    cdef uint32_t size, start = 0
    cdef int64_t at
    earlier.end = later.first = later.end // 2
    earlier.buckets.ends += 2 * STREAMS
    on_two_cores(tally, &earlier, &later)
    for at in range(later.buckets.count):
        size, earlier.buckets.ends[at] = earlier.buckets.ends[at], start
        start, later.buckets.ends[at] = start + size + later.buckets.ends[at], start + size
    return on_two_cores(deal, &earlier, &later)


cdef struct Stretch:  # consecutive buckets that are filled
    Entries entries  # of all buckets
    const uint32_t* ends
    int64_t start  # the first one's first entry
    int64_t end  # the last one's end
    uint32_t* finer  # room for the buckets of the later levels
    double* spare  # room for the entries of any of these buckets


cdef void finish(void* part) noexcept nogil:
    """Sort each bucket of a stretch."""
    cdef Stretch stretch = (<Stretch*>part)[0]
    cdef int64_t size, start = stretch.start, mended = start
    while start < stretch.end:
        size = stretch.ends[0] - start
        if size > RANKED:
            mend(after(stretch.entries, mended), start - mended)
            refine(after(stretch.entries, start), size, stretch.finer, stretch.spare)
            mended = start + size
        start, stretch.ends = start + size, stretch.ends + 1
    mend(after(stretch.entries, mended), start - mended)


cdef void refine(Entries entries, int64_t count, uint32_t* memory, double* spare) noexcept nogil:
    """Sort in place."""
    cdef Buckets buckets = span(entries.number, count, memory)
    cdef Stretch filled = Stretch(entries, buckets.ends, 0, count, buckets.ends + buckets.count, spare)
    if buckets.count > 1:
        memcpy(spare, entries.number, count * 8)
        memcpy(spare + count, entries.position, count * 8)
        if spread(Share(spare, <int64_t*>(spare + count), 0, count, buckets, entries)) > RANKED:
            finish(&filled)
        else:
            mend(entries, count)


cdef int finish_in_halves(Stretch upper) except -1 nogil:
    cdef Stretch lower = upper
    while lower.ends[0] < upper.end // 2:
        lower.ends += 1
    upper.end = lower.start = lower.ends[0]
    lower.ends += 1
    lower.finer += 2 * LEVELS * CACHED
    lower.spare += 2 * lower.start
    return on_two_cores(finish, &upper, &lower)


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
    cdef Share everything = Share(numbers, NULL, 0, count, buckets, entries)
    if two_cores and count >= TWO_CORES:
        spread_in_halves(everything)
    elif spread(everything) <= RANKED:
        mend(entries, count)
        return count
    cdef int64_t last = buckets.count - 1
    while last and buckets.ends[last - 1] >= wanted:
        last -= 1
    cdef Stretch leading = Stretch(
        entries, buckets.ends, 0, buckets.ends[last], buckets.ends + buckets.count, spare
    )
    if two_cores and leading.end >= TWO_CORES:
        finish_in_halves(leading)
    else:
        finish(&leading)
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
