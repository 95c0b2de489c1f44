# Turns the allocations that a node's relaxation meets into outcomes that meet every reserve.


cdef inline int64_t copies_within(
    const int64_t* sold, int64_t grade, int64_t start, int64_t end
) noexcept nogil:
    """How many of the units from `start` up to `end` are of a grade."""
    return max(min(sold[grade + 1], end) - max(sold[grade], start), 0)


@cython.final
cdef class Outcomes:
    cdef Subproblem problem
    cdef Stock stock
    cdef LastBundle bundle  # of the allocation at hand; it has no pieces unless it is overpriced
    cdef int64_t walked  # the units above that bundle
    cdef Buffer piece_memory, step_memory, sold_memory, served_memory, scratch

    def __cinit__(self, Stock stock not None):
        self.problem, self.stock = stock.problem, stock
        self.piece_memory, self.step_memory, self.sold_memory = Buffer(), Buffer(), Buffer()
        self.served_memory, self.scratch = Buffer(), Buffer()

    cdef int offer(self, const int64_t* sold) except -1 nogil:
        """Price an allocation to the node's winners, and keep it if it is sound and the best so far.

        A last class whose total is open gets the most that its members can take of their items.
        """
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef const Grade* grades = self.stock.grades
        cdef int64_t at, copies, end = sold[self.stock.n_grades], n_classes = self.problem.n_walked
        cdef BundlePrices prices = BundlePrices(0, 0, 0)
        cdef double revenue = 0, top_quality = 0
        self.bundle.n_pieces = 0
        if self.problem.undecided < 0 and end != self.problem.node.most:
            return 0
        if self.problem.winners.overprices:
            self.walked = last.start
            self.list_bundle(sold)
            if not price_bundle(&self.bundle, &prices, self.scratch):
                return 0
            top_quality = self.bundle.pieces[0].quality
            for at in range(self.bundle.n_pieces):
                revenue += last.value * self.bundle.pieces[at].count * self.bundle.pieces[at].quality
        else:
            if self.problem.undecided >= 0 and end > last.start:
                end = self.problem.largest_sale(end, False)
            if end <= last.start:
                return 0
            self.walked, n_classes = end, self.problem.n_served
        if n_classes:
            self.stock.read_best(sold, n_classes)
            self.stock.walk(n_classes, top_quality, prices.top)
        self.problem.table.watch.expired(16 * self.stock.n_grades)
        at = 0
        while sold[at] < self.walked:
            copies = copies_within(sold, at, 0, self.walked)
            if copies and with_leeway(self.stock.prices[at]) < grades[at].reserve:
                return 0
            revenue, at = revenue + copies * self.stock.prices[at], at + 1
        if at and prices.excess > 0 and not keeps_owner(&self.bundle, &prices, grades[at - 1].quality):
            return 0
        if revenue <= self.problem.incumbent.revenue:
            return 0
        for at in range(self.problem.n_skipped):
            if self.problem.skipped[at].demand <= end and self.envies(sold, self.problem.skipped[at]):
                return 0
        cdef Winners winners = self.problem.winners
        cdef Served* tail = <Served*>self.served_memory.grow(winners.n_tail, sizeof(Served))
        memcpy(tail, winners.tail, winners.n_tail * sizeof(Served))
        winners.tail, tail[winners.n_tail - 1].size = tail, end - last.start
        return self.keep(sold, revenue, &winners)

    cdef int list_bundle(self, const int64_t* sold) except -1 nogil:
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef Piece* pieces = <Piece*>self.piece_memory.grow(self.stock.n_grades, sizeof(Piece))
        cdef int64_t at, copies, count = 0
        for at in range(self.stock.n_grades):
            copies = copies_within(sold, at, last.start, last.start + last.size)
            if copies:
                pieces[count] = Piece(self.stock.grades[at].quality, self.stock.grades[at].reserve, copies, 0)
                count += 1
        self.bundle = LastBundle(
            pieces, count, last.size, last.value, last.value + last.drop if last.start else 0,
            self.problem.winners.rivals, self.problem.winners.n_rivals
        )
        self.problem.table.watch.expired(128 * count * (1 + self.bundle.n_rivals))
        return 0

    cdef int envies(self, const int64_t* sold, Loser skipped) except -1 nogil:
        """The buyer takes the last units, but swaps those whose reserve is too dear for the next ones up."""
        cdef const Piece* pieces = self.bundle.pieces
        cdef int64_t at, copies, swapped, count = self.bundle.n_pieces, wanted = skipped.demand
        cdef double* losses = <double*>self.sold_memory.grow(count, 24)
        cdef int64_t* order = <int64_t*>(losses + 2 * count)
        cdef double surplus, gain = 0, value = envy_form(skipped, 0, 0).value
        for at in range(count):
            gain += (value - self.bundle.value) * pieces[at].count * pieces[at].quality
            losses[at] = max(pieces[at].reserve - value * pieces[at].quality, 0)
            wanted -= pieces[at].count
        sort_descending(losses, count, order, losses + count, self.scratch)
        cdef int64_t dearest = 0, given_up = 0
        for at in range(self.stock.n_grades - 1, -1, -1):
            copies = copies_within(sold, at, 0, self.walked)
            surplus = value * self.stock.grades[at].quality - self.stock.prices[at]
            swapped = min(copies, wanted)
            gain, wanted, copies = gain + swapped * surplus, wanted - swapped, copies - swapped
            while copies and dearest < count and losses[order[dearest]] > max(-surplus, 0):
                swapped = min(copies, pieces[order[dearest]].count - given_up)
                gain += swapped * (surplus + losses[order[dearest]])
                copies, given_up = copies - swapped, given_up + swapped
                if given_up == pieces[order[dearest]].count:
                    dearest, given_up = dearest + 1, 0
        self.problem.table.watch.expired(8 * self.stock.n_grades + 64 * count)
        return gain > 0

    cdef int repair(self, const int64_t* sold) except -1 nogil:
        """Offer the best prefix whose classes start no earlier than in an allocation, and pass over each
        grade that misses its reserve there. No price falls by that, so all reserves are met.
        """
        cdef const BuyerClass* classes = self.problem.market.classes
        cdef const Served* served = self.problem.served
        cdef const Grade* grades = self.stock.grades
        cdef int64_t at, taken, size, n_classes = 0, grade = 0, unit = 0, n_grades = self.stock.n_grades
        cdef int64_t used = 0  # of that grade
        while n_classes < self.problem.n_served and served[n_classes].group == n_classes and (
            served[n_classes].start == classes[n_classes].before
        ):
            n_classes += 1
        if n_classes == 0:
            return 0
        self.stock.read_best(sold, n_classes)
        self.stock.walk(n_classes, 0, 0)
        cdef int64_t* kept = <int64_t*>self.sold_memory.grow(n_grades + 1, 8)
        cdef double revenue = 0, best = self.problem.incumbent.revenue
        cdef Served last = Served(-1, 0, 0, 0, 0, 0, 0)
        kept[0] = 0
        for at in range(n_classes):
            size = 0
            while grade < n_grades and size < total_of(classes + at):
                taken = grades[grade + 1].start - grades[grade].start - used
                taken = min(taken, total_of(classes + at) - size)
                if taken == 0 or grades[grade].quality > self.stock.best[at] or (
                    with_leeway(self.stock.prices[grade]) < grades[grade].reserve
                ):
                    kept[grade + 1], grade, used = unit, grade + 1, 0
                    continue
                revenue -= 0 if size else served[at].drop * unit * grades[grade].quality
                revenue += served[at].value * taken * grades[grade].quality
                size, used, unit = size + taken, used + taken, unit + taken
            if size < total_of(classes + at):
                if size and revenue > max(best, needed_by(self.problem.incumbent)):
                    size = self.problem.table.fullest(at, size, False)
                    for grade in range(n_grades):
                        taken = copies_within(kept, grade, served[at].start + size, unit)
                        revenue -= served[at].value * taken * grades[grade].quality
                    if size and revenue > best:
                        best, last, last.size = revenue, served[at], size
                grade = n_grades
                break
            if revenue > best:
                best, last, last.size = revenue, served[at], size
        for grade in range(grade, n_grades):
            kept[grade + 1] = unit
        self.problem.table.watch.expired(24 * n_grades)
        cdef Winners winners = Winners(&last, 1, last.group, False, NULL, 0)
        return self.keep(kept, best, &winners) if last.group >= 0 else 0

    cdef int keep(self, const int64_t* sold, double revenue, const Winners* winners) except -1 nogil:
        cdef const Served* last = winners.tail + winners.n_tail - 1
        cdef Path path = Path(NULL, 0, last.start + last.size)
        cdef int64_t at
        for at in range(self.stock.n_grades):
            if copies_within(sold, at, 0, path.end):
                append_step(&path, self.step_memory, sold[at], self.stock.grades[at].start - sold[at])
        return self.problem.incumbent.keep(revenue, winners, &path, 0)
