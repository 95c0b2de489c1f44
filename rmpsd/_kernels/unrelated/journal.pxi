# An allocation with a price for each lot and a utility for each buyer, whose changes are logged so that a
# move can be undone in the time that it took. `Ledger` decides what the prices and the utilities are.

cdef enum:
    SPARE_TRANSFERS = 1024  # room in the log beyond one transfer for each cell


cdef struct Transfer:
    int64_t copies
    int32_t cell


cdef struct Label:  # a price or a utility as it was before the move
    double amount
    int32_t node, parent


cdef struct Stack:
    int32_t* nodes
    int64_t size


cdef inline void push(Stack* stack, int32_t node) noexcept nogil:
    stack.nodes[stack.size] = node
    stack.size += 1


@cython.internal
cdef class Journal:
    cdef list memory
    cdef Watch watch
    cdef Rows* rows
    cdef Graph graph
    cdef Cell* cells
    cdef Buyer* buyers
    cdef Lot* lots
    cdef double* prices  # for each lot, `inf` unless it is on sale
    cdef int64_t* sold  # for each lot
    cdef int32_t* held  # from each buyer's start on, the cells that it holds
    cdef double revenue, old_revenue  # of the lots with a price: now, and before the move
    cdef bint strict  # whether a price below its floor refuses the move
    cdef bint failed  # whether this move has broken a floor or filled the log
    cdef int64_t work, raises  # cells read and utilities raised so far
    cdef uint32_t move  # the number of this move
    cdef Transfer* transfers  # the log of this move
    cdef int64_t n_transfers, n_priced  # its length, and how much of it the prices reflect
    cdef Label* old_prices
    cdef Label* old_utilities
    cdef int64_t n_old_prices, n_old_utilities
    cdef Stack cheaper, richer  # the queued lots and buyers, whose change is yet to spread
    cdef Stack opened, freed  # the lots and the buyers of the subtrees being reopened
    cdef Bundle bundle

    @cython.final
    cdef int open(self, Rows* rows, floors, bint whole_rows, Watch watch) except -1:
        cdef int64_t lot, n = rows.n_buyers, m = rows.n_lots
        cdef Buffer log = Buffer()
        self.memory, self.rows, self.watch, self.strict, self.move = [log], rows, watch, not whole_rows, 1
        build_graph(&self.graph, self.memory, rows, floors, whole_rows)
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

    @cython.final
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

    @cython.final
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

    @cython.final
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

    @cython.final
    cdef inline void set_price(self, int32_t lot, double price, int32_t parent) noexcept nogil:
        cdef double old = self.prices[lot]
        if self.lots[lot].saved != self.move:
            self.old_prices[self.n_old_prices] = Label(old, lot, self.lots[lot].parent)
            self.lots[lot].saved, self.n_old_prices = self.move, self.n_old_prices + 1
        self.revenue += self.sold[lot] * ((price if price < INFINITY else 0) - (old if old < INFINITY else 0))
        self.prices[lot], self.lots[lot].parent = price, parent

    @cython.final
    cdef inline void set_utility(self, int32_t at, double utility, int32_t parent) noexcept nogil:
        cdef Buyer* buyer = &self.buyers[at]
        if buyer.saved != self.move:
            self.old_utilities[self.n_old_utilities] = Label(buyer.utility, at, buyer.parent)
            buyer.saved, self.n_old_utilities = self.move, self.n_old_utilities + 1
        buyer.utility, buyer.parent = utility, parent

    @cython.final
    cdef void commit(self) noexcept nogil:
        self.n_transfers = self.n_priced = self.n_old_prices = self.n_old_utilities = 0
        self.move, self.old_revenue, self.failed = self.move + 1, self.revenue, False

    @cython.final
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
