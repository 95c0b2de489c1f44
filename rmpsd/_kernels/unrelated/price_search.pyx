"""Simulated annealing over what is on offer, and at which opening prices. Every state is envy-free.

A move changes a few prices or some stock. The auction then mends the allocation from the last one, and
progressive filling raises the prices again. So a move reads the whole matrix, and can shift a chain of any
length, let losers in, and overprice.
"""

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.splitmix cimport below, exponential, scramble, uniform
from rmpsd._kernels.common.support cimport Watch, zeros
from rmpsd._kernels.unrelated.auction cimport OVERPRICING, Auction
from rmpsd._kernels.unrelated.progressive_filling cimport Filling
from rmpsd._kernels.unrelated.rows cimport (
    Row, Rows, Sale, Sales, most_sales, place_in, read_columns, read_deal, read_rows, row_of,
)

cdef enum:
    DISCOUNT, SURCHARGE  # one sold lot gets cheaper, or dearer
    OPEN, WITHDRAW  # a lot with unsold copies gets cheaper, or a sold one loses copies
    RELIEVE, EVICT  # a winner's bundle gets cheaper, or dearer
    ADMIT  # the lots that nearly tempt a buyer get cheaper
    SALE, SHIFT  # all do: by one share, or by one amount, which leaves the winners content
    N_MOVES

cdef double LEAST_SHARE = 0.001  # a move changes a price by a share from this to 1, evenly in its logarithm
cdef double BROAD_SHARE = 0.3  # a move on many prices changes each by this much of that
cdef double RESTOCKING_RATE = 0.7  # how often the unsold copies are on offer during a move


