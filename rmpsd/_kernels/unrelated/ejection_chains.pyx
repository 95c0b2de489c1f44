"""The random moves of the annealing. Each is an ejection chain: a buyer gives copies up or enters, takes
others, and whoever it displaces does the same or leaves. At the end each buyer has its demand or nothing.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t

from rmpsd._kernels.common.splitmix cimport below, scramble, uniform
from rmpsd._kernels.common.support cimport zeros
from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree, push
from rmpsd._kernels.unrelated.trust_region cimport Buyer, Cell, Graph

cdef enum:
    SAMPLES = 24  # a buyer looks at so many of its cells to pick one
    DISPLACEMENTS = 2  # one move displaces holders and picks lots at most so often
    MOST_PICKS = 200

cdef double NOISE = 0.5  # the median error in a pick, as a share of the price
cdef double THRIFT = 1.5  # the bonus of a lot with free copies, in units of that error
cdef double EVICTION_RATE = 0.15  # how often a winner's move is to leave. Twice that if it is displaced.


@cython.final
cdef class Mover:
    cdef int open(self, PriceTree tree, uint64_t seed) except -1:
        self.memory, self.tree, self.state = [], tree, scramble(seed)
        self.asks = <double*>zeros(self.memory, tree.rows.n_lots, sizeof(double))
        self.unserved.nodes = <int32_t*>zeros(self.memory, MOST_PICKS + 1, sizeof(int32_t))
        return 0

    cdef void refresh_asks(self) noexcept nogil:
        cdef Graph* graph = &self.tree.graph
        cdef int64_t lot, at
        cdef double ask
        for lot in range(self.tree.rows.n_lots):
            ask = self.tree.prices[lot]
            if ask == INFINITY:
                ask = graph.lots[lot].floor
                for at in range(graph.lots[lot].start, graph.lots[lot].end):
                    if graph.bids[at].value <= ask:
                        break
                    ask = max(ask, graph.bids[at].value - graph.buyers[graph.bids[at].buyer].utility)
                    self.tree.work += 1
            self.asks[lot] = ask
        self.tree.work += self.tree.rows.n_lots

    cdef int32_t pick(self, Buyer* buyer, double noise) noexcept nogil:
        """Of a sample of the buyer's cells, the one with most utility give or take the noise, or -1."""
        cdef int64_t _, size = buyer.end - buyer.start, samples = min(size, SAMPLES)
        cdef int32_t best = -1, at = buyer.start + (below(&self.state, size) if size > samples else 0)
        cdef double price, score, highest = -INFINITY
        cdef bint free
        cdef Cell* cell
        for _ in range(samples):
            cell = &self.tree.cells[at]
            free = self.tree.sold[cell.lot] < self.tree.rows.counts[cell.lot]
            if cell.left != self.tree.move and (
                free or (self.displacements_left > 0 and cell.quantity < self.tree.sold[cell.lot])
            ):
                price = self.tree.prices[cell.lot]
                price = price if price < INFINITY else self.asks[cell.lot]
                score = cell.value - price + noise * price * (uniform(&self.state) + THRIFT * free)
                if score > highest:
                    best, highest = at, score
            at = at + 1 if at + 1 < buyer.end else buyer.start
        self.tree.work += 2 * samples + 4
        return best

    cdef int32_t some_holder(self, int32_t lot, int32_t but) noexcept nogil:
        """The cell of a random holder of the lot, other than the cell `but`. There must be one."""
        cdef Graph* graph = &self.tree.graph
        cdef int64_t at = graph.lots[lot].start
        cdef int64_t copy = below(&self.state, self.tree.sold[lot] - graph.cells[but].quantity)
        while True:  # within the lot's bids, which hold all of its sold copies
            if graph.bids[at].cell != but:
                copy -= graph.cells[graph.bids[at].cell].quantity
            if copy < 0:
                self.tree.work += at - graph.lots[lot].start
                return graph.bids[at].cell
            at += 1

    cdef int32_t rival(self, int32_t at) noexcept nogil:
        """A holder of a random lot in the buyer's row, or the buyer itself if that lot is unsold."""
        cdef Buyer* buyer = &self.tree.buyers[at]
        cdef int32_t lot = self.tree.cells[buyer.start + below(&self.state, buyer.end - buyer.start)].lot
        return self.tree.cells[self.tree.lots[lot].parent].buyer if self.tree.sold[lot] else at

    cdef bint evict(self, int32_t at) noexcept nogil:
        cdef Buyer* buyer = &self.tree.buyers[at]
        cdef int32_t cell
        while buyer.n_held and not (buyer.pinned or self.tree.failed):
            cell = self.tree.held[buyer.start]
            self.tree.transfer(cell, -self.tree.cells[cell].quantity)
        return not buyer.pinned

    cdef void take(self, int32_t at) noexcept nogil:
        """Give the cell's buyer copies: free ones if there are any, or else another holder's."""
        cdef Cell* cell = &self.tree.cells[at]
        cdef int64_t wanted = self.tree.buyers[cell.buyer].missing
        cdef int64_t copies = min(wanted, self.tree.rows.counts[cell.lot] - self.tree.sold[cell.lot])
        cdef int32_t lost, loser
        if copies == 0:
            lost = self.some_holder(cell.lot, at)
            copies, loser = min(wanted, self.tree.cells[lost].quantity), self.tree.cells[lost].buyer
            self.tree.transfer(lost, -copies)
            self.displacements_left -= 1
            if not (uniform(&self.state) < 2 * EVICTION_RATE and self.evict(loser)):
                push(&self.unserved, loser)
        self.tree.transfer(at, copies)

    cdef bint serve(self, int32_t first, double noise) noexcept nogil:
        """Fill the buyer's bundle, and then those of the buyers whom that displaces."""
        cdef int64_t done = 0
        cdef int32_t at, cell
        cdef Buyer* buyer
        self.unserved.size, self.picks_left = 0, MOST_PICKS
        self.displacements_left = below(&self.state, DISPLACEMENTS + 1)
        if self.tree.buyers[first].n_held == 0:
            self.displacements_left += min(self.tree.buyers[first].missing, MOST_PICKS)
        push(&self.unserved, first)
        while done < self.unserved.size:
            at, done = self.unserved.nodes[done], done + 1
            buyer = &self.tree.buyers[at]
            while buyer.missing:
                if self.picks_left <= 0 or self.tree.failed:
                    return False
                cell, self.picks_left = self.pick(buyer, noise), self.picks_left - 1
                if cell >= 0:
                    self.take(cell)
                elif done > 1 and self.evict(at):
                    break
                else:
                    return False
            noise *= 0.25  # the displaced mostly take what they like best
        return True

    cdef bint propose(self, int32_t at) noexcept nogil:
        """Make a random move around this buyer. False if it cannot be completed."""
        cdef Buyer* buyer = &self.tree.buyers[at]
        cdef double noise = uniform(&self.state)
        cdef int32_t cell
        cdef int64_t copies
        noise = NOISE * noise / (1 - noise)  # a heavy tail, so that every cell has its chance
        if buyer.n_held == 0:
            return self.serve(at, noise)
        cell = self.tree.held[buyer.start + (below(&self.state, buyer.n_held) if buyer.n_held > 1 else 0)]
        if uniform(&self.state) < EVICTION_RATE and not buyer.pinned:
            return self.evict(at)
        copies = self.tree.cells[cell].quantity
        if copies > 1 and uniform(&self.state) < 0.5:
            copies = 1 + below(&self.state, copies)
        self.tree.transfer(cell, -copies)
        return self.serve(at, noise)
