# The Lagrangian bound on a node without reserves, by column generation.
#
# On a path, the revenue is the least of some linear forms in the qualities, one for each split of the last
# bundle, and each skipped buyer needs such forms to be at least 0. With any weights of at least 0, of which
# the revenue's add up to 1, the weighted sum is therefore at least the revenue of every envy-free path. The
# table finds its maximum, and the master problem the next weights. See
# docs/derivations.md#the-lagrangian-bound.


@cython.final
cdef class Lagrangian:
    cdef Subproblem problem
    cdef PrefixTable table
    cdef Incumbent incumbent
    cdef Watch watch

    cdef Block* blocks  # the window under the current weights
    cdef Shifts* limits  # by block: the node's own limits, which hold under any weights
    cdef int64_t n_blocks
    cdef int64_t cells  # in the table of those blocks, with long rows cut short

    cdef Master master
    cdef Path paths[MOST_COLUMNS]  # the columns; their steps lie end to end in `step_memory`
    cdef int64_t n_steps  # of all of them

    cdef Buffer block_memory, shift_memory, step_memory, mixed_memory, piece_memory

    def __cinit__(self, Subproblem problem not None):
        self.problem, self.table, self.incumbent = problem, problem.table, problem.incumbent
        self.watch = problem.table.watch
        self.block_memory, self.shift_memory = Buffer(), Buffer()
        self.step_memory, self.mixed_memory, self.piece_memory = Buffer(), Buffer(), Buffer()

    cdef int bound(self) except -1 nogil:
        """Lower the bound of the framed node, offer the outcomes met, and keep the best weights."""
        cdef Form best[MOST_FORMS]
        cdef Form revenue, envy
        cdef int at, n_best = 0
        cdef double total, mixed, gap, lowest = INFINITY
        cdef Form* forms = self.problem.forms
        self.master.n_columns = self.n_steps = 0
        if not self.table.row_above(self.problem.head):
            return 0
        self.table.market.pad(self.problem.node.most - self.problem.node.fewest + 1)
        while self.master.n_columns < MOST_COLUMNS:
            if not self.lay_out(True):
                self.problem.node.bound = -INFINITY
                return 0
            if not self.add_best_path():
                return 0
            total = 0
            for at in range(self.problem.n_forms):
                total += forms[at].weight * self.master.worth[at][self.master.n_columns - 1]
            if total < lowest:
                lowest, n_best = total, copy_weighted(forms, self.problem.n_forms, best)
                self.problem.node.bound = min(self.problem.node.bound, total)
            if not beats(self.incumbent, self.problem.node.bound):
                return 0
            if not self.judge(self.paths + self.master.n_columns - 1, &revenue, &envy):
                self.add_form(envy)
            if not beats(self.incumbent, self.problem.node.bound):
                return 0
            self.add_form(revenue)
            gap = self.problem.gap()
            mixed = solve_master(
                &self.master, forms, self.problem.n_forms, needed_by(self.incumbent) - gap, gap
            )
            if self.problem.node.bound - mixed <= gap / SETTLED:
                break
        if n_best:
            self.problem.n_forms = copy_weighted(best, n_best, forms)
        return 0

    cdef int lay_out(self, bint for_best_path) except -1 nogil:
        """Cut the window into blocks under the current weights. Returns 0 if the limits leave no path."""
        cdef int64_t at, unit, end, limit = 0, count = 0
        cdef int64_t room = self.problem.n_served + self.problem.n_limits + 2 * MOST_FORMS
        cdef Block* blocks = <Block*>self.block_memory.grow(room, sizeof(Block) + sizeof(Shifts))
        cdef const Served* served
        self.blocks, self.limits = blocks, <Shifts*>(blocks + room)
        for at in range(self.problem.n_served):
            served = self.problem.served + at
            unit, end = served.start, served.start + served.size
            while unit < end:
                while end_of_limit(self.problem, limit) <= unit:
                    limit += 1
                blocks[count] = block_at(
                    self.problem, served, unit, min(end, end_of_limit(self.problem, limit))
                )
                self.limits[count] = Shifts(self.problem.limits[limit].least, self.problem.limits[limit].most)
                blocks[count].least, blocks[count].most = self.limits[count].least, self.limits[count].most
                if blocks[count].value < 0 and end > self.problem.node.fewest:  # it sells as few as it may
                    end = self.problem.node.fewest
                    blocks[count].size = min(blocks[count].size, end - unit)
                if unit == served.start:  # a block that gains by quality stays with its first unit
                    if blocks[count].value >= 0:
                        blocks[count].most = min(blocks[count].most, served.first_most)
                    elif count:
                        blocks[count - 1].most = min(blocks[count - 1].most, served.first_most)
                unit += blocks[count].size
                count += 1
        tighten_limits(blocks, count, INT64_MAX)
        if for_best_path:  # last blocks that only gain by quality follow the block above them
            at = count
            while at > 1 and blocks[at - 1].rent == 0 and blocks[at - 1].value >= 0:
                at -= 1
            for at in range(at, count):
                blocks[at].most = min(blocks[at].most, max(blocks[at - 1].most, blocks[at].least))
        self.n_blocks, self.cells = count, 0
        for at in range(count):
            if blocks[at].least > blocks[at].most:
                return 0
            self.cells += min(blocks[at].most - blocks[at].least + 1, <int64_t>NARROWED_CELLS)
        return 1

    cdef int add_best_path(self) except -1 nogil:
        """Make the best path through the blocks a column, or return 0 if the watch stops that."""
        cdef int64_t at, column = self.master.n_columns
        cdef int64_t* shifts = <int64_t*>self.shift_memory.grow(self.n_blocks, 8)
        if not self.table.traceback.trace(self.blocks, self.n_blocks, self.table.row, shifts):
            return 0
        cdef Step* steps = <Step*>self.step_memory.grow(self.n_steps + self.n_blocks, sizeof(Step))
        for at in range(column):  # they may have moved
            self.paths[at].steps, steps = steps, steps + self.paths[at].n_steps
        cdef Path* path = self.paths + column
        path[0] = Path(steps, 0, self.blocks[self.n_blocks - 1].start + self.blocks[self.n_blocks - 1].size)
        for at in range(self.n_blocks):
            if at == 0 or shifts[at] != shifts[at - 1]:
                steps[path.n_steps] = Step(self.blocks[at].start, shifts[at])
                path.n_steps += 1
        self.n_steps, self.master.n_columns = self.n_steps + path.n_steps, column + 1
        for at in range(self.problem.n_forms):
            self.master.worth[at][column] = self.value_of(self.problem.forms + at, path)
        return 1

    cdef double value_of(self, const Form* form, const Path* path) noexcept nogil:
        cdef double total = window_sum(self.problem, form, path, last_surplus(self.problem, form, path))
        self.watch.expired(64 * self.problem.n_served)
        return total if form.demand else total + revenue_at(self.table.row, path.steps[0].shift)

    cdef int judge(self, const Path* path, Form* revenue, Form* envy) except -1 nogil:
        """Find the forms that bind on a path, and return whether it is envy-free. If so it is offered."""
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef Split split = Split(0, 0, 0)
        cdef LastBundle bundle
        if self.problem.winners.overprices and last.start:
            list_last_bundle(self.problem, path, self.piece_memory, &bundle)
            split = binding_split(&bundle)
        revenue[0] = Form(REVENUE, 0, 0, 0, split.size, split.rival)
        cdef Form form
        cdef double slack, earned, least = 0
        cdef int64_t at
        for at in range(self.problem.n_skipped):
            if self.problem.skipped[at].demand <= self.problem.node.fewest:
                form = envy_form(self.problem.skipped[at], split.size, split.rival)
                slack = self.value_of(&form, path)
                if slack < least:
                    envy[0], least = form, slack
        if least == 0 and self.problem.undecided < 0:
            earned = self.value_of(revenue, path)
            if earned > self.incumbent.revenue:
                self.incumbent.keep(earned, &self.problem.winners, path, self.problem.head)
        return least == 0

    cdef int try_between(self, const Path* one, const Path* other, double share) except -1 nogil:
        """Offer paths between two columns: their mixture, and by bisection the last one that is envy-free."""
        cdef Form revenue, envy
        cdef Path mixed
        cdef bint first_holds = self.judge(one, &revenue, &envy)
        cdef double low = 0, high = 1
        for _ in range(BISECTIONS if first_holds != self.judge(other, &revenue, &envy) else 1):
            mix_paths(one, other, share, &mixed, self.mixed_memory)
            if self.judge(&mixed, &revenue, &envy) == first_holds:
                high = share
            else:
                low = share
            share = (low + high) / 2
        return 0

    cdef void add_form(self, Form form) noexcept nogil:
        cdef int at, row = place_form(form, self.problem.forms, &self.problem.n_forms)
        for at in range(self.master.n_columns if row >= 0 else 0):
            self.master.worth[row][at] = self.value_of(&form, self.paths + at)

    cdef int narrow(self) except -1 nogil:
        """Reduced-cost fixing: limit the node to the shifts at which its bound still beats the incumbent."""
        if self.table.market.by_runs or not self.lay_out(False) or self.cells < NARROWED_CELLS:
            return 0
        cdef int64_t at, kept = 0, count = self.n_blocks
        cdef Shifts* cuts = <Shifts*>self.shift_memory.grow(count, sizeof(Shifts))
        if not self.table.traceback.narrow(
            self.blocks, count, self.table.row, needed_by(self.incumbent), cuts, &self.incumbent.dropped
        ):
            return 0
        cdef Shifts* own = self.limits
        for at in range(count):
            own[at].least = max(own[at].least, cuts[at].least, own[at - 1].least if at else 0)
        for at in range(count - 2, -1, -1):
            own[at].most = min(own[at].most, cuts[at + 1].most, own[at + 1].most)
        cdef Limit* limits = <Limit*>self.problem.limit_memory.grow(count, sizeof(Limit))
        for at in range(count):
            if at == 0 or own[at].least != own[at - 1].least or own[at].most != own[at - 1].most:
                limits[kept] = Limit(self.blocks[at].start if at else 0, own[at].least, own[at].most)
                kept += 1
        self.problem.limits, self.problem.n_limits = limits, kept
        return self.problem.restrict(Limit(self.blocks[count - 1].start + 1, 0, cuts[count - 1].most))
