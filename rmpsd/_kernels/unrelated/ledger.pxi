# An allocation with its highest prices, kept up to date as copies change hands.
#
# No item costs more than it is worth here, so the winners are content exactly if
#     utility[buyer] >= value - price[lot]   for every lot on sale, and >= 0,
#     price[lot] <= value - utility[buyer]   for every holder.
# The highest prices are then shortest paths, and the parents form their tree. Giving a copy up reopens only
# the subtree below it. Taking one spreads lower prices by Bellman-Ford. A negative cycle is a set of swaps
# that its buyers all prefer, and is cancelled by making them.
#
# A move is some calls of `transfer`, then `settle`, then `commit` or `undo`.

cdef enum:
    RAISES_A_CHECK = 64  # how often any buyer's ancestors are searched for a cycle
    SETTLED = -1
    REFUSED = -2


@cython.final
@cython.internal
cdef class Ledger(Journal):
    cdef bint load(self, Sales sales, int64_t cancellations) noexcept nogil:
        """Start from these sales. False if the winners cannot all be content."""
        cdef int64_t at
        cdef int32_t cell
        for at in range(sales.size):
            cell = find_cell(&self.graph, sales.entries[at].buyer, sales.entries[at].lot)
            if cell < 0 or sales.entries[at].quantity > self.buyers[sales.entries[at].buyer].missing:
                return False
            self.transfer(cell, sales.entries[at].quantity)
            self.buyers[sales.entries[at].buyer].served = 0  # or every raise would look for a cycle
        return self.settle(-INFINITY, cancellations)

    cdef inline void limit_price(self, int32_t at) noexcept nogil:
        """Lower a lot's price to what this holder accepts."""
        cdef Cell* cell = &self.cells[at]
        cdef double price = cell.value - self.buyers[cell.buyer].utility
        if price + ROUNDING * fabs(cell.value) < self.prices[cell.lot]:
            self.set_price(cell.lot, price, at)
            if not self.lots[cell.lot].queued:
                self.lots[cell.lot].queued = True
                push(&self.cheaper, cell.lot)

    cdef inline void open_below(self, int32_t at) noexcept nogil:
        """Open the cell's lot if the cell is its parent."""
        cdef int32_t lot = self.cells[at].lot
        if self.lots[lot].parent == at:
            self.set_price(lot, self.prices[lot], -1)
            push(&self.opened, lot)

    cdef void clear_subtrees(self) noexcept nogil:
        """Forget the prices and the utilities that rested on the opened lots."""
        cdef int64_t done = 0, at, slot
        cdef int32_t lot
        cdef Bid* bids = self.graph.bids
        cdef Buyer* buyer
        while done < self.opened.size:
            lot, done = self.opened.nodes[done], done + 1
            for at in range(self.lots[lot].start, self.lots[lot].end):
                if bids[at].value < self.prices[lot]:
                    break
                buyer = &self.buyers[bids[at].buyer]
                self.work += 1
                if buyer.parent == bids[at].cell:
                    self.set_utility(bids[at].buyer, 0, -1)
                    push(&self.freed, bids[at].buyer)
                    for slot in range(buyer.start, buyer.start + buyer.n_held):
                        self.open_below(self.held[slot])
            self.set_price(lot, INFINITY, -1)

    cdef void reopen(self) noexcept nogil:
        """Bring the new transfers into the prices, as upper limits that are yet to spread."""
        cdef int64_t at, place, unseen
        cdef int32_t cell, lot
        cdef double utility
        cdef Buyer* buyer
        self.opened.size = self.freed.size = 0
        for at in range(self.n_priced, self.n_transfers):
            if self.cells[self.transfers[at].cell].quantity == 0:
                self.open_below(self.transfers[at].cell)
        self.clear_subtrees()
        for at in range(self.freed.size):
            buyer = &self.buyers[self.freed.nodes[at]]
            for cell in range(buyer.start, buyer.end):
                utility = self.cells[cell].value - self.prices[self.cells[cell].lot]
                if utility > buyer.utility:
                    buyer.utility, buyer.parent = utility, cell
            self.work += buyer.end - buyer.start + 4
        for at in range(self.opened.size):
            lot = self.opened.nodes[at]
            place, unseen = self.lots[lot].start, self.sold[lot]
            while unseen:
                cell, place = self.graph.bids[place].cell, place + 1
                if self.cells[cell].quantity:
                    unseen -= self.cells[cell].quantity
                    self.limit_price(cell)
            self.work += place - self.lots[lot].start + 8
        for at in range(self.n_priced, self.n_transfers):
            if self.cells[self.transfers[at].cell].quantity:
                self.limit_price(self.transfers[at].cell)
        self.n_priced = self.n_transfers

    cdef inline void tempt(self, int32_t lot) noexcept nogil:
        """Raise the utilities of those who now like this lot best."""
        cdef Bid* bid = self.graph.bids + self.lots[lot].start
        cdef Bid* end = self.graph.bids + self.lots[lot].end
        cdef double price = self.prices[lot]
        while bid < end and bid.value > price:
            if bid.value - price > self.buyers[bid.buyer].utility + ROUNDING * fabs(bid.value):
                self.set_utility(bid.buyer, bid.value - price, bid.cell)
                if not self.buyers[bid.buyer].queued:
                    self.buyers[bid.buyer].queued = True
                    push(&self.richer, bid.buyer)
            bid += 1
        self.work += bid - (self.graph.bids + self.lots[lot].start) + 4

    cdef inline int32_t parent_buyer(self, int32_t buyer) noexcept nogil:
        cdef int32_t cell = self.buyers[buyer].parent
        if cell >= 0:
            cell = self.lots[self.cells[cell].lot].parent
        return self.cells[cell].buyer if cell >= 0 else -1

    cdef int32_t cycle_above(self, int32_t buyer) noexcept nogil:
        """A buyer on a cycle of parents, or -1 (Brent's method)."""
        cdef int32_t marked = buyer
        cdef int64_t steps = 0
        while True:
            buyer, steps = self.parent_buyer(buyer), steps + 1
            if buyer < 0 or buyer == marked:
                self.work += 2 * steps
                return buyer
            if steps >= 4 and steps & (steps - 1) == 0:
                marked = buyer

    cdef int32_t spread(self, double needed) noexcept nogil:
        """Lower prices until all winners are content. SETTLED, REFUSED, or a buyer on a negative cycle."""
        cdef int32_t node, slot
        cdef int64_t counted = self.work
        cdef Buyer* buyer
        while self.revenue >= needed:
            if self.cheaper.size == self.richer.size == 0:
                return SETTLED
            while self.cheaper.size:
                self.cheaper.size -= 1
                node = self.cheaper.nodes[self.cheaper.size]
                self.lots[node].queued = False
                if self.strict and self.prices[node] < self.lots[node].floor and self.below_floor(node):
                    return REFUSED
                self.tempt(node)
            while self.richer.size and self.revenue >= needed:
                node = self.richer.nodes[self.richer.size - 1]
                buyer, self.raises = &self.buyers[node], self.raises + 1
                if buyer.served == self.move or self.raises % RAISES_A_CHECK == 0:
                    node = self.cycle_above(node)
                    if node >= 0:
                        return node
                buyer.queued, self.richer.size = False, self.richer.size - 1
                for slot in range(buyer.start, buyer.start + buyer.n_held):
                    self.limit_price(self.held[slot])
                self.work += 3 * buyer.n_held + 4
            if self.watch.expired(self.work - counted):
                break
            counted = self.work
        return REFUSED

    cdef inline bint below_floor(self, int32_t lot) noexcept nogil:
        cdef double rounding = 10 * ROUNDING * self.cells[self.lots[lot].parent].value
        return self.prices[lot] + rounding < self.lots[lot].floor

    cdef void cancel(self, int32_t first) noexcept nogil:
        """Let each buyer on the cycle have the lot that it prefers, from the holder who limits its price."""
        cdef int32_t buyer = first, wanted, given
        cdef int64_t copies = INT64_MAX
        while buyer != first or copies == INT64_MAX:
            given = self.lots[self.cells[self.buyers[buyer].parent].lot].parent
            copies, buyer = min(copies, self.cells[given].quantity, INT64_MAX - 1), self.cells[given].buyer
        while True:
            wanted = self.buyers[buyer].parent
            given = self.lots[self.cells[wanted].lot].parent
            self.transfer(given, -copies)
            self.transfer(wanted, copies)
            buyer = self.cells[given].buyer
            if buyer == first:
                return

    cdef bint settle(self, double needed, int64_t cancellations) noexcept nogil:
        """Price the transfers. False if the revenue falls below `needed`, or cycles remain."""
        cdef int32_t result
        while not self.failed:
            self.reopen()
            result = self.spread(needed)
            if result < 0 or cancellations <= 0:
                return result == SETTLED
            self.cancel(result)
            cancellations -= 1
        return False

    cdef bint envies(self, int32_t at) noexcept nogil:
        cdef Buyer* buyer = &self.buyers[at]
        if buyer.n_held or buyer.parent < 0 or buyer.utility <= ROUNDING * self.cells[buyer.parent].value:
            return False
        # In a sparse row any tempting item counts, as if the rest of the bundle were free.
        if buyer.missing == 1 or not self.rows.complete:
            return True
        choose_bundle(&self.bundle, self.rows, at, self.prices, self.sold, -INFINITY)
        self.work += self.rows.n_lots + 20
        return not self.bundle.missing and (
            total_utility(&self.bundle) > ROUNDING * self.cells[buyer.parent].value
        )

    cdef int32_t envious_loser(self, bint sharp) noexcept nogil:
        """One whom the move has made envious, or -1. With `sharp` demands, lesser items can do that."""
        cdef int64_t at
        cdef int32_t buyer, lot
        cdef Stack* bargains = &self.opened  # the lots that are now cheaper, or on sale in more copies
        bargains.size = 0
        for at in range(self.n_old_utilities):
            if self.envies(self.old_utilities[at].node):
                return self.old_utilities[at].node
        if not (sharp and self.rows.complete):
            return -1
        for at in range(self.n_old_prices):
            if self.prices[self.old_prices[at].node] < self.old_prices[at].amount:
                push(bargains, self.old_prices[at].node)
        for at in range(self.n_transfers):
            lot = self.cells[self.transfers[at].cell].lot
            if self.transfers[at].copies > 0 and self.rows.counts[lot] > 1:
                if bargains.size < self.rows.n_lots:
                    push(bargains, lot)
        for at in range(self.graph.n_active if bargains.size else 0):
            buyer = self.graph.active[at]
            self.work += 1
            if self.buyers[buyer].n_held == 0 and self.buyers[buyer].parent >= 0:
                if self.could_use(buyer, bargains) and self.envies(buyer):
                    return buyer
        return -1

    cdef bint could_use(self, int32_t at, const Stack* lots) noexcept nogil:
        """Whether a bundle with one of these lots could gain, if the rest were all like the best item."""
        cdef const double* values = row_of(self.rows, at).values
        cdef double rest = (self.buyers[at].missing - 1) * self.buyers[at].utility
        cdef int64_t place
        if lots.size == self.rows.n_lots:  # the list may have overflowed
            return True
        self.work += lots.size
        for place in range(lots.size):
            if values[lots.nodes[place]] - self.prices[lots.nodes[place]] + rest > 0:
                return True
        return False
