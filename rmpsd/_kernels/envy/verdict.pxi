"""Whether one buyer is content with what it holds, and if not, what it would gain."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from rmpsd._kernels.common.selection cimport Pick, Selection, consider, utility_of
from rmpsd._kernels.common.support cimport Buffer, Watch

import numpy as np


@cython.final
cdef class Judge:
    def __cinit__(self, int64_t n_buyers, double tolerance, double tick, bint relaxed):
        if not (0 <= tolerance < 1 and tick >= 0):
            raise ValueError("the tolerance must be from 0 to below 1, and the tick at least 0")
        self.tolerance, self.tick, self.relaxed = tolerance, tick, relaxed
        self.watch, self.memory = Watch(None), Buffer()
        self.results = np.zeros(n_buyers, np.uint8), np.zeros(n_buyers)
        cdef uint8_t[::1] faults = self.results[0]
        cdef double[::1] gains = self.results[1]
        if n_buyers:
            self.faults, self.gains = &faults[0], &gains[0]

    cdef int judge(
        self, int64_t buyer, int64_t demand, const Offer* offers, int64_t held, int64_t count
    ) except -1 nogil:
        """`offers` lists the buyer's own `held` items, then others that include its best ones."""
        cdef int64_t at
        cdef double utility, own = 0, worst = INFINITY, other = -INFINITY, gain
        cdef bint content
        if wrong_size(self, held, demand):
            self.faults[buyer] = DEMAND
            return 0
        if count == 0 or (demand > count and not self.relaxed):
            return 0
        cdef Selection best = Selection(NULL, 0, min(demand, count))
        best.picks = <Pick*>self.memory.reserve(best.capacity, sizeof(Pick))
        for at in range(held):
            utility = utility_kept(self, offers[at].worth, offers[at].price)
            own, worst = own + utility, min(worst, utility)
        for at in range(held, count):
            utility = utility_taken(self, offers[at].worth, offers[at].price)
            other = max(other, utility)
            if not held:
                consider(&best, utility, at)
        if self.relaxed:
            content = worst >= 0 and other <= (worst if held == demand else 0)
        else:
            content = own >= 0 and other <= worst if held else utility_of(&best) <= 0
        self.watch.expired(4 * count)
        if content:
            return 0

        own, best.size = 0, 0
        for at in range(count):
            utility = offers[at].worth - offers[at].price
            own += utility if at < held else 0
            consider(&best, max(utility, 0) if self.relaxed else utility, at)
        gain = utility_of(&best)
        self.faults[buyer] = ENVY if gain > 0 or not held else OVERPAYS
        self.gains[buyer] = max(max(gain, 0) - own, 0)
        return 0