@cython.final
@cython.internal
cdef class PriceSearch:
    cdef list memory
    cdef Watch watch
    cdef Rows* rows
    cdef Auction auction
    cdef Filling filling
    cdef Sales current, trial, best
    cdef double revenue, record  # of `current` and of `best`
    cdef uint64_t state  # of the random numbers
    cdef double* asks  # for each lot its price, or if it is unsold the price below which it tempts somebody
    cdef double* thresholds  # for each winner the utility of its worst copy, and 0 for a loser
    cdef int64_t* sold
    cdef int64_t surveyed  # the work of finding those three
    cdef int64_t[N_MOVES] spent  # the work on each kind of move so far

    cdef int open(self, Rows* rows, Rows* columns, Sales start, Watch watch) except -1:
        cdef int64_t n = rows.n_buyers, m = rows.n_lots, room = most_sales(rows)
        if start.size > room:
            raise ValueError("need sales within the demands")
        self.memory, self.rows, self.watch, self.auction, self.filling = [], rows, watch, Auction(), Filling()
        self.auction.open(rows, OVERPRICING, watch)
        self.filling.open(rows, columns, room)
        self.current, self.trial, self.best = Sales(room, m), Sales(room, m), Sales(room, m)
        self.asks = <double*>zeros(self.memory, n + m, sizeof(double))
        self.thresholds, self.sold = self.asks + m, <int64_t*>zeros(self.memory, m, sizeof(int64_t))
        return 0

    cdef void survey(self, Sales sales) noexcept nogil:
        cdef int64_t at, lot, last = -1
        cdef double utility, ask, cheapest = INFINITY if sales.size else 0  # no ask may raise the floor
        cdef Row row
        cdef Sale sale
        for at in range(self.rows.n_buyers):
            self.thresholds[at] = 0
        for lot in range(self.rows.n_lots):
            self.sold[lot] = 0
        for at in range(sales.size):
            sale = sales.entries[at]
            row = row_of(self.rows, sale.buyer)
            utility = row.values[max(place_in(row, sale.lot), 0)] - sales.prices[sale.lot]
            if sale.buyer != last or utility < self.thresholds[sale.buyer]:
                self.thresholds[sale.buyer], last = utility, sale.buyer
            self.sold[sale.lot] += sale.quantity
            cheapest = min(cheapest, sales.prices[sale.lot])
        for lot in range(self.rows.n_lots):
            ask = sales.prices[lot]
            if not self.sold[lot]:
                row, ask = row_of(self.filling.columns, lot), 0 if self.rows.whole else cheapest
                for at in range(row.size):
                    if row.limits == NULL or row.limits[at]:
                        ask = max(ask, row.values[at] - self.thresholds[row.lots[at]])
                self.surveyed += row.size // 2
            self.asks[lot] = ask
        self.surveyed += 2 * sales.size

    cdef inline void discount(self, int64_t lot, double amount) noexcept nogil:
        self.auction.prices[lot] = self.auction.prices[lot] - amount
        self.auction.stock[lot] = self.rows.counts[lot]

    cdef void propose(self, int kind) noexcept nogil:
        """Set the auction's prices and stock."""
        cdef double* prices = self.auction.prices
        cdef int64_t* stock = self.auction.stock
        cdef int64_t m = self.rows.n_lots, _, at, lot, buyer = below(&self.state, self.rows.n_buyers)
        cdef double share = pow(LEAST_SHARE, uniform(&self.state)), amount
        cdef bint restock = uniform(&self.state) < RESTOCKING_RATE
        cdef Sale sale = Sale(buyer, below(&self.state, m), 0)
        cdef Row row = row_of(self.rows, buyer)
        if self.current.size and kind != OPEN:
            sale = self.current.entries[below(&self.state, self.current.size)]
        for lot in range(m):
            prices[lot], stock[lot] = self.asks[lot], self.rows.counts[lot] if restock else self.sold[lot]
        lot = sale.lot
        if kind == DISCOUNT or kind == OPEN:
            for _ in range(m if kind == OPEN else 0):
                lot = lot if self.sold[lot] < self.rows.counts[lot] else (lot + 1) % m
            self.discount(lot, share * prices[lot])
        elif kind == SURCHARGE:
            prices[lot] *= 1 + share
        elif kind == WITHDRAW:
            stock[lot] = below(&self.state, max(self.sold[lot], 1)) if restock else 0
        share *= BROAD_SHARE
        if kind == SALE or kind == SHIFT:
            amount = share * prices[lot]
            for lot in range(m):
                self.discount(lot, share * prices[lot] if kind == SALE else amount)
        elif kind == ADMIT:
            for at in range(row.size):
                lot = row.lots[at]
                amount = row.values[at] - self.thresholds[buyer] - prices[lot] * (1 - share)
                if amount > 0 and (row.limits == NULL or row.limits[at]):
                    self.discount(lot, min(amount, share * prices[lot]))
        elif kind == EVICT or kind == RELIEVE:
            for at in range(self.current.size):
                lot = self.current.entries[at].lot
                if self.current.entries[at].buyer == sale.buyer:
                    self.discount(lot, (share if kind == RELIEVE else -share) * prices[lot])

    cdef double settle(self, Sales start, int64_t work) noexcept nogil:
        """Hold the auction and raise its prices, in `trial`. Returns the revenue, or `-inf` if it gave up."""
        if not self.auction.run(start, below(&self.state, self.rows.n_buyers), work):
            return -INFINITY
        self.auction.write(self.trial)
        return self.filling.fill(self.trial, NULL, self.auction.floor)

    cdef inline int64_t work(self) noexcept nogil:
        return self.auction.work + self.filling.work + self.surveyed

    cdef void cool(self, int64_t work, double heat) noexcept nogil:
        """Each kind of move gets the same work, so the cheap ones are tried most."""
        cdef double revenue, stake, first = self.revenue
        cdef uint64_t key = self.current.key()
        cdef int kind, other
        cdef int64_t before
        self.survey(self.current)
        while self.work() < work and self.rows.n_cells:
            kind, before = below(&self.state, N_MOVES), self.work()
            for other in range(N_MOVES):
                kind = other if self.spent[other] < self.spent[kind] else kind
            self.propose(kind)
            revenue = self.settle(self.current, work // N_MOVES)
            if revenue > self.record and (revenue > first * (1 + 1e-9) or self.trial.key() != key):
                self.record = revenue
                self.best.copy(self.trial)
            stake = (1 - <double>before / work) * self.revenue / max(self.current.size, 1)
            if revenue >= self.revenue - heat * stake * exponential(&self.state):
                self.revenue = revenue
                self.current.copy(self.trial)
                self.survey(self.current)
            self.spent[kind] += self.work() - before
            if self.watch.expired(self.work() - before):
                return


def reprice(cells, columns, deal, cycle, clock=None):
    """The best other deal of one thermal cycle from this one. It may earn less, before its best prices."""
    cdef Rows rows, by_lot
    cdef Watch watch = Watch(clock)
    cdef PriceSearch search = PriceSearch()
    cdef int64_t work = cycle.work
    cdef double heat = cycle.heat
    read_rows(&rows, cells)
    read_columns(&by_lot, columns, &rows)
    cdef Sales sales = read_deal(&rows, deal)
    search.open(&rows, &by_lot, sales, watch)
    search.state, search.revenue, search.record = scramble(cycle.seed), deal.revenue, -INFINITY
    with nogil:
        search.current.copy(sales)
        search.best.copy(sales)
        search.cool(work, heat)
    watch.finish()
    return None if watch.stopped else search.best.as_deal()
