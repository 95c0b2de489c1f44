"""Simulated annealing over the allocation. Every accepted state is envy-free.

The loss that a move may cause is drawn before it is priced, so most moves are refused after a few cells.
"""

cimport cython
from libc.math cimport INFINITY, fabs, pow
from libc.stdint cimport int32_t, int64_t, uint64_t

from rmpsd._kernels.common.splitmix cimport below, exponential
from rmpsd._kernels.common.support cimport Watch, floats, zeros
from rmpsd._kernels.unrelated.dual_simplex cimport Simplex
from rmpsd._kernels.unrelated.ejection_chains cimport Mover
from rmpsd._kernels.unrelated.rows cimport Rows, Sales, read_deal, read_rows
from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree, Stack, push
from rmpsd._kernels.unrelated.trust_region cimport Cell, Graph

cdef enum:
    COOLING_STEPS = 100
    MOVES_A_VISIT = 3  # in a row on one buyer, whose cells are then in the cache
    ADMISSIONS = 3  # of envious losers in one move
    REMEMBERED = 1 << 14  # allocations whose best revenue is kept, since a small market revisits them
    CHEAP_COPY = 1000  # a record that is this small is always written down

# A cycle cools to this share of its heat, and at least to this heat. Below it little changes.
cdef double COOLING = 0.2, LAST_HEAT = 0.015
# With overpricing, a move is refused unpriced if it loses typically this much more, in the units of the heat.
cdef double MARGIN = 0.35
cdef double MARKUP = 0.3  # while moves are compared, no price rises by more than this share of the mean price


cdef struct Memo:
    uint64_t key
    double revenue  # if `exact`, and else an amount that it is below
    bint exact


