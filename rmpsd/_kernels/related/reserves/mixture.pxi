# The master's mixture of columns, in the terms that branching and rounding need.


cdef struct Spread:  # of a count over the columns of a mixture
    double mean
    int64_t least
    int64_t most


cdef inline void take_in(Spread* spread, int64_t count, double share, bint first) noexcept nogil:
    if first:
        spread[0] = Spread(share * count, count, count)
    else:
        spread[0] = Spread(spread.mean + share * count, min(spread.least, count), max(spread.most, count))


cdef double imbalance(const Spread* spread) noexcept nogil:
    """Above 0 if the columns differ, and the more so the further the mean is from all of them."""
    if spread.least == spread.most:
        return 0
    return max(min(spread.mean - spread.least, spread.most - spread.mean), 1e-9)


cdef int64_t count_between(const Spread* spread) noexcept nogil:
    """A count that parts the columns. Each part is smaller by some share, so the depth is logarithmic."""
    cdef int64_t margin = (spread.most - spread.least) // 50
    return min(max(<int64_t>spread.mean, spread.least + margin), spread.most - 1 - margin)


@cython.final
cdef class Mixture:
    cdef Subproblem problem
    cdef Relaxation relaxation
    cdef Stock stock
    cdef BundleChoice bundle
    cdef int leader  # the column of the largest share

    # By grade:
    cdef Spread* sold  # the units above it
    cdef double* walked  # its copies that go to the classes who surely pay the walk's prices
    cdef double* prices

    # Of an overpriced last bundle:
    cdef Spread* copies  # by option
    cdef double* counts  # their means
    cdef double surplus
    cdef double surplus_limit  # at which an item of it drives its owner away, if the surplus is past one
    cdef Loser rival  # against whom it misses its budget most
    cdef double overspend  # by how much

    cdef uint64_t chance  # the state of a generator that starts the same in every search
    cdef Buffer memory, path_memory

    def __cinit__(self, Relaxation relaxation not None):
        self.problem, self.relaxation, self.stock = relaxation.problem, relaxation, relaxation.stock
        self.bundle, self.memory, self.path_memory = relaxation.bundle, Buffer(), Buffer()

    cdef int gather(self) except -1 nogil:
        """Add up the columns that have a share, and repair each. If none has, the latest stands alone."""
        cdef double* shares = self.relaxation.master.shares
        cdef int64_t at, count = self.stock.n_grades + 1
        cdef int column, n_columns = self.relaxation.master.n_columns
        cdef double total = 0
        self.sold = <Spread*>self.memory.grow(count, 2 * sizeof(Spread) + 24)
        self.copies = self.sold + count
        self.walked = <double*>(self.copies + count)
        self.prices, self.counts = self.walked + count, self.walked + 2 * count
        for at in range(count):
            self.walked[at] = self.prices[at] = 0
        self.leader, self.surplus = self.relaxation.latest, 0
        for column in range(n_columns):
            total += max(shares[column], 0)
            self.leader = column if shares[column] > shares[self.leader] else self.leader
        if not total > 0:
            total = shares[self.leader] = 1
        self.add(self.leader, shares[self.leader] / total, True)
        for column in range(n_columns):
            if shares[column] > 0 and column != self.leader:
                self.add(column, shares[column] / total, False)
        self.rival, self.overspend = Loser(0, 0), 0
        return self.audit_bundle() if self.relaxation.n_options else 0

    cdef void add(self, int column, double share, bint first) noexcept nogil:
        cdef const int64_t* sold = self.relaxation.sold
        cdef int64_t at, n_classes = self.problem.n_walked, walked = self.problem.node.most
        cdef double surplus = self.relaxation.columns[column].surplus
        self.relaxation.allocate(column)
        self.relaxation.outcomes.repair(sold)
        self.surplus += share * surplus
        for at in range(self.stock.n_grades + 1):
            take_in(self.sold + at, sold[at], share, first)
        for at in range(self.relaxation.n_options):
            take_in(self.copies + at, self.relaxation.columns[column].counts[at], share, first)
        if n_classes == 0:
            return
        if n_classes < self.problem.n_served:
            walked = self.problem.served[n_classes].start
        n_classes = n_classes if self.relaxation.n_options else self.problem.n_served
        self.stock.read_best(sold, n_classes)
        self.stock.walk(n_classes, 0, -surplus)
        for at in range(self.stock.n_grades):
            self.walked[at] += share * (min(sold[at + 1], walked) - min(sold[at], walked))
            self.prices[at] += share * self.stock.prices[at]

    cdef int audit_bundle(self) except -1 nogil:
        """Find what the mixed bundle violates: a limit on its surplus, and its budget against a rival."""
        cdef const Loser* rivals = self.problem.winners.rivals
        cdef int64_t at, column, unit = self.bundle.owner.start - 1
        cdef int64_t last = self.relaxation.placement.n_stretches - 1
        cdef double limit, quality, overspend
        cdef double middle = (self.bundle.surplus.low + self.bundle.surplus.high) / 2
        self.surplus, self.surplus_limit = min(self.surplus, self.bundle.surplus.high), INFINITY
        for column in range(self.relaxation.master.n_columns if unit >= 0 else 0):
            if self.relaxation.master.shares[column] <= 0:
                continue
            at = unit + self.relaxation.columns[column].placed[last].shift
            quality = self.stock.grades[self.stock.grade_offering(at)].quality
            for at in range(self.relaxation.n_options):
                if self.relaxation.columns[column].counts[at]:
                    limit = self.bundle.surplus_limit(self.bundle.options + at, quality)
                    if limit < self.surplus and fabs(limit - middle) < fabs(self.surplus_limit - middle):
                        self.surplus_limit = limit
        for at in range(self.relaxation.n_options):
            self.counts[at] = self.copies[at].mean
        self.overspend = self.bundle.overspend(self.counts, self.surplus, self.rival)
        for at in range(self.problem.winners.n_rivals):
            overspend = self.bundle.overspend(self.counts, self.surplus, rivals[at])
            if overspend > max(self.overspend, 0) * (1 + 1e-9):
                self.rival, self.overspend = rivals[at], overspend
            if self.problem.table.watch.stopped:
                break
        return 0

    cdef int offer_rounded(self) except -1 nogil:
        """Round all counts down, all up, and each by chance. On large lots that loses next to nothing."""
        cdef int64_t* sold = self.relaxation.sold
        cdef const Grade* grades = self.stock.grades
        cdef const Spread* spread
        cdef int64_t at, attempt, count
        cdef double offset
        cdef bint mixed = False
        for at in range(self.stock.n_grades + 1):
            mixed |= self.sold[at].least < self.sold[at].most
        for attempt in range(ROUNDINGS if mixed else 0):
            sold[0] = 0
            for at in range(self.stock.n_grades):
                offset = 0.01 + 0.98 * (attempt if attempt < 2 else uniform(&self.chance))
                spread = self.sold + at + 1
                count = max(min(<int64_t>(spread.mean + offset), spread.most), spread.least, sold[at])
                sold[at + 1] = min(count, sold[at] + grades[at + 1].start - grades[at].start)
            self.relaxation.outcomes.offer(sold)
        return 0

    cdef double gain_by_mixing(self) noexcept nogil:
        """How far the columns miss or exceed the constraints that their mixture meets, at the weights."""
        cdef const Master* master = &self.relaxation.master
        cdef int at, row
        cdef double total = 0
        for row in range(1, self.problem.n_forms):
            for at in range(master.n_columns):
                total += self.problem.forms[row].weight * master.shares[at] * fabs(master.worth[row][at])
        return total

    cdef double gain_over_mean(self) except? -1 nogil:
        """How much more the weighted forms give the columns than the one path of their mean shifts."""
        cdef const Master* master = &self.relaxation.master
        cdef const Column* columns = self.relaxation.columns
        cdef const Form* form
        cdef int64_t at, column, row, count = self.relaxation.placement.n_stretches
        cdef Placed* mean = <Placed*>self.path_memory.grow(count, sizeof(Placed))
        cdef double shift, share, whole = 0, total = 0
        for column in range(master.n_columns):
            whole += max(master.shares[column], 0)
        for at in range(count):
            shift = 0.5
            for column in range(master.n_columns):
                if master.shares[column] > 0:
                    shift += master.shares[column] / whole * columns[column].placed[at].shift
            mean[at].shift = min(<int64_t>shift, self.relaxation.placement.room)
            mean[at].shift = max(mean[at].shift, self.relaxation.placement.stretches[at].block.least)
        self.relaxation.placement.look_up(mean)
        for row in range(self.problem.n_forms):
            form = self.problem.forms + row
            for column in range(master.n_columns if form.weight else 0):
                if master.shares[column] > 0:
                    share = form.weight * master.shares[column] / whole
                    total += share * self.relaxation.placement.value_of(form, columns[column].placed)
            total -= form.weight * self.relaxation.placement.value_of(form, mean)
        return max(total, 0)

    cdef double gain_by_pooling(self) noexcept nogil:
        """What the leader saves where a rent falls on the mean quality and not on the best."""
        cdef const Placed* placed = self.relaxation.columns[self.leader].placed
        cdef const Stretch* stretch
        cdef const Served* served = NULL
        cdef int64_t at
        cdef double best = 0, total = 0
        for at in range(self.relaxation.placement.n_stretches):
            stretch = self.relaxation.placement.stretches + at
            if stretch.served != served:
                served, best = stretch.served, placed[at].best
            if stretch.pooled and placed[at].total:
                total += (served.value - stretch.block.value) * (best * stretch.block.size - placed[at].total)
        return max(total, 0)

    cdef double gain_by_range(self) noexcept nogil:
        """A skipped buyer's form starts from the fewest items sold, so it shows the buyer too many."""
        cdef const Form* form
        cdef int64_t row, at, first
        cdef double loss, total = 0
        cdef double spare = max(self.sold[self.stock.n_grades].mean - self.problem.node.fewest, 0)
        for row in range(self.problem.n_forms):
            form, at = self.problem.forms + row, 0
            if form.kind == ENVY and form.weight:
                first = first_unit(self.problem, form)
                while at + 1 < self.stock.n_grades and self.sold[at + 1].mean <= first:
                    at += 1
                loss = self.prices[at] - form.value * self.stock.grades[at].quality
                total += form.weight * spare * max(loss, 0)
        return total

    cdef double gain_by_bundle(self) noexcept nogil:
        """What it would cost to cover the overspend, or -1 if there is none."""
        cdef int at
        cdef double weight = 0
        if self.surplus_limit < INFINITY:
            return self.problem.gap()
        for at in range(self.problem.n_forms):
            weight += self.problem.forms[at].weight if self.problem.forms[at].kind == BUDGET else 0
        weight = max(weight, self.bundle.owner.start / <double>self.bundle.owner.size, 1)
        return weight * self.overspend if self.overspend > 0 else -1
