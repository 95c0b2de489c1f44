"""The prefix table under reserves, by label setting.

An item's price is its worth to its owner less that owner's surplus, and each later class adds to the surplus
of all above it. So a way to serve the classes so far is summed up by where it ends, what it earns, and how
much surplus it can still afford. A label that is no better in all three is dropped. Every label is a real
sale, and for any other sale that may beat the incumbent some label is as good, but for `slack` in revenue.
See docs/derivations.md#labels.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memmove, memset

from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Incumbent, Served, Winners, beats
from rmpsd._kernels.related.path cimport Path, append_step
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport with_leeway
from rmpsd._kernels.related.sorted_market cimport BuyerClass, start_of_lot, total_of, total_quality

cdef enum:
    MOST_LABELS = 1 << 22  # 160 MB, and as much again for the candidates of one stage


@cython.final
cdef class Labels:
    def __cinit__(self, PrefixTable table not None, Incumbent incumbent not None):
        self.table, self.market, self.incumbent = table, table.market, incumbent
        self.stage_memory, self.label_memory, self.candidate_memory = Buffer(), Buffer(), Buffer()
        self.front_memory, self.order_memory = Buffer(), Buffer()
        self.scratch, self.step_memory = Buffer(), Buffer()

    cdef int build(self, double tolerance) except -1 nogil:
        """Label the whole classes down to the last root, and offer the best prefix that ends with each.

        Returns 0 if the watch stops it or the labels grow too many.
        """
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t group, n_items = self.market.n_items
        self.stages = <Stage*>self.stage_memory.grow(1, sizeof(Stage))
        self.labels = <Label*>self.label_memory.grow(1, sizeof(Label))
        memset(self.stages, 0, sizeof(Stage))  # before any class there is one label, which sells nothing
        self.stages[0].end, self.labels[0] = 1, Label(0, INFINITY, 0, 0, 0, 0)
        self.tolerance, self.n_stages = tolerance, 1
        for group in range(self.table.roots[self.table.n_roots - 1].group + 1 if self.table.n_roots else 0):
            if group + 1 < self.table.completion.n_classes:
                self.table.completion.move_to(group + 1)
            if not self.extend(group, Stage(
                classes[group].before, total_of(classes + group), classes[group].value,
                classes[group - 1].value - classes[group].value if group else 0,
                classes[self.market.n_classes - 1].value, 0, n_items, self.table.widths[group] - 1,
                -1 if group + 1 < self.table.completion.n_classes else 0, 0, 0, 0, 0
            )):
                return 0
            self.offer_ending(group)
        self.n_whole, self.slack = self.n_stages, self.stages[self.n_stages - 1].slack
        return 1

    cdef int offer_ending(self, int64_t group) except -1 nogil:
        cdef Stage* stage = self.stages + group + 1
        cdef Served last = Served(group, stage.start, self.ending_size, stage.value, stage.drop, 0, 0)
        cdef Winners winners = Winners(&last, 1, group, False, NULL, 0)
        cdef Path path = Path(NULL, 0, stage.start + self.ending_size)
        cdef Selection found
        if self.ending.revenue > self.incumbent.revenue:
            self.trace(self.ending.parent, 0, &path, self.step_memory)
            self.select(stage, self.ending.first, 0, &found, &path, self.step_memory)
            self.incumbent.keep(self.ending.revenue, &winners, &path, 0)
        return 0

    cdef int trace(self, int64_t label, int64_t first_unit, Path* path, Buffer memory) except -1 nogil:
        """Append the steps of a label's stages from `first_unit` on."""
        cdef int64_t at, count = 0
        cdef int64_t* chain = <int64_t*>self.order_memory.grow(self.n_stages, 8)
        cdef Selection found
        cdef const Label* link
        while label and self.stages[self.labels[label].stage].start >= first_unit:
            chain[count], label, count = label, self.labels[label].parent, count + 1
        for at in range(count - 1, -1, -1):
            link = self.labels + chain[at]
            self.select(self.stages + link.stage, link.first, link.allowance, &found, path, memory)
        return 0

    cdef int select(
        self, const Stage* stage, int64_t position, double margin, Selection* found, Path* path, Buffer memory
    ) except -1 nogil:
        """Take the first items from a position on that have the margin, and note them in any path."""
        cdef int64_t count, stop, limit = min(stage.start + stage.size + stage.most, self.market.n_items)
        cdef int64_t lot = self.market.lot_at(position) if position < limit else 0, first_lot = lot
        cdef Selection taken = Selection(position, 0, 0, -INFINITY)
        while taken.size < stage.size and position < limit:
            stop = min(start_of_lot(self.market, lot + 1), limit)
            if margin_of(self.market, lot, stage.value) >= margin:
                count = min(stage.size - taken.size, stop - position)
                if path:
                    append_step(path, memory, stage.start + taken.size, position - stage.start - taken.size)
                taken.quality += count * self.market.lot_quality[lot]
                taken.end, taken.size = position + count, taken.size + count
            else:
                taken.passed = max(taken.passed, margin_of(self.market, lot, stage.value))
            position, lot = stop, lot + 1
        found[0] = taken
        self.table.watch.expired(8 * (lot - first_lot) + 32)
        return 0

    cdef int extend(self, int64_t source, Stage stage) except -1 nogil:
        """Add a stage after that one. Returns 0 if the watch stops it or the labels grow too many.

        A stage starts right after a label, or where a lot begins: later in the same lot gains nothing.
        """
        cdef int64_t at = self.stages[source].begin, end = self.stages[source].end, next_lot
        cdef int64_t position = stage.start + stage.least
        cdef int64_t last = min(stage.start + stage.first_most, self.market.n_items - 1)
        cdef bint at_lot = True
        cdef Option option
        stage.slack, self.ending.revenue = self.stages[source].slack, -INFINITY
        self.n_front = self.n_candidates = 0
        while position <= last and (self.n_front or at < end):
            if not self.n_front and self.labels[at].end > position:
                position = self.labels[at].end
                continue
            while at < end and self.labels[at].end <= position:
                option = Option(self.labels[at].allowance, self.labels[at].revenue, at)
                if self.add_option(option, 0, -1) < 0 and not at_lot:
                    self.start_at(&stage, &option, 1, position)
                at += 1
            if at_lot:
                self.start_at(&stage, self.front, self.n_front, position)
            if self.table.watch.stopped or self.n_candidates > MOST_LABELS:
                return 0
            next_lot = start_of_lot(self.market, self.market.lot_at(position) + 1)
            position = min(next_lot, self.labels[at].end) if at < end else next_lot
            at_lot = position == next_lot
        self.stages = <Stage*>self.stage_memory.grow(self.n_stages + 1, sizeof(Stage))
        stage.begin = stage.end = self.stages[self.n_stages - 1].end
        self.keep_best(&stage)
        self.stages[self.n_stages] = stage
        self.n_stages += 1
        return stage.end <= MOST_LABELS

    cdef int start_at(
        self, const Stage* stage, const Option* options, int64_t count, int64_t position
    ) except -1 nogil:
        """Extend a front by a stage that starts at this position, with each choice of items worth having.

        A lower allowance admits more items, and only where it reaches the margin of one that was passed over.
        """
        cdef int64_t at = 0, lot = self.market.lot_at(position)
        cdef double quality = self.market.lot_quality[lot], cost = stage.drop * quality, gain, promise
        cdef double allowance = min(
            options[0].allowance - cost, margin_of(self.market, lot, stage.value),
            with_leeway((stage.value - stage.lowest) * quality)  # more can never be asked of it
        )
        cdef Selection found
        cdef Label label
        if allowance < 0:
            return 0
        self.table.watch.expired(8 * count)
        while allowance >= 0:
            self.select(stage, position, allowance, &found, NULL, None)
            gain = stage.value * found.quality - cost * stage.start
            promise = -INFINITY
            if found.size == stage.size:
                promise = gain + stage.slack + self.rest(stage, found.end)
            while allowance > found.passed and allowance >= 0:
                while at + 1 < count and options[at + 1].allowance - cost >= allowance:
                    at += 1
                label = Label(
                    found.end, allowance, options[at].revenue + gain, position, <int32_t>options[at].label,
                    <int32_t>self.n_stages
                )
                if beats(self.incumbent, options[at].revenue + promise):
                    self.candidates = <Label*>self.candidate_memory.grow(self.n_candidates + 1, sizeof(Label))
                    self.candidates[self.n_candidates] = label
                    self.n_candidates += 1
                allowance = max(options[at + 1].allowance - cost if at + 1 < count else -1, found.passed)
        if label.revenue > self.ending.revenue and (found.size == stage.size or self.market.given.relaxed):
            self.ending, self.ending_size = label, found.size
        return 0

    cdef double rest(self, const Stage* stage, int64_t position) noexcept nogil:
        """The most that the units after a stage earn, from a position on."""
        if position == self.market.n_items:
            return 0
        if stage.rest_slope < 0:
            return self.table.completion.ahead(position - stage.start - stage.size)
        return stage.rest_slope * total_quality(self.market, position, stage.rest_size)

    cdef int keep_best(self, Stage* stage) except -1 nogil:
        """Make labels of the candidates that none beats which ends no later."""
        cdef int64_t at, rival, count = self.n_candidates
        cdef double* keys = <double*>self.order_memory.grow(count, 24)
        cdef int64_t* order = <int64_t*>(keys + 2 * count)
        cdef double lost = 0
        cdef const Label* label
        for at in range(count):
            keys[at] = self.market.n_items - self.candidates[at].end
        sort_descending(keys, count, order, keys + count, self.scratch)
        self.n_front = 0
        for at in range(count):
            label = self.candidates + order[at]
            rival = self.add_option(
                Option(label.allowance, label.revenue, order[at]), self.tolerance, label.end
            )
            if rival >= 0:
                lost = max(lost, label.revenue - self.front[rival].revenue)
                self.candidates[order[at]].parent = -1
        for at in range(count):
            if self.candidates[order[at]].parent >= 0:
                self.labels = <Label*>self.label_memory.grow(stage.end + 1, sizeof(Label))
                self.labels[stage.end] = self.candidates[order[at]]
                stage.end += 1
        stage.slack += lost
        self.table.watch.expired(128 * count)
        return 0

    cdef int64_t add_option(self, Option option, double tolerance, int64_t end) except -2 nogil:
        """Return the entry of the front that is as good within the tolerance, or else add it and return -1.

        Candidates with this `end` that it displaces are marked as beaten.
        """
        cdef int64_t middle, at = 0, after = self.n_front
        while at < after:
            middle = (at + after) // 2
            if self.front[middle].allowance >= option.allowance:
                at = middle + 1
            else:
                after = middle
        if at and self.front[at - 1].revenue >= option.revenue - tolerance:
            return at - 1
        if at and self.front[at - 1].allowance == option.allowance:
            at -= 1
        after = at
        while after < self.n_front and self.front[after].revenue <= option.revenue:
            if end >= 0 and self.candidates[self.front[after].label].end == end:
                self.candidates[self.front[after].label].parent = -1
            after += 1
        self.front = <Option*>self.front_memory.grow(self.n_front + 1, sizeof(Option))
        if after != at + 1:
            memmove(self.front + at + 1, self.front + after, (self.n_front - after) * sizeof(Option))
        self.front[at] = option
        self.n_front += at + 1 - after
        return -1
