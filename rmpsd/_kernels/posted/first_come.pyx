"""Sells at posted prices, first come, first served."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.common.bundles cimport Bundle, Offer, Shelf, add, begin, choose, total_utility, trim
from rmpsd._kernels.common.form cimport Reader, items_within
from rmpsd._kernels.common.support cimport Watch, floats, integers, zeros

import numpy as np

cdef enum:
    LEAF = 16  # lots


cdef struct Node:  # No lot in it has a `slope * quality - price` above `top`.
    double worst, best  # qualities
    double slope, top


cdef inline double ceiling(const Node* node, double value) noexcept nogil:
    """At least the utility of any of its lots."""
    return node.top + (value - node.slope) * (node.best if value > node.slope else node.worst)


@cython.final
cdef class Ranking:
    """The lots by one row of qualities, in a tree for branch and bound.

    A sale leaves every ceiling true, so a lot is taken out only when a later buyer finds it gone.
    """
    cdef list memory
    cdef int64_t size, work, buyer
    cdef const int64_t* lots
    cdef const double* qualities
    cdef double* prices
    cdef Node* nodes
    cdef Reader market
    cdef const Shelf* shelf

    def __cinit__(self, Reader market, lots, qualities):
        self.memory, self.market, self.size = [lots, qualities], market, len(lots)
        self.lots = integers(lots, self.size, 0, market.n_lots - 1)
        self.qualities = floats(qualities, self.size)
        self.prices = <double*>zeros(self.memory, self.size, sizeof(double))
        self.nodes = <Node*>zeros(self.memory, 4 * (self.size // LEAF + 1), sizeof(Node))

    cdef double fill(self, int64_t at, int64_t low, int64_t high, double steepest) noexcept nogil:
        """Returns the least price for a unit of quality.

        Any slope is right. The chord is tight where prices curve smoothly, and that rate where cells mix.
        """
        cdef Node* node = self.nodes + at
        cdef int64_t place, middle = (low + high) // 2
        cdef double rate = steepest, rise
        if high - low > LEAF:
            rate = min(self.fill(2 * at, low, middle, rate), self.fill(2 * at + 1, middle, high, rate))
        else:
            for place in range(low, high):
                self.prices[place] = self.shelf.prices[self.lots[place]]
                if self.prices[place] < rate * self.qualities[place]:
                    rate = self.prices[place] / self.qualities[place]
        node.worst, node.best = self.qualities[low], self.qualities[high - 1]
        rise = self.prices[high - 1] - self.prices[low]
        node.slope = rise / (node.best - node.worst)
        self.tighten(at, low, high)
        if not (0 <= node.slope <= steepest and ceiling(node, 0) + self.prices[low] <= rise / 4):
            node.slope = rate
            self.tighten(at, low, high)
        return rate

    cdef void tighten(self, int64_t at, int64_t low, int64_t high) noexcept nogil:
        cdef Node* node = self.nodes + at
        cdef int64_t place
        if high - low > LEAF:
            node.top = max(ceiling(node + at, node.slope), ceiling(node + at + 1, node.slope))
            return
        node.top = -INFINITY
        for place in range(low, high):
            node.top = max(node.top, node.slope * self.qualities[place] - self.prices[place])

    cdef void visit(self, Bundle* bundle, int64_t at, int64_t low, int64_t high) noexcept nogil:
        cdef Node* node = self.nodes + at
        cdef double utility, value = self.market.values[self.buyer]
        cdef int64_t place, lot, left = 0, middle = (low + high) // 2, size = self.market.sizes[self.buyer]
        # The allowance for rounding keeps a buyer from reading all of many equal lots.
        if not ceiling(node, value) - 1e-15 * value * node.worst > bundle.cutoff:
            return
        self.work += LEAF
        if high - low <= LEAF:
            for place in range(low, high):
                utility, lot = value * self.qualities[place] - self.prices[place], self.lots[place]
                if utility > bundle.cutoff and (left := self.shelf.stock[lot]):
                    add(bundle, utility, items_within(self.market.limit_of(self.buyer, lot), left, size), lot)
                elif utility > bundle.cutoff:
                    self.prices[place] = INFINITY
        elif ceiling(node + at, value) > ceiling(node + at + 1, value):
            self.visit(bundle, 2 * at, low, middle)
            self.visit(bundle, 2 * at + 1, middle, high)
        else:
            self.visit(bundle, 2 * at + 1, middle, high)
            self.visit(bundle, 2 * at, low, middle)
        self.tighten(at, low, high)


@cython.final
cdef class Counter:
    """What is left in a run, and who buys what of it."""
    cdef list memory
    cdef Reader market
    cdef Shelf shelf
    cdef Bundle best
    cdef double* asked  # infinite once a lot is gone, which spares a look at its stock
    cdef int64_t* left
    cdef void** rankings  # by row of qualities, or NULL
    cdef int64_t work

    cdef void offer(self, int64_t buyer, double cutoff) noexcept nogil:
        """The buyer's best items above the cutoff."""
        cdef int64_t demand = self.market.demands[buyer]
        if self.rankings == NULL:
            self.work += choose(&self.best, self.market, buyer, &self.shelf, demand, cutoff)
            return
        cdef void* ranking = self.rankings[self.market.qualities.row[buyer]]
        (<Ranking>ranking).buyer, (<Ranking>ranking).work = buyer, 0
        begin(&self.best, demand, cutoff)
        (<Ranking>ranking).visit(&self.best, 1, 0, (<Ranking>ranking).size)
        trim(&self.best)
        self.work += (<Ranking>ranking).work

    cdef double utility(self, int64_t buyer) noexcept nogil:
        """That of the buyer's best bundle, if it is not below 0. No item can lose more than the rest gain."""
        self.offer(buyer, -DBL_MIN)
        if self.best.missing and self.best.size:
            self.offer(buyer, -total_utility(&self.best) * (1 + 1e-15) - DBL_MIN)
        return -INFINITY if self.best.missing else total_utility(&self.best)

    cdef bint buys(self, int64_t buyer, const int64_t* lots, const int64_t* items, int64_t n) noexcept nogil:
        """With a plan of `n` lots for this buyer, which it follows unless it would clearly lose by that."""
        cdef double best = self.utility(buyer), planned = 0, scale = 0, worth
        cdef int64_t at
        for at in range(n):
            if self.left[lots[at]] < items[at] * self.market.sizes[buyer]:
                return best >= 0
            worth = self.market.worth_of(buyer, lots[at])
            planned, scale = planned + items[at] * (worth - self.asked[lots[at]]), scale + items[at] * worth
        for at in range(self.best.size):
            scale += self.best.offers[at].copies * self.asked[self.best.offers[at].place]
        if max(best, 0) - planned > 1e-9 * scale:
            return best >= 0
        for at in range(n):
            self.best.offers[at] = Offer(0, items[at], lots[at])
        self.best.size = n
        return n > 0


