"""An ascending auction that raises one oversold lot at a time. It ends envy-free from any opening prices.

Every buyer holds an exactly best bundle, or holds nothing and gains from no bundle. Only the stock can be
exceeded. Prices only rise, so whoever has left never envies. A winner keeps a shortlist of its best lots,
with the most that any other can give, and reads its cells again only when the list falls below that.

Each round ends a buyer's bid, lowers the copies that are oversold, or raises a price by at least its step.
With sizes, a step past a second holder leaves a gap that nothing fills, but ties make fine steps slow. So
the steps then start finer the more buyers there are, and grow back as the work is used up.
"""

cimport cython
from libc.math cimport INFINITY, exp2
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t

from rmpsd._kernels.common.bundles cimport (
    Bundle, Offer, Shelf, add, begin, choose, select, total_utility, trim,
)
from rmpsd._kernels.common.form cimport Reader, items_within
from rmpsd._kernels.common.support cimport Buffer, Watch, floats, integers, refuse_memory, zeros
from rmpsd._kernels.unrelated.rows cimport ROUNDING, Sales

import numpy as np

cdef enum:
    SPARE_LOTS = 3  # in a shortlist beyond the bundle, and one more for every
    CELLS_A_SPARE = 100  # so many cells that were read to make it
    FEW_BUYERS = 20  # with sizes, more buyers than this start with finer steps,
    FINEST = 64  # by at most this factor,
    DOUBLINGS = 16  # and the steps would double so often before the work runs out


cdef struct Entry:  # of a shortlist
    double worth  # of one copy
    int64_t held, most  # in items
    int32_t lot, buyer
    int32_t before, after  # while it is held, its neighbours among the lot's holders, or -1


cdef struct Bidder:
    double utility  # of its bundle, for one copy of each item
    double rest  # the most that a lot beyond its shortlist can give
    double seen  # the price of `next` when that was found, or -1 if it must be sought again
    int32_t first, end, last  # its entries, and the end of the room for them
    int32_t next  # the best entry of which it could take more, or -1
    int32_t spare


cdef struct Holder:
    double slack  # the rise at which it gives the lot up
    int32_t buyer


