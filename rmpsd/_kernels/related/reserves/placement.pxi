# The table of a node under reserves: the shifts at which its classes earn most under the weighted forms.
#
# It runs over the offered items, followed by endless items of quality 0. A unit that lands on those is not
# sold, so one table covers the node's whole range of items sold.
# See docs/derivations.md#the-table-under-reserves.


cdef struct Stretch:  # units of one class that every form treats alike; its shifts count offered items only
    Block block  # under the current weights
    const Served* served
    bint pooled  # whether the class's rent falls on its mean quality
    double drop  # in value, if the rent falls on this stretch's best item; else 0
    int64_t most  # the largest shift of its last unit
    int64_t first_most  # and of its first
    const Run* first  # the runs of those two at its least shift
    const Run* last
    int64_t row  # where the segments of the row after it start
    int64_t n_segments


cdef struct Placed:  # where a stretch lies
    int64_t shift
    double total  # its quality
    double best  # that of its first item


cdef const Run* run_from(const Run* run, const Run* last, int64_t place) noexcept nogil:
    """The run of a place, among those from `run` to `last`."""
    cdef const Run* middle
    while run < last and run[1].start <= place:
        middle = run + 1 + (last - run) // 2
        run, last = (middle, last) if middle.start <= place else (run + 1, middle - 1)
    return run


cdef inline void add_form(Stock stock, const Form* form, const Stretch* stretch, Block* block) noexcept nogil:
    """Add what a form makes of a stretch, but for the premium on its best item."""
    cdef const Served* served = stretch.served
    cdef double above, quality
    cdef int64_t first
    if form.kind == PRICE:
        quality = stock.grades[form.split].quality
        above = quality / stretch.first.quality if stretch.pooled and quality < stretch.first.quality else 1
    else:
        first = first_unit(stock.problem, form)
        if form.kind in (BUDGET, TOTAL) or block.start < first:
            return
        above = max(served.start - first, 0)
        block.value += form.weight * (served.value - form.value)
        block.rent += form.weight * above * stretch.drop
    if stretch.pooled:
        block.value -= form.weight * above * served.drop / served.size


cdef inline double constant_of(Stock stock, const Form* form) noexcept nogil:
    if form.kind != PRICE:
        return 0
    return (with_leeway(stock.problem.served[0].value) - form.value) * stock.grades[form.split].quality


cdef Shifts live_shifts(
    const Segment* above, int64_t n_above, const Segment* below, int64_t n_below, int64_t room, Shifts within,
    double needed, double* dropped
) noexcept nogil:
    """Where a row from above and a mirrored one from below add up to more than `needed`."""
    cdef const Segment* end = above + n_above
    cdef int64_t stop, shift = within.least
    cdef double first, last
    cdef Shifts live = Shifts(INT64_MAX, -1)
    above, below = segment_at(above, n_above, shift), segment_at(below, n_below, room - shift)
    while shift <= within.most:
        stop = min(within.most, room - below.shift)
        stop = min(stop, above[1].shift - 1) if above + 1 < end else stop
        first = revenue_in(above, shift) + revenue_in(below, room - shift)
        last = revenue_in(above, stop) + revenue_in(below, room - stop)
        if max(first, last) > needed:
            live = Shifts(min(live.least, shift), stop)
        else:
            dropped[0] = max(dropped[0], first, last)
        shift = stop + 1
        above += above + 1 < end and above[1].shift == shift
        below -= below.shift > room - shift
    return live


cdef int64_t coarsen(Segment* row, int64_t count, int64_t most) noexcept nogil:
    """Shorten a long row by raising it: in each cell of a grid it is level up to its last corner.

    The cells are aligned, so that what this adds does not pile up from row to row.
    """
    cdef int64_t at, first = 0, kept = 0, bits = 0
    if count <= most:
        return count
    while (row[count - 1].shift - row[0].shift) >> bits > most // 2:
        bits += 1
    for at in range(count):
        if at + 1 == count or row[at + 1].shift >> bits != row[at].shift >> bits:
            if first < at:
                row[kept], kept = Segment(row[first].shift, row[at].revenue, 0), kept + 1
            if first == at or row[at].slope:
                row[kept], kept = row[at], kept + 1
            first = at + 1
    return kept


