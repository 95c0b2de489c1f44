# Bounds a node under reserves, and splits it where its mixture is no outcome.
#
# Every split leaves each child a smaller range of something, so the search ends.
# See docs/derivations.md#branching-on-prices.


cdef enum:  # why a mixture is no outcome
    PRICES  # it sells below a reserve
    WINNERS  # they are not known
    BUNDLE  # its overpriced last bundle misses the budget, or drives its owner away
    COLUMNS  # it mixes several
    N_FLAWS


@cython.final
cdef class ReserveSearch:
    cdef Subproblem problem
    cdef OpenNodes nodes
    cdef Relaxation relaxation
    cdef Stock stock
    cdef Mixture mixture
    cdef Annealing annealing
    cdef int64_t sure  # the units that are surely sold, but for an overpriced last bundle
    cdef double gains[N_FLAWS]  # what each flaw seems to add to the bound, or -1 where there is none
    cdef double* asked  # by grade, the rate that the node asks of its price, or that an open class may pay
    cdef int64_t* short  # the grades that ask more, and that the mixture sells for less; from the worst up
    cdef int64_t n_short
    cdef Buffer grade_memory

    def __cinit__(self, OpenNodes nodes not None):
        self.problem, self.nodes, self.relaxation = nodes.problem, nodes, Relaxation(nodes.problem)
        self.stock, self.mixture = self.relaxation.stock, Mixture(self.relaxation)
        self.annealing, self.grade_memory = Annealing(self.relaxation.outcomes), Buffer()

    cdef int visit(self) except -1 nogil:
        """Bound the framed node, and drop or split it. Returns 0 if it can do neither."""
        if not self.relaxation.start():
            return 1
        for _ in range(MOST_FORMS):  # a new form or a better outcome can unsettle the master
            if not self.relaxation.improve():
                return 0
            if not beats(self.problem.incumbent, self.problem.node.bound):
                return 1
            self.mixture.gather()
            if self.problem.closing:
                self.mixture.offer_rounded()
            self.annealing.run_if_due(self.mixture.sold)
            if not beats(self.problem.incumbent, self.problem.node.bound):
                return 1
            if self.relaxation.separate(&self.mixture.rival if self.mixture.overspend > 0 else NULL):
                continue
            if self.relaxation.is_settled():
                break
        self.sure = self.problem.node.fewest
        if self.relaxation.n_options:
            self.sure = self.relaxation.bundle.owner.start
        self.estimate_gains()
        self.relaxation.narrow()
        return not self.problem.table.watch.stopped and self.split()

    cdef int estimate_gains(self) except -1 nogil:
        cdef const double* prices = self.mixture.prices
        cdef int64_t at, fewest = self.problem.node.fewest
        cdef double short = 0, listed = 0
        self.list_short()
        for at in range(self.n_short):
            listed += self.mixture.walked[self.short[at]] * prices[self.short[at]]
        self.gains[PRICES] = listed / PRICE_DISCOUNT if self.n_short else -1
        cdef double over_mean = self.mixture.gain_over_mean()
        if self.problem.spans_roots and over_mean < self.problem.node.bound / WIDE_GAIN:
            over_mean /= MEAN_DISCOUNT
        self.gains[COLUMNS] = max(self.mixture.gain_by_mixing() / MIXING_DISCOUNT, over_mean)
        self.gains[BUNDLE] = self.mixture.gain_by_bundle() if self.relaxation.n_options else -1
        self.gains[WINNERS] = -1 if self.problem.undecided < 0 else INFINITY
        if self.problem.undecided < 0 or (self.problem.n_skipped and self.problem.skipped[0].demand > fewest):
            return 0
        if self.problem.spans_roots or self.problem.n_walked == self.problem.n_served:
            for at in range(self.stock.n_grades if self.problem.spans_roots else 0):
                if prices[at] * (1 + 1e-9) < self.stock.grades[at].reserve:  # by more than the master's error
                    short += (self.mixture.sold[at + 1].mean - self.mixture.sold[at].mean) * prices[at]
            short = max(short - listed, 0) / OPEN_DISCOUNT
            self.gains[WINNERS] = short + self.mixture.gain_by_pooling() + self.mixture.gain_by_range()
        return 0

    cdef int split(self) except -1 nogil:
        """Mend the flaw that seems to gain most, or else the next. Returns 0 if nothing can be split.

        The gains are guesses. One that has led to several splits in a row is doubted, lest others starve.
        """
        cdef int flaw, at, done = 0, last = self.problem.node.flaw, repeats = self.problem.node.repeats
        cdef bint overspends = self.gains[BUNDLE] >= 0
        if 0 < self.gains[last] < INFINITY:
            self.gains[last] /= pow(REPEAT_DISCOUNT, repeats)
        for _ in range(N_FLAWS):
            flaw = 0
            for at in range(N_FLAWS):
                flaw = at if self.gains[at] > self.gains[flaw] else flaw
            if done or self.gains[flaw] < 0:
                break
            self.gains[flaw] = -1
            self.problem.node.flaw, self.problem.node.repeats = flaw, repeats + 1 if flaw == last else 1
            if flaw == PRICES:
                done = self.split_price()
            elif flaw == BUNDLE:  # its error is a range times a difference of columns, so the two take turns
                done = split_budget(self.nodes, self.mixture, self.problem.node.depth % 2)
            elif flaw == COLUMNS:
                done = self.split_units() or split_bundles(self.nodes, self.mixture)
            else:
                break
        if done or self.problem.undecided >= 0:
            return done or (self.split_roots() if self.problem.spans_roots else self.split_tail())
        if overspends and split_budget(self.nodes, self.mixture, True):
            return 1
        return isolate_bundle(self.nodes, self.mixture) or self.isolate_path()

    cdef int list_short(self) except -1 nogil:
        cdef const Range* known
        cdef const Grade* grade
        cdef int64_t at
        cdef double rate = self.problem.open_value()
        self.short, self.n_short = <int64_t*>self.grade_memory.grow(self.stock.n_grades, 16), 0
        self.asked = <double*>(self.short + self.stock.n_grades)
        for at in range(self.stock.n_grades):
            self.asked[at] = 0
        for at in range(self.problem.n_ranges):
            known = self.problem.ranges + at
            if known.quantity == RATE:
                self.asked[known.index] = known.low
        for at in range(self.stock.n_grades - 1, -1, -1):
            grade = self.stock.grades + at
            rate = self.asked[at] = max(rate, self.asked[at])
            if self.mixture.walked[at] > 0 and with_leeway(self.mixture.prices[at]) < grade.reserve:
                self.short[self.n_short] = at
                self.n_short += rate < grade.rate < self.stock.caps[at]
        return 0

    cdef int split_price(self) except -1 nogil:
        """The price at some grade reaches a rate, or no grade from there down that asks that much is sold.

        The grade is the one where what the price lacks, times the quality that would go, is largest.
        """
        cdef const Grade* grades = self.stock.grades
        cdef int64_t at, other, grade, chosen = -1, candidate = self.n_short - 1
        cdef double lacking, near, rate, barred, chosen_rate = 0, best = -1
        while candidate >= 0:
            at = self.short[candidate]
            rate, barred = grades[at].rate, 0
            lacking = rate - self.mixture.prices[at] / grades[at].quality
            near = rate - lacking / NEAR_RATE
            for other in range(candidate + 1):
                grade = self.short[other]
                if grades[grade].rate >= near and grades[grade].rate > self.asked[at]:
                    rate = min(rate, grades[grade].rate)
                    barred += self.mixture.walked[grade] * grades[grade].quality
            if lacking * barred > best:
                best, chosen, chosen_rate = lacking * barred, at, rate
            candidate -= self.n_short // PRICES_TRIED + 1
        self.problem.table.watch.expired(8 * self.stock.n_grades + 2 * PRICES_TRIED * self.n_short)
        cdef Range rates = Range(RATE, chosen, 0, INFINITY)
        return chosen >= 0 and split_range(self.nodes, rates, chosen_rate, chosen_rate)

    cdef int split_roots(self) except -1 nogil:
        """At the end of the class that is nearest below the middle of the range, or else of the first."""
        cdef const Served* served = self.problem.served + self.problem.n_walked + 1
        while served < self.problem.served + self.problem.n_served - 1 and (
            served.start < self.problem.node.fewest
            or 2 * served[1].start <= self.problem.node.fewest + self.problem.node.most
        ):
            served += 1
        return split_sold(self.nodes, served.start)

    cdef int split_tail(self) except -1 nogil:
        """Near the mixture's total, unless there are skipped buyers: their forms tighten with the range."""
        cdef int64_t fewest = self.problem.node.fewest, most = self.problem.node.most
        cdef int64_t likely = <int64_t>(self.mixture.sold[self.stock.n_grades].mean + 0.5)
        likely = (fewest + most) // 2 if self.problem.n_skipped else min(max(likely, fewest), most)
        return split_winners(self.nodes, likely)

    cdef int split_units(self) except -1 nogil:
        """Part the columns by how many units lie above a drop in quality, halfway through their difference.

        A class's first unit sets its rent, so the split is there if it can be. Returns 0 if they are alike.
        """
        cdef const Grade* grades = self.stock.grades
        cdef int64_t at, sweep, chosen = 0, sure = self.sure
        cdef double half = 0, total = 0
        cdef Spread units, sold
        for sweep in range(2):
            half, total = total / 2, 0
            for at in range(1, self.stock.n_grades):
                sold = self.mixture.sold[at]
                sold = Spread(min(sold.mean, sure), min(sold.least, sure), min(sold.most, sure))
                if sold.least < sold.most and grades[at - 1].quality > grades[at].quality:
                    total += max(imbalance(&sold) * (grades[at - 1].quality - grades[at].quality), DBL_MIN)
                    chosen, units = at, sold
                    if sweep and total >= half:
                        break
        if chosen == 0:
            return 0
        cdef int64_t start, unit = count_between(&units)
        cdef double distance = INFINITY
        for at in range(1, self.problem.n_served):
            start = self.problem.served[at].start
            if units.least <= start < units.most and fabs(start - units.mean) < distance:
                unit, distance = start, fabs(start - units.mean)
        return split_at(self.nodes, grades[chosen].start, unit)

    cdef int isolate_path(self) except -1 nogil:
        """The mixture is one allocation, which breaks something that no form states. Close in on it."""
        cdef const Stretch* stretch
        cdef const Grade* grade
        cdef int64_t at, start, end, first, last, least
        for at in range(self.relaxation.placement.n_stretches - 1, -1, -1):
            stretch = self.relaxation.placement.stretches + at
            start, least = stretch.block.start, stretch.block.least
            end, first = start + stretch.block.size, self.stock.grade_offering(start + least)
            last = self.stock.grade_offering(end - 1 + stretch.most)
            if first < last and least < stretch.most:
                grade = self.stock.grades + (first + last + 1) // 2
                start, end = max(start, grade.offered - stretch.most), min(end, grade.offered - least)
                return split_at(self.nodes, grade.start, (start + end - 1) // 2)
        if self.relaxation.placement.coarsened:  # the one path that is left may not have been a column
            self.nodes.push(self.problem.node, NULL, NULL)
        return 1
