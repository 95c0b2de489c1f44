"""From the best prefix to the optimum: list the winner sets that may beat it, and search each."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from rmpsd._kernels.related.sorted_market cimport BuyerClass, rent_of, total_of
from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.related.prefix.table cimport GRACE, Prefix, Prospect
from rmpsd._kernels.related.prefix.rows cimport advance, widen
from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.winner_sets cimport Tail, Tails, overprices
from rmpsd._kernels.related.prefix.traceback cimport Block, tighten_limits
from rmpsd._kernels.related.exact.branch_and_bound cimport Loser, Record, Window, beats

cdef enum:
    FIRST_EFFORT = 8
    CLASSES_PER_EFFORT = 512
    MOST_LISTED = 1 << 22  # bounds the memory of the list


@cython.final
cdef class Exact:
    def __cinit__(self, Prefix prefix not None):
        self.prefix, self.book, self.watch = prefix, prefix.book, prefix.watch
        self.tails = Tails(self.book, prefix.knapsack, self.watch)
        self.window = Window(self.book, prefix.tracer, self.watch)
        self.tails.record = self.window.record = &self.record
        self.checkpoint_memory, self.block_memory, self.loser_memory = Buffer(), Buffer(), Buffer()
        self.order_memory, self.best_memory = Buffer(), Buffer()

    cdef int solve(self, double gap) except -1 nogil:
        """Improve the sale of a solved prefix, and set `bound`.

        Each sweep gives every open winner set more effort than the last, so no hard one starves the others.
        """
        cdef int64_t effort = FIRST_EFFORT
        cdef double left
        self.sold_revenue, self.bound = self.prefix.best.revenue, self.prefix.bound
        self.record = Record(self.sold_revenue, 1 + max(0.999 * gap, self.prefix.rounding), 0)
        self.tails.index()
        self.tails.unlisted = INFINITY
        while not self.watch.stopped:
            if self.tails.unlisted > self.record.revenue * self.record.margin:
                self.list_tails(min(effort * CLASSES_PER_EFFORT, MOST_LISTED))
            left = self.sweep(effort)
            self.bound = min(
                self.bound, max(left, self.tails.unlisted, self.record.dropped, self.record.revenue)
            )
            if self.record.revenue > self.sold_revenue:
                self.sell()
            elif left == -INFINITY and effort * CLASSES_PER_EFFORT >= MOST_LISTED:
                break
            if self.bound <= self.record.revenue * self.record.margin:
                break
            self.watch.report(self.prefix.sale.revenue, self.bound * (1 + self.prefix.rounding))
            effort = min(8 * effort, <int64_t>1 << 48)
        return 0

    cdef int list_tails(self, int64_t effort) except -1 nogil:
        """Run down the prefix table again, and list the tails under each prospect."""
        cdef const BuyerClass* group
        cdef const Prospect* prospect
        cdef double* row = <double*>self.prefix.row_memory.data
        cdef int64_t at, passed = 0, count = 1
        self.tails.count, self.tails.needed, self.tails.effort = 0, 0, effort
        self.tails.unlisted, self.checkpoint, row[0] = -INFINITY, -1, 0
        for at in range(self.prefix.n_prospects):
            prospect = self.prefix.prospects + at
            if not beats(&self.record, prospect.bound):
                continue
            if self.checkpoint < 0:
                self.checkpoint, group = prospect.group, self.book.classes + prospect.group
                while (
                    self.checkpoint
                    and self.book.classes[self.checkpoint].before > group.before - self.book.largest_demand
                ):
                    self.checkpoint -= 1
            while not self.watch.expired(count + 16):
                widen(row, count, self.prefix.widths[passed])
                count, group = self.prefix.widths[passed], self.book.classes + passed
                if passed == self.checkpoint:
                    memcpy(self.checkpoint_memory.reserve(count, 8), row, count * 8)
                if passed == prospect.group:
                    self.tails.below(passed, row, count)
                    break
                count = min(count, self.book.n_items - group[1].before + 1)
                advance(
                    row, count, self.book.suffix + group.before, self.book.quality + group.before,
                    total_of(group), group.value, rent_of(group)
                )
                passed += 1
            if self.watch.stopped:
                self.tails.unlisted = max(self.tails.unlisted, prospect.bound)
        return 0

    cdef double sweep(self, int64_t effort) except? -1 nogil:
        """Search the open winner sets from the highest bound down. Returns the highest bound left open."""
        cdef int64_t at, filled, count = self.tails.count
        cdef double* bounds = <double*>self.order_memory.reserve(count, 24)
        cdef int64_t* order = <int64_t*>(bounds + 2 * count)
        cdef double left = -INFINITY
        cdef Tail* tail
        for at in range(count):
            bounds[at] = max(self.tails.tails[at].bound, 0)
        sort_descending(bounds, count, order, bounds + count, self.book.scratch)
        for at in range(count):
            tail = self.tails.tails + order[at]
            if not beats(&self.record, tail.bound):
                break
            if not self.watch.stopped:
                self.frame(tail, self.checkpoint)
                filled = min(self.prefix.widths[self.checkpoint], tail.reach + 1)
                memcpy(self.window.head, self.checkpoint_memory.data, filled * 8)
                if self.prefix.tracer.forward(
                    self.blocks, self.n_blocks, 0, tail.reach, self.window.head, filled
                ):
                    tail.bound = self.window.search(tail.bound, effort)
                    if self.window.improved:
                        self.best_tail = order[at]
                        memcpy(
                            self.best_memory.reserve(self.window.size, 8), self.window.best,
                            self.window.size * 8
                        )
            left = max(left, tail.bound)
        return left

    cdef int frame(self, const Tail* tail, int64_t first) except -1 nogil:
        """Set up the window of a winner set, and the blocks from class `first` down to it."""
        cdef const Tail* step = tail
        cdef int64_t at, unit, count = tail.root - first + 1
        cdef int64_t n_skipped = self.list_skipped(tail)
        cdef const Loser* skipped = <Loser*>self.loser_memory.data
        cdef int64_t last_size = tail.served if overprices(tail, self.book) else 1
        cdef int64_t size = skipped[0].demand if n_skipped else last_size, start = tail.sold - size
        while step.parent >= 0:
            step, count = self.tails.tails + step.parent, count + 1
        cdef Block* blocks = <Block*>self.block_memory.reserve(count, sizeof(Block))
        self.prefix.lay_out(blocks, first, tail.root)
        cdef double value, above
        step = tail
        for at in range(count - 1, tail.root - first - 1, -1):
            value, unit = self.book.classes[step.group].value, step.sold - step.served
            blocks[at] = Block(unit, step.served, value, 0, 0, tail.reach)
            if step.parent >= 0:
                step = self.tails.tails + step.parent
                above = self.book.classes[step.group].value
            else:
                above = self.book.classes[max(tail.root - 1, 0)].value
            blocks[at].rent = (above - value) * unit

        self.window.open(start, size, tail.reach)
        self.window.skipped, self.window.n_skipped, self.window.last_size = skipped, n_skipped, last_size
        self.list_rivals(tail)
        for unit in range(size - 1, -2, -1):
            if count > 1 and blocks[count - 1].start > start + unit:
                count -= 1
            self.window.value[unit] = blocks[count - 1].value
        blocks[count - 1].size = start - blocks[count - 1].start
        self.blocks, self.n_blocks = blocks, count if start else 0
        tighten_limits(blocks, self.n_blocks, tail.reach)
        self.watch.expired(16 * (size + count))
        return 0

    cdef int64_t list_skipped(self, const Tail* tail) except -1 nogil:
        """The skipped buyers who could envy: from the top down, each wants fewer than the last."""
        cdef const BuyerClass* classes = self.book.classes
        cdef const Tail* step = tail
        cdef const Tail* above
        cdef int64_t at, group, start, count = 0, kept = 0
        cdef Loser* losers = NULL
        # The tails are linked upwards, so gather from the bottom, then turn the list over.
        while step:
            above = self.tails.tails + step.parent if step.parent >= 0 else NULL
            group, start = above.group + 1 if above else tail.root, count
            losers = <Loser*>self.loser_memory.grow(count + 1, sizeof(Loser))
            if above:
                losers[count] = Loser(classes[above.group].value, above.loser)
                count += 1
            while group < step.group:
                losers = <Loser*>self.loser_memory.grow(count + 1, sizeof(Loser))
                losers[count] = Loser(classes[group].value, classes[group].smallest)
                count += 1
                group = self.tails.next_smaller[group]
            reverse(losers + start, count - start)
            step = above
        reverse(losers, count)
        for at in range(count):
            if losers[at].demand < (losers[kept - 1].demand if kept else tail.sold + 1):
                losers[kept] = losers[at]
                kept += 1
        self.watch.expired(16 * count)
        return kept

    cdef void list_rivals(self, const Tail* tail) noexcept nogil:
        cdef int64_t demand, group = tail.group + 1
        for demand in range(self.window.last_size - 1, -1, -1):
            while group < self.book.n_classes and self.book.classes[group].smallest > demand:
                group = self.tails.next_smaller[group]
            self.window.rival[demand] = self.book.classes[group].value if group < self.book.n_classes else 0

    cdef int sell(self) except -1 nogil:
        """Write the record to the sale, unless the watch stops that."""
        cdef const Tail* tail = self.tails.tails + self.best_tail
        cdef const Tail* step = tail
        cdef const int64_t* path = <int64_t*>self.best_memory.data
        cdef int64_t at, unit, count = 1
        self.watch.extend(GRACE if self.watch.stopped else 0)
        self.frame(tail, 0)
        while step.parent >= 0:
            step, count = self.tails.tails + step.parent, count + 1
        cdef int64_t* chain = <int64_t*>self.order_memory.reserve(count + self.n_blocks, 8)
        cdef int64_t* shifts = chain + count
        tighten_limits(self.blocks, self.n_blocks, path[0])
        if not self.prefix.tracer.trace(self.blocks, self.n_blocks, NULL, shifts):
            return 0
        chain[0] = self.best_tail
        for at in range(1, count):
            chain[at] = self.tails.tails[chain[at - 1]].parent
        self.prefix.sale.begin(tail.sold)
        for at in range(tail.root + count):
            unit = shifts[at] if at < self.n_blocks else 0
            if at < tail.root:
                self.prefix.sale.serve(at, total_of(self.book.classes + at), unit)
            else:
                step = self.tails.tails + chain[tail.root + count - 1 - at]
                self.prefix.sale.serve(step.group, step.served, unit)
        if self.watch.stopped and self.watch.credit <= 0:
            return 0  # a knapsack may have been cut short
        for unit in range(self.window.size):
            self.prefix.sale.position[self.window.start + unit] = self.window.start + unit + path[unit]
        self.prefix.sale.close(self.window.rival, self.window.last_size)
        self.sold_revenue = self.record.revenue
        return 0


cdef inline void reverse(Loser* losers, int64_t count) noexcept nogil:
    cdef int64_t at
    for at in range(count // 2):
        losers[at], losers[count - 1 - at] = losers[count - 1 - at], losers[at]