@cython.final
cdef class Placement:
    cdef Subproblem problem
    cdef Stock stock
    cdef Stretch* stretches  # all units but those of an overpriced last bundle
    cdef int64_t n_stretches
    cdef int64_t room  # the largest shift
    cdef double constant  # the part of the weighted forms that no stretch earns
    cdef Segment* segments  # all rows, end to end
    cdef bint coarsened  # whether a row has been too long for this node
    cdef const Segment* row  # the last
    cdef int64_t n_segments  # of that row
    cdef Buffer stretch_memory, segment_memory, mirror_memory, below_memory, spare_memory

    def __cinit__(self, Stock stock not None):
        self.problem, self.stock = stock.problem, stock
        self.stretch_memory, self.segment_memory, self.mirror_memory = Buffer(), Buffer(), Buffer()
        self.below_memory, self.spare_memory = Buffer(), Buffer()

    cdef int lay_out(self) except -1 nogil:
        """Cut the framed node into stretches. Returns 0 if the limits leave no path."""
        cdef int64_t at, unit, end, limit = 0, skipped = 0, fewest = self.problem.node.fewest
        cdef int64_t n_classes = self.problem.n_served - self.problem.winners.overprices
        cdef const Served* served = self.problem.served
        cdef const Loser* losers = self.problem.skipped
        cdef Stretch* stretch
        self.stretches = <Stretch*>self.stretch_memory.grow(
            n_classes + self.problem.n_limits + self.problem.n_skipped + 1, sizeof(Stretch)
        )
        self.n_stretches = 0
        unit = served[n_classes].start if self.problem.winners.overprices else fewest
        self.room, self.coarsened = self.stock.n_offered - unit, False
        for at in range(n_classes):
            unit = served[at].start
            while unit < served[at].start + served[at].size:
                while end_of_limit(self.problem, limit) <= unit:
                    limit += 1
                while skipped < self.problem.n_skipped and fewest - losers[skipped].demand <= unit:
                    skipped += 1
                end = served[at].start + served[at].size
                if unit < fewest:
                    end = min(end, end_of_limit(self.problem, limit), fewest)
                if skipped < self.problem.n_skipped:
                    end = min(end, fewest - losers[skipped].demand)
                self.add_stretch(at, unit, end, limit)
                unit = end
        cdef int64_t most = self.room
        cdef const Run* last = self.stock.runs + self.stock.n_runs
        if self.problem.winners.overprices:
            unit = served[n_classes].start
            most = min(most, self.stock.offered_above(unit + served[n_classes].first_most) - unit)
        for at in range(self.n_stretches - 1, -1, -1):
            stretch = self.stretches + at
            stretch.most = min(stretch.most, most)
            most = stretch.first_most = min(stretch.first_most, stretch.most)
            if stretch.block.least > most:
                return 0
            unit = stretch.block.start + stretch.block.least
            stretch.first = run_from(self.stock.runs, last, unit)
            stretch.last = run_from(stretch.first, last, unit + stretch.block.size - 1)
        self.problem.node.segments = max(self.problem.node.segments, ROW_SEGMENTS)
        self.refine(1)
        self.problem.table.watch.expired(256 * self.n_stretches)
        return 1

    cdef int add_stretch(self, int64_t at, int64_t unit, int64_t end, int64_t limit) except -1 nogil:
        """The limits hold for the units that are surely sold."""
        cdef const Served* served = self.problem.served + at
        cdef const Limit* shifts = self.problem.limits + limit
        cdef Stretch* stretch = self.stretches + self.n_stretches
        cdef int64_t least
        stretch.block = Block(unit, end - unit, 0, 0, (stretch - 1).block.least if self.n_stretches else 0, 0)
        stretch.served, stretch.pooled = served, self.problem.pools_rent and at >= self.problem.n_walked
        stretch.drop = served.drop if unit == served.start and not stretch.pooled else 0
        stretch.most = stretch.first_most = self.room
        if unit < self.problem.node.fewest:
            least = self.stock.offered_above(unit + shifts.least) - unit
            stretch.block.least = max(stretch.block.least, least)
            stretch.most = self.stock.offered_above(end + shifts.most) - end
            if unit == served.start and served.first_most < shifts.most:
                stretch.first_most = self.stock.offered_above(unit + 1 + served.first_most) - unit - 1
        self.n_stretches += 1
        return 0

    cdef bint refine(self, int64_t factor) noexcept nogil:
        """Let rows be so many times longer, as far as memory allows. Returns whether they are."""
        cdef int64_t before = self.problem.node.segments
        self.problem.node.segments = max(min(factor * before, MOST_SEGMENTS // (self.n_stretches + 1)), 8)
        return self.problem.node.segments > before

    cdef void weigh(self) noexcept nogil:
        """Set the blocks, the premiums and the constant from the weights of the forms."""
        cdef Run* runs = self.stock.runs
        cdef const Form* form
        cdef Stretch* stretch
        cdef int64_t at, row
        cdef double quality
        self.constant = 0
        for at in range(self.stock.n_runs):
            runs[at].premium = 0
        for at in range(self.n_stretches):
            self.stretches[at].block.value = self.stretches[at].block.rent = 0
        for row in range(self.problem.n_forms):
            form = self.problem.forms + row
            if form.weight == 0:
                continue
            self.constant += form.weight * constant_of(self.stock, form)
            for at in range(self.n_stretches):
                add_form(self.stock, form, self.stretches + at, &self.stretches[at].block)
            if form.kind == PRICE:
                quality = self.stock.grades[form.split].quality
                for at in range(self.stock.n_runs):
                    runs[at].premium += form.weight * min(runs[at].quality, quality)
        for at in range(self.n_stretches):  # a block that gains by quality stays with its first unit
            stretch = self.stretches + at
            stretch.block.most = stretch.first_most if stretch.block.value >= 0 else stretch.most

    cdef int fill(self) except -1 nogil:
        """Make all rows under the current weights. Returns 0 if stopped, or if they grow too many."""
        cdef int64_t at, pieces, start = 0, count = 1, longest = self.problem.node.segments
        cdef Stretch* stretch
        cdef Block block
        self.weigh()
        self.segments = <Segment*>self.segment_memory.grow(1, sizeof(Segment))
        self.segments[0] = Segment(0, 0, 0)
        for at in range(self.n_stretches):
            stretch, block = self.stretches + at, self.stretches[at].block
            if block.value >= 0 and stretch.drop == 0:  # it gains nothing past the last rise of the row above
                block.most = min(block.most, max(self.segments[start + count - 1].shift, block.least))
            pieces = count + 2 * min(self.stock.n_runs + 1, block.most - block.least) + 1
            stretch.row = start + count
            if stretch.row > 2 * MOST_SEGMENTS or self.problem.table.watch.expired(
                SEGMENT_WORK * (count + self.runs_passed(stretch, block.most))
            ):
                return 0
            self.segments = <Segment*>self.segment_memory.grow(stretch.row + 2 * pieces, sizeof(Segment))
            stretch.n_segments = advance_segments(
                self.segments + start, count, &block, stretch.first, stretch.last,
                self.segments + stretch.row, stretch.drop, False
            )
            self.coarsened |= stretch.n_segments > longest
            stretch.n_segments = coarsen(self.segments + stretch.row, stretch.n_segments, longest)
            start, count = stretch.row, stretch.n_segments
        self.row, self.n_segments = self.segments + start, count
        return 1

    cdef int64_t runs_passed(self, const Stretch* stretch, int64_t shift) noexcept nogil:
        """About how many pieces a stretch adds to its row on the way to this shift."""
        cdef const Run* end = self.stock.runs + self.stock.n_runs
        return 4 + 2 * (run_from(stretch.first, end, stretch.block.start + shift) - stretch.first)

    cdef void trace(self, int64_t shift, Placed* placed) noexcept nogil:
        """The best path on which the last stretch has at most this shift."""
        cdef const Segment* segment
        cdef int64_t at
        for at in range(self.n_stretches - 1, -1, -1):
            segment = segment_at(self.segments + self.stretches[at].row, self.stretches[at].n_segments, shift)
            shift = placed[at].shift = shift if segment.slope else segment.shift
        self.look_up(placed)

    cdef void look_up(self, Placed* placed) noexcept nogil:
        """Set the qualities from shifts that lie within the limits and never fall."""
        cdef const Run* end = self.stock.runs + self.stock.n_runs
        cdef const Run* first
        cdef const Stretch* stretch
        cdef int64_t at, place
        for at in range(self.n_stretches - 1, -1, -1):
            stretch, place = self.stretches + at, self.stretches[at].block.start + placed[at].shift
            end = run_from(stretch.last, end, place + stretch.block.size - 1)
            first = run_from(stretch.first, end, place)
            placed[at].best = first.quality
            placed[at].total = quality_in_runs(first, end, place, place + stretch.block.size)

    cdef double value_of(self, const Form* form, const Placed* placed) noexcept nogil:
        """The part of a form that does not depend on an overpriced last bundle."""
        cdef Form whole = form[0]
        cdef Block block
        cdef int64_t at
        cdef double total = 0, quality = self.stock.grades[form.split].quality if form.kind == PRICE else 0
        whole.weight = 1
        for at in range(0 if form.kind in (BUDGET, TOTAL) else self.n_stretches):
            block.start, block.value, block.rent = self.stretches[at].block.start, 0, 0
            add_form(self.stock, &whole, self.stretches + at, &block)
            total += block.value * placed[at].total - block.rent * placed[at].best
            total -= self.stretches[at].drop * min(placed[at].best, quality)
        self.problem.table.watch.expired(8 * self.n_stretches)
        return total + constant_of(self.stock, form)

    cdef void count_sold(self, const Placed* placed, int64_t* sold) noexcept nogil:
        """Write a path as an allocation."""
        cdef const Block* block
        cdef int64_t at, unit = 0, grade = 0
        for at in range(self.n_stretches):
            block = &self.stretches[at].block
            unit = block.start + block.size
            while grade <= self.stock.n_grades and self.stock.grades[grade].offered < unit + placed[at].shift:
                sold[grade] = max(self.stock.grades[grade].offered - placed[at].shift, block.start)
                grade += 1
        for grade in range(grade, self.stock.n_grades + 1):
            sold[grade] = unit

    cdef Run* mirror_runs(self, int64_t end) except NULL nogil:
        """The runs back to front, with the place before `end` first."""
        cdef const Run* run
        cdef int64_t at, count = self.stock.n_runs
        cdef Run* mirrored = <Run*>self.mirror_memory.grow(count + 2, sizeof(Run))
        mirrored[0] = Run(0, 0, 0, 0, 0)
        for at in range(count):
            run = self.stock.runs + count - 1 - at
            mirrored[at + 1] = Run(
                end - run[1].start, run.quality, -run[1].suffix, -run[1].suffix_error, run.premium
            )
        mirrored[count + 1] = Run(INT64_MAX, 0, 0, 0, 0)
        return mirrored

    cdef int narrow(self, const Segment* below, int64_t n_below) except -1 nogil:
        """Reduced-cost fixing after `fill`, by the same table from the last stretch up.

        `below` is the most that follows the last stretch, by `room` less its shift.
        """
        if self.n_stretches == 0:
            return 0
        cdef Stretch* stretch = self.stretches + self.n_stretches - 1
        cdef int64_t at, pieces, units = stretch.block.start + stretch.block.size, most = self.room
        cdef const Run* first = self.mirror_runs(units + self.room)
        cdef const Run* end = first + self.stock.n_runs
        cdef const Run* last
        cdef double dropped = -INFINITY, needed = needed_by(self.problem.incumbent) - self.constant
        cdef Segment* out
        cdef Shifts live
        cdef Block block
        for at in range(self.n_stretches - 1, -1, -1):
            stretch, block = self.stretches + at, self.stretches[at].block
            live = live_shifts(
                self.segments + stretch.row, stretch.n_segments, below, n_below, self.room,
                Shifts(block.least, min(stretch.most, most)), needed, &dropped
            )
            if live.most < 0 or self.problem.table.watch.expired(
                SEGMENT_WORK * (2 * n_below + self.runs_passed(stretch, block.most))
            ):
                return 0
            stretch.most, most = live.most, min(block.most, live.most)
            if at + 1 < self.n_stretches:
                stretch[1].block.least = max(stretch[1].block.least, live.least)
            block.start = units - block.start - block.size
            block.least, block.most = self.room - most, self.room - block.least
            first = run_from(first, end, block.start + block.least)
            last = run_from(first, end, block.start + block.least + block.size - 1)
            pieces = n_below + 2 * min(self.stock.n_runs + 1, block.most - block.least) + 1
            if at % 2:
                out = <Segment*>self.below_memory.grow(2 * pieces, sizeof(Segment))
            else:
                out = <Segment*>self.spare_memory.grow(2 * pieces, sizeof(Segment))
            n_below = advance_segments(below, n_below, &block, first, last, out, stretch.drop, True)
            below, n_below = out, coarsen(out, n_below, self.problem.node.segments)
        beats(self.problem.incumbent, min(dropped + self.constant, needed_by(self.problem.incumbent)))
        return self.record_limits()

    cdef int record_limits(self) except -1 nogil:
        """Make the shifts of the stretches that are surely sold the node's limits, and raise its fewest."""
        cdef Limit* limits = <Limit*>self.problem.limit_memory.grow(self.n_stretches + 1, sizeof(Limit))
        cdef const Stretch* stretch
        cdef int64_t at, start, end = 0, least = 0, most, count = 0, fewest = self.problem.node.fewest
        for at in range(self.n_stretches):
            stretch, start = self.stretches + at, self.stretches[at].block.start
            if start < fewest:
                end = start + stretch.block.size
                least = max(least, self.stock.position_of(start + stretch.block.least) - start)
                most = self.stock.position_of(end - 1 + stretch.most) - (end - 1)
                if count == 0 or least != limits[count - 1].least or most != limits[count - 1].most:
                    limits[count] = Limit(start, least, most)
                    count += 1
            elif self.problem.spans_roots and start < self.problem.node.most:
                if not beats(self.problem.incumbent, self.segments[stretch.row - 1].revenue + self.constant):
                    self.problem.node.fewest = start + 1  # the units before this stretch cannot earn enough
        limits[count] = Limit(end, least, INT64_MAX)
        self.problem.limits, self.problem.n_limits = limits, count + 1
        return 0
