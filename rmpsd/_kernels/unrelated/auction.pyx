"""An ascending auction that ends in an envy-free outcome from any reserve prices.

A winner has the same utility, its threshold, from each of its items, and no more from any other. Prices only
rise, so a buyer who has once had nothing to gain never envies.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.common.selection cimport Pick, Selection, select_bundle
from rmpsd._kernels.common.support cimport Buffer, Watch

import numpy as np


cdef struct Visit:
    int64_t buyer
    int64_t item  # by which it was reached
    double distance


@cython.final
@cython.internal
cdef class Auction:
    cdef Buffer memory
    cdef Watch watch
    cdef const double* valuations
    cdef int64_t n_items
    cdef double* thresholds
    cdef double* price
    cdef double* distance  # how far prices must rise before an item is wanted
    cdef double* closed  # infinity for the items of visited winners, else 0
    cdef int64_t* owner
    cdef int64_t* wanted_by  # a visit
    cdef Visit* visits

    def __cinit__(self, int64_t n_items):
        self.memory, self.n_items = Buffer(), n_items
        self.price = <double*>self.memory.reserve(n_items + 1, 32 + sizeof(Visit))
        self.distance = self.price + n_items
        self.closed = self.distance + n_items
        self.wanted_by = <int64_t*>(self.closed + n_items)
        self.visits = <Visit*>(self.wanted_by + n_items)

    cdef int64_t scan(self, int64_t visit) noexcept nogil:
        """Let a winner look at the items, and return the nearest open one, or -1."""
        cdef int64_t item, nearest = -1, buyer = self.visits[visit].buyer
        cdef const double* row = self.valuations + buyer * self.n_items
        cdef double reach, least = INFINITY, level = self.visits[visit].distance + self.thresholds[buyer]
        for item in range(self.n_items):
            if self.owner[item] == buyer:
                self.closed[item], self.distance[item] = INFINITY, INFINITY
            reach = level - (row[item] - self.price[item]) + self.closed[item]
            if reach < self.distance[item]:
                self.distance[item], self.wanted_by[item] = reach, visit
            if self.distance[item] < least:
                least, nearest = self.distance[item], item
        return nearest

    cdef bint bid(self, int64_t buyer) noexcept nogil:
        """Raise prices until the buyer gets one more item (True) or leaves. Others may leave too."""
        cdef int64_t item, at, last = 0, leaver = 0
        cdef double rise = self.thresholds[buyer]
        for item in range(self.n_items):
            self.distance[item], self.closed[item] = INFINITY, 0
        self.visits[0] = Visit(buyer, -1, 0)
        while True:
            item = self.scan(last)
            if item < 0 or self.distance[item] > rise:
                item = self.visits[leaver].item
                break
            if self.owner[item] < 0:
                rise, leaver = self.distance[item], -1
                break
            last += 1
            self.visits[last] = Visit(self.owner[item], item, self.distance[item])
            if self.distance[item] + self.thresholds[self.owner[item]] < rise:
                rise, leaver = self.distance[item] + self.thresholds[self.owner[item]], last
        for at in range(last + 1):
            self.thresholds[self.visits[at].buyer] -= rise - self.visits[at].distance
        for at in range(self.n_items):
            if self.closed[at]:
                self.price[at] = (
                    self.valuations[self.owner[at] * self.n_items + at] - self.thresholds[self.owner[at]]
                )
                if leaver >= 0 and self.owner[at] == self.visits[leaver].buyer:
                    self.owner[at] = -1
        while item >= 0:
            self.owner[item] = self.visits[self.wanted_by[item]].buyer
            item = self.visits[self.wanted_by[item]].item
        self.watch.expired(2 * self.n_items * (last + 2))
        return leaver != 0


def sell(
    const double[:, ::1] valuations not None, const int64_t[::1] demands not None,
    const int64_t[::1] bidders not None, const double[::1] reserves not None, clock=None
):
    """The owners and the winners' thresholds after the buyers have bid in this order. None if stopped."""
    cdef int64_t _, at, item, buyer, n_buyers = valuations.shape[0], n_items = valuations.shape[1]
    if demands.shape[0] != n_buyers or reserves.shape[0] != n_items or not n_buyers or not n_items:
        raise ValueError("need buyers with a demand each, and items with a reserve price each")
    results = np.full(n_items, -1, np.int64), np.zeros(n_buyers)
    cdef int64_t[::1] owner = results[0]
    cdef double[::1] thresholds = results[1]
    cdef Auction auction = Auction(n_items)
    cdef Watch watch = Watch(clock)
    auction.watch = watch
    cdef Buffer memory = Buffer()
    cdef Selection best = Selection(<Pick*>memory.reserve(n_items, sizeof(Pick)), 0, 0)
    auction.valuations, auction.owner, auction.thresholds = &valuations[0, 0], &owner[0], &thresholds[0]
    with nogil:
        for item in range(n_items):
            auction.price[item] = reserves[item]
        for at in range(bidders.shape[0]):
            buyer = bidders[at]
            if not (0 <= buyer < n_buyers and 0 < demands[buyer] <= n_items) or watch.expired(n_items):
                continue
            best.capacity = min(demands[buyer], n_items)
            if select_bundle(&best, &valuations[buyer, 0], auction.price, n_items) >= 0:
                thresholds[buyer] = 0
                for item in range(best.size):
                    thresholds[buyer] = max(thresholds[buyer], best.picks[item].utility)
                for _ in range(best.capacity):
                    if not auction.bid(buyer) or watch.stopped:
                        break
    watch.finish()
    return None if watch.stopped else results
