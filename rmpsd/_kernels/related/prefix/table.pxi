# The best outcome that serves the classes from the top down at the walk's prices, and a bound on all others.
#
# The row above a class holds, for each shift, the most that the classes before it earn when they are served
# whole. Shifts that cannot beat the incumbent are cut off, so a row is exact only where it matters. Reserves
# are ignored: with them the table is a relaxation, and keeps no incumbent of its own.
# docs/derivations.md#the-prefix-table and #the-bound-on-a-root have the proofs.


cdef struct Ending:  # a prefix outcome
    double revenue
    int64_t anchor  # classes before this one take the table's shifts, the others take `shift`
    int64_t shift
    int64_t last  # the last class served, or -1 for none
    int64_t served  # of its demand


cdef struct Root:  # the outcomes in which a class is the first that is not served whole, or the last served
    int64_t group
    double bound  # on all of them
    double above  # the most that the classes before it earn


cdef struct Checkpoint:
    int64_t group
    Saved row  # the one above that class


@cython.final
cdef class PrefixTable:
    cdef SortedMarket market
    cdef Watch watch
    cdef Knapsack knapsack
    cdef Traceback traceback
    cdef Sale sale
    cdef CompletionBound completion
    cdef Row row
    cdef int64_t row_group  # after the table is filled: the class that `row` lies above, or -1

    cdef bint searched  # whether a search follows, which needs the roots and the checkpoints
    cdef double gap  # what the table may give away once it has become expensive
    cdef double rounding  # relative differences below this are not told apart
    cdef double margin  # a cell must promise this multiple of the incumbent's revenue
    cdef int64_t work  # so far, in cells

    cdef Ending incumbent
    cdef Ending gapless  # the best ending that withholds only the worst items, and needs no traceback
    cdef double bound  # on every envy-free outcome
    cdef int64_t* widths  # by class, how many shifts of its first unit may beat the incumbent
    cdef Root* roots  # those that may beat the incumbent, from the top down
    cdef int64_t n_roots

    cdef Checkpoint* checkpoints  # from the top down
    cdef int64_t n_checkpoints
    cdef int64_t saved_bytes  # of their rows
    cdef int64_t spacing  # the work between two of them
    cdef int64_t next_checkpoint  # the work at which one is due

    cdef Buffer width_memory, root_memory, block_memory, checkpoint_memory, saved_rows

    def __cinit__(self, Watch watch not None):
        self.market, self.watch, self.knapsack = SortedMarket(), watch, Knapsack(watch)
        self.traceback, self.completion = Traceback(self.market, watch), CompletionBound(self.market)
        self.sale, self.row = Sale(self.market, self.knapsack), Row(self.market)
        self.width_memory, self.root_memory, self.block_memory = Buffer(), Buffer(), Buffer()
        self.checkpoint_memory, self.saved_rows = Buffer(), Buffer()

    cdef int solve(self, double gap, double known) except -1 nogil:
        """Set the incumbent, the bound and the roots of the loaded market. `known` is a revenue in hand."""
        self.knapsack.demands = NULL
        self.completion.survey()
        cdef bint prune = <double>self.completion.n_classes * self.market.n_items > SMALL_TABLE
        self.rounding = DBL_EPSILON * (32 + 4 * sqrt(self.completion.n_classes))  # errors add up at random
        self.gap, self.margin, self.incumbent = gap, 1 + self.rounding, Ending(known, 0, 0, -1, 0)
        self.bound = self.work = self.n_roots = self.n_checkpoints = self.saved_bytes = 0
        self.spacing, self.next_checkpoint, self.row_group = CLASS_WORK, 0, -1
        cdef double opening = INFINITY
        if prune:
            self.complete(0, 0, 0)
            self.completion.move_to(0)
            opening = self.completion.ahead(0) * (1 + self.rounding)
            self.watch.report(self.incumbent.revenue * (1 - self.rounding), opening)
        self.gapless = self.incumbent
        self.fill(prune)
        if self.margin > 1 + self.rounding:
            self.bound = max(self.bound, self.incumbent.revenue * self.margin)
        self.bound = max(min(self.bound, opening), self.incumbent.revenue)
        return 0

    cdef int fill(self, bint prune) except -1 nogil:
        cdef int64_t n_items = self.market.n_items, n_classes = self.completion.n_classes
        cdef int64_t width, passed = 0, at = 0, completed_at = 0, next_band = 0
        cdef const BuyerClass* group
        cdef Block block
        self.widths = <int64_t*>self.width_memory.reserve(n_classes, 8)
        self.row.clear()
        while at < n_classes:
            group, width = self.market.classes + at, n_items - self.market.classes[at].before
            if self.watch.expired(work_of(self.row) + CLASS_WORK):
                self.completion.move_to(at)
                self.bound = max(self.bound, top_of(self.row) + self.completion.ahead(0))
                break
            if prune:
                if self.work + CLASS_WORK * (n_classes - at) > FREE_WORK:
                    self.margin = max(self.margin, 1 + self.gap)
                self.completion.move_to(at)
                self.completion.tighten(self.row.width)
                width = self.completion.width(self.row, self.incumbent.revenue * self.margin)
            if width == 0:
                break
            resize(self.row, width)
            self.widths[at] = width
            if self.searched and self.work >= self.next_checkpoint:
                self.keep_checkpoint(at)
            self.work += work_of(self.row) + CLASS_WORK
            if prune and self.work - completed_at > CELLS_PER_COMPLETED_CLASS * (n_classes - at + 16):
                self.complete_likeliest(at)
                completed_at = self.work
            if prune and width >= BAND_WIDTH and next_band <= at < n_classes - BAND:
                next_band = at + BAND
                if group[BAND].before == group.before + BAND and self.pass_band(at):
                    at += BAND
                    continue
            if prune and not self.row.cells and (passed := self.pass_level(at)):
                at += passed
                continue
            if total_of(group) > 1 or self.market.lot_reserve:
                self.end_at(at)
            block = self.block_of(at)
            if block.most < 0:
                break
            self.row.advance(&block)
            if top_of(self.row) > self.incumbent.revenue and not self.market.lot_reserve:
                self.incumbent = Ending(top_of(self.row), at, first_at_top(self.row), at, block.size)
            at += 1
        return 0

    cdef inline Block block_of(self, int64_t group) noexcept nogil:
        """A whole class, within the shifts that the table kept and at which it fits."""
        cdef const BuyerClass* whole = self.market.classes + group
        cdef int64_t most = min(self.widths[group] - 1, self.market.n_items - whole[1].before)
        return Block(whole.before, total_of(whole), whole.value, rent_of(whole), 0, most)

    cdef int pass_band(self, int64_t first) except -1 nogil:
        """Take `BAND` classes of one item in one pass. Returns 0, and leaves the row as it is, if one of them
        may beat the incumbent or needs more shifts: they then go one at a time.
        """
        cdef const BuyerClass* group = self.market.classes + first
        cdef int64_t at, room = self.market.n_items - group.before
        cdef int64_t width = min(self.row.width + self.row.width // 8, room)  # with some room to grow
        cdef double values[BAND]
        cdef double tops[BAND]
        for at in range(BAND):
            values[at] = group[at].value - rent_of(group + at)
        if not self.row.advance_band(group.before, width, values, tops):
            return 0
        self.watch.expired(width * BAND // 2)
        self.work += width * BAND // 4
        for at in range(BAND):
            if tops[at] > self.incumbent.revenue:
                return 0
            if at and width < room - at:
                self.completion.move_to(first + at)
                if tops[at - 1] + self.completion.ahead(width) > self.incumbent.revenue * self.margin:
                    return 0
        for at in range(1, BAND):
            self.widths[first + at] = min(width, room - at)
        self.row.keep_band(min(width, room - BAND + 1))
        return 1

    cdef int64_t pass_level(self, int64_t first) noexcept nogil:
        """Take the classes that lie in one run even at the first shift cut off, and return their number.

        Each adds the same to every shift and takes as much off the completion bound, so the width holds. It
        stops before a class at which an outcome that beats the incumbent may end.
        """
        cdef const BuyerClass* classes = self.market.classes
        cdef const Run* run = run_at(self.market, classes[first].before)
        cdef int64_t at = first, width = self.row.width
        cdef int64_t end = min(first + LEVEL_CLASSES, self.completion.n_classes)
        cdef double gain = 0, further, missing = self.incumbent.revenue - top_of(self.row)
        cdef double height = classes[first - 1].value * classes[first].before if first else 0
        while at < end and classes[at + 1].before + width <= run[1].start:
            further = run.quality * (classes[at].value * classes[at + 1].before - height)
            if further > missing:
                break
            self.widths[at], gain, at = width, further, at + 1
        self.row.lift(gain)
        self.work += (at - first) * (work_of(self.row) + CLASS_WORK)  # what `row_above` would spend
        return at - first

    cdef int end_at(self, int64_t group) except -1 nogil:
        """Bound the outcomes that overprice or skip from this class on, and try serving it in part."""
        cdef const BuyerClass* last = self.market.classes + group
        cdef int64_t size = fitting(self.market, last)
        cdef double value = last.value - rent_of(last) / size  # its rent falls on its mean quality
        cdef double bound = top_of(self.row) + value * total_quality(self.market, last.before, size)
        if value <= 0 or bound <= self.incumbent.revenue:
            return 0
        bound = self.row.best_ending(last.before, size, value)
        if bound <= self.incumbent.revenue:
            return 0
        if self.market.lot_reserve or not self.market.given.relaxed:
            self.bound = max(self.bound, bound)
            self.roots = <Root*>self.root_memory.grow(self.n_roots + 1, sizeof(Root))
            self.roots[self.n_roots] = Root(group, bound, top_of(self.row))
            self.n_roots += 1
        if (members_of(last) > 1 or self.market.given.relaxed) and not self.market.lot_reserve:
            self.serve_in_part(group)
        return 0

    cdef int serve_in_part(self, int64_t group) except -1 nogil:
        """At each shift at which the class no longer fits whole, serve as much of it as does."""
        cdef const BuyerClass* last = self.market.classes + group
        cdef int64_t room = self.market.n_items - last.before, served = room
        cdef int64_t shift = max(room - total_of(last) + 1, 0)
        cdef double above, most
        while shift < self.row.width and served and not self.watch.stopped:
            served = min(served, room - shift)
            above = revenue_at(self.row, shift) - rent_of(last) * quality_at(self.market, last.before + shift)
            most = above + last.value * total_quality(self.market, last.before + shift, served)
            if most > self.incumbent.revenue:
                served = self.fullest(group, served, not self.searched)
                above += last.value * total_quality(self.market, last.before + shift, served)
                if served and above > self.incumbent.revenue:
                    self.incumbent = Ending(above, group, shift, group, served)
            shift = next_corner(self.row, last.before, shift)
        return 0

    cdef int64_t fullest(self, int64_t group, int64_t limit, bint insist) except -1 nogil:
        """The most that a class can be served of so many items, which are fewer than it wants."""
        cdef const BuyerClass* served = self.market.classes + group
        if self.market.given.relaxed:
            return limit
        if limit < served.smallest:
            return 0
        return self.knapsack.largest(self.market.demand + served.first, members_of(served), limit, insist)

    cdef int complete(self, int64_t anchor, int64_t shift, double revenue) except -1 nogil:
        """Try every prefix that withholds nothing more from `anchor` on."""
        cdef const BuyerClass* group
        cdef int64_t at, position, served
        for at in range(anchor, anchor if self.market.lot_reserve else self.completion.n_classes):
            group = self.market.classes + at
            position, served = group.before + shift, total_of(group)
            if position + served > self.market.n_items:
                served = self.fullest(at, self.market.n_items - position, False)
            revenue += group.value * total_quality(self.market, position, served)
            revenue -= rent_of(group) * quality_at(self.market, position)
            if served and revenue > self.incumbent.revenue:
                self.incumbent = Ending(revenue, anchor, shift, at, served)
            if served < total_of(group):
                break
        return 0

    cdef int complete_likeliest(self, int64_t group) except -1 nogil:
        """Raise the revenue to beat. Without this, a long run of equal qualities is never pruned."""
        cdef double promise, most = -INFINITY
        cdef int64_t shift, likeliest = 0
        cdef int at
        for at in range(GRID_POINTS if self.row.cells else self.row.n_segments):
            shift = shift_of(at) if self.row.cells else self.row.segments[at].shift
            if shift >= self.row.width:
                break
            promise = revenue_at(self.row, shift) + self.completion.ahead(shift)
            if promise > most:
                most, likeliest = promise, shift
        return self.complete(group, likeliest, revenue_at(self.row, likeliest))

    cdef int keep_checkpoint(self, int64_t group) except -1 nogil:
        """Save the row. When there are too many, every other one goes, and they come half as often."""
        cdef Checkpoint* kept = <Checkpoint*>self.checkpoint_memory.grow(
            self.n_checkpoints + 1, sizeof(Checkpoint)
        )
        cdef char* store = <char*>self.saved_rows.data
        cdef int64_t at, size, end = self.saved_bytes
        if self.n_checkpoints >= MOST_CHECKPOINTS or end > CHECKPOINT_BYTES + 32 * work_of(self.row):
            self.saved_bytes = 0
            for at in range(0, self.n_checkpoints, 2):
                size = (kept[at + 1].row.offset if at + 1 < self.n_checkpoints else end) - kept[at].row.offset
                memmove(store + self.saved_bytes, store + kept[at].row.offset, size)
                kept[at // 2] = kept[at]
                kept[at // 2].row.offset, self.saved_bytes = self.saved_bytes, self.saved_bytes + size
            self.n_checkpoints = (self.n_checkpoints + 1) // 2
            self.spacing = max(2 * self.spacing, self.work // self.n_checkpoints)
        kept[self.n_checkpoints].group = group
        self.saved_bytes = self.row.save(&kept[self.n_checkpoints].row, self.saved_rows, self.saved_bytes)
        self.checkpoints, self.n_checkpoints = kept, self.n_checkpoints + 1
        self.next_checkpoint = self.work + self.spacing
        return 0

    cdef int row_above(self, int64_t group) except -1 nogil:
        """Make `row` the one above a class that the table reached, or return 0 if stopped."""
        cdef int64_t at = last_up_to(&self.checkpoints.group, sizeof(Checkpoint), self.n_checkpoints, group)
        cdef Block block
        if not self.checkpoints[at].group <= self.row_group <= group:
            self.row.restore(&self.checkpoints[at].row, self.saved_rows)
            self.row_group = self.checkpoints[at].group
        while self.row_group < group:
            if self.watch.expired(work_of(self.row) + CLASS_WORK):
                return 0
            block = self.block_of(self.row_group)
            self.row.advance(&block)
            self.row_group += 1
        return 1

    cdef int begin_sale(self, int64_t root, int64_t traced, int64_t shift) except -1 nogil:
        """Begin a sale to the classes before `root`. Those before `traced` get their best shifts up to
        `shift`. Returns 0 if the watch stops the traceback.
        """
        cdef Block* blocks = <Block*>self.block_memory.reserve(traced, sizeof(Block) + 8) + traced
        cdef int64_t* shifts = <int64_t*>blocks
        cdef int64_t at, count = 0
        cdef Block block
        for at in range(traced - 1, -1, -1):
            block = self.block_of(at)
            block.most = shift = min(shift, block.most)  # shifts never fall
            if shift == 0:
                break
            # A block that earns alike at all its shifts keeps the one above it.
            if not is_level(self.market, block.start, block.start + block.size + shift):
                blocks, count = blocks - 1, count + 1
                blocks[0] = block
        self.row.clear()
        self.row_group = -1
        if not self.traceback.trace(blocks, count, self.row, shifts):
            return 0
        self.sale.begin(root)
        if traced and not (count and blocks.start == 0):
            self.sale.place(0, 0)
        for at in range(count):
            self.sale.place(blocks[at].start, shifts[at])
        return 1

    cdef int sell(self) except -1 nogil:
        """Write the incumbent to the sale. If a stop leaves no time to trace it, a lesser ending does."""
        if not self.watch.stopped and self.sell_ending(self.incumbent):
            return 0
        self.watch.extend(GRACE)
        while not self.sell_ending(self.incumbent):  # the third ending sells nothing, and cannot fail
            self.incumbent, self.gapless = self.gapless, Ending(0, 0, 0, -1, 0)
            self.watch.extend(GRACE)
        return 0

    cdef int sell_ending(self, Ending ending) except -1 nogil:
        if ending.last < 0:
            self.sale.begin(0)
        elif self.begin_sale(ending.last, ending.anchor, ending.shift) and self.sale.serve(
            ending.last, ending.served
        ):
            self.sale.place(self.market.classes[ending.anchor].before, ending.shift)
        else:
            return 0
        self.sale.write(False, NULL, 0)
        return 1


def place(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, clock=None
):
    """Where each buyer's consecutive items start when all are served. Both sides come from the top down.

    Returns None if the clock stops it.
    """
    cdef PrefixTable table = PrefixTable(Watch(clock))
    cdef SortedMarket market = table.market
    cdef int64_t at, unit = 0, count = values.shape[0]
    cdef bint traced = count == 0
    cdef Given given
    cdef const BuyerClass* end
    if count != demands.shape[0] or count > qualities.shape[0]:
        raise ValueError("need one demand per value, and items for all of them")
    if count:
        given = Given(
            &values[0], &demands[0], count, &qualities[0], NULL, NULL, qualities.shape[0], 0, False, True
        )
        market.load(&given)
        end = market.classes + market.n_classes
        if end.first != count or end.before > market.n_items:
            raise ValueError("need one demand per value, and items for all of them")
        table.widths = <int64_t*>table.width_memory.reserve(market.n_classes, 8)
        with nogil:
            for at in range(market.n_classes):
                table.widths[at] = market.n_items
            traced = table.begin_sale(market.n_classes, market.n_classes, market.n_items)
    table.watch.finish()
    if not traced:
        return None
    starts = [0] * count
    for at in range(count):
        starts[market.buyer_order[at]] = position_of(&table.sale.path, unit)
        unit += market.demand[at]
    return starts
