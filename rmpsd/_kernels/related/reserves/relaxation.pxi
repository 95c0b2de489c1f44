# The Lagrangian bound on a node under reserves, by column generation.
#
# Beside the revenue and the skipped buyers, its forms are the least prices that branching has asked for, and
# the budget of an overpriced last bundle. Any weights give a true bound. Above that bundle, the reserves of
# the grades that are still offered are ignored. See docs/derivations.md#reserves.


cdef struct Column:
    Placed* placed  # by stretch
    int64_t* counts  # by option of an overpriced last bundle
    double surplus  # what that leaves the winner above


@cython.final
cdef class Relaxation:
    cdef Subproblem problem
    cdef Stock stock
    cdef Placement placement
    cdef BundleChoice bundle
    cdef Outcomes outcomes
    cdef int64_t n_options  # 0 unless the last bundle is overpriced

    cdef Master master
    cdef Column columns[MOST_COLUMNS]
    cdef int n_rounds  # of column generation at this node
    cdef int latest  # the column that the table gave last
    cdef double mixed  # what the master's mixture earns
    cdef bint stalled  # whether coarse rows have given a column that the master cannot use
    cdef double lowest  # the best bound that any weights gave
    cdef bint at_lowest  # whether the table is filled under those weights
    cdef Form best[MOST_FORMS]
    cdef int n_best

    cdef int64_t* sold  # the allocation that `allocate` wrote
    cdef Buffer column_memory

    def __cinit__(self, Subproblem problem not None):
        self.problem, self.stock, self.column_memory = problem, Stock(problem), Buffer()
        self.placement, self.outcomes = Placement(self.stock), Outcomes(self.stock)
        self.bundle = BundleChoice(self.placement)

    cdef int start(self) except -1 nogil:
        """Set up the framed node. Returns 0 if it holds no outcome."""
        cdef bint overprices = self.problem.winners.overprices
        cdef double units = self.problem.served[self.problem.n_served - 1].start
        cdef int at, row
        self.stock.select()
        if not self.placement.lay_out() or (overprices and not self.bundle.list_options()):
            return 0
        self.n_options = self.bundle.n_options if overprices else 0
        cdef int64_t size = 3 * self.placement.n_stretches + self.n_options
        self.sold = <int64_t*>self.column_memory.grow(self.stock.n_grades + 1 + MOST_COLUMNS * size, 8)
        for at in range(MOST_COLUMNS):
            self.columns[at].counts = self.sold + self.stock.n_grades + 1 + at * size
            self.columns[at].placed = <Placed*>(self.columns[at].counts + self.n_options)
        self.master.n_columns = self.n_rounds = 0
        self.lowest, self.mixed, self.stalled = INFINITY, -INFINITY, False
        for at in range(self.problem.n_forms):
            if self.problem.forms[at].kind == BUDGET:
                overprices = False
            elif self.problem.forms[at].kind == PRICE:
                units += self.problem.forms[at].weight
        if overprices:  # at this weight the surplus cancels out if no reserve binds
            row = place_form(Form(BUDGET, 0, 0, 0, 0, 0), self.problem.forms, &self.problem.n_forms)
            if row >= 0:
                self.problem.forms[row].weight = units / self.bundle.owner.size
        return 1

    cdef int improve(self) except -1 nogil:
        """Lower the bound until the master settles, and offer the outcomes met. Returns 0 if stopped."""
        cdef int at, row
        cdef double total, reached
        while self.n_rounds < MOST_ROUNDS and not self.is_settled():
            self.n_rounds += 1
            at = self.latest = self.free_column()
            total = self.evaluate(at)
            if total == INFINITY:
                return 0
            self.at_lowest = total < self.lowest
            if self.at_lowest:
                self.lowest, self.problem.node.bound = total, min(self.problem.node.bound, total)
                self.n_best = copy_weighted(self.problem.forms, self.problem.n_forms, self.best)
            if not beats(self.problem.incumbent, self.problem.node.bound):
                break
            self.enter(at)
            reached = 0
            for row in range(self.problem.n_forms):
                reached += self.problem.forms[row].weight * self.master.worth[row][at]
            self.stalled = self.placement.coarsened and reached - self.mixed <= self.problem.gap() / SETTLED
            if self.stalled and self.problem.node.bound - self.mixed > self.problem.gap() / 2:
                self.stalled = not self.placement.refine(2)  # the coarse rows are most of the gap
            self.add_violated(at)
            if self.problem.closing:
                self.allocate(at)
                self.outcomes.offer(self.sold)
                if not beats(self.problem.incumbent, self.problem.node.bound):
                    break
            self.mix()
        return 1

    cdef bint is_settled(self) noexcept nogil:
        return self.stalled or self.problem.node.bound - self.mixed <= self.problem.gap() / SETTLED

    cdef double evaluate(self, int at) except? -1 nogil:
        """The bound under the current weights, or infinity if stopped. Its path goes into a column."""
        cdef Column* column = self.columns + at
        if not self.placement.fill():
            return INFINITY
        cdef int64_t shift = self.placement.room
        column.surplus = 0
        cdef double total = self.placement.row[self.placement.n_segments - 1].revenue
        if self.n_options:
            total = self.bundle.choose(column.counts, &shift, &column.surplus)
        if -INFINITY < total < INFINITY:
            self.placement.trace(shift, column.placed)
        return total + self.placement.constant

    cdef int free_column(self) noexcept nogil:
        """A new one, or else one that has no part in the mixture. There are fewer forms than columns."""
        cdef int at = self.master.n_columns, step
        if at < MOST_COLUMNS:
            self.master.n_columns += 1
        else:
            for step in range(1, MOST_COLUMNS):
                at = (self.latest + step) % MOST_COLUMNS
                if self.master.shares[at] <= 0:
                    break
        self.master.shares[at] = 1
        return at

    cdef void enter(self, int at) noexcept nogil:
        cdef int row
        for row in range(self.problem.n_forms):
            self.master.worth[row][at] = self.value_of(self.problem.forms + row, at)

    cdef double value_of(self, const Form* form, int at) noexcept nogil:
        cdef const Column* column = self.columns + at
        cdef double total = self.placement.value_of(form, column.placed)
        return total + self.bundle.value_of(form, column.counts, column.surplus) if self.n_options else total

    cdef bint add_form(self, Form form) noexcept nogil:
        """Returns whether it is new."""
        cdef int at, row = place_form(form, self.problem.forms, &self.problem.n_forms)
        for at in range(self.master.n_columns if row >= 0 else 0):
            self.master.worth[row][at] = self.value_of(&form, at)
        self.stalled &= row < 0
        return row >= 0

    cdef bint add_violated(self, int at) noexcept nogil:
        """Add the forms that a column violates. Returns whether any is new."""
        cdef const Range* known
        cdef int64_t other
        cdef bint added = False
        for other in range(self.problem.n_skipped):
            if self.problem.skipped[other].demand <= self.problem.node.fewest:
                added |= self.add_if_violated(envy_form(self.problem.skipped[other], 0, 0), at)
        for other in range(self.problem.n_ranges - 1, -1, -1):  # the latest are the tightest
            known = self.problem.ranges + other
            if known.quantity == RATE and not self.is_implied(known):
                added |= self.add_if_violated(Form(PRICE, 0, known.low, 0, known.index, 0), at)
            elif known.quantity == QUALITY:
                added |= self.add_if_violated(Form(TOTAL, 0, known.low / with_leeway(1), 0, 1, 0), at)
                added |= self.add_if_violated(Form(TOTAL, 0, with_leeway(known.high), 0, -1, 0), at)
        return added

    cdef bint add_if_violated(self, Form form, int at) noexcept nogil:
        if has_form(&form, self.problem.forms, self.problem.n_forms) or self.value_of(&form, at) >= 0:
            return False
        return self.add_form(form)

    cdef bint is_implied(self, const Range* price) noexcept nogil:
        """The rate rises with quality, so one that is asked of a worse grade holds here too.

        An undecided class may meet any rate up to its value, so those ask nothing yet.
        """
        cdef const Range* other
        cdef int64_t at
        if price.low <= self.problem.open_value():
            return True
        for at in range(self.problem.n_ranges):
            other = self.problem.ranges + at
            if other.quantity == RATE and other.index > price.index and other.low >= price.low:
                return True
        return False

    cdef bint separate(self, const Loser* rival) noexcept nogil:
        """Add what the mixed columns violate, and the budget against any rival. Says if any is new."""
        cdef bint added = rival != NULL and self.add_form(Form(BUDGET, 0, rival.value, rival.demand, 0, 0))
        cdef int at
        for at in range(self.master.n_columns):
            if self.master.shares[at] > 0:
                added |= self.add_violated(at)
        if added:
            self.mix()
        return added

    cdef void mix(self) noexcept nogil:
        cdef double gap = self.problem.gap()
        self.mixed = solve_master(
            &self.master, self.problem.forms, self.problem.n_forms, self.problem.node.bound - 2 * gap, gap
        )
        self.problem.table.watch.expired(16 * self.master.n_columns * self.problem.n_forms * MOST_FORMS)

    cdef void allocate(self, int at) noexcept nogil:
        """Write a column to `sold`."""
        cdef int64_t grade, option = 0, bundled = 0
        self.placement.count_sold(self.columns[at].placed, self.sold)
        if self.n_options:
            for grade in range(self.bundle.options[0].grade, self.stock.n_grades):
                if option < self.n_options and self.bundle.options[option].grade == grade:
                    bundled, option = bundled + self.columns[at].counts[option], option + 1
                self.sold[grade + 1] += bundled
        self.problem.table.watch.expired(16 * self.stock.n_grades)

    cdef int narrow(self) except -1 nogil:
        """Leave the children the best weights, and the limits that they prove. This spoils the columns."""
        cdef Segment nothing = Segment(0, 0, 0)
        self.problem.n_forms = copy_weighted(self.best, self.n_best, self.problem.forms)
        if self.placement.n_stretches == 0 or not (self.at_lowest or self.evaluate(0) < INFINITY):
            return 0
        if self.n_options:
            return self.placement.narrow(self.bundle.row_below(), self.bundle.n_handovers)
        return self.placement.narrow(&nothing, 1)
