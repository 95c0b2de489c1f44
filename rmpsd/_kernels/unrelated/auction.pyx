"""An exact ascending auction, by successive shortest paths. It ends envy-free from any opening prices.

Every buyer who has chosen holds a best bundle, or holds nothing and gains from no bundle. Only the stock can
be exceeded. Dijkstra's method raises the price of an oversold lot, and of each lot that its holders would
turn to, until a chain of swaps reaches a spare copy or some winner has no utility left and leaves. Prices
only rise, so whoever has left never envies.

With sizes each swap moves whole items, so a chain can leave lots on its way oversold, which are relieved in
turn. Items could then go round for ever among lots that tie, so a search may be made to raise their prices.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t
from libc.string cimport memset

from rmpsd._kernels.common.bundles cimport Offer, add, begin, total_utility, trim
from rmpsd._kernels.common.support cimport Buffer, Watch, integers, zeros
from rmpsd._kernels.unrelated.heap cimport lower_key, open_heap, pop
from rmpsd._kernels.unrelated.rows cimport (
    ROUNDING, Row, Rows, Sale, Sales, affords_any, choose_bundle, in_items, most_sales, place_in, read_deal,
    read_rows, row_of, size_of,
)

cdef enum:
    SHUFFLES = 20  # after so many searches that gain nothing, the next must raise prices
    CROWD = 300  # with so many buyers for each lot a market is a crowd
    FEW_HOLDERS = 4  # while that drives at least so many away from one

# Within this share of a bundle's worth a buyer is indifferent. It is twice the benefit that a winner gets.
cdef double TIE = 20 * ROUNDING


@cython.final
cdef class Auction:
    cdef int open(self, const Rows* rows, int rule, Watch watch) except -1:
        cdef int64_t n = rows.n_buyers, m = rows.n_lots, buyer
        cdef Buffer untouched = Buffer()
        if rows.n_cells >= INT32_MAX:
            raise MemoryError("too many cells for the auction")
        self.memory, self.rows, self.watch = [untouched], rows, watch
        self.rule, self.crowded, self.largest = rule, n >= CROWD * m, 1
        for buyer in range(n):
            self.largest = max(self.largest, size_of(rows, buyer))
            self.crowded &= rows.demands[buyer] < INT64_MAX // n  # as a crowd all holds its bundles at once
        self.holdings = <Holding*>untouched.reserve(most_sales(rows), sizeof(Holding))
        self.prices = <double*>zeros(self.memory, m, sizeof(double))
        self.stock = <int64_t*>zeros(self.memory, 2 * m, sizeof(int64_t))
        self.left, self.slots = self.stock + m, <int32_t*>zeros(self.memory, rows.n_cells, sizeof(int32_t))
        self.latest = <int32_t*>zeros(self.memory, 4 * m + 2 * n, sizeof(int32_t))
        self.oversold, self.stacked = self.latest + 3 * m + 2 * n, <uint8_t*>zeros(self.memory, m, 1)
        self.takers, self.queue, self.reached = self.latest + m, self.latest + 2 * m, self.latest + 2 * m + n
        self.bidders = <Bidder*>zeros(self.memory, n, sizeof(Bidder))
        self.bundle.offers = <Offer*>zeros(self.memory, max(m, n), sizeof(Offer))
        return open_heap(&self.heap, self.memory, m + n)

    cdef void take(self, int32_t buyer, int64_t place, int64_t copies) noexcept nogil:
        cdef int32_t cell = self.rows.starts[buyer] + place, lot = row_of(self.rows, buyer).lots[place]
        cdef int32_t at = self.slots[cell], after = self.latest[lot]
        if at < 0:
            at = self.unused
            if at >= 0:
                self.unused = self.holdings[at].after
            else:
                at, self.n_used = self.n_used, self.n_used + 1
            self.holdings[at] = Holding(self.rows.values[cell], 0, buyer, lot, cell, -1, after)
            if after >= 0:
                self.holdings[after].before = at
            self.slots[cell] = self.latest[lot] = at
        self.give_up(at, -copies)
        if self.left[lot] < 0 and not self.stacked[lot]:
            self.oversold[self.n_oversold], self.stacked[lot] = lot, True
            self.n_oversold += 1

    cdef void give_up(self, int32_t at, int64_t copies) noexcept nogil:
        cdef Holding* holding = &self.holdings[at]
        cdef Bidder* bidder = &self.bidders[holding.buyer]
        holding.quantity -= copies
        self.excess += min(self.left[holding.lot], 0) - min(self.left[holding.lot] + copies, 0)
        self.left[holding.lot] += copies
        bidder.copies -= copies
        bidder.utility -= copies * (holding.value * (1 + 10 * ROUNDING) - self.prices[holding.lot])
        if holding.quantity:
            return
        if holding.before >= 0:
            self.holdings[holding.before].after = holding.after
        else:
            self.latest[holding.lot] = holding.after
        if holding.after >= 0:
            self.holdings[holding.after].before = holding.before
        self.slots[holding.cell], holding.after, self.unused = -1, self.unused, at

    cdef void release(self, int32_t buyer) noexcept nogil:
        cdef int64_t cell = self.rows.starts[buyer]
        while self.bidders[buyer].copies:
            if self.slots[cell] >= 0:
                self.give_up(self.slots[cell], self.holdings[self.slots[cell]].quantity)
            cell += 1
        self.bidders[buyer].utility = INFINITY if self.rule == INSISTING else 0

    cdef void call(self, int32_t buyer) noexcept nogil:
        """Make the buyer choose again."""
        self.release(buyer)
        if not self.bidders[buyer].waiting:
            self.bidders[buyer].waiting, self.queue[self.n_waiting] = True, buyer
            self.n_waiting += 1

    cdef int64_t room(self, int32_t buyer, int64_t place) noexcept nogil:
        """How many more copies the buyer could take."""
        cdef Row row = row_of(self.rows, buyer)
        cdef int64_t most = in_items(self.rows, buyer, self.stock[row.lots[place]])
        cdef int32_t at = self.slots[self.rows.starts[buyer] + place]
        most = most if row.limits == NULL else min(most, row.limits[place])
        return most - self.holdings[at].quantity if at >= 0 else most

    cdef bint content(self, int32_t buyer) noexcept nogil:
        """Whether a winner holds a best bundle. If so, it gets its lowest threshold."""
        cdef Row row = row_of(self.rows, buyer)
        cdef const int32_t* slots = self.slots + self.rows.starts[buyer]
        cdef int64_t place
        cdef double gain, worst = INFINITY, best = self.floor, scale = 0
        if self.bidders[buyer].copies != self.rows.demands[buyer] or self.bidders[buyer].utility < 0:
            return False
        for place in range(row.size):
            gain = row.values[place] - self.prices[row.lots[place]]
            if slots[place] >= 0:
                worst = min(worst, gain + 10 * ROUNDING * row.values[place])
            if gain > best and self.room(buyer, place):
                best, scale = gain, row.values[place]
        self.bidders[buyer].threshold, self.work = best, self.work + row.size // 2
        return best - 10 * ROUNDING * scale <= worst

    cdef bint fits(self, Row row) noexcept nogil:
        """Whether `bundle` displaces nobody."""
        cdef int64_t at
        for at in range(self.bundle.size):
            if self.bundle.offers[at].copies > self.left[row.lots[self.bundle.offers[at].place]]:
                return False
        return True

    cdef void choose(self, int32_t buyer) noexcept nogil:
        """Give a buyer who holds nothing its best bundle, if it gains by that or displaces nobody."""
        cdef Row row = row_of(self.rows, buyer)
        cdef Bundle* bundle = &self.bundle
        cdef int64_t at
        cdef double utility, threshold, worth = 0
        self.work += row.size // 2 + 4
        if self.rule != INSISTING and not affords_any(self.rows, buyer, self.prices):
            return
        choose_bundle(bundle, self.rows, buyer, self.prices, self.stock, -INFINITY)
        self.work += row.size + 8 * bundle.size
        if bundle.missing or bundle.cutoff < self.floor:
            self.repel(buyer)
            return
        for at in range(bundle.size):
            worth += bundle.offers[at].copies * row.values[bundle.offers[at].place]
        utility, threshold = total_utility(bundle), bundle.cutoff
        if self.rule != INSISTING and utility <= 10 * ROUNDING * worth:
            if not worth or utility < -TIE * worth:
                return
            if not self.fits(row):  # a bundle that ties may
                choose_bundle(bundle, self.rows, buyer, self.prices, self.left, -INFINITY)
                if bundle.missing or total_utility(bundle) < -TIE * worth:
                    return
        self.bidders[buyer].threshold = threshold
        for at in range(bundle.size):
            self.take(buyer, bundle.offers[at].place, bundle.offers[at].copies)

    cdef void repel(self, int32_t buyer) noexcept nogil:
        """The floor has kept this buyer out, so raise its good lots until its poor ones cancel them."""
        cdef Row row = row_of(self.rows, buyer)
        cdef Bundle* bundle = &self.bundle
        cdef int64_t place, lot
        cdef double utility, losses, gains = 0, cutoff = -INFINITY if self.rows.whole else self.floor
        choose_bundle(bundle, self.rows, buyer, self.prices, self.stock, cutoff)
        if bundle.missing and self.rows.whole:
            return
        losses = -self.floor * bundle.missing if bundle.missing else 0
        for place in range(bundle.size):
            utility = bundle.offers[place].utility * bundle.offers[place].copies
            gains, losses = gains + max(utility, 0), losses + max(-utility, 0)
        for place in range(row.size if gains > losses else 0):
            lot = row.lots[place]
            utility = row.values[place] - self.prices[lot]
            if utility * (1 - losses / gains) > 10 * ROUNDING * row.values[place] and self.room(buyer, place):
                while self.latest[lot] >= 0:
                    self.call(self.holdings[self.latest[lot]].buyer)
                self.prices[lot] = row.values[place] - utility * (losses / gains)
        self.work += 2 * row.size

    cdef void lift(self, int32_t lot, double rise) noexcept nogil:
        cdef int32_t at = self.latest[lot]
        self.prices[lot] += rise
        while at >= 0:
            self.bidders[self.holdings[at].buyer].utility -= rise * self.holdings[at].quantity
            at = self.holdings[at].after

    cdef void reach(self, int32_t node, double rise) noexcept nogil:
        if node < self.rows.n_lots and self.heap.keys[node] == INFINITY:
            self.reached[self.n_reached], self.n_reached = node, self.n_reached + 1
        lower_key(&self.heap, node, rise)
        self.work += 4

    cdef void scan_lot(self, int32_t lot, double rise) noexcept nogil:
        cdef int32_t at = self.latest[lot], node
        cdef double key
        cdef Holding* holding
        cdef Bidder* bidder
        while at >= 0 and self.end > rise:
            holding = &self.holdings[at]
            bidder, node = &self.bidders[holding.buyer], self.rows.n_lots + holding.buyer
            if bidder.rising == 0:
                bidder.budget = bidder.utility
                self.reached[self.n_reached], self.n_reached = node, self.n_reached + 1
            bidder.budget += holding.quantity * rise
            bidder.rising += holding.quantity
            if bidder.budget < self.end * bidder.rising:
                self.end, self.exit, self.last = max(bidder.budget / bidder.rising, rise), node, lot
            key = rise + max(holding.value - self.prices[lot] - bidder.threshold, 0)
            if key < self.heap.keys[node] and key < self.end:
                bidder.given = at
                self.reach(node, key)
            at, self.work = holding.after, self.work + 4

    cdef void scan_buyer(self, int32_t buyer, double rise) noexcept nogil:
        cdef Row row = row_of(self.rows, buyer)
        cdef int64_t place, lot, size = size_of(self.rows, buyer)
        cdef bint tied
        cdef double key, offset = rise + self.bidders[buyer].threshold
        cdef const double* prices = self.prices
        cdef const double* keys = self.heap.keys
        if offset - self.floor < self.end:
            self.end, self.exit = max(offset - self.floor, rise), self.rows.n_lots + buyer
            self.last = self.holdings[self.bidders[buyer].given].lot
        for place in range(row.size):
            lot = row.lots[place]
            key = offset - row.values[place] + prices[lot]
            if (key <= self.end) & (key < keys[lot]) & (keys[lot] > rise) and self.room(buyer, place):
                tied = key <= rise + ROUNDING * row.values[place]
                if self.left[lot] >= (size if tied else self.largest) and key >= self.least:
                    self.end, self.exit, self.takers[lot] = rise if tied else key, lot, buyer
                elif key < self.end:
                    self.takers[lot] = buyer
                    self.reach(lot, rise if tied else key)
        self.work += row.size // 2 + 10

    cdef void search(self, int32_t source) noexcept nogil:
        """Find the nearest exit, and raise the prices that lie before it."""
        cdef int64_t at, m = self.rows.n_lots
        cdef int32_t node
        cdef double rise
        self.end, self.exit, self.n_reached = INFINITY, -1, 0
        self.reach(source, 0)
        while self.heap.size and self.heap.keys[self.heap.nodes[0]] < self.end:
            node = pop(&self.heap)
            rise = self.heap.keys[node]
            if node >= m:
                self.scan_buyer(node - m, rise)
            elif rise >= self.least and self.left[node] >= size_of(self.rows, self.takers[node]):
                self.end, self.exit = rise, node
            else:
                self.scan_lot(node, rise)
        self.heap.size = 0
        for at in range(self.n_reached):
            node = self.reached[at]
            rise = max(self.end - self.heap.keys[node], 0)
            self.heap.keys[node], self.heap.places[node] = INFINITY, -1
            if node < m and rise:
                self.lift(node, rise)
            elif node >= m:
                self.bidders[node - m].threshold -= rise
                self.bidders[node - m].rising = 0

    cdef void augment(self, int32_t source) noexcept nogil:
        """Make the swaps from the exit back to the source, for as many copies as all of them allow."""
        cdef int32_t lot = self.exit, buyer
        cdef int64_t place, moved, copies = min(-self.left[source], self.left[lot])
        cdef Holding* given
        while lot != source:
            buyer = self.takers[lot]
            place, given = place_in(row_of(self.rows, buyer), lot), &self.holdings[self.bidders[buyer].given]
            copies, lot = min(copies, self.room(buyer, place), given.quantity), given.lot
        lot = self.exit
        while lot != source:
            buyer = self.takers[lot]
            place, lot = place_in(row_of(self.rows, buyer), lot), self.holdings[self.bidders[buyer].given].lot
            moved = max(in_items(self.rows, buyer, copies), size_of(self.rows, buyer))
            self.give_up(self.bidders[buyer].given, moved)
            self.take(buyer, place, moved)

    cdef bint clear(self) noexcept nogil:
        """Raise prices until no lot is oversold. Each round moves copies on or ends a buyer's bid."""
        cdef int64_t m = self.rows.n_lots, counted = self.work, shuffles = 0
        cdef int32_t lot
        cdef double rounding, lowest = self.excess
        while self.n_oversold:
            lot = self.oversold[self.n_oversold - 1]
            if self.left[lot] >= 0:
                self.stacked[lot], self.n_oversold = False, self.n_oversold - 1
                continue
            rounding = 1000 * ROUNDING * self.holdings[self.latest[lot]].value
            self.least = rounding if shuffles >= SHUFFLES and self.rows.sizes != NULL else -INFINITY
            self.search(lot)
            if self.exit < 0:
                return False
            if self.crowded:
                pour(self, lot, self.exit if self.exit < m else self.last)
            elif self.exit < m:
                self.augment(lot)
            if self.exit >= m:
                self.release(self.exit - m)
                if self.floor > -INFINITY:
                    self.repel(self.exit - m)
                if self.crowded:
                    dismiss(self, self.last)
            shuffles += 1
            if self.excess < lowest or self.end > rounding:
                shuffles, lowest = 0, self.excess
            if self.watch.expired(self.work - counted + 20) or self.work > self.last_work:
                return False
            counted = self.work
        return True

    cdef bint admit(self, bint clearing) noexcept nogil:
        """Let the waiting buyers choose, and maybe clear the lots after each."""
        cdef int64_t counted
        cdef int32_t buyer
        while not clearing or self.clear():  # only a buyer who leaves for good calls others back
            if not self.n_waiting:
                return True
            self.n_waiting -= 1
            buyer, counted = self.queue[self.n_waiting], self.work
            self.bidders[buyer].waiting = False
            self.choose(buyer)
            if self.watch.expired(self.work - counted):
                break
        return False

    cdef bint run(self, Sales start, int64_t first_bidder, int64_t work) noexcept nogil:
        """Winners who are content keep their sales, and the others choose in turn.

        False if it was stopped, took more than this much work, or could not serve all who insist.
        """
        cdef int64_t n = self.rows.n_buyers, at, place
        cdef int32_t buyer
        cdef double cheapest = INFINITY
        cdef Sale sale
        self.unused, self.n_used, self.n_waiting, self.n_oversold, self.excess = -1, 0, 0, 0, 0
        self.last_work = self.work + min(work, INT64_MAX - self.work)
        for at in range(self.rows.n_lots):
            self.left[at], self.latest[at], self.stacked[at] = self.stock[at], -1, False
            self.prices[at] = max(self.prices[at], self.rows.reserves[at]) if self.stock[at] else INFINITY
            cheapest = min(cheapest, self.prices[at])
        self.floor = -INFINITY if self.rows.whole or self.rule == INSISTING else -cheapest
        self.floor = 0 if self.rule == PLAIN else self.floor
        for at in range(n):
            self.bidders[at] = Bidder(0, INFINITY if self.rule == INSISTING else 0, 0, 0, 0, -1, False)
        memset(self.slots, -1, self.rows.n_cells * sizeof(int32_t))
        for at in range(start.size):
            sale = start.entries[at]
            place = place_in(row_of(self.rows, sale.buyer), sale.lot)
            if place >= 0 and sale.quantity <= self.room(sale.buyer, place):
                self.take(sale.buyer, place, sale.quantity)
        for at in range(n):  # backwards, as the queue is a stack
            buyer = (first_bidder + n - 1 - at) % n
            if not self.content(buyer):
                self.call(buyer)
        self.work += 4 * (n + start.size) + self.rows.n_lots
        return (not self.crowded or thin_out(self)) and self.admit(True)

    cdef bint readmit(self) noexcept nogil:
        """After `run`: buyers who left while they were indifferent may fit into what is left."""
        cdef int32_t buyer
        for buyer in range(self.rows.n_buyers):
            if not self.bidders[buyer].copies:
                self.call(buyer)
        return self.admit(True)

    cdef void write(self, Sales sales) noexcept nogil:
        """`sales` needs room for `most_sales`."""
        cdef int64_t cell, lot
        cdef Holding* holding
        sales.size = 0
        for cell in range(self.rows.n_cells):
            if self.slots[cell] >= 0:
                holding = &self.holdings[self.slots[cell]]
                sales.append(holding.buyer, holding.lot, holding.quantity)
        for lot in range(self.rows.n_lots):
            sales.prices[lot] = self.prices[lot]


include "crowd.pxi"


def hold_auction(cells, start, stock, int rule, int64_t work, clock=None):
    """The deal that the auction reaches from the sales and the prices of `start`, under a `Bidding` rule.

    If it takes more than this much work, nothing is sold.
    """
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Auction auction = Auction()
    cdef int64_t lot
    read_rows(&rows, cells)
    cdef Sales sales = read_deal(&rows, start), found = Sales(most_sales(&rows), rows.n_lots)
    cdef const int64_t* offered = integers(stock, rows.n_lots, 0, INT64_MAX)
    auction.open(&rows, rule, watch)
    with nogil:
        for lot in range(rows.n_lots):
            auction.prices[lot], auction.stock[lot] = sales.prices[lot], min(offered[lot], rows.counts[lot])
        if auction.run(sales, 0, work) and auction.readmit():
            auction.write(found)
    watch.finish()
    return None if watch.stopped else found.as_deal()
