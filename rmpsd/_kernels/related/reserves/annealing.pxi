# Simulated annealing over the copies sold of each grade, for a search that is slow to find outcomes.
#
# The copies go to whole classes from the top at the walk's prices, so nobody envies. A price may miss its
# reserve on the way, at a penalty that grows as the run cools. Only outcomes that miss none are kept.
# See docs/derivations.md#outcomes-by-annealing.


cdef struct Takings:  # of the whole classes that some copies serve, at the walk's prices
    double revenue
    double deficit  # by how much the prices miss the reserves, over all copies sold
    int64_t last  # the last of those classes, or -1


cdef struct Move:  # changes to the copies on sale of two grades
    int64_t one
    int64_t other
    int64_t change
    int64_t other_change


cdef inline int64_t move_work(int64_t n_grades) noexcept nogil:
    return GRADE_WORK * (n_grades + 8)


@cython.final
cdef class Annealing:
    cdef Subproblem problem
    cdef Stock stock
    cdef Outcomes outcomes
    cdef int64_t* copies  # by grade, how many are on sale
    cdef int64_t* best  # the same for the best outcome that any run has found
    cdef double best_revenue
    cdef int64_t* sold  # room to write them as an allocation
    cdef int64_t total  # of `copies`
    cdef int64_t* first_class  # by bucket of units, the class of its first
    cdef int bucket_bits
    cdef int64_t n_fitting  # the classes that the whole stock could serve
    cdef int64_t n_runs  # so far
    cdef int64_t ended  # the polls of the watch that had passed when the last run ended
    cdef uint64_t chance  # the state of a generator that starts the same in every search
    cdef Buffer memory

    def __cinit__(self, Outcomes outcomes not None):
        self.problem, self.stock, self.outcomes = outcomes.problem, outcomes.stock, outcomes
        self.memory = Buffer()

    cdef int run_if_due(self, const Spread* sold) except -1 nogil:
        """Spend a share of the work since the last run.

        A run starts from the mean of a mixture. While the incumbent is its own, every other run starts there.
        """
        cdef const Grade* grades = self.stock.grades
        cdef int64_t at, n_grades = self.stock.n_grades, pause = self.problem.table.watch.n_polls - self.ended
        cdef int64_t n_moves = pause * WORK_BETWEEN_POLLS // (SEARCH_PER_ANNEALING * move_work(n_grades))
        if pause < max(self.ended // PAUSE_GROWTH, FIRST_POLLS) or n_moves < MOVES_PER_GRADE * n_grades:
            return 0
        if self.n_runs == 0:
            self.prepare()
        cdef bint again = self.n_runs % 2 and self.best_revenue >= self.problem.incumbent.revenue > 0
        self.total = 0
        for at in range(n_grades):
            self.copies[at] = self.best[at] if again else <int64_t>(sold[at + 1].mean + 0.5) - self.total
            self.copies[at] = min(max(self.copies[at], 0), grades[at + 1].start - grades[at].start)
            self.total += self.copies[at]
        self.run(n_moves)
        self.ended, self.n_runs = self.problem.table.watch.n_polls, self.n_runs + 1
        return 0

    cdef int prepare(self) except -1 nogil:
        cdef const BuyerClass* classes = self.problem.market.classes
        cdef int64_t at, group = 0, n_items = self.problem.market.n_items, count = self.stock.n_grades + 1
        self.n_fitting = self.bucket_bits = 0
        while self.n_fitting < self.problem.market.n_classes and (
            classes[self.n_fitting + 1].before <= n_items
        ):
            self.n_fitting += 1
        while n_items >> self.bucket_bits > 4 * self.n_fitting + 4:
            self.bucket_bits += 1
        self.copies = <int64_t*>self.memory.reserve(3 * count + (n_items >> self.bucket_bits) + 1, 8)
        self.best, self.sold = self.copies + count, self.copies + 2 * count
        self.first_class = self.sold + count
        for at in range((n_items >> self.bucket_bits) + 1):
            while group < self.n_fitting and classes[group + 1].before <= at << self.bucket_bits:
                group += 1
            self.first_class[at] = group
        return 0

    cdef inline int64_t class_of(self, int64_t unit) noexcept nogil:
        """Or `n_fitting`, if it comes after those."""
        cdef const BuyerClass* classes = self.problem.market.classes
        cdef int64_t group = self.first_class[unit >> self.bucket_bits]
        while group < self.n_fitting and classes[group + 1].before <= unit:
            group += 1
        return group

    cdef Takings takings(self) noexcept nogil:
        cdef const BuyerClass* classes = self.problem.market.classes
        cdef const Grade* grades = self.stock.grades
        cdef Takings takings = Takings(0, 0, self.class_of(self.total) - 1)
        cdef int64_t at, above = self.total, end = classes[takings.last + 1].before
        cdef double price = 0, quality = 0
        for at in range(self.stock.n_grades - 1, -1, -1):
            above -= self.copies[at]
            if above < end:
                price += classes[self.class_of(end - 1)].value * (grades[at].quality - quality)
                takings.revenue += (end - above) * price
                takings.deficit += (end - above) * max(grades[at].reserve - with_leeway(price), 0)
                quality, end = grades[at].quality, above
        return takings

    cdef Move draw(self) noexcept nogil:
        """More or fewer copies of a grade, as many as it allows or a part. Another may make up for them."""
        cdef int64_t one = below(&self.chance, self.stock.n_grades)
        cdef int64_t other = below(&self.chance, 2 * self.stock.n_grades)
        cdef bint adds = self.copies[one] == 0 or (self.room(one, True) and below(&self.chance, 2))
        cdef int64_t size = self.room(one, adds), sign = 1 if adds else -1
        if below(&self.chance, 5) > 1:
            size = max(<int64_t>(size * exp2(-SIZE_OCTAVES * uniform(&self.chance))), 1)
        if other >= self.stock.n_grades or other == one or self.room(other, not adds) == 0:
            return Move(one, one, sign * size, 0)
        size = min(size, self.room(other, not adds))
        return Move(one, other, sign * size, -sign * size)

    cdef inline int64_t room(self, int64_t grade, bint adds) noexcept nogil:
        cdef int64_t count = self.stock.grades[grade + 1].start - self.stock.grades[grade].start
        return count - self.copies[grade] if adds else self.copies[grade]

    cdef inline void apply(self, Move move, int sign) noexcept nogil:
        self.copies[move.one] += sign * move.change
        self.copies[move.other] += sign * move.other_change
        self.total += sign * (move.change + move.other_change)

    cdef int run(self, int64_t n_moves) except -1 nogil:
        cdef double heat = self.problem.gap() / HEAT_SHARE, penalty = FIRST_PENALTY
        cdef double loss, step = pow(COOLING, 1.0 / n_moves)
        cdef Takings tried, held = self.takings()
        cdef Move move
        for _ in range(n_moves):
            if self.problem.table.watch.expired(move_work(self.stock.n_grades)):
                break
            move = self.draw()
            self.apply(move, 1)
            tried = self.takings()
            if tried.deficit == 0 and tried.revenue > self.best_revenue:
                self.keep(tried)
            loss = held.revenue - tried.revenue + penalty * (tried.deficit - held.deficit)
            if loss <= heat * exponential(&self.chance):
                held = tried
            else:
                self.apply(move, -1)
            heat, penalty = heat / step, penalty * step
        return 0

    cdef int keep(self, Takings takings) except -1 nogil:
        cdef const BuyerClass* group = self.problem.market.classes + takings.last
        cdef Served last = Served(takings.last, group.before, total_of(group), group.value, 0, 0, 0)
        cdef Winners winners = Winners(&last, 1, last.group, False, NULL, 0)
        cdef int64_t at
        memcpy(self.best, self.copies, 8 * self.stock.n_grades)
        self.best_revenue, self.sold[0] = takings.revenue, 0
        if takings.revenue <= self.problem.incumbent.revenue:
            return 0
        for at in range(self.stock.n_grades):
            self.sold[at + 1] = self.sold[at] + self.copies[at]
        return self.outcomes.keep(self.sold, takings.revenue, &winners)
