"""An allocation of an unrelated market as checked, private lists of its winners and sold items."""

cimport cython
from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer


@cython.final
cdef class Seating:
    def __cinit__(self, const int64_t[::1] owner not None, int64_t n_buyers, int64_t n_items):
        cdef int64_t item, buyer
        if owner.shape[0] != n_items:
            raise ValueError("need for each item a buyer or -1")
        self.memory = Buffer()
        self.sold = <int64_t*>self.memory.reserve(4 * (n_items + 1) + n_buyers, 8)
        self.holder = self.sold + n_items + 1
        self.winners = self.holder + n_items + 1
        self.held = self.winners + n_items + 1
        self.number = self.held + n_items + 1
        for buyer in range(n_buyers):
            self.number[buyer] = -1
        for item in range(n_items):
            buyer = owner[item]
            if not -1 <= buyer < n_buyers:
                raise ValueError("need for each item a buyer or -1")
            if buyer >= 0:
                if self.number[buyer] < 0:
                    self.number[buyer] = self.n_winners
                    self.winners[self.n_winners], self.held[self.n_winners] = buyer, 0
                    self.n_winners += 1
                self.sold[self.n_sold], self.holder[self.n_sold] = item, self.number[buyer]
                self.held[self.number[buyer]] += 1
                self.n_sold += 1