def sell(shop, prices, arrivals, values, clock=None):
    cdef Counter counter = Counter()
    cdef Reader market = Reader(shop.form)
    cdef Watch watch = Watch(clock)
    cdef int64_t n = market.n_buyers, m = market.n_lots, runs = len(arrivals), n_rows = len(shop.rankings)
    cdef int64_t run, turn, buyer, at, lot, copies, first
    shaded = prices * (1 - shop.SHADE)
    by_price = np.tile(np.argsort(prices), 2) if market.open else None  # a ring, so that its start can move
    rankings = [Ranking(market, *row) for row in shop.rankings]
    results = np.zeros(runs), np.zeros(m), np.zeros(n)
    cdef double[::1] revenues = results[0], sold = results[1], served = results[2]
    cdef const double* price = floats(prices, m)
    cdef const double* all_values = floats(values.reshape(-1), runs * n)
    cdef const int64_t* queue = integers(arrivals.reshape(-1), runs * n, 0, n - 1)
    cdef const int64_t* ring = integers(by_price, 2 * m, 0, m - 1) if market.open else NULL
    cdef const int64_t* starts = NULL
    cdef const int64_t* lots = NULL
    cdef const int64_t* items = NULL
    cdef double steepest = values.max(initial=0.0)
    if shop.plan is not None:
        starts = integers(shop.plan.starts, n + 1, 0, len(shop.plan.lots))
        lots = integers(shop.plan.lots, len(shop.plan.lots), 0, m - 1)
        items = integers(shop.plan.items, len(shop.plan.lots), 1, 2**53)
    counter.memory, counter.market = [], market
    counter.asked = <double*>zeros(counter.memory, m, sizeof(double))
    counter.left = <int64_t*>zeros(counter.memory, m, sizeof(int64_t))
    counter.best.offers = <Offer*>zeros(counter.memory, m, sizeof(Offer))
    counter.shelf = Shelf(counter.asked, counter.left, floats(shaded, m), ring)
    if n_rows:
        counter.rankings = <void**>zeros(counter.memory, n_rows, sizeof(void*))
    for at in range(n_rows):
        counter.rankings[at], (<Ranking>rankings[at]).shelf = <void*>rankings[at], &counter.shelf
    with nogil:
        for run in range(runs):
            market.values, counter.shelf.by_price, first = all_values + run * n, ring, 0
            for lot in range(m):
                counter.left[lot] = market.counts[lot]
                counter.asked[lot] = counter.shelf.least[lot] if market.counts[lot] else INFINITY
            for at in range(n_rows):
                (<Ranking>counter.rankings[at]).fill(1, 0, (<Ranking>counter.rankings[at]).size, steepest)
            counter.work = m
            for turn in range(n):
                if watch.expired(counter.work + 20):
                    break
                buyer, counter.work = queue[run * n + turn], 0
                while ring != NULL and first < m and counter.left[ring[first]] == 0:
                    first, counter.shelf.by_price = first + 1, ring + first + 1
                if starts == NULL:
                    if not counter.utility(buyer) >= 0:
                        continue
                else:
                    at = starts[buyer]
                    if not counter.buys(buyer, lots + at, items + at, starts[buyer + 1] - at):
                        continue
                served[buyer] += 1
                for at in range(counter.best.size):
                    lot = counter.best.offers[at].place
                    copies = counter.best.offers[at].copies * market.sizes[buyer]
                    revenues[run] += copies * price[lot]
                    sold[lot] += copies
                    counter.left[lot] -= copies
                    if counter.left[lot] == 0:
                        counter.asked[lot] = INFINITY
    watch.finish()
    return None if watch.stopped else results
