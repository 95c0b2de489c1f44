"""What a node of the search says about the winners.

Below any loser, the winners get fewer items in total than that loser wants. So a class wins whole if more
than its demand is still to be sold, and loses if none of it fits: the number of items sold decides the
winners, but for ties. Where a range of such numbers leaves classes undecided, one stand-in of the highest of
their values takes their items, which can only raise the prices. See docs/derivations.md#winner-sets.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memmove

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Incumbent, Served, Winners, beats
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport Loser
from rmpsd._kernels.related.sorted_market cimport BuyerClass, quality_at, total_of, total_quality

cdef enum:
    FEW_SHIFTS = 32  # trying this many is quicker than ruling some out


@cython.final
cdef class Subproblem:
    def __cinit__(self, PrefixTable table not None, Incumbent incumbent not None):
        self.table, self.market, self.incumbent = table, table.market, incumbent
        self.jump_memory, self.share_memory, self.limit_memory = Buffer(), Buffer(), Buffer()
        self.served_memory, self.skipped_memory, self.rival_memory = Buffer(), Buffer(), Buffer()

    cdef int index(self) except -1 nogil:
        """Read the remaining classes, and link each to the next with a smaller demand."""
        cdef int64_t at, other
        self.market.read_classes(INT64_MAX)
        cdef const BuyerClass* classes = self.market.classes
        self.next_smaller = <int64_t*>self.jump_memory.reserve(self.market.n_classes, 8)
        for at in range(self.market.n_classes - 1, -1, -1):
            other = at + 1
            while other < self.market.n_classes and classes[other].smallest >= classes[at].smallest:
                other = self.next_smaller[other]
            self.next_smaller[at] = other
        return 0

    cdef int64_t first_fitting(self, int64_t group, int64_t room) noexcept nogil:
        """The first class from this one on with a demand of at most `room`, or the number of classes."""
        while group < self.market.n_classes and self.market.classes[group].smallest > room:
            group = self.next_smaller[group]
        return group

    cdef int restrict(self, Limit cut) except -1 nogil:
        """Units before `cut.start` get shifts of at most `cut.most`, the others at least `cut.least`."""
        cdef int64_t at, after = 0
        self.limits = <Limit*>self.limit_memory.grow(self.n_limits + 1, sizeof(Limit))
        while after < self.n_limits and self.limits[after].start <= cut.start:
            after += 1
        if self.limits[after - 1].start < cut.start:
            memmove(self.limits + after, self.limits + after - 1, (self.n_limits - after + 1) * sizeof(Limit))
            self.limits[after].start = cut.start
            self.n_limits += 1
        for at in range(self.n_limits):
            if self.limits[at].start < cut.start:
                self.limits[at].most = min(self.limits[at].most, cut.most)
            else:
                self.limits[at].least = max(self.limits[at].least, cut.least)
        return 0

    cdef int frame(self) except -1 nogil:
        """Derive the window from the node. Returns 0 if it holds no outcome that matters."""
        cdef int64_t at
        for at in range(self.n_limits):
            self.limits[at].most = min(self.limits[at].most, self.market.n_items - self.node.fewest)
            if self.limits[at].least > self.limits[at].most:
                return 0
        if not self.list_tail():
            return 0
        cdef const Served* last = self.served + self.n_served - 1
        if slope_of(last) <= 0 and not is_capped(self):
            return 0  # selling nothing to the last class earns as much, and causes no envy
        self.winners = Winners(NULL, self.n_served, self.table.roots[self.node.root].group, False, NULL, 0)
        if self.undecided < 0 and 1 < last.size == self.market.classes[last.group].smallest:
            self.list_rivals()
        self.pools_rent = self.winners.overprices
        if self.undecided >= 0:  # past its smallest demand, a class holds the best item and is not alone
            self.pools_rent = (
                is_capped(self) or self.node.fewest - last.start <= self.market.classes[last.group].smallest
            )
        self.list_head()
        self.table.watch.expired(64 * (self.n_served + self.n_limits + 4))
        return self.limit_tail()

    cdef int list_tail(self) except -1 nogil:
        """Go down until the winners are known or a class is undecided. Returns 0 at a dead end."""
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t group = self.table.roots[self.node.root].group, sold = classes[group].before
        cdef int64_t size, share = 0, fewest = self.node.fewest, most = self.node.most
        self.n_served, self.n_skipped, self.undecided = 0, 0, -1
        while sold < most:
            while group < self.market.n_classes and classes[group].smallest > most - sold:
                self.skip(group, classes[group].smallest)
                group = self.next_smaller[group]
            if group == self.market.n_classes:
                return 0
            while share < self.n_shares and self.shares[share].group < group:
                share += 1
            size = total_of(classes + group)
            if share < self.n_shares and self.shares[share].group == group:
                size = self.shares[share].served
                if sold + size < most:
                    self.skip(group, self.shares[share].loser)
            elif sold + size > fewest or sold + size == fewest < most:
                self.undecided, self.decided = group, sold
                if self.node.cap.group == group:
                    self.serve(group, sold, self.node.cap.served)
                    group, sold = self.first_fitting(group + 1, most - sold), sold + self.node.cap.served
                    if group == self.market.n_classes:
                        return 0
                size = most - sold
            self.serve(group, sold, size)
            group, sold = group + 1, sold + size
        return 1

    cdef int serve(self, int64_t group, int64_t start, int64_t size) except -1 nogil:
        cdef double value = self.market.classes[group].value, above = value
        if self.n_served:
            above = self.served[self.n_served - 1].value
        elif start:
            above = self.market.classes[self.table.roots[self.node.root].group - 1].value
        if size:
            self.served = <Served*>self.served_memory.grow(self.n_served + 1, sizeof(Served))
            self.served[self.n_served] = Served(group, start, size, value, above - value, INT64_MAX, 0)
            self.n_served += 1
        return 0

    cdef int skip(self, int64_t group, int64_t demand) except -1 nogil:
        """A loser cannot envy if it wants more than is sold, or unless a higher, smaller one does."""
        if demand < (self.skipped[self.n_skipped - 1].demand if self.n_skipped else self.node.most + 1):
            self.skipped = <Loser*>self.skipped_memory.grow(self.n_skipped + 1, sizeof(Loser))
            self.skipped[self.n_skipped] = Loser(self.market.classes[group].value, demand)
            self.n_skipped += 1
        return 0

    cdef int list_rivals(self) except -1 nogil:
        """Only a lone last winner can be overpriced, and only if no tied loser wants fewer items."""
        cdef const Served* last = self.served + self.n_served - 1
        cdef int64_t group = self.first_fitting(last.group + 1, last.size - 1), count = 0
        cdef Loser* rivals = <Loser*>self.rival_memory.grow(1, sizeof(Loser))
        while group < self.market.n_classes:
            rivals = <Loser*>self.rival_memory.grow(count + 2, sizeof(Loser))
            rivals[count] = Loser(self.market.classes[group].value, self.market.classes[group].smallest)
            group, count = self.next_smaller[group], count + 1
        if self.market.given.floor and not (count and rivals[count - 1].demand == 1):
            # The floor acts as a loser who wants one item.
            rivals[count] = Loser(rivals[count - 1].value if count else last.value, 1)
            rivals[count].value = min(rivals[count].value, self.market.given.floor)
            count += 1
        self.winners.overprices, self.winners.rivals, self.winners.n_rivals = True, rivals, count
        return 0

    cdef int list_head(self) except -1 nogil:
        """Put before the tail the whole classes into which the bundle of a skipped buyer reaches."""
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t at, root = self.winners.root, first = classes[root].before
        for at in range(self.n_skipped):
            if self.skipped[at].demand <= self.node.fewest:
                first = min(first, self.node.fewest - self.skipped[at].demand)
        self.head = root
        while classes[self.head].before > first:
            self.head -= 1
        cdef int64_t count = root - self.head
        self.served = <Served*>self.served_memory.grow(self.n_served + count, sizeof(Served))
        memmove(self.served + count, self.served, self.n_served * sizeof(Served))
        for at in range(self.head, root):
            self.served[at - self.head] = Served(
                at, classes[at].before, total_of(classes + at), classes[at].value,
                classes[at - 1].value - classes[at].value if at else 0, self.table.widths[at] - 1, 0
            )
        self.served[count].first_most = self.table.widths[root] - 1
        self.winners.tail, self.n_served = self.served + count, self.n_served + count
        return 0

    cdef int limit_tail(self) except -1 nogil:
        """Set each `rest_slope`, and by it each `first_most` of the tail. Returns 0 if no shift is left."""
        cdef int64_t at, middle, low, rest = 0, room = self.market.n_items - self.node.fewest
        cdef double slope = 0, above = self.table.roots[self.node.root].above
        cdef Served* served
        for at in range(self.n_served - 1, -1, -1):
            served = self.served + at
            slope = (slope_of(served) * served.size + slope * rest) / (served.size + rest)
            slope = served.rest_slope = max(slope, slope_of(served), 0)
            served.first_most, rest = min(served.first_most, room), rest + served.size
        for at in range(self.n_served - self.winners.n_tail, self.n_served if room > FEW_SHIFTS else 0):
            served, low = self.served + at, -1
            rest = self.node.most - served.start
            while low < served.first_most:
                middle = (low + served.first_most + 1) // 2
                if beats(
                    self.incumbent,
                    above + served.rest_slope * total_quality(self.market, served.start + middle, rest)
                ):
                    low = middle
                else:
                    served.first_most = middle - 1
            if low < 0:
                return 0
            above += served.value * total_quality(self.market, served.start, served.size)
            above -= served.drop * served.start * quality_at(self.market, served.start + low)
        return 1
