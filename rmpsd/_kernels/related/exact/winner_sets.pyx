"""Lists the winner sets that may beat the record.

Below any loser, the winners of lower value get fewer items in total than that loser wants. So a winner set
is some whole classes and a tail, and of a class only its served total and smallest losing demand matter.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memcpy

from rmpsd._kernels.related.sorted_market cimport Book, BuyerClass, members_of, total_of
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.related.prefix.rows cimport advance, best_ending, widen
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.exact.branch_and_bound cimport beats


cdef inline double rent_below(const Tail* above, int64_t group, Book book) noexcept nogil:
    return (book.classes[above.group].value - book.classes[group].value) * above.sold if above.sold else 0


@cython.final
cdef class Tails:
    def __cinit__(self, Book book not None, Knapsack knapsack not None, Watch watch not None):
        self.book, self.knapsack, self.watch = book, knapsack, watch
        self.tail_memory, self.row_memory = Buffer(), Buffer()
        self.option_memory, self.jump_memory = Buffer(), Buffer()

    cdef int index(self) except -1 nogil:
        """Read the remaining classes, and link each to the next with a smaller demand."""
        cdef int64_t at, other
        self.book.read_classes(INT64_MAX)
        self.next_smaller = <int64_t*>self.jump_memory.reserve(self.book.n_classes, 8)
        for at in range(self.book.n_classes - 1, -1, -1):
            other = at + 1
            while (
                other < self.book.n_classes
                and self.book.classes[other].smallest >= self.book.classes[at].smallest
            ):
                other = self.next_smaller[other]
            self.next_smaller[at] = other
        return 0

    cdef int below(self, int64_t root, const double* row, int64_t width) except -1 nogil:
        """List the tails under the classes before `root`, whose row of the prefix table is given."""
        cdef const BuyerClass* group = self.book.classes + root
        memcpy(self.row_memory.grow(width, 8), row, width * 8)
        self.n_options = 0
        self.descend(
            Tail(-1, root, root - 1, 0, 0, group.before, 0, 0), -1, root,
            min(total_of(group), self.book.n_items - group.before), 0, width
        )
        self.count = self.needed
        return 0

    cdef int descend(
        self, Tail above, int64_t parent, int64_t group, int64_t left, int64_t row_at, int64_t width
    ) except -1 nogil:
        """Sell up to `left` more items to the classes from `group` on. Rows are stacked in one buffer."""
        cdef int64_t at, first = self.n_options, fewest, most, middle, child = 0, child_at, child_width = 0
        cdef double rent, slope, bound
        cdef double* row
        cdef Option option = Option(0, 0, 0)
        cdef Tail tail = above
        while True:
            while group < self.book.n_classes and self.book.classes[group].smallest > left:
                group = self.next_smaller[group]
            if group == self.book.n_classes:
                return 0
            rent = rent_below(&above, group, self.book)
            slope = self.book.classes[group].value - rent / left
            if slope <= 0:
                return 0  # selling nothing more earns as much, and causes no envy
            most = (
                self.reach((<double*>self.row_memory.data)[row_at + width - 1], slope, above.sold, left) + 1
            )
            if most == 0:
                return 0
            row = <double*>self.row_memory.grow(row_at + 2 * most, 8) + row_at
            widen(row, width, most)
            width = most
            bound = self.bound(&above, group, left, row, width)
            if not beats(self.record, bound):
                return 0
            if self.effort <= 0 or self.watch.expired(8 * width + 64):
                self.unlisted = max(self.unlisted, bound)
                return 0
            self.effort -= 1

            fewest, most = 1, left if members_of(self.book.classes + group) > 1 else 1
            while fewest < most:
                middle = (fewest + most) // 2
                if beats(self.record, self.bound(&above, group, middle, row, width)):
                    most = middle
                else:
                    fewest = middle + 1
            self.list_options(group, left, fewest)
            if self.watch.stopped:
                self.unlisted = max(self.unlisted, bound)
            most = self.n_options
            if most == first:
                return 0

            # Only the last option can leave half of `left`. It loops, so the depth is logarithmic.
            for at in range(first, most):
                option = (<Option*>self.option_memory.data)[at]
                row = <double*>self.row_memory.data + row_at
                tail, child, child_at, child_width = above, parent, row_at, width
                if option.served:
                    tail = Tail(
                        parent, above.root, group, option.served, option.loser,
                        above.sold + option.served, 0, 0
                    )
                    child_width = min(width, self.book.n_items - tail.sold + 1)
                    child = self.append(tail, rent, row, child_width)
                if option.left and at < most - 1:
                    child_at += width
                    memcpy(row + width, row, child_width * 8)
                    row += width
                if option.left and option.served:
                    advance(
                        row, child_width, self.book.suffix + above.sold, self.book.quality + above.sold,
                        option.served, self.book.classes[group].value, rent
                    )
                if option.left and at < most - 1:
                    self.descend(tail, child, group + 1, option.left, child_at, child_width)
                if at < most - 1:
                    self.count = max(self.needed, parent + 1)  # forgets tails that led nowhere
                    if self.watch.expired(4 * width):
                        self.unlisted, self.n_options = max(self.unlisted, bound), first
                        return 0
            self.n_options = first
            above, parent, group, left, width = tail, child, group + 1, option.left, child_width

    cdef int64_t reach(self, double base, double slope, int64_t start, int64_t size) noexcept nogil:
        """The largest shift at which `size` items, earning `slope` on top of `base`, beat the record."""
        cdef const double* suffix = self.book.suffix + start
        cdef int64_t room = self.book.n_items - start, low = -1, high = room - 1, middle
        while low < high:
            middle = (low + high + 1) // 2
            if beats(self.record, base + slope * (suffix[middle] - suffix[min(middle + size, room)])):
                low = middle
            else:
                high = middle - 1
        return low

    cdef double bound(
        self, const Tail* above, int64_t group, int64_t size, const double* row, int64_t width
    ) noexcept nogil:
        """On every way to sell up to `size` more items from `group` on: rent is due on their mean quality."""
        cdef double slope = self.book.classes[group].value - rent_below(above, group, self.book) / size
        if slope <= 0:
            return -INFINITY
        return best_ending(
            row, width, self.book.suffix + above.sold, self.book.quality + above.sold,
            self.book.n_items - above.sold, size, slope, 0
        )

    cdef int list_options(self, int64_t group, int64_t left, int64_t fewest) except -1 nogil:
        """Stack the ways to serve a class that sell at least `fewest` items. The smallest is last."""
        cdef const BuyerClass* served = self.book.classes + group
        cdef int64_t total = min(left, total_of(served)), first = self.n_options, loser, rest
        cdef bint alone = members_of(served) == 1
        cdef Option* options
        if not alone:
            self.knapsack.fill(self.book.demand + served.first, members_of(served), total)
        while total >= 0 and not self.watch.expired(16):
            if alone:
                loser = INT64_MAX if total else served.smallest
            else:
                total = self.knapsack.largest(total)
                loser = self.knapsack.smallest_loser(total)
            rest = min(left - total, loser - 1)
            if total + rest >= fewest:
                options = <Option*>self.option_memory.grow(self.n_options + 1, sizeof(Option))
                options[self.n_options] = Option(total, loser, rest)
                if self.n_options > first and options[self.n_options - 1].left > rest:
                    options[self.n_options] = options[self.n_options - 1]
                    options[self.n_options - 1] = Option(total, loser, rest)
                self.n_options += 1
            total = 0 if alone and total else total - 1
        return 0

    cdef int64_t append(self, Tail tail, double rent, const double* row, int64_t width) except -1 nogil:
        """Bound the outcomes that end with this tail, given the row above its last class, and list it."""
        cdef int64_t start = tail.sold - tail.served, room = self.book.n_items - start
        cdef const double* suffix = self.book.suffix + start
        cdef const double* quality = self.book.quality + start
        cdef double value = self.book.classes[tail.group].value, slope = value - rent / tail.served
        if overprices(&tail, self.book):
            value, rent = slope, 0
        tail.bound = best_ending(row, width, suffix, quality, room, tail.served, value, rent)
        tail.reach = -1
        if slope > 0 and beats(self.record, tail.bound):
            value = best_ending(row, width, suffix, quality, room, tail.served - 1, slope, 0)
            tail.reach = self.reach(value, slope, tail.sold - 1, 1)
        if tail.reach < 0:
            tail.bound = -INFINITY
        else:
            self.needed = self.count + 1
        self.tails = <Tail*>self.tail_memory.grow(self.count + 1, sizeof(Tail))
        self.tails[self.count] = tail
        self.count += 1
        return self.count - 1
