# The random moves of the annealing. Each is an ejection chain: a buyer gives copies up or enters, takes
# others, and whoever it displaces does the same or leaves. At the end each buyer has its demand or nothing.

cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    """The output function of SplitMix64."""
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9ULL
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebULL
    return bits ^ (bits >> 31)


@cython.final
@cython.internal
cdef class Mover:
    cdef list memory
    cdef Ledger ledger
    cdef uint64_t state  # of the random numbers
    cdef double* asks  # for each lot off sale, the price below which it would tempt somebody
    cdef Stack unserved  # the buyers who are short of copies
    cdef int64_t displacements_left, picks_left  # in this move
    cdef int64_t samples, displacements, most_picks  # these six are as in `SearchParameters`
    cdef double noise, thrift, eviction_rate

    cdef int open(self, Ledger ledger, uint64_t seed, parameters) except -1:
        self.memory, self.ledger, self.state = [], ledger, scramble(seed)
        self.samples, self.displacements = parameters.samples, parameters.displacements
        self.noise, self.eviction_rate = parameters.noise, parameters.eviction_rate
        self.most_picks, self.thrift = parameters.most_picks, parameters.thrift
        self.asks = <double*>zeros(self.memory, ledger.rows.n_lots, sizeof(double))
        self.unserved.nodes = <int32_t*>zeros(self.memory, max(self.most_picks, 0) + 1, sizeof(int32_t))
        return 0

    cdef inline double uniform(self) noexcept nogil:
        """From 0 to below 1."""
        self.state += 0x9e3779b97f4a7c15ULL
        return <int64_t>(scramble(self.state) >> 11) * (1.0 / 9007199254740992.0)

    cdef inline double exponential(self) noexcept nogil:
        return -log(1 - self.uniform())

    cdef inline int64_t below(self, int64_t limit) noexcept nogil:
        return min(<int64_t>(self.uniform() * limit), limit - 1)

    cdef void refresh_asks(self) noexcept nogil:
        cdef Graph* graph = &self.ledger.graph
        cdef int64_t lot, at
        cdef double ask
        for lot in range(self.ledger.rows.n_lots):
            ask = self.ledger.prices[lot]
            if ask == INFINITY:
                ask = graph.lots[lot].floor
                for at in range(graph.lots[lot].start, graph.lots[lot].end):
                    if graph.bids[at].value <= ask:
                        break
                    ask = max(ask, graph.bids[at].value - graph.buyers[graph.bids[at].buyer].utility)
                    self.ledger.work += 1
            self.asks[lot] = ask
        self.ledger.work += self.ledger.rows.n_lots

    cdef int32_t pick(self, Buyer* buyer, double noise) noexcept nogil:
        """Of a sample of the buyer's cells, the one with most utility give or take the noise, or -1."""
        cdef int64_t _, size = buyer.end - buyer.start, samples = min(size, self.samples)
        cdef int32_t best = -1, at = buyer.start + (self.below(size) if size > samples else 0)
        cdef double price, score, highest = -INFINITY
        cdef bint free
        cdef Cell* cell
        for _ in range(samples):
            cell = &self.ledger.cells[at]
            free = self.ledger.sold[cell.lot] < self.ledger.rows.counts[cell.lot]
            if cell.left != self.ledger.move and (
                free or (self.displacements_left > 0 and cell.quantity < self.ledger.sold[cell.lot])
            ):
                price = self.ledger.prices[cell.lot]
                price = price if price < INFINITY else self.asks[cell.lot]
                score = cell.value - price + noise * price * (self.uniform() + self.thrift * free)
                if score > highest:
                    best, highest = at, score
            at = at + 1 if at + 1 < buyer.end else buyer.start
        self.ledger.work += 2 * samples + 4
        return best

    cdef int32_t some_holder(self, int32_t lot, int32_t but) noexcept nogil:
        """The cell of a random holder of the lot, other than the cell `but`. There must be one."""
        cdef Graph* graph = &self.ledger.graph
        cdef int64_t at = graph.lots[lot].start
        cdef int64_t copy = self.below(self.ledger.sold[lot] - (graph.cells[but].quantity if but >= 0 else 0))
        while True:
            if graph.bids[at].cell != but:
                copy -= graph.cells[graph.bids[at].cell].quantity
            if copy < 0:
                self.ledger.work += at - graph.lots[lot].start
                return graph.bids[at].cell
            at += 1

    cdef int32_t rival(self, int32_t at) noexcept nogil:
        """A holder of a random lot in the buyer's row, or the buyer itself if that lot is unsold."""
        cdef Buyer* buyer = &self.ledger.buyers[at]
        cdef int32_t lot = self.ledger.cells[buyer.start + self.below(buyer.end - buyer.start)].lot
        return self.ledger.cells[self.ledger.lots[lot].parent].buyer if self.ledger.sold[lot] else at

    cdef bint evict(self, int32_t at) noexcept nogil:
        cdef Buyer* buyer = &self.ledger.buyers[at]
        cdef int32_t cell
        while buyer.n_held and not (buyer.pinned or self.ledger.failed):
            cell = self.ledger.held[buyer.start]
            self.ledger.transfer(cell, -self.ledger.cells[cell].quantity)
        return not buyer.pinned

    cdef void take(self, int32_t at) noexcept nogil:
        """Give the cell's buyer copies: free ones if there are any, or else another holder's."""
        cdef Cell* cell = &self.ledger.cells[at]
        cdef int64_t wanted = self.ledger.buyers[cell.buyer].missing
        cdef int64_t copies = min(wanted, self.ledger.rows.counts[cell.lot] - self.ledger.sold[cell.lot])
        cdef int32_t lost, loser
        if copies == 0:
            lost = self.some_holder(cell.lot, at)
            copies, loser = min(wanted, self.ledger.cells[lost].quantity), self.ledger.cells[lost].buyer
            self.ledger.transfer(lost, -copies)
            self.displacements_left -= 1
            if not (self.uniform() < 2 * self.eviction_rate and self.evict(loser)):
                push(&self.unserved, loser)
        self.ledger.transfer(at, copies)

    cdef bint serve(self, int32_t first, double noise) noexcept nogil:
        """Fill the buyer's bundle, and then those of the buyers whom that displaces."""
        cdef int64_t done = 0
        cdef int32_t at, cell
        cdef Buyer* buyer
        self.unserved.size, self.picks_left = 0, self.most_picks
        self.displacements_left = self.below(self.displacements + 1)
        if self.ledger.buyers[first].n_held == 0:
            self.displacements_left += min(self.ledger.buyers[first].missing, self.most_picks)
        push(&self.unserved, first)
        while done < self.unserved.size:
            at, done = self.unserved.nodes[done], done + 1
            buyer = &self.ledger.buyers[at]
            while buyer.missing:
                if self.picks_left <= 0 or self.ledger.failed:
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
        cdef Buyer* buyer = &self.ledger.buyers[at]
        cdef double noise = self.uniform()
        cdef int32_t cell
        cdef int64_t copies
        noise = self.noise * noise / (1 - noise)  # a heavy tail, so that every cell has its chance
        if buyer.n_held == 0:
            return self.serve(at, noise)
        cell = self.ledger.held[buyer.start + (self.below(buyer.n_held) if buyer.n_held > 1 else 0)]
        if self.uniform() < self.eviction_rate and not buyer.pinned:
            return self.evict(at)
        copies = self.ledger.cells[cell].quantity
        if copies > 1 and self.uniform() < 0.5:
            copies = 1 + self.below(copies)
        self.ledger.transfer(cell, -copies)
        return self.serve(at, noise)
