"""The best bundles of many buyers of a related market, without showing every item to each.

An item that `most` items of no higher quality beat at some value is beaten by them at every lower value, and
likewise upwards. So halving the buyers by value also halves the items, but for `2 * most` that go both ways.
"""

cimport cython
from libc.stdint cimport int64_t

from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.common.selection cimport Pick, Selection, consider
from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.envy.verdict cimport Judge, Offer


@cython.final
cdef class Inquiry:
    def __cinit__(self, Judge judge not None):
        self.judge = judge
        self.stack, self.heap, self.offers = Buffer(), Buffer(), Buffer()
        self.order_memory, self.scratch = Buffer(), Buffer()

    cdef int examine(self, const Suspect* suspects, int64_t count) except -1 nogil:
        """Judge them in groups of like demand, so that a large one does not slow the small ones."""
        if count == 0 or self.shelf.count == 0:
            return 0
        cdef Suspect* group = <Suspect*>self.order_memory.reserve(count, sizeof(Suspect) + 24)
        cdef double* values = <double*>(group + count)
        cdef int64_t* order = <int64_t*>(values + 2 * count)
        cdef int64_t* items = <int64_t*>self.stack.reserve(self.shelf.count, 8)
        cdef int64_t at, size, end, least = 0, most = 16
        for at in range(self.shelf.count):
            items[at] = at
        for at in range(count):
            values[at] = suspects[at].value
        sort_descending(values, count, order, values + count, self.scratch)
        while least < self.shelf.count:
            size, most = 0, min(most, self.shelf.count)
            for at in range(count):
                if least < min(suspects[order[at]].demand, self.shelf.count) <= most:
                    group[size] = suspects[order[at]]
                    size += 1
            if size:
                end = self.sift(group[0].value, False, most, 0, self.shelf.count)
                self.divide(group, size, most, self.shelf.count, end)
            least, most = most, 4 * most
        return 0

    cdef int divide(
        self, const Suspect* suspects, int64_t count, int64_t most, int64_t start, int64_t end
    ) except -1 nogil:
        """The suspects come from the highest down, and their best items lie on the stack from `start`."""
        cdef int64_t at, half = count // 2
        cdef double tolerance = self.judge.tolerance
        if count <= 4 or end - start <= 3 * most:
            for at in range(count):
                if self.judge.watch.stopped:
                    break
                self.hear(suspects + at, start, end)
        elif not self.judge.watch.expired(8 * (end - start)):
            # Under the tolerance, a buyer ranks other items as one of a slightly lower value does.
            at = self.sift(
                suspects[half - 1].value * (1 - tolerance) / (1 + tolerance), True, most, start, end
            )
            self.divide(suspects, half, most, end, at)
            at = self.sift(suspects[half].value, False, most, start, end)
            self.divide(suspects + half, count - half, most, end, at)
        return 0

    cdef int64_t sift(
        self, double value, bint upwards, int64_t most, int64_t start, int64_t end
    ) except -1 nogil:
        """Stack, in order, the items that can be among the best from this value on. Returns the new top."""
        cdef int64_t* items = <int64_t*>self.stack.reserve(2 * end - start, 8)
        cdef Selection best = Selection(<Pick*>self.heap.reserve(most, sizeof(Pick)), 0, most)
        cdef int64_t at, item, top = end
        for at in range(end - start):
            item = items[start + at if upwards else end - 1 - at]
            if consider(&best, value * self.shelf.quality[item] - self.shelf.price[item], item):
                items[top] = item
                top += 1
        if not upwards:
            for at in range((top - end) // 2):
                items[end + at], items[top - 1 - at] = items[top - 1 - at], items[end + at]
        return top

    cdef int hear(self, const Suspect* suspect, int64_t start, int64_t end) except -1 nogil:
        cdef const int64_t* items = <int64_t*>self.stack.data
        cdef Offer* offers = <Offer*>self.offers.reserve(self.shelf.count, sizeof(Offer))
        cdef int64_t at, held, count = 0, item = suspect.first
        while item >= 0:
            offers[count] = Offer(suspect.value * self.shelf.quality[item], self.shelf.price[item])
            count, item = count + 1, self.following[item]
        held = count
        for at in range(start, end):
            item = items[at]
            if self.shelf.owner[item] != suspect.buyer:
                offers[count] = Offer(suspect.value * self.shelf.quality[item], self.shelf.price[item])
                count += 1
        return self.judge.judge(suspect.buyer, suspect.demand, offers, held, count)
