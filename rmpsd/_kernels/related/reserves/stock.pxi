# The items that a node still offers to the classes who pay the walk's prices.
#
# A grade is barred once the node's prices cannot reach its reserve. An item's *place* counts the offered
# items above it. An allocation is given as `sold`: for each grade and one more, how many units lie above it.
# See docs/derivations.md#branching-on-prices.


cdef struct Grade:  # all the items of one quality and one reserve
    int64_t start  # the position of the first
    double quality
    double reserve
    double rate  # the reserve for a unit of quality
    int64_t offered  # how many of the items above it the node offers


cdef double common_grain(const Grade* grades, int64_t count) noexcept nogil:
    """The greatest common divisor of qualities that have a few decimals at most, or 0."""
    cdef int64_t at, divisor
    cdef double scaled, scale = 1
    for _ in range(MOST_DECIMALS + 1):
        divisor = 0
        for at in range(count):
            scaled = grades[at].quality * scale
            if scaled > INT32_MAX or fabs(scaled - math.floor(scaled + 0.5)) > 4 * DBL_EPSILON * scaled:
                break
            divisor = common_divisor(<int64_t>(scaled + 0.5), divisor)
        else:
            return divisor / scale
        scale *= 10
    return 0


@cython.final
cdef class Stock:
    cdef Subproblem problem
    cdef Grade* grades  # from the best, and then one that starts after the last item
    cdef int64_t n_grades
    cdef double grain  # every quality is a multiple of this, or it is 0
    cdef int64_t n_offered  # items
    cdef Run* runs  # of those, numbered without the others; they end as those of a `SortedMarket` do
    cdef int64_t n_runs

    cdef double* best  # by served class, the quality of its best item: what `walk` reads
    cdef double* prices  # by grade: what `walk` writes
    cdef double* caps  # by grade, the rate that the node's prices stay below there
    cdef Buffer grade_memory, run_memory, number_memory

    def __cinit__(self, Subproblem problem not None):
        self.problem = problem
        self.grade_memory, self.run_memory, self.number_memory = Buffer(), Buffer(), Buffer()

    cdef int load(self) except -1 nogil:
        cdef const double* quality = self.problem.market.lot_quality
        cdef const double* reserve = self.problem.market.lot_reserve
        cdef int64_t lot, count = 0, n_lots = self.problem.market.n_lots
        cdef double rate
        self.grades = <Grade*>self.grade_memory.reserve(n_lots + 1, sizeof(Grade))
        for lot in range(n_lots):
            if lot == 0 or quality[lot] != quality[lot - 1] or reserve[lot] != reserve[lot - 1]:
                rate = reserve[lot] / quality[lot] if reserve[lot] else 0
                self.grades[count] = Grade(
                    start_of_lot(self.problem.market, lot), quality[lot], reserve[lot], rate, 0
                )
                count += 1
        self.grades[count], self.n_grades = Grade(self.problem.market.n_items, 0, 0, 0, 0), count
        self.grain = common_grain(self.grades, count)
        self.runs = <Run*>self.run_memory.reserve(count + 2, sizeof(Run))
        self.prices = <double*>self.number_memory.reserve(2 * count + self.problem.market.n_classes, 8)
        self.caps, self.best = self.prices + count, self.prices + 2 * count
        return 0

    cdef int select(self) except -1 nogil:
        """Bar grades for the framed node, but for the first copies that an overpriced bundle may take."""
        cdef const Range* known
        cdef Grade* grade
        cdef int64_t at, offered = 0, spared = 0, walked = INT64_MAX, open_from = INT64_MAX
        cdef double cap = INFINITY
        for at in range(self.n_grades):
            self.caps[at] = INFINITY
        for at in range(self.problem.n_ranges):
            known = self.problem.ranges + at
            if known.quantity == RATE:
                self.caps[known.index] = known.high
        if self.problem.n_walked < self.problem.n_served and not self.problem.winners.overprices:
            walked, spared = self.problem.served[self.problem.n_walked].start, self.largest_last_bundle()
            for at in range(self.problem.n_limits):
                if self.problem.limits[at].start <= walked:
                    open_from = walked + self.problem.limits[at].least
        self.walk_highest()
        for at in range(self.n_grades):
            grade, cap = self.grades + at, min(cap, self.caps[at])
            grade.offered, self.caps[at] = offered, cap
            if grade.rate < cap and with_leeway(self.prices[at]) >= grade.reserve:
                offered += grade[1].start - grade.start
            elif offered >= walked and grade[1].start > open_from:
                offered += min(grade[1].start - grade.start, spared)
        self.n_offered = self.grades[self.n_grades].offered = offered
        self.list_runs()
        self.problem.table.watch.expired(32 * self.n_grades)
        return 0

    cdef int64_t largest_last_bundle(self) noexcept nogil:
        """That an undecided class may be overpriced on. Whoever bids more and wants no more wins too."""
        cdef const BuyerClass* classes = self.problem.market.classes
        cdef const Served* first = self.problem.served + self.problem.n_walked
        cdef int64_t group = first.group, largest = 0, room = self.problem.node.most - first.start
        while group < self.problem.market.n_classes and largest < room:
            if classes[group].smallest <= room:
                largest, room = max(largest, classes[group].smallest), room - classes[group].smallest
            group += 1
        self.problem.table.watch.expired(4 * (group - first.group))
        return largest

    cdef void walk_highest(self) noexcept nogil:
        """No price is higher than when each class starts as late as the limits allow."""
        cdef int64_t at, shift, limit = 0, count = max(self.problem.n_walked, 1)
        cdef const Served* served
        cdef double surplus = self.problem.range_of(Range(SURPLUS, 0, 0, INFINITY)).low
        for at in range(count):
            served = self.problem.served + at
            while end_of_limit(self.problem, limit) <= served.start:
                limit += 1
            shift = min(self.problem.limits[limit].most, served.first_most)
            self.best[at] = quality_at(self.problem.market, served.start + shift)
        for at in range(count - 2, -1, -1):
            self.best[at] = max(self.best[at], self.best[at + 1])
        self.walk(count, 0, -surplus / with_leeway(1))

    cdef void list_runs(self) noexcept nogil:
        cdef const Grade* grade
        cdef int64_t at, count = 0
        cdef Run* runs = self.runs
        for at in range(self.n_grades):
            grade = self.grades + at
            if grade[1].offered > grade.offered and (count == 0 or runs[count - 1].quality != grade.quality):
                runs[count], count = Run(grade.offered, grade.quality, 0, 0, 0), count + 1
        close_runs(runs, count, self.n_offered)
        self.n_runs = count

    cdef void walk(self, int64_t n_classes, double quality, double price) noexcept nogil:
        """Price every grade by the walk of the first classes, whose last would pay `price` at `quality`."""
        cdef const Served* served = self.problem.served
        cdef const Grade* grades = self.grades
        cdef int64_t at, owner = n_classes - 1
        for at in range(self.n_grades - 1, -1, -1):
            while owner and grades[at].quality > self.best[owner]:
                price, quality = price + served[owner].value * (self.best[owner] - quality), self.best[owner]
                owner -= 1
            self.prices[at] = price + served[owner].value * (grades[at].quality - quality)

    cdef void read_best(self, const int64_t* sold, int64_t n_classes) noexcept nogil:
        """Set `best` from an allocation. A class that it does not reach gets a quality of 0."""
        cdef int64_t at, grade = 0
        for at in range(n_classes):
            while grade < self.n_grades and sold[grade + 1] <= self.problem.served[at].start:
                grade += 1
            self.best[at] = self.grades[grade].quality

    cdef int64_t grade_offering(self, int64_t place) noexcept nogil:
        """The grade of the item at a place, or the number of grades if there is none."""
        return last_up_to(&self.grades.offered, sizeof(Grade), self.n_grades + 1, place)

    cdef int64_t position_of(self, int64_t place) noexcept nogil:
        cdef const Grade* grade = self.grades + self.grade_offering(place)
        return grade.start + place - grade.offered

    cdef int64_t offered_above(self, int64_t position) noexcept nogil:
        cdef int64_t at = last_up_to(&self.grades.start, sizeof(Grade), self.n_grades, position)
        return min(self.grades[at].offered + position - self.grades[at].start, self.grades[at + 1].offered)