@cython.final
@cython.internal
cdef class Ascent:
    cdef list memory
    cdef Reader market
    cdef Watch watch
    cdef Shelf shelf
    cdef Bundle bundle, weakest
    cdef double* prices
    cdef const double* steps  # by lot, the least rise that drives holders to a lot without room
    cdef double stride, growth  # the factor on the steps at first, and its doublings for each unit of work
    cdef int64_t* sold  # by lot, in copies
    cdef int64_t* held  # by lot, scratch for one buyer's items
    cdef int32_t* latest  # by lot, its first holder's entry or -1
    cdef int32_t* lots  # scratch for one buyer's lots
    cdef int32_t* queue  # a ring of the lots that may be oversold
    cdef uint8_t* queued
    cdef int64_t head, n_queued, work
    cdef Bidder* bidders
    cdef Holder* holders
    cdef Buffer room
    cdef Entry* entries
    cdef int64_t n_entries

    cdef int open(self, Reader market, Watch watch) except -1:
        cdef int64_t n = market.n_buyers, m = market.n_lots, at
        if max(n, m) >= INT32_MAX:
            raise MemoryError("too many buyers or lots for the auction")
        self.memory, self.market, self.watch, self.room = [], market, watch, Buffer()
        self.sold = <int64_t*>zeros(self.memory, 2 * m, sizeof(int64_t))
        self.latest = <int32_t*>zeros(self.memory, 3 * m, sizeof(int32_t))
        self.held, self.lots, self.queue = self.sold + m, self.latest + m, self.latest + 2 * m
        self.queued = <uint8_t*>zeros(self.memory, m, 1)
        self.bidders = <Bidder*>zeros(self.memory, n, sizeof(Bidder))
        self.holders = <Holder*>zeros(self.memory, n, sizeof(Holder))
        self.bundle.offers = <Offer*>zeros(self.memory, m + n, sizeof(Offer))
        self.weakest.offers = self.bundle.offers + m
        for at in range(m):
            self.latest[at] = -1
        return 0

    cdef inline double gain(self, int32_t at) noexcept nogil:
        return self.entries[at].worth - self.prices[self.entries[at].lot]

    cdef void transfer(self, int32_t at, int64_t items) noexcept nogil:
        """Give the entry's buyer so many more items, or take some away."""
        cdef Entry* entry = &self.entries[at]
        cdef int32_t lot = entry.lot
        if entry.held == 0:
            entry.before, entry.after, self.latest[lot] = -1, self.latest[lot], at
            if entry.after >= 0:
                self.entries[entry.after].before = at
        entry.held += items
        self.sold[lot] += items * self.market.sizes[entry.buyer]
        self.bidders[entry.buyer].utility += items * self.gain(at)
        self.bidders[entry.buyer].seen = -1
        if entry.held == 0:
            if entry.after >= 0:
                self.entries[entry.after].before = entry.before
            if entry.before >= 0:
                self.entries[entry.before].after = entry.after
            else:
                self.latest[lot] = entry.after

    cdef void take(self, int32_t at, int64_t items) noexcept nogil:
        cdef int32_t lot = self.entries[at].lot
        self.transfer(at, items)
        if self.sold[lot] > self.shelf.stock[lot] and not self.queued[lot]:
            self.queue[(self.head + self.n_queued) % self.market.n_lots], self.queued[lot] = lot, True
            self.n_queued += 1

    cdef int64_t release(self, int32_t buyer, bint noted) noexcept nogil:
        """Take a buyer's bundle away. If it is `noted` in `lots` and `held`, the number of its lots."""
        cdef int64_t count = 0
        cdef int32_t at
        for at in range(self.bidders[buyer].first, self.bidders[buyer].end):
            if self.entries[at].held:
                if noted:
                    self.lots[count], count = self.entries[at].lot, count + 1
                    self.held[self.entries[at].lot] = self.entries[at].held
                self.transfer(at, -self.entries[at].held)
        self.bidders[buyer].end, self.bidders[buyer].utility = self.bidders[buyer].first, 0
        return count

    cdef int relist(self, int32_t buyer, int64_t count) except -1 nogil:
        """Make a shortlist, and give the buyer the `count` lots that are noted in `lots` and `held`."""
        cdef Bidder* bidder = &self.bidders[buyer]
        cdef int64_t at, lot, items, n_held = count, size = self.market.sizes[buyer]
        cdef double worth
        self.work += select(&self.bundle, self.market, buyer, &self.shelf, count + bidder.spare, 1, -INFINITY)
        bidder.rest = -INFINITY if self.bundle.missing else self.bundle.cutoff
        for at in range(self.bundle.size):
            if not self.held[self.bundle.offers[at].place]:
                self.lots[count], count = self.bundle.offers[at].place, count + 1
        if bidder.first + count > bidder.last:
            if self.n_entries + 2 * count >= INT32_MAX:
                refuse_memory(<double>self.n_entries * sizeof(Entry))
            bidder.first, self.n_entries = self.n_entries, self.n_entries + count + count * (bidder.last > 0)
            self.entries, bidder.last = <Entry*>self.room.grow(self.n_entries, sizeof(Entry)), self.n_entries
        bidder.end = bidder.first + count
        for at in range(count):
            lot = self.lots[at]
            items = items_within(self.market.limit_of(buyer, lot), self.shelf.stock[lot], size)
            worth = self.market.worth_of(buyer, lot)
            self.entries[bidder.first + at] = Entry(worth, 0, items, lot, buyer, -1, -1)
            if at < n_held:
                self.take(bidder.first + at, self.held[lot])
                self.held[lot] = 0
        self.work += 8 * count
        return 0

    cdef int32_t next_best(self, int32_t buyer, int32_t but) noexcept nogil:
        """The best entry other than `but` of which the buyer could take more, or -1."""
        cdef Bidder* bidder = &self.bidders[buyer]
        cdef int32_t at, best = bidder.next
        cdef double highest = -INFINITY
        if bidder.seen >= 0 and best != but and bidder.seen == self.prices[self.entries[best].lot]:
            return best
        best = -1
        for at in range(bidder.first, bidder.end):
            if self.entries[at].held < self.entries[at].most and self.gain(at) > highest and at != but:
                best, highest = at, self.gain(at)
        if best >= 0 and self.entries[but].held == self.entries[but].most:
            bidder.next, bidder.seen = best, self.prices[self.entries[best].lot]
        self.work += (bidder.end - bidder.first) // 2
        return best

    cdef int settle(self, int32_t buyer) except -1 nogil:
        """Swap until the buyer's bundle is a best one, and let it leave if that is a loss."""
        cdef Bidder* bidder = &self.bidders[buyer]
        cdef int32_t at, worst, best
        cdef double lowest, highest, worth, total, margin
        cdef int64_t items
        while True:  # each swap empties or fills an entry, and a new list has an entry that reaches `rest`
            worst, best, lowest, highest, worth, total = -1, -1, INFINITY, -INFINITY, 0, 0
            for at in range(bidder.first, bidder.end):
                if self.entries[at].held:
                    worth += self.entries[at].held * self.entries[at].worth
                    total += self.entries[at].held * self.gain(at)
                    if self.gain(at) < lowest:
                        worst, lowest = at, self.gain(at)
                if self.entries[at].held < self.entries[at].most and self.gain(at) > highest:
                    best, highest = at, self.gain(at)
            self.work += bidder.end - bidder.first + 10
            margin = ROUNDING * (self.entries[worst].worth + self.prices[self.entries[worst].lot])
            if max(highest, bidder.rest) <= lowest + margin:
                break
            if highest < bidder.rest:
                self.relist(buyer, self.release(buyer, True))
                continue
            items = min(self.entries[worst].held, self.entries[best].most - self.entries[best].held)
            self.transfer(worst, -items)
            self.take(best, items)
        bidder.utility = total
        if total < -10 * ROUNDING * worth:
            self.release(buyer, False)
        return 0

    cdef bint is_on_offer(self, int64_t count, int64_t size) noexcept nogil:
        """Whether the noted bundle is in stock at finite prices, without which `settle` would not end."""
        cdef int32_t lot
        for lot in self.lots[:count]:
            if not (self.prices[lot] < INFINITY and self.held[lot] <= self.shelf.stock[lot] // size):
                return False
        return True

    cdef int enter(self, int32_t buyer, int64_t count) except -1 nogil:
        """Let a buyer in with the bundle that is noted, or without one with its best, if it gains by that."""
        cdef int64_t at, lot, cells, size = self.market.sizes[buyer]
        cdef double worth = 0
        cdef bint fits = True
        if not self.is_on_offer(count, size):
            for at in range(count):
                self.held[self.lots[at]] = 0
            count = 0
        cells = choose(&self.bundle, self.market, buyer, &self.shelf, self.market.demands[buyer], -INFINITY)
        self.work, self.bidders[buyer].spare = self.work + cells + 10, SPARE_LOTS + cells // CELLS_A_SPARE
        if not count:
            for at in range(self.bundle.size):
                lot = self.bundle.offers[at].place
                worth += self.bundle.offers[at].copies * (self.bundle.offers[at].utility + self.prices[lot])
                fits &= self.bundle.offers[at].copies * size <= self.shelf.stock[lot] - self.sold[lot]
            if self.bundle.missing or not worth > 0:
                return 0
            if total_utility(&self.bundle) < (-ROUNDING if fits else 10 * ROUNDING) * worth:
                return 0
            count = self.bundle.size
            for at in range(count):
                self.lots[at] = self.bundle.offers[at].place
                self.held[self.lots[at]] = self.bundle.offers[at].copies
        self.relist(buyer, count)
        return self.settle(buyer)

    cdef void lift(self, int32_t lot, double rise) noexcept nogil:
        cdef int32_t at = self.latest[lot]
        self.prices[lot] += rise
        while at >= 0:
            self.bidders[self.entries[at].buyer].utility -= rise * self.entries[at].held
            at = self.entries[at].after

    cdef int relieve(self, int32_t lot) except -1 nogil:
        """Raise an oversold lot until enough of its holders would give it up."""
        cdef int64_t count = 0, place, items, excess = self.sold[lot] - self.shelf.stock[lot]
        cdef int32_t at = self.latest[lot], buyer, other
        cdef double rise, slack, beyond = INFINITY
        cdef bint stuck = False
        cdef Bidder* bidder
        begin(&self.weakest, excess, -INFINITY)
        while at >= 0:
            buyer, items = self.entries[at].buyer, self.entries[at].held
            bidder, other = &self.bidders[buyer], self.next_best(buyer, at)
            slack = self.gain(at) - max(self.gain(other) if other >= 0 else -INFINITY, bidder.rest)
            slack = max(min(slack, bidder.utility / items), 0)
            self.holders[count], count = Holder(slack, buyer), count + 1
            add(&self.weakest, -slack, items * self.market.sizes[buyer], at)
            at = self.entries[at].after
        trim(&self.weakest)
        rise, self.work = -self.weakest.cutoff, self.work + 12 * count + 20
        self.lift(lot, rise)
        for place in range(count):
            if self.holders[place].slack < rise:
                self.settle(self.holders[place].buyer)
            elif self.holders[place].slack > rise:
                beyond = min(beyond, self.holders[place].slack - rise)
        for place in range(count):
            if self.holders[place].slack == rise and self.sold[lot] > self.shelf.stock[lot]:
                stuck |= not self.give_way(self.holders[place].buyer, lot)
        if stuck and self.sold[lot] > self.shelf.stock[lot]:
            slack = self.steps[lot] * min(self.stride * exp2(self.growth * self.work), 1)
            slack = max(slack, beyond / 2 if beyond < INFINITY else 0)
            self.lift(lot, slack)
            for place in range(count):
                bidder = &self.bidders[self.holders[place].buyer]
                if self.holders[place].slack <= rise + slack and bidder.end > bidder.first:
                    self.settle(self.holders[place].buyer)
        return 0

    cdef int give_way(self, int32_t buyer, int32_t lot) except -1 nogil:
        """A holder who is indifferent leaves, or moves to a lot with room. False if it can do neither."""
        cdef Bidder* bidder = &self.bidders[buyer]
        cdef int32_t other, at = bidder.first
        cdef int64_t items, size = self.market.sizes[buyer]
        while self.entries[at].lot != lot:
            at += 1
        other = self.next_best(buyer, at)
        if bidder.utility <= 10 * ROUNDING * self.entries[at].held * self.prices[lot]:
            self.release(buyer, False)
        elif other < 0 or self.gain(other) < bidder.rest:
            self.relist(buyer, self.release(buyer, True))
        else:
            items = min(self.entries[at].held, self.entries[other].most - self.entries[other].held)
            items = min(items, (self.sold[lot] - self.shelf.stock[lot] + size - 1) // size)
            lot = self.entries[other].lot
            items = min(items, (self.shelf.stock[lot] - self.sold[lot]) // size)
            if items <= 0:
                return False
            self.transfer(at, -items)
            self.take(other, items)
        return True

    cdef int clear(self, int64_t most_work) except -1 nogil:
        """Whether every lot is within its stock before the clock or the work runs out."""
        cdef int32_t lot
        cdef int64_t counted = self.work
        while self.n_queued:
            lot = self.queue[self.head]
            if self.sold[lot] > self.shelf.stock[lot]:
                self.relieve(lot)
            else:
                self.head, self.n_queued = (self.head + 1) % self.market.n_lots, self.n_queued - 1
                self.queued[lot] = False
            if self.watch.expired(self.work - counted) or self.work > most_work:
                return False
            counted = self.work
        return True


def ascend(form, start, steps, int64_t work, clock=None):
    """The deal that the auction reaches from the sales and the prices of `start`, which are whole bundles.

    A buyer whose bundle is no longer on offer chooses afresh. If it takes more than this much work, nothing
    is sold. None if the clock stopped it.
    """
    cdef Reader market = Reader(form)
    cdef Watch watch = Watch(clock)
    cdef Ascent ascent = Ascent()
    cdef int64_t n = market.n_buyers, m = market.n_lots, size = len(start.buyer), buyer, at = 0, count, before
    cdef const int64_t* buyers = integers(start.buyer, size, 0, n - 1)
    cdef const int64_t* lots = integers(start.lot, size, 0, m - 1)
    cdef const int64_t* copies = integers(start.quantity, size, 1, INT64_MAX)
    cdef bint cleared
    opening = np.maximum(start.prices, form.reserves)
    prices, by_price = opening.copy(), np.argsort(opening) if market.open else np.arange(m)
    ascent.open(market, watch)
    ascent.prices, ascent.steps = <double*>floats(prices, m), floats(steps, m)
    ascent.stride = 1
    if (form.sizes > 1).any():
        ascent.stride = min(max(<double>FEW_BUYERS / n, 1.0 / FINEST), 1)
        ascent.growth = <double>DOUBLINGS / max(work, 1)
    ascent.shelf = Shelf(ascent.prices, market.counts, floats(opening, m), integers(by_price, m, 0, m - 1))
    with nogil:
        for buyer in range(n):
            count, before = 0, ascent.work
            while at < size and buyers[at] == buyer:
                if not ascent.held[lots[at]] and copies[at] >= market.sizes[buyer]:
                    ascent.lots[count], ascent.held[lots[at]] = lots[at], copies[at] // market.sizes[buyer]
                    count += 1
                at += 1
            ascent.enter(buyer, count)
            if watch.expired(ascent.work - before):
                break
        cleared = not watch.stopped and ascent.clear(work)
    watch.finish()
    cdef Sales sales = Sales(ascent.n_entries if cleared else 0, m)
    cdef Entry* entry
    for buyer in range(n if cleared else 0):
        for at in range(ascent.bidders[buyer].first, ascent.bidders[buyer].end):
            entry = &ascent.entries[at]
            if entry.held:
                sales.append(buyer, entry.lot, entry.held * market.sizes[buyer])
                sales.prices[entry.lot] = ascent.prices[entry.lot]
    return None if watch.stopped else sales.as_deal()
