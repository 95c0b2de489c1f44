"""From the best prefix to the optimum, by best-first branch and bound.

A node is a root of the prefix table, a range for the number of items sold, and limits on the shifts. Ranges
are split until the winners are known, and then the limits. At every moment each outcome either earns no more
than the incumbent, `incumbent.dropped` or `unresolved`, or lies in an open node. So a stop leaves a true
bound.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.related.exact.branching cimport split_between, split_lots, split_winners
from rmpsd._kernels.related.exact.incumbent cimport Incumbent, beats, needed_by
from rmpsd._kernels.related.exact.lagrangian cimport Lagrangian
from rmpsd._kernels.related.exact.open_nodes cimport OpenNodes
from rmpsd._kernels.related.exact.reserves cimport ReserveBound
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem, is_capped
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.prefix.table cimport GRACE, PrefixTable

cdef enum:
    NODES_BETWEEN_REPORTS = 256
    SPLITS_BETWEEN_TRIES = 8  # looking between two paths costs as much as a few nodes
    REFINEMENT = 4  # each round of labels is this much finer, and so takes about this much longer

# The first labels may each give away this share of the revenue, divided by the number of classes.
cdef double FIRST_TOLERANCE = 1e-2


@cython.final
cdef class Search:
    def __cinit__(self, PrefixTable table not None, bint with_reserves):
        self.table, self.watch, self.incumbent = table, table.watch, Incumbent()
        self.problem = Subproblem(table, self.incumbent)
        self.nodes, self.lagrangian = OpenNodes(self.problem), Lagrangian(self.problem)
        self.reserves = ReserveBound(self.problem) if with_reserves else None

    cdef int solve(self, double gap) except -1 nogil:
        """Improve on the incumbent of a solved table until it is within the gap, and set `bound`."""
        self.incumbent.revenue, self.incumbent.found = self.table.incumbent.revenue, False
        self.incumbent.margin, self.bound = max(1 + gap, self.table.margin), self.table.bound
        self.incumbent.dropped = self.incumbent.revenue * self.table.margin  # what the table cut off
        self.n_splits = 0
        self.problem.index()
        return self.explore(0) if self.reserves is None else self.solve_with_reserves()

    cdef int solve_with_reserves(self) except -1 nogil:
        """Search on ever finer labels, each time until what they give away is most of the gap."""
        cdef double tolerance = FIRST_TOLERANCE * self.bound / self.table.completion.n_classes
        cdef bint finest = False
        while self.bound > needed_by(self.incumbent) and not self.watch.stopped:
            if not self.reserves.labels.build(tolerance):
                if self.watch.stopped or tolerance > self.bound:
                    break
                tolerance, finest = tolerance * REFINEMENT, True  # too many for the memory
                continue
            finest |= self.reserves.labels.slack <= (needed_by(self.incumbent) - self.incumbent.revenue) / 4
            if self.table.market.given.relaxed:  # every outcome is a prefix, and the labels have met the best
                self.unresolved = self.incumbent.revenue + self.reserves.labels.slack
                self.tighten()
            else:
                self.explore(0 if finest else 2 * self.reserves.labels.slack)
            if finest:
                break
            tolerance /= REFINEMENT
        return 0

    cdef int explore(self, double enough) except -1 nogil:
        """Search from the roots until no node can beat the incumbent by more than the margin or `enough`."""
        cdef int64_t at, visited = 0
        self.unresolved = -INFINITY
        self.nodes.clear()
        for at in range(self.table.n_roots):
            if beats(self.incumbent, self.table.roots[at].bound):
                self.nodes.push_root(at)
        while not self.watch.stopped and (
            self.nodes.n_stack
            or self.nodes.bound() > max(needed_by(self.incumbent), self.incumbent.revenue + enough)
        ):
            self.nodes.pop()
            if not self.visit():
                self.unresolved = max(self.unresolved, self.problem.node.bound)
            visited += 1
            if visited % NODES_BETWEEN_REPORTS == 0:
                self.tighten()
        return self.tighten()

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
        if not (beats(self.incumbent, self.problem.node.bound) and self.problem.frame()):
            return 1
        self.lagrangian.master.n_columns = 0
        if self.problem.node.depth or self.problem.undecided < 0:  # the table has bounded a root
            self.lagrangian.bound()
        cdef double unreserved = self.problem.node.bound
        if self.reserves is not None and unreserved > needed_by(self.incumbent) and not self.watch.stopped:
            if not is_capped(self.problem):
                self.reserves.bound()
        if not beats(self.incumbent, self.problem.node.bound):
            return 1
        if self.watch.stopped:
            return 0
        if self.lagrangian.master.n_columns:
            self.lagrangian.narrow()
        if self.problem.undecided >= 0:
            return split_winners(self.nodes, self.problem)
        if self.problem.node.bound == unreserved and self.split_paths():
            return 1
        if self.reserves is None:
            return 0
        if self.reserves.path.n_steps and split_lots(self.nodes, self.problem, &self.reserves.path):
            return 1
        self.reserves.bound_only_path()
        return not beats(self.incumbent, self.problem.node.bound)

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
            if shares[other] <= 0 and self.reserves is not None:
                break
            share = first_share / (first_share + shares[other]) if shares[other] > 0 else 0.5
            if split_between(self.nodes, paths + one, paths + other, share):
                self.n_splits += 1
                if self.n_splits % SPLITS_BETWEEN_TRIES == 0 and self.reserves is None:
                    self.lagrangian.try_between(paths + one, paths + other, share)
                return 1
            shares[other] = -1
        return 0
