# From the best prefix to the optimum, by best-first branch and bound.
#
# A node is a range for the number of items sold, and limits on the shifts. Ranges are split until the winners
# are known, and then the limits. Under reserves a node also confines some prices.
#
# At every moment each outcome either earns no more than the incumbent, `incumbent.dropped` or `unresolved`,
# or lies in an open node. So a stop leaves a true bound.


@cython.final
cdef class Search:
    cdef PrefixTable table
    cdef Watch watch
    cdef Incumbent incumbent
    cdef Subproblem problem  # the current node
    cdef OpenNodes nodes
    cdef Lagrangian lagrangian
    cdef ReserveSearch reserves  # None unless the market has reserves
    cdef double bound  # on every envy-free outcome
    cdef int64_t n_splits  # between two paths, so far
    cdef double unresolved  # the highest bound of a node that was stopped or could not be split

    def __cinit__(self, PrefixTable table not None, bint with_reserves):
        self.table, self.watch, self.incumbent = table, table.watch, Incumbent()
        self.problem = Subproblem(table, self.incumbent)
        self.nodes, self.lagrangian = OpenNodes(self.problem), Lagrangian(self.problem)
        self.reserves = ReserveSearch(self.nodes) if with_reserves else None

    cdef int solve(self, double gap) except -1 nogil:
        """Improve on the incumbent of a solved table until it is within the gap, and set `bound`."""
        cdef int64_t reported = self.watch.n_polls
        self.incumbent.revenue, self.incumbent.found = self.table.incumbent.revenue, False
        self.incumbent.margin, self.bound = max(1 + gap, self.table.margin), self.table.bound
        self.incumbent.dropped = self.incumbent.revenue * self.table.margin  # what the table cut off
        self.n_splits, self.unresolved = 0, -INFINITY
        self.problem.index()
        self.push_roots()
        while not self.watch.stopped and (
            self.nodes.n_stack or self.nodes.bound() > needed_by(self.incumbent)
        ):
            self.watch.expired(NODE_WORK)
            self.nodes.pop()
            if beats(self.incumbent, self.problem.node.bound) and self.problem.frame():
                if not (self.visit() if self.reserves is None else self.reserves.visit()):
                    self.unresolved = max(self.unresolved, self.problem.node.bound)
            if reported < self.watch.n_polls:
                reported = self.watch.n_polls
                self.tighten()
        return self.tighten()

    cdef int push_roots(self) except -1 nogil:
        """Under reserves all roots start as one node, so that they share the branching on prices."""
        cdef int64_t at
        self.nodes.clear()
        if self.reserves is not None and self.table.n_roots:
            self.reserves.stock.load()
            return self.nodes.push_roots(0, self.table.n_roots - 1, self.bound)
        for at in range(self.table.n_roots):
            if beats(self.incumbent, self.table.roots[at].bound):
                self.nodes.push_roots(at, at, self.table.roots[at].bound)
        return 0

    cdef int tighten(self) except -1 nogil:
        cdef double left = max(self.nodes.bound(), self.unresolved, self.incumbent.dropped)
        left = max(left, self.incumbent.revenue)
        self.bound = min(self.bound, left)
        # A costly traceback may not finish after a stop, and a reported revenue is a promise.
        cdef double promised = self.incumbent.revenue if self.table.work < GRACE // 4 else 0
        self.watch.report(promised * (1 - self.table.rounding), self.bound * (1 + self.table.rounding))
        return 0

    cdef int visit(self) except -1 nogil:
        """Bound the current node, and drop or split it. Returns 0 if it can do neither."""
        self.lagrangian.master.n_columns = 0
        if self.problem.node.depth or self.problem.undecided < 0:  # the table has bounded a root
            self.lagrangian.bound()
        if not beats(self.incumbent, self.problem.node.bound):
            return 1
        if self.watch.stopped:
            return 0
        if self.lagrangian.master.n_columns:
            self.lagrangian.narrow()
        if self.problem.undecided >= 0:
            return split_winners(self.nodes, (self.problem.node.fewest + self.problem.node.most) // 2)
        return self.split_paths()

    cdef int split_paths(self) except -1 nogil:
        """Part the path with the largest share in the master's mixture from the next that differs from it."""
        cdef double* shares = self.lagrangian.master.shares
        cdef int at, other, one = 0, count = self.lagrangian.master.n_columns
        for at in range(count):
            one = at if shares[at] >= shares[one] else one
        cdef const Path* paths = self.lagrangian.paths
        cdef double share, first_share = shares[one]
        shares[one] = -1
        for _ in range(count - 1):
            other = one
            for at in range(count):
                other = at if shares[at] >= shares[other] else other
            share = first_share / (first_share + shares[other]) if shares[other] > 0 else 0.5
            if split_between(self.nodes, paths + one, paths + other, share):
                self.n_splits += 1
                if self.n_splits % SPLITS_BETWEEN_TRIES == 0:
                    self.lagrangian.try_between(paths + one, paths + other, share)
                return 1
            shares[other] = -1
        return 0
