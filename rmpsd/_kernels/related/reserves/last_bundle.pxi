# The overpriced last bundle that adds most to a node's table under the weighted forms.
#
# The bundle's budget is linear in its counts once the surplus above it and each rival's shortfall are fixed,
# and linear in those once the counts are. So the best choice is greedy, at a corner of their ranges.
# See docs/derivations.md#the-budget-of-the-last-bundle.


cdef struct Option:  # a grade that the bundle may hold
    int64_t grade
    double quality
    double reserve
    int64_t least  # copies
    int64_t most
    double gain  # of one copy under the current weights


cdef struct Handover:  # shifts at which the classes above end in one grade, and their row is linear
    int64_t shift  # the highest
    int64_t span  # how many lower ones there are
    double revenue  # of the row at `shift`
    double slope
    int64_t grade
    int64_t left  # of its copies, at `shift`
    double bound  # on what the bundle adds at any of the shifts


cdef struct Region:  # where the surplus and one rival's shortfall may lie, given the range of the surplus
    Loser rival
    Range shortfall
    Range both


cdef struct Point:  # of a region
    double surplus
    double shortfall


cdef inline Point end_of(const Region* region, double surplus, bint upper) noexcept nogil:
    """The lowest or the highest shortfall that goes with a surplus."""
    cdef double low = max(region.shortfall.low, region.both.low - surplus)
    return Point(surplus, max(low, min(region.shortfall.high, region.both.high - surplus)) if upper else low)


