"""Which totals a class of tied buyers can be served, and by whom: subset sums on a bitset."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memset

from rmpsd._kernels.common.support cimport Buffer, Watch

import numpy as np

cdef uint64_t ONE = 1


@cython.final
cdef class Knapsack:
    """Demands are added from the largest down, so a total is first reached by the largest that can."""

    def __cinit__(self, Watch watch not None):
        self.watch, self.memory = watch, Buffer()

    cdef int fill(self, const int64_t* demands, int64_t count, int64_t capacity) except -1 nogil:
        """Find the totals up to `capacity`. If the watch stops it, some are missed."""
        cdef int64_t at, demand, left, buyers, largest = 0, top = capacity >> 6
        self.lots = <Lot*>self.memory.reserve(3 * (capacity + 1) + 2 * min(count, capacity) + top + 1, 8)
        self.kinds = <Demand*>(self.lots + capacity + 1)
        self.tally = <int64_t*>(self.kinds + min(count, capacity))
        self.reached = <uint64_t*>(self.tally + capacity + 1)
        memset(self.tally, 0, (capacity + top + 2) * 8)
        self.capacity, self.n_kinds, self.smallest_left_out = capacity, 0, INT64_MAX
        for at in range(count):
            demand = demands[at]
            if demand > capacity:
                self.smallest_left_out = min(self.smallest_left_out, demand)
            elif demand > 0:
                self.tally[demand] += 1
                largest = max(largest, demand)
        # Totals past the capacity count as reached, so they are never added.
        self.reached[top] = ~<uint64_t>0 << (capacity & 63) << 1
        self.reached[0] |= 1
        self.watch.expired(count + capacity)
        for demand in range(largest, 0, -1):
            if self.tally[demand]:
                self.kinds[self.n_kinds] = Demand(demand, self.tally[demand])
                self.n_kinds += 1
                # Lots of 1, 2, 4, ... buyers make up every number of them.
                left, buyers = min(self.tally[demand], capacity // demand), 1
                while left and not self.watch.expired(1 + max(0, top - (demand >> 5))):
                    self.add(Lot(demand, demand * min(buyers, left)), top)
                    left -= min(buyers, left)
                    buyers *= 2
                    while top > 0 and not ~self.reached[top]:
                        top -= 1
        return 0

    cdef void add(self, Lot lot, int64_t top) noexcept nogil:
        cdef int64_t word, total, words = lot.total >> 6, bits = lot.total & 63
        cdef uint64_t fresh
        # No total lies between 0 and the lot's demand, so none lands just above the lot.
        for word in range(top, ((lot.total + lot.demand) >> 6) - 1, -1):
            fresh = self.reached[word - words] << bits
            if bits and word > words:
                fresh |= self.reached[word - words - 1] >> (64 - bits)
            fresh &= ~self.reached[word]
            self.reached[word] |= fresh
            total = word << 6
            while fresh:
                if fresh & 1:
                    self.lots[total] = lot
                fresh >>= 1
                total += 1
        if not self.reaches(lot.total):
            self.reached[words] |= ONE << bits
            self.lots[lot.total] = lot

    cdef bint reaches(self, int64_t total) noexcept nogil:
        return self.reached[total >> 6] >> (total & 63) & 1

    cdef int64_t largest(self, int64_t limit) noexcept nogil:
        limit = min(limit, self.capacity)
        while not self.reaches(limit):
            limit -= 1
        return limit

    cdef int64_t smallest_loser(self, int64_t total) noexcept nogil:
        """The smallest demand left unserved, when `total` is served so that this is as large as can be."""
        cdef int64_t at, loser = 0
        for at in range(self.n_kinds - 1, -1, -1):
            if total == 0 or (self.reaches(total) and self.lots[total].demand >= self.kinds[at].demand):
                loser = self.kinds[at].demand
            total -= self.kinds[at].demand * self.kinds[at].buyers
            if total < 0:
                return loser
        return self.smallest_left_out if total == 0 else loser

    cdef int64_t* choose(self, int64_t total) noexcept nogil:
        """How many buyers of each demand up to the capacity win in that way. `total` is reached."""
        cdef int64_t at, loser = self.smallest_loser(total)
        cdef Demand kind
        for at in range(self.n_kinds):
            kind = self.kinds[at]
            self.tally[kind.demand] = kind.buyers if kind.demand < loser else 0
            total -= self.tally[kind.demand] * kind.demand
        while total > 0:
            self.tally[self.lots[total].demand] += self.lots[total].total // self.lots[total].demand
            total -= self.lots[total].total
        return self.tally


def fullest(demands, int64_t capacity):
    """Positions of demands with the largest total up to `capacity`; the smallest left out is largest."""
    cdef const int64_t[::1] wanted = np.array(demands, np.int64)
    cdef Watch watch = Watch(None)
    cdef Knapsack knapsack = Knapsack(watch)
    cdef int64_t* winners
    cdef int64_t at
    if not 0 <= capacity < INT64_MAX // 64 or np.min(wanted, initial=1) < 1:
        raise ValueError("demands must be at least 1, and the capacity a number of items")
    if not wanted.shape[0]:
        return []
    with nogil:
        knapsack.fill(&wanted[0], wanted.shape[0], capacity)
        winners = knapsack.choose(knapsack.largest(capacity))
    watch.finish()
    chosen = []
    for at in range(wanted.shape[0]):
        if wanted[at] <= capacity and winners[wanted[at]]:
            winners[wanted[at]] -= 1
            chosen.append(at)
    return chosen