@cython.final
@cython.internal
cdef class Annealing:
    cdef list memory
    cdef PriceTree tree
    cdef Mover mover
    cdef Simplex simplex  # only if items may be overpriced
    cdef Memo* memos
    cdef Stack poorest  # the winners without utility, who limit the prices most and so are asked first
    cdef Sales trial, best
    cdef double* stakes  # for each buyer, the amount of which the heat is a share
    cdef double revenue, record  # of the current state and of `best`
    cdef int64_t written  # the work at which `best` was written
    cdef bint sharp  # whether any demand is above 1

    cdef int open(self, PriceTree tree, floors, cycle) except -1:
        cdef int64_t at, copies, n_sales = 0
        cdef double stake
        cdef Cell* cell
        cdef Rows* rows = tree.rows
        cdef const double* utilities = floats(floors.utilities, rows.n_buyers)
        self.memory, self.tree, self.mover = [], tree, Mover()
        self.mover.open(tree, cycle.seed)
        for at in range(rows.n_buyers):
            n_sales += min(rows.demands[at], tree.buyers[at].end - tree.buyers[at].start)
            self.sharp |= rows.demands[at] > 1
        self.best = Sales(n_sales, rows.n_lots)
        if cycle.overprice:
            if not rows.complete:
                raise ValueError("need complete rows to overprice")
            self.simplex, self.trial = Simplex(), Sales(n_sales, rows.n_lots)
            self.simplex.open(rows, tree.watch)
            self.poorest.nodes = <int32_t*>zeros(self.memory, rows.n_buyers, sizeof(int32_t))
            self.memos = <Memo*>zeros(self.memory, REMEMBERED, sizeof(Memo))
        self.stakes = <double*>zeros(self.memory, rows.n_buyers, sizeof(double))
        with nogil:
            for at in range(tree.graph.n_cells):
                cell = &tree.cells[at]
                copies = min(rows.demands[cell.buyer], rows.counts[cell.lot])
                stake = copies * (cell.value + utilities[cell.buyer])
                self.stakes[cell.buyer] = max(self.stakes[cell.buyer], stake)
        return 0

    cdef int overprice(self, double needed, double markup) except -1 nogil:
        """Whether `trial` has prices that earn `needed`. No root's rises by more than `markup`."""
        cdef Graph* graph = &self.tree.graph
        cdef int64_t at
        self.simplex.work = self.poorest.size = 0
        for at in range(graph.n_active):
            if graph.buyers[graph.active[at]].n_held and graph.buyers[graph.active[at]].parent < 0:
                push(&self.poorest, graph.active[at])
        self.simplex.start(self.trial)
        self.simplex.crash(self.tree, markup)
        cdef bint solved = (
            self.simplex.solve(self.trial, self.poorest.nodes, self.poorest.size, needed)
            and self.simplex.solve(self.trial, graph.active, graph.n_active, needed)
        )
        self.tree.work += self.simplex.work
        return solved

    cdef double best_revenue(self, double needed) except? -1 nogil:
        """What the allocation earns with overpricing, or `-inf` if that is below `needed`."""
        cdef int64_t at
        cdef double copies = 0, markup = INFINITY
        self.tree.write(self.trial)
        for at in range(self.trial.size):
            copies += self.trial.entries[at].quantity
        cdef uint64_t key = self.trial.key()
        cdef Memo* memo = &self.memos[key % REMEMBERED]
        if memo.key != key or (not memo.exact and needed < memo.revenue):
            if needed > -INFINITY:
                markup = MARKUP * fabs(self.tree.revenue) / max(copies, 1)
            memo.key, memo.exact = key, self.overprice(needed, markup)
            if memo.exact and self.simplex.revenue > self.record and markup < INFINITY:
                memo.exact = self.overprice(needed, INFINITY)  # a record gets its very best prices
            memo.revenue = self.simplex.revenue if memo.exact else needed
            if memo.exact and memo.revenue > self.record:
                self.record = memo.revenue
                self.best.copy(self.trial)
        return memo.revenue if memo.exact and memo.revenue >= needed else -INFINITY

    cdef int judge(self, double needed, double stake) except -1 nogil:
        """Price the move, and let in the losers whom it makes envious. Whether it earns `needed`."""
        cdef int64_t admitted = 0
        cdef int32_t loser
        cdef double revenue, least = needed
        if self.simplex is not None:
            # Overpricing may add what it added before the move, and now and then much more.
            least -= max(self.revenue - self.tree.old_revenue, 0)
            least -= MARGIN * stake * exponential(&self.mover.state)
        while self.tree.settle(least):
            loser = self.tree.envious_loser(self.sharp)
            if self.simplex is not None:
                revenue = self.best_revenue(needed)
            else:
                revenue = self.tree.revenue if loser < 0 else -INFINITY
            if revenue >= needed and revenue > -INFINITY:
                self.revenue = revenue
                return True
            if loser < 0 or admitted >= ADMISSIONS or not self.mover.serve(loser, 0):
                break
            admitted += 1
        return False

    cdef void keep_record(self, bint last) noexcept nogil:
        """Write the state down if it is the best, but never spend most of the time on that."""
        cdef int64_t cost = 4 * (self.tree.graph.n_active + self.best.size) - CHEAP_COPY
        if self.simplex is None and self.revenue > self.record:
            if last or self.tree.work - self.written > cost:
                self.tree.write(self.best)
                self.record, self.written = self.revenue, self.tree.work

    cdef int cool(self, int64_t work, double heat) except -1 nogil:
        cdef Graph* graph = &self.tree.graph
        cdef int64_t step, _, before, refreshed = -1, start = self.tree.work
        cdef int64_t turn = below(&self.mover.state, graph.n_active)
        cdef int32_t buyer
        cdef double now, needed
        for step in range(1, COOLING_STEPS + 1):
            now = heat * pow(min(LAST_HEAT / heat, COOLING), <double>step / COOLING_STEPS) if heat > 0 else 0
            while self.tree.work - start < work // COOLING_STEPS * step:
                before, turn = self.tree.work, turn + 1 if turn + 1 < graph.n_active else 0
                if refreshed < 0 or before - refreshed > 10 * (graph.n_cells + self.tree.rows.n_lots):
                    self.mover.refresh_asks()
                    refreshed = before
                buyer = graph.active[turn]
                for _ in range(MOVES_A_VISIT):
                    needed = self.revenue - now * self.stakes[buyer] * exponential(&self.mover.state)
                    if self.mover.propose(buyer) and self.judge(needed, self.stakes[buyer]):
                        self.tree.commit()
                        self.keep_record(False)
                    else:
                        self.tree.undo()
                    self.tree.work += 20
                    if graph.buyers[buyer].n_held == 0:  # or a crowd of losers would get all the moves
                        buyer = self.mover.rival(buyer)
                if self.tree.watch.expired(self.tree.work - before):
                    return 0
        return 0


def anneal(cells, deal, floors, cycle, clock=None):
    """The best deal of one thermal cycle from this one, or its last if none is better."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef PriceTree tree = PriceTree()
    cdef Annealing annealing = Annealing()
    cdef int64_t work = cycle.work
    cdef double heat = cycle.heat, first
    cdef bint sound
    read_rows(&rows, cells)
    cdef Sales start = read_deal(&rows, deal)
    tree.open(&rows, floors, watch)
    annealing.open(tree, floors, cycle)
    with nogil:
        annealing.record = -INFINITY
        sound = tree.load(start) and annealing.judge(-INFINITY, 0)
        if sound:
            tree.commit()
            first = annealing.record = annealing.revenue
            if tree.graph.n_active:
                annealing.cool(work, heat)
            if annealing.record == first:
                annealing.record = -INFINITY
            annealing.keep_record(True)
    watch.finish()
    return None if watch.stopped else annealing.best.as_deal() if sound else deal
