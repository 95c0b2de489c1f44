"""An allocation with its highest prices, kept up to date as copies change hands.

No item costs more than it is worth here, so the winners are content exactly if
    utility[buyer] >= value - price[lot]   for every lot on sale, and >= 0,
    price[lot] <= value - utility[buyer]   for every holder.
The highest prices are then shortest paths, and the parents form their tree. Giving a copy up reopens only
the subtree below it. Taking one spreads lower prices by Bellman-Ford. A negative cycle is a set of swaps
that its buyers all prefer, and is cancelled by making them.

A move is some calls of `transfer`, then `settle`, then `commit` or `undo`. Its changes are logged, so
undoing it takes no longer than it took. Rounding can close the parents into a cycle of weight 0, which harms
no price, so whoever walks up the tree must allow for one. The market has no limits.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport INT64_MAX, int32_t, int64_t

from rmpsd._kernels.common.bundles cimport Offer, total_utility
from rmpsd._kernels.common.support cimport Buffer, Watch, zeros
from rmpsd._kernels.unrelated.rows cimport ROUNDING, Rows, Sales, choose_bundle, row_of
from rmpsd._kernels.unrelated.trust_region cimport Bid, Buyer, Cell, build_graph, find_cell

cdef enum:
    SPARE_TRANSFERS = 1024  # room in the log beyond one transfer for each cell
    RAISES_A_CHECK = 64  # how often any buyer's ancestors are searched for a cycle
    CANCELLATIONS = 15  # of cycles in one move
    SETTLED = -1
    REFUSED = -2


cdef void push(Stack* stack, int32_t node) noexcept nogil:
    stack.nodes[stack.size] = node
    stack.size += 1


@cython.final
cdef class PriceTree:
    cdef int open(self, Rows* rows, floors, Watch watch) except -1:
        cdef int64_t lot, n = rows.n_buyers, m = rows.n_lots
        cdef Buffer log = Buffer()
        self.memory, self.rows, self.watch, self.move = [log], rows, watch, 1
        build_graph(&self.graph, self.memory, rows, floors)
        self.cells, self.buyers, self.lots = self.graph.cells, self.graph.buyers, self.graph.lots
        self.prices = <double*>zeros(self.memory, m, sizeof(double))
        self.sold = <int64_t*>zeros(self.memory, m, sizeof(int64_t))
        self.held = <int32_t*>zeros(self.memory, self.graph.n_cells, sizeof(int32_t))
        self.transfers = <Transfer*>log.reserve(self.graph.n_cells + SPARE_TRANSFERS, sizeof(Transfer))
        self.old_prices = <Label*>zeros(self.memory, m + n, sizeof(Label))
        self.old_utilities = self.old_prices + m
        self.cheaper.nodes = <int32_t*>zeros(self.memory, 2 * (m + n), sizeof(int32_t))
        self.opened.nodes, self.richer.nodes = self.cheaper.nodes + m, self.cheaper.nodes + 2 * m
        self.freed.nodes = self.richer.nodes + n
        self.bundle.offers = <Offer*>zeros(self.memory, m, sizeof(Offer))
        for lot in range(m):
            self.prices[lot] = INFINITY
        return 0

    cdef void write(self, Sales sales) noexcept nogil:
        """`sales` needs room for all cells."""
        cdef int64_t at, slot
        cdef Buyer* buyer
        cdef Cell* cell
        sales.size = 0
        for at in range(self.graph.n_active):
            buyer = &self.buyers[self.graph.active[at]]
            for slot in range(buyer.start, buyer.start + buyer.n_held):
                cell = &self.cells[self.held[slot]]
                sales.append(cell.buyer, cell.lot, cell.quantity)
                sales.prices[cell.lot] = max(self.prices[cell.lot], self.rows.reserves[cell.lot])
        self.work += self.graph.n_active + 2 * sales.size

    cdef inline void shift(self, int32_t at, int64_t copies) noexcept nogil:
        cdef Cell* cell = &self.cells[at]
        cdef Buyer* buyer = &self.buyers[cell.buyer]
        if cell.quantity == 0:
            cell.slot = buyer.start + buyer.n_held
            self.held[cell.slot], buyer.n_held = at, buyer.n_held + 1
        cell.quantity += copies
        buyer.missing -= copies
        self.sold[cell.lot] += copies
        if cell.quantity == 0:
            buyer.n_held -= 1
            self.held[cell.slot] = self.held[buyer.start + buyer.n_held]
            self.cells[self.held[cell.slot]].slot = cell.slot

    cdef void transfer(self, int32_t at, int64_t copies) noexcept nogil:
        """Give the cell's buyer copies of its lot, or take some away."""
        cdef Cell* cell = &self.cells[at]
        if self.n_transfers == self.graph.n_cells + SPARE_TRANSFERS:
            self.failed = True
            return
        self.transfers[self.n_transfers], self.n_transfers = Transfer(copies, at), self.n_transfers + 1
        self.shift(at, copies)
        self.set_utility(cell.buyer, self.buyers[cell.buyer].utility, self.buyers[cell.buyer].parent)
        if copies > 0:
            self.buyers[cell.buyer].served = self.move
        else:
            cell.left = self.move
        if self.prices[cell.lot] < INFINITY:
            self.revenue += copies * self.prices[cell.lot]
        self.work += 10

    cdef inline void set_price(self, int32_t lot, double price, int32_t parent) noexcept nogil:
        cdef double old = self.prices[lot]
        if self.lots[lot].saved != self.move:
            self.old_prices[self.n_old_prices] = Label(old, lot, self.lots[lot].parent)
            self.lots[lot].saved, self.n_old_prices = self.move, self.n_old_prices + 1
        self.revenue += self.sold[lot] * ((price if price < INFINITY else 0) - (old if old < INFINITY else 0))
        self.prices[lot], self.lots[lot].parent = price, parent

    cdef inline void set_utility(self, int32_t at, double utility, int32_t parent) noexcept nogil:
        cdef Buyer* buyer = &self.buyers[at]
        if buyer.saved != self.move:
            self.old_utilities[self.n_old_utilities] = Label(buyer.utility, at, buyer.parent)
            buyer.saved, self.n_old_utilities = self.move, self.n_old_utilities + 1
        buyer.utility, buyer.parent = utility, parent

    cdef void commit(self) noexcept nogil:
        self.n_transfers = self.n_priced = self.n_old_prices = self.n_old_utilities = 0
        self.move, self.old_revenue, self.failed = self.move + 1, self.revenue, False

    cdef void undo(self) noexcept nogil:
        cdef int64_t at
        cdef Label old
        for at in range(self.n_transfers - 1, -1, -1):
            self.shift(self.transfers[at].cell, -self.transfers[at].copies)
        for at in range(self.n_old_prices):
            old = self.old_prices[at]
            self.prices[old.node], self.lots[old.node].parent = old.amount, old.parent
            self.lots[old.node].queued = False
        for at in range(self.n_old_utilities):
            old = self.old_utilities[at]
            self.buyers[old.node].utility, self.buyers[old.node].parent = old.amount, old.parent
            self.buyers[old.node].queued = False
        self.cheaper.size = self.richer.size = 0
        self.revenue = self.old_revenue
        self.commit()

    cdef bint load(self, Sales sales) noexcept nogil:
        """Start from these sales. False if the winners cannot all be content."""
        cdef int64_t at
        cdef int32_t cell
        for at in range(sales.size):
            cell = find_cell(&self.graph, sales.entries[at].buyer, sales.entries[at].lot)
            if cell < 0 or sales.entries[at].quantity > self.buyers[sales.entries[at].buyer].missing:
                return False
            self.transfer(cell, sales.entries[at].quantity)
            self.buyers[sales.entries[at].buyer].served = 0  # or every raise would look for a cycle
        return self.settle(-INFINITY)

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
                if self.prices[node] < self.lots[node].floor and self.below_floor(node):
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

    cdef bint settle(self, double needed) noexcept nogil:
        """Price the transfers. False if the revenue falls below `needed`, or cycles remain."""
        cdef int32_t result, cancellations = CANCELLATIONS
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