@cython.final
cdef class BundleChoice:
    cdef Subproblem problem
    cdef Stock stock
    cdef Placement placement
    cdef const Served* owner
    cdef double above  # the value of the winner above it, or 0
    cdef Range surplus
    cdef Option* options  # from the best
    cdef int64_t n_options
    cdef int64_t* order  # of the options, from the highest gain
    cdef int64_t* required  # the options of which the bundle must hold some
    cdef int64_t n_required
    cdef Handover* handovers  # from the lowest shift
    cdef int64_t n_handovers
    cdef Buffer option_memory, handover_memory, key_memory, row_memory, scratch

    def __cinit__(self, Placement placement not None):
        self.problem, self.stock, self.placement = placement.problem, placement.stock, placement
        self.option_memory, self.handover_memory, self.key_memory = Buffer(), Buffer(), Buffer()
        self.row_memory, self.scratch = Buffer(), Buffer()

    cdef int list_options(self) except -1 nogil:
        """For a node that is laid out. Returns 0 if it leaves no bundle."""
        cdef const Stretch* above = self.placement.stretches + self.placement.n_stretches - 1
        cdef const Grade* grades = self.stock.grades
        cdef const Range* known
        cdef Option* option
        cdef Range shortfall
        cdef bint affordable
        cdef int64_t at, first = 0
        self.owner = self.problem.served + self.problem.n_served - 1
        self.above = self.owner.value + self.owner.drop if self.owner.start else 0
        if self.owner.start:
            first = self.stock.grade_offering(self.owner.start - 1 + above.block.least)
        cdef double best = grades[first].quality
        cdef double budget = with_leeway(self.owner.value * best) * self.owner.size
        self.surplus = self.problem.range_of(Range(SURPLUS, 0, 0, with_leeway(self.owner.drop * best)))
        cdef int64_t count = self.stock.n_grades - first
        self.options = <Option*>self.option_memory.grow(count, sizeof(Option) + 16)
        self.order = <int64_t*>(self.options + count)
        self.required = self.order + count
        for at in range(first, first + count):
            self.options[at - first] = Option(
                at, grades[at].quality, grades[at].reserve, 0, grades[at + 1].start - grades[at].start, 0
            )
        for at in range(self.problem.n_ranges):
            known = self.problem.ranges + at
            if known.quantity == COPIES and known.index >= first:
                option = self.options + known.index - first
                option.least, option.most = <int64_t>known.low, <int64_t>known.high
            elif known.quantity == COPIES and known.low:
                return 0
            elif known.quantity == BOTH:
                shortfall = self.problem.range_of(Range(SHORTFALL, known.index, 0, INFINITY))
                self.surplus.low = max(self.surplus.low, known.low / with_leeway(1) - shortfall.high)
                self.surplus.high = min(self.surplus.high, with_leeway(known.high) - shortfall.low)
        self.n_options = self.n_required = 0
        for at in range(count):
            option = self.options + at
            affordable = option.reserve <= budget and self.surplus.low <= self.surplus_limit(option, best)
            if option.most and affordable:
                self.required[self.n_required], self.options[self.n_options] = self.n_options, option[0]
                self.n_required += option.least > 0
                self.n_options += 1
            elif option.least:
                return 0
        return self.n_options > 0 and self.surplus.low <= self.surplus.high

    cdef double surplus_limit(self, const Option* option, double quality) noexcept nogil:
        """Past this surplus, the option's reserve drives the owner to an item above that has this quality."""
        if self.owner.start == 0:
            return INFINITY
        cdef double excess = option.reserve - self.owner.value * option.quality
        return with_leeway(self.above * quality) - self.owner.value * quality - excess

    cdef Region region_of(self, Loser rival) noexcept nogil:
        """What a rival refuses costs its worth to it plus the shortfall, so the budget caps that."""
        cdef double high = (with_leeway(self.owner.value) - rival.value) * self.options[0].quality
        high *= self.owner.size / <double>(self.owner.size - rival.demand) if rival.demand else 0
        cdef Range shortfall = self.problem.range_of(Range(SHORTFALL, rival.demand, 0, high))
        cdef Range both = self.problem.range_of(
            Range(BOTH, rival.demand, self.surplus.low + shortfall.low, self.surplus.high + shortfall.high)
        )
        shortfall.low = max(shortfall.low, both.low - self.surplus.high)
        shortfall.high = min(shortfall.high, both.high - self.surplus.low)
        return Region(rival, shortfall, both)

    cdef Point middle_of(self, const Region* region) noexcept nogil:
        cdef double surplus = (self.surplus.low + self.surplus.high) / 2
        cdef Point low = end_of(region, surplus, False), high = end_of(region, surplus, True)
        return Point(surplus, (low.shortfall + high.shortfall) / 2)

    cdef double margin(self, const Option* option, double rival, Point middle, Point point) noexcept nogil:
        """At least a copy's worth less its least price at a point.

        That price is the highest of three. The one that is highest in the middle of the region stands for it.
        """
        cdef double by_winner = self.above * option.quality, by_rival = rival * option.quality
        cdef double price = option.reserve
        if by_winner - middle.surplus > max(price, by_rival + middle.shortfall):
            price = by_winner - point.surplus
        elif by_rival + middle.shortfall > price:
            price = by_rival + point.shortfall
        return with_leeway(self.owner.value * option.quality) - price

    cdef int list_corners(self, double* surpluses, int* n_rivals) noexcept nogil:
        """The surpluses at which the regions of the rivals with weight have corners. Returns their number."""
        cdef const Form* form
        cdef Region region
        cdef int row, ends, count = 1 + (self.surplus.low < self.surplus.high)
        surpluses[0], surpluses[1], n_rivals[0] = self.surplus.low, self.surplus.high, 0
        for row in range(self.problem.n_forms):
            form = self.problem.forms + row
            if form.kind == BUDGET and form.weight and form.demand:
                region, n_rivals[0] = self.region_of(Loser(form.value, form.demand)), n_rivals[0] + 1
                for ends in range(4):
                    surpluses[count] = region.both.high if ends & 1 else region.both.low
                    surpluses[count] -= region.shortfall.high if ends & 2 else region.shortfall.low
                    count += self.surplus.low < surpluses[count] < self.surplus.high
        return count

    cdef int list_handovers(self) except -1 nogil:
        """Of a level segment only the first shift counts, since a later one leaves the bundle less."""
        cdef const Segment* segment
        cdef int64_t at, grade, shift, stop, end, left, unit = self.owner.start - 1
        self.handovers = <Handover*>self.handover_memory.grow(
            self.placement.n_segments + self.stock.n_grades, sizeof(Handover)
        )
        self.handovers[0], self.n_handovers = Handover(0, 0, 0, 0, -1, 0, -INFINITY), unit < 0
        for at in range(self.placement.n_segments if unit >= 0 else 0):
            segment = self.placement.row + at
            shift, end = segment.shift, segment[1].shift if segment.slope else segment.shift + 1
            while shift < end:
                grade = self.stock.grade_offering(unit + shift)
                stop = min(end, self.stock.grades[grade + 1].offered - unit) - 1
                left = self.stock.grades[grade + 1].offered - unit - 1 - stop
                self.handovers[self.n_handovers] = Handover(
                    stop, stop - shift, revenue_in(segment, stop), segment.slope, grade, left, -INFINITY
                )
                self.n_handovers, shift = self.n_handovers + 1, stop + 1
        return 0

    cdef double weigh(self, double surplus, int ends) except? -1 nogil:
        """Set the gains and their order, and return what does not depend on the counts.

        `ends` has a bit for each rival whose form has weight, which is set for its highest shortfall.
        """
        cdef int64_t at, row, n_gaining = 0, n_losing = 0, count = self.n_options
        cdef double margin, value = 0, constant = 0
        cdef const Form* form
        cdef Region region
        cdef Point middle, point
        for at in range(count):
            self.options[at].gain = 0
        for row in range(self.problem.n_forms):
            form = self.problem.forms + row
            if form.kind == PRICE:
                constant -= form.weight * surplus
            elif form.kind == TOTAL:
                value += form.weight * form.split
                constant -= form.weight * form.split * form.value
            elif form.kind != BUDGET:
                value += form.weight * (self.owner.value - form.value)
                constant -= form.weight * (self.owner.start - first_unit(self.problem, form)) * surplus
            elif form.weight:
                region = self.region_of(Loser(form.value, form.demand))
                middle, point = self.middle_of(&region), end_of(&region, surplus, ends & 1)
                constant += form.weight * form.demand * point.shortfall
                ends >>= form.demand > 0
                for at in range(count):
                    margin = self.margin(self.options + at, form.value, middle, point)
                    self.options[at].gain += form.weight * margin
        cdef double* keys = <double*>self.key_memory.grow(count, 24)
        cdef int64_t* by_size = <int64_t*>(keys + 2 * count)
        for at in range(count):
            self.options[at].gain += value * self.options[at].quality
            keys[at] = fabs(self.options[at].gain)
        sort_descending(keys, count, by_size, keys + count, self.scratch)
        for at in range(count):
            if self.options[by_size[at]].gain >= 0:
                self.order[n_gaining], n_gaining = by_size[at], n_gaining + 1
            else:
                self.order[count - 1 - n_losing], n_losing = by_size[at], n_losing + 1
        self.problem.table.watch.expired(128 * count)
        return constant

    cdef double fill(self, const Handover* handover, int64_t* counts, int64_t* shift) noexcept nogil:
        """The most that the row and the bundle earn at a handover. Any `counts`, all 0, get the bundle.

        A copy of the shared grade past those that are left lowers the shift, and so costs the row's slope.
        """
        cdef const Option* option
        cdef int64_t at, taken, most, shared = -1, costly = 0, lowered = 0, wanted = self.owner.size
        cdef double total = 0, quality = self.stock.grades[max(handover.grade, 0)].quality
        for at in range(self.n_required):
            option = self.options + self.required[at]
            if option.grade < handover.grade or self.surplus.low > self.surplus_limit(option, quality):
                return -INFINITY
            lowered += max(option.least - handover.left, 0) if option.grade == handover.grade else 0
            wanted, total = wanted - option.least, total + option.least * option.gain
            if counts:
                counts[self.required[at]] = option.least
        if wanted < 0 or lowered > handover.span:
            return -INFINITY
        at = 0
        for at in range(self.n_options + 1):
            option = self.options + self.order[at] if at < self.n_options else NULL
            if costly and (option == NULL or option.gain <= self.options[shared].gain - handover.slope):
                taken, costly = min(costly, wanted), 0
                wanted, lowered = wanted - taken, lowered + taken
                total += taken * self.options[shared].gain
                if counts:
                    counts[shared] += taken
            if wanted == 0 or option == NULL:
                break
            if option.grade < handover.grade or self.surplus.low > self.surplus_limit(option, quality):
                continue
            most = option.most
            if option.grade == handover.grade:
                most, shared = max(min(most, handover.left), option.least), self.order[at]
                costly = min(option.most, handover.left + handover.span) - most
            taken = min(most - option.least, wanted)
            wanted, total = wanted - taken, total + taken * option.gain
            if counts:
                counts[self.order[at]] += taken
        self.problem.table.watch.expired(8 * (at + self.n_required))
        shift[0] = handover.shift - lowered
        return -INFINITY if wanted else handover.revenue - lowered * handover.slope + total

    cdef double choose(self, int64_t* counts, int64_t* shift, double* surplus) except? -1 nogil:
        """The most that the filled table and a bundle earn together. It writes where they do."""
        cdef Handover* handover
        cdef int64_t at, chosen, unused
        cdef double surpluses[4 * MOST_FORMS]
        cdef int corner, n_rivals, n_surpluses = self.list_corners(surpluses, &n_rivals)
        cdef double constant, total, rest, best = -INFINITY
        self.list_handovers()
        for corner in range(n_surpluses << n_rivals):
            constant = self.weigh(surpluses[corner >> n_rivals], corner)
            rest, chosen = INFINITY, -1  # what the bundle adds never rises with the shift
            for at in range(self.n_handovers):
                handover = self.handovers + at
                if self.problem.table.watch.stopped:
                    return INFINITY
                if handover.revenue + rest > best:
                    total = self.fill(handover, NULL, &unused) + constant
                    rest = min(rest, total - handover.revenue + handover.span * handover.slope)
                    best, chosen = (total, at) if total > best else (best, chosen)
                handover.bound = max(handover.bound, rest)
            if chosen >= 0:
                for at in range(self.n_options):
                    counts[at] = 0
                self.fill(self.handovers + chosen, counts, shift)
                surplus[0] = surpluses[corner >> n_rivals]
        return best

    cdef double value_of(self, const Form* form, const int64_t* counts, double surplus) noexcept nogil:
        """A bundle's part of a form. A rival's shortfall is at the end of its range that suits the bundle."""
        cdef double quality = 0
        cdef int64_t at
        if form.kind == PRICE:
            return -surplus
        self.problem.table.watch.expired(4 * self.n_options)
        if form.kind != BUDGET:
            for at in range(self.n_options):
                quality += counts[at] * self.options[at].quality
            if form.kind == TOTAL:
                return form.split * (quality - form.value)
            surplus *= self.owner.start - first_unit(self.problem, form)
            return (self.owner.value - form.value) * quality - surplus
        cdef Region region = self.region_of(Loser(form.value, form.demand))
        cdef Point middle = self.middle_of(&region)
        cdef Point low = end_of(&region, surplus, False), high = end_of(&region, surplus, True)
        cdef double at_low = form.demand * low.shortfall, at_high = form.demand * high.shortfall
        for at in range(self.n_options):
            if counts[at]:
                at_low += counts[at] * self.margin(self.options + at, form.value, middle, low)
                at_high += counts[at] * self.margin(self.options + at, form.value, middle, high)
        return max(at_low, at_high)

    cdef double overspend(self, const double* counts, double surplus, Loser rival) except? -1 nogil:
        """By how much a mixture of bundles really misses its budget, at the best shortfall in range."""
        cdef double* keys = <double*>self.key_memory.grow(self.n_options, 32)
        cdef double* held = keys + 2 * self.n_options
        cdef int64_t* order = <int64_t*>(keys + 3 * self.n_options)
        cdef const Option* option
        cdef int64_t at, count = 0
        cdef double least, loss = 0, total = 0, refused = self.owner.size - rival.demand
        for at in range(self.n_options):
            if counts[at] > 0:
                option = self.options + at
                least = max(self.above * option.quality - surplus, rival.value * option.quality)
                least = max(least, option.reserve)
                total += counts[at] * (least - with_leeway(self.owner.value * option.quality))
                keys[count], held[count], count = least - rival.value * option.quality, counts[at], count + 1
        self.problem.table.watch.expired(4 * self.n_options + 64 * count)
        if rival.demand == 0:
            return total
        sort_descending(keys, count, order, keys + self.n_options, self.scratch)
        for at in range(count):  # the rival refuses the items on which it would lose most
            if refused >= 0:
                loss, refused = keys[order[at]], refused - held[order[at]]
        cdef Region region = self.region_of(rival)
        loss = max(loss, end_of(&region, surplus, False).shortfall)
        loss = min(loss, end_of(&region, surplus, True).shortfall)
        for at in range(count):
            total += held[at] * max(loss - keys[at], 0)
        return total - loss * rival.demand

    cdef Segment* row_below(self) except NULL nogil:
        """After `choose`, a mirrored row that bounds what the bundle adds, with a segment a handover."""
        cdef Segment* row = <Segment*>self.row_memory.grow(self.n_handovers, sizeof(Segment))
        cdef const Handover* handover
        cdef int64_t at, shift = 0
        for at in range(self.n_handovers):
            handover = self.handovers + self.n_handovers - 1 - at
            row[at] = Segment(shift, handover.bound, 0)
            shift = self.placement.room - (handover.shift - handover.span) + 1
        return row
