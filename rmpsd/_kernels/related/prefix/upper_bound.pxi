# The completion bound: no outcome earns more from a class on, if that class starts at some shift or later.
#
# Revenue is the sum, over each drop in quality, of the drop times the revenue curve at the number of items
# sold above it. The curve's record so far only rises, so under it withholding never pays, and the sum is
# direct. It is kept for a grid of shifts, and lowered by what an outcome must lose in the valleys below the
# record. docs/derivations.md#the-completion-bound and #valleys have the proofs.


cdef enum:
    GRID_POINTS = 112  # two for each doubling, past any number of items
    CHUNK_SCALES = 64  # one for each power of two


cdef struct Rise:  # a class at whose end the revenue curve sets a record
    int64_t start  # its first unit
    int64_t size  # of its units that fit
    double slope  # the gain in the record, spread over them
    double peak  # the record before it
    double later_cost  # the least that an outcome loses against the record from here on, up to `valley_shift`


cdef struct RunningSum:  # what the rises from some point on earn at one shift of the grid
    int64_t passed  # how many rises it leaves out, or -1 before its first use
    double total


cdef struct LeastDrop:  # the least fall in quality over a chunk of one length
    int64_t position  # among the chunks from here on, or -1 before its first use
    double drop


cdef inline int64_t shift_of(int point) noexcept nogil:
    """The grid: 0, 1, 2, 3, 4, 6, 8, 12, ..."""
    return point if point < 2 else <int64_t>(2 + (point & 1)) << (point // 2 - 1)


cdef inline double earned(
    SortedMarket market, const Rise* rises, int64_t first, int64_t end, int64_t shift
) noexcept nogil:
    cdef double total = 0
    cdef int64_t leap, at = first
    cdef const Run* run
    while at < end and rises[at].start + shift < market.n_items:
        total += rises[at].slope * total_quality(market, rises[at].start + shift, rises[at].size)
        at += 1
        if market.by_runs:  # within one run, rises earn its quality times their gain in the record
            run, leap = run_at(market, rises[at - 1].start + shift), 1
            while at + leap < end and rises[at + leap].start + shift <= run[1].start:
                total += run.quality * (rises[at + leap].peak - rises[at].peak)
                at, leap = at + leap, 2 * leap
    return total


@cython.final
cdef class CompletionBound:
    cdef SortedMarket market
    cdef Rise* rises
    cdef int64_t n_rises
    cdef int64_t n_classes  # up to the last rise; serving more never pays

    cdef double* valley_costs  # by class, the least that an outcome loses from there to the next rise
    cdef int64_t valley_shift  # -1 if valleys are not charged
    cdef LeastDrop drops[CHUNK_SCALES]  # by the logarithm of the length

    cdef CoarseTable coarse

    # At the class that `move_to` chose:
    cdef int64_t group
    cdef int64_t start  # its first unit
    cdef int64_t passed  # how many rises lie above it
    cdef double depth  # how far the curve lies below its record just above it
    cdef double valley_cost

    cdef int point  # the highest of the grid at or below the last shift asked for
    cdef int64_t level_from  # from here up to that shift, only the depth changes the bound
    cdef double level  # the rest of it there
    cdef RunningSum sums[GRID_POINTS]
    cdef Buffer rise_memory, cost_memory

    def __cinit__(self, SortedMarket market not None):
        self.market, self.rise_memory, self.cost_memory = market, Buffer(), Buffer()
        self.coarse = CoarseTable(market)

    cdef int survey(self) except -1 nogil:
        """List the rises of the loaded market, and charge the valleys between them."""
        cdef const BuyerClass* group
        cdef int64_t at, size
        cdef double peak = 0, height
        self.rises = <Rise*>self.rise_memory.reserve(self.market.n_classes + 1, sizeof(Rise))
        self.n_rises = self.passed = self.n_classes = self.point = self.coarse.bucket = 0
        for at in range(self.market.n_classes):
            group = self.market.classes + at
            size = fitting(self.market, group)
            height = group.value * (group.before + size)
            if height > peak:
                self.rises[self.n_rises] = Rise(group.before, size, (height - peak) / size, peak, 0)
                self.n_rises += 1
                self.n_classes, peak = at + 1, height
        for at in range(GRID_POINTS):
            self.sums[at].passed = -1
            if shift_of(at) > self.market.n_items:
                break
        self.valley_shift = -1
        return self.charge_valleys() if self.n_classes > FEW_CLASSES and not self.market.by_runs else 0

    cdef int charge_valleys(self) except -1 nogil:
        """From the last class up: an outcome either crosses a valley, or forgoes the rises after it."""
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t rise, first, group = self.n_classes - 1, n_items = self.market.n_items
        cdef double crossing, forgone = 0
        self.valley_costs = <double*>self.cost_memory.reserve(self.n_classes, 8)
        rise = self.n_rises - 1
        self.valley_shift = n_items - self.rises[rise].start - self.rises[rise].size
        self.valley_shift = max(self.valley_shift, n_items // SHIFT_SHARE)
        for first in range(CHUNK_SCALES):
            self.drops[first].position = -1
        for rise in range(self.n_rises - 1, 0, -1):  # `group` is its class
            forgone += earned(self.market, self.rises, rise, rise + 1, self.valley_shift)
            first, self.valley_costs[group] = group, 0
            while classes[first - 1].before != self.rises[rise - 1].start:
                first -= 1
            if first < group:
                self.charge_valley(first, group, self.rises[rise].peak)
            crossing = self.valley_costs[first] + self.rises[rise].later_cost
            self.rises[rise - 1].later_cost = min(crossing, forgone)
            group = first - 1
        self.valley_costs[0] = 0
        return 0

    cdef void charge_valley(self, int64_t first, int64_t end, double peak) noexcept nogil:
        """Each unit pays the least step. Each chunk, pair of chunks and so on pays what more it must span."""
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t at, n_chunks = 0, start = classes[first].before
        cdef double cost = 0, step = self.least_drop(0, start), drop, charged
        cdef double highest = 0  # of the curve, over the chunk so far
        cdef double unpaired[CHUNK_SCALES]  # the same for the first of a pair, by scale
        cdef int scale = FIRST_SCALE
        for at in range(end - 1, first - 1, -1):
            cost += step * total_of(classes + at) * (peak - mean_height(classes + at))
            highest = max(highest, classes[at].value * classes[at + 1].before)
            while n_chunks < (classes[end].before - classes[at].before) >> FIRST_SCALE:
                n_chunks, charged = n_chunks + 1, step * (1 << FIRST_SCALE)
                for scale in range(FIRST_SCALE, CHUNK_SCALES):
                    drop = max(self.least_drop(scale, start), charged)
                    cost += (drop - charged) * (peak - highest)
                    if n_chunks >> (scale - FIRST_SCALE) & 1:
                        break
                    highest, charged = max(highest, unpaired[scale]), 2 * drop
                unpaired[scale], highest = highest, classes[at].value * classes[at + 1].before
            self.valley_costs[at] = cost

    cdef double least_drop(self, int scale, int64_t position) noexcept nogil:
        """At most the fall in quality over any `2**scale` steps from this position on, which never rises."""
        cdef const double* quality = self.market.quality
        cdef LeastDrop* known = self.drops + scale
        cdef int64_t chunk = <int64_t>1 << scale, stride = <int64_t>1 << max(scale // 2 - 1, 0)
        if known.position < 0:
            known[0] = LeastDrop(self.market.n_items - chunk, INFINITY)
        cdef int64_t at = known.position
        cdef double drop = known.drop
        # Each turn covers the chunks that start in one stride, by the items that they all contain. A stride
        # near the root of the chunk costs no more than random qualities vary anyway.
        while at > position and drop > 0:
            drop = min(drop, quality[at - 1] - quality[max(at - stride, 0) + chunk])
            at -= stride
        known[0] = LeastDrop(max(at, 0), drop)
        return drop

    cdef void move_to(self, int64_t group) noexcept nogil:
        """Look ahead from a class up to the last rise. It takes time by the distance from the last one."""
        self.group, self.start = group, self.market.classes[group].before
        self.valley_cost = self.valley_costs[group] if self.valley_shift >= 0 else 0
        while self.passed and self.rises[self.passed - 1].start >= self.start:
            self.passed -= 1
        while self.rises[self.passed].start < self.start:
            self.passed += 1
        self.depth = (
            self.rises[self.passed].peak - self.market.classes[group - 1].value * self.start if group else 0
        )

    cdef int tighten(self, int64_t width) except -1 nogil:
        """Fill the coarse table from the class on, if rows of this width would cost more."""
        if self.market.by_runs or self.coarse.bucket:
            return 0
        if width * min(self.n_classes - self.group, STAGES) > COARSE_WORK and self.coarse.suits(self.start):
            self.coarse.fill(self.group, self.n_classes, self.rises[self.passed].peak)
        return 0

    cdef double ahead(self, int64_t shift) noexcept nogil:
        """The bound when the class starts at this shift or later. The shift leaves it an item."""
        while shift_of(self.point) > shift:
            self.point -= 1
        while shift_of(self.point + 1) <= shift:
            self.point += 1
        cdef RunningSum* kept = self.sums + self.point
        cdef int64_t opening, grid_shift = shift_of(self.point)
        if kept.passed < 0 or self.passed - kept.passed > self.n_rises - self.passed:
            kept.total = earned(self.market, self.rises, self.passed, self.n_rises, grid_shift)
        elif kept.passed > self.passed:
            kept.total += earned(self.market, self.rises, self.passed, kept.passed, grid_shift)
        else:
            kept.total -= earned(self.market, self.rises, kept.passed, self.passed, grid_shift)
        kept.passed = self.passed
        self.level_from = grid_shift
        self.level = kept.total - self.valley_cost
        if grid_shift <= self.valley_shift:
            self.level -= self.rises[self.passed].later_cost
        self.level = max(self.level, 0)  # an outcome may end in this valley
        if self.coarse.bucket:
            opening = shift - shift % self.coarse.bucket
            self.level_from = max(grid_shift, opening)
            self.level = min(self.level, self.coarse.ahead(self.group, self.rises[self.passed].peak, opening))
        return self.level + self.depth * quality_at(self.market, self.start + shift)

    cdef int64_t width(self, Row row, double needed) noexcept nogil:
        """How many shifts of the class may still earn more than `needed`, given the row above it."""
        if not row.cells:
            return self.width_on_grid(row, needed)
        cdef const double* quality = self.market.quality + self.start
        cdef const double* cells = row.cells
        cdef int64_t room = self.market.n_items - self.start, width = row.width, level_from
        cdef double missing
        while width < room and top_of(row) + self.ahead(width) > needed:
            width += 1 + width // GROWTH
        if width > row.width:
            return min(width, room)
        width = min(width, room)
        while width and cells[width - 1] + self.ahead(width - 1) <= needed:
            missing, level_from = needed - self.level, self.level_from
            width -= 1
            while width > level_from and cells[width - 1] + self.depth * quality[width - 1] <= missing:
                width -= 1
        return width

    cdef int64_t width_on_grid(self, Row row, double needed) noexcept nogil:
        """Spare shifts cost a row of segments next to nothing, so its width moves by whole grid points."""
        cdef int64_t room = self.market.n_items - self.start
        cdef int point = self.point, leap = 1
        while shift_of(point) < min(row.width, room):
            point += 1
        while point and shift_of(point - 1) >= min(row.width, room):
            point -= 1
        while shift_of(point) < room and top_of(row) + self.ahead(shift_of(point)) > needed:
            point, leap = min(point + leap, GRID_POINTS - 2), leap + 1  # each new point takes a whole pass
        while point and (
            shift_of(point - 1) >= room
            or revenue_at(row, shift_of(point) - 1) + self.ahead(shift_of(point - 1)) <= needed
        ):
            point -= 1
        return min(shift_of(point), room)
