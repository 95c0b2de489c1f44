# An ascending auction, after Bertsekas, that ends in an envy-free outcome from any opening prices.
#
# A winner has the same utility, its level, from each of its items, and no more from any other. Whoever holds
# a lot whose price rises bids again. Prices only rise, so a buyer who has left with nothing to gain never
# envies. A bid that displaces anyone lowers the bidder's level by a step, so the auction ends.

cdef double TIE = 1e-14  # utilities this close, as a share of the value, are equal


cdef struct Holding:
    Sale sale  # its quantity is 0 once it is lost
    int64_t before, after  # its neighbours among the holdings of the lot, or -1


@cython.final
@cython.internal
cdef class Auction:
    cdef list memory
    cdef Rows* rows
    cdef Bundle bundle
    cdef double step  # as a share of the mean value in the bundle
    cdef double* prices
    cdef int64_t* free  # for each lot, the copies that nobody holds
    cdef int64_t* latest  # for each lot, its first holding or -1
    cdef Holding* holdings  # each buyer has a stretch of them
    cdef int64_t* stretch  # where it starts
    cdef int64_t* n_held  # how much of it is in use
    cdef int64_t* near  # the places in the bidder's row that its bid can reach
    cdef int64_t* queue  # a ring of the buyers who are yet to bid
    cdef uint8_t* waiting  # for each buyer, whether it is in the ring
    cdef int64_t head, n_waiting

    cdef int open(self, Rows* rows, const double* opening, double step) except -1:
        cdef int64_t at, n = rows.n_buyers, m = rows.n_lots
        cdef Buffer untouched = Buffer()
        self.rows, self.step, self.memory = rows, step, [untouched]
        self.bundle.offers = <Offer*>zeros(self.memory, m, sizeof(Offer))
        self.prices = <double*>zeros(self.memory, m, sizeof(double))
        self.free = <int64_t*>zeros(self.memory, 3 * m + 3 * n + 1, sizeof(int64_t))
        self.latest, self.near, self.queue = self.free + m, self.free + 2 * m, self.free + 3 * m
        self.n_held, self.stretch = self.queue + n, self.queue + 2 * n
        self.waiting = <uint8_t*>zeros(self.memory, n, 1)
        for at in range(m):
            self.prices[at], self.free[at] = max(opening[at], rows.reserves[at]), rows.counts[at]
            self.latest[at] = -1
        for at in range(n):
            self.stretch[at + 1] = self.stretch[at] + min(rows.demands[at], row_of(rows, at).size)
            self.call(at)
        self.holdings = <Holding*>untouched.reserve(self.stretch[n], sizeof(Holding))
        return 0

    cdef inline void call(self, int64_t buyer) noexcept nogil:
        if not self.waiting[buyer]:
            self.queue[(self.head + self.n_waiting) % self.rows.n_buyers] = buyer
            self.waiting[buyer], self.n_waiting = True, self.n_waiting + 1

    cdef void hold(self, int64_t buyer, int64_t lot, int64_t quantity) noexcept nogil:
        cdef int64_t at = self.stretch[buyer] + self.n_held[buyer]
        self.holdings[at] = Holding(Sale(buyer, lot, quantity), -1, self.latest[lot])
        if self.latest[lot] >= 0:
            self.holdings[self.latest[lot]].before = at
        self.latest[lot] = at
        self.free[lot] -= quantity
        self.n_held[buyer] += 1

    cdef void release(self, Holding* holding) noexcept nogil:
        if holding.sale.quantity == 0:
            return
        if holding.before >= 0:
            self.holdings[holding.before].after = holding.after
        else:
            self.latest[holding.sale.lot] = holding.after
        if holding.after >= 0:
            self.holdings[holding.after].before = holding.before
        self.free[holding.sale.lot] += holding.sale.quantity
        holding.sale.quantity = 0

    cdef void raise_price(self, int64_t lot, double price) noexcept nogil:
        self.prices[lot] = price
        while self.latest[lot] >= 0:
            self.call(self.holdings[self.latest[lot]].sale.buyer)
            self.release(&self.holdings[self.latest[lot]])

    cdef void leave(self, Row row) noexcept nogil:
        """Raise the prices of the good items in the bundle until the poor ones cancel them."""
        cdef double price, gains = 0, losses = 0
        cdef int64_t at
        cdef Offer offer
        for at in range(self.bundle.size):
            offer = self.bundle.offers[at]
            gains += max(offer.utility, 0) * offer.copies
            losses += max(-offer.utility, 0) * offer.copies
        if not self.rows.complete:
            losses = 0  # a cell that is left out may complete the bundle for nothing
        for at in range(self.bundle.size if gains > losses else 0):
            offer = self.bundle.offers[at]
            if offer.utility > TIE * row.values[offer.place]:
                price = row.values[offer.place] - offer.utility * (losses / gains)
                self.raise_price(row.lots[offer.place], price)

    cdef void bid(self, int64_t buyer) noexcept nogil:
        cdef Row row = row_of(self.rows, buyer)
        cdef Bundle* bundle = &self.bundle
        cdef int64_t at, place, lot, n_near = 0, wanted = self.rows.demands[buyer]
        cdef double level, lowered, above, worth = 0
        cdef bint contested = False
        for at in range(self.n_held[buyer]):
            self.release(&self.holdings[self.stretch[buyer] + at])
        self.n_held[buyer] = 0
        if not affords_any(self.rows, buyer, self.prices):
            return
        choose_bundle(bundle, self.rows, buyer, self.prices, self.rows.counts, -INFINITY)
        if bundle.missing or bundle.cutoff < -TIE * row.values[bundle.offers[bundle.size - 1].place]:
            self.leave(row)
            return
        for at in range(bundle.size):
            worth += row.values[bundle.offers[at].place] * bundle.offers[at].copies
        level = max(bundle.cutoff, 0)
        lowered = max(level - self.step * worth / wanted, 0)
        for place in range(row.size):
            lot = row.lots[place]
            if row.values[place] * (1 + TIE) - self.prices[lot] >= lowered:
                self.near[n_near], n_near = place, n_near + 1
                above = row.values[place] - self.prices[lot] - level
                if above >= -TIE * row.values[place]:
                    wanted -= min(wanted, self.free[lot])
                    contested |= above > TIE * row.values[place] and self.latest[lot] >= 0
        if contested or wanted:
            level = lowered
        # Of the copies that give this utility, the buyer is sold the dearest.
        begin(bundle, self.rows.demands[buyer], -INFINITY)
        for at in range(n_near):
            place, lot = self.near[at], row.lots[self.near[at]]
            above = row.values[place] - self.prices[lot] - level
            if above > TIE * row.values[place]:
                self.raise_price(lot, row.values[place] - level)
            if above >= -TIE * row.values[place]:
                add(bundle, self.prices[lot], self.free[lot], lot)
        trim(bundle)
        for at in range(0 if bundle.missing else bundle.size):
            self.hold(buyer, bundle.offers[at].place, bundle.offers[at].copies)

    cdef bint run(self, Watch watch) noexcept nogil:
        cdef int64_t buyer
        while self.n_waiting:
            buyer, self.head = self.queue[self.head], (self.head + 1) % self.rows.n_buyers
            self.waiting[buyer], self.n_waiting = False, self.n_waiting - 1
            self.bid(buyer)
            if watch.expired(2 * row_of(self.rows, buyer).size + 50):
                return False
        return True

    cdef Sales result(self):
        cdef int64_t buyer, at, size = 0
        cdef Sale sale
        for buyer in range(self.rows.n_buyers):
            size += self.n_held[buyer]
        cdef Sales sales = Sales(size, self.rows.n_lots)
        for buyer in range(self.rows.n_buyers):
            for at in range(self.n_held[buyer]):
                sale = self.holdings[self.stretch[buyer] + at].sale
                sales.append(buyer, sale.lot, sale.quantity)
        memcpy(sales.prices, self.prices, self.rows.n_lots * sizeof(double))
        return sales
