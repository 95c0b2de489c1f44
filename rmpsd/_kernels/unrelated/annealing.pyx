"""Simulated annealing over the allocation. Every accepted state is envy-free.

The loss that a move may cause is drawn before it is priced, so most moves are refused after a few cells.
"""

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport int32_t, int64_t

from rmpsd._kernels.common.splitmix cimport below, exponential
from rmpsd._kernels.common.support cimport Watch, floats, zeros
from rmpsd._kernels.unrelated.ejection_chains cimport Mover
from rmpsd._kernels.unrelated.rows cimport Rows, Sales, read_deal, read_rows
from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree
from rmpsd._kernels.unrelated.trust_region cimport Cell, Graph

cdef enum:
    COOLING_STEPS = 100
    MOVES_A_VISIT = 3  # in a row on one buyer, whose cells are then in the cache
    ADMISSIONS = 3  # of envious losers in one move
    CHEAP_COPY = 1000  # a record that is this small is always written down

# A cycle cools to this share of its heat, and at least to this heat. Below it little changes.
cdef double COOLING = 0.2, LAST_HEAT = 0.015


@cython.final
@cython.internal
cdef class Annealing:
    cdef list memory
    cdef PriceTree tree
    cdef Mover mover
    cdef Sales best
    cdef double* stakes  # for each buyer, the amount of which the heat is a share
    cdef double record  # the revenue of `best`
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
        self.stakes = <double*>zeros(self.memory, rows.n_buyers, sizeof(double))
        with nogil:
            for at in range(tree.graph.n_cells):
                cell = &tree.cells[at]
                copies = min(rows.demands[cell.buyer], rows.counts[cell.lot])
                stake = copies * (cell.value + utilities[cell.buyer])
                self.stakes[cell.buyer] = max(self.stakes[cell.buyer], stake)
        return 0

    cdef bint judge(self, double needed) noexcept nogil:
        """Price the move, and let in the losers whom it makes envious. Whether it earns `needed`."""
        cdef int64_t admitted = 0
        cdef int32_t loser
        while self.tree.settle(needed):
            loser = self.tree.envious_loser(self.sharp)
            if loser < 0:
                return True
            if admitted >= ADMISSIONS or not self.mover.serve(loser, 0):
                break
            admitted += 1
        return False

    cdef void keep_record(self, bint last) noexcept nogil:
        """Write the state down if it is the best, but never spend most of the time on that."""
        cdef int64_t cost = 4 * (self.tree.graph.n_active + self.best.size) - CHEAP_COPY
        if self.tree.revenue > self.record and (last or self.tree.work - self.written > cost):
            self.tree.write(self.best)
            self.record, self.written = self.tree.revenue, self.tree.work

    cdef void cool(self, int64_t work, double heat) noexcept nogil:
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
                    needed = self.tree.revenue - now * self.stakes[buyer] * exponential(&self.mover.state)
                    if self.mover.propose(buyer) and self.judge(needed):
                        self.tree.commit()
                        self.keep_record(False)
                    else:
                        self.tree.undo()
                    self.tree.work += 20
                    if graph.buyers[buyer].n_held == 0:  # or a crowd of losers would get all the moves
                        buyer = self.mover.rival(buyer)
                if self.tree.watch.expired(self.tree.work - before):
                    return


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
        sound = tree.load(start) and annealing.judge(-INFINITY)
        if sound:
            tree.commit()
            first = annealing.record = tree.revenue
            if tree.graph.n_active:
                annealing.cool(work, heat)
            if annealing.record == first:
                annealing.record = -INFINITY
            annealing.keep_record(True)
    watch.finish()
    return None if watch.stopped else annealing.best.as_deal() if sound else deal
