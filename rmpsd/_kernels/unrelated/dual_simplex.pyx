"""The best envy-free prices of an allocation, by the dual simplex method.

Prices start at a ceiling. Each pivot meets one broken constraint, found by asking the buyers in turn, so the
exponentially many constraints are never listed. The revenue only falls, and is always an upper bound.
The rows must be complete, and have no limits.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from rmpsd._kernels.common.bundles cimport Bundle, Offer, add, begin, total_utility, trim
from rmpsd._kernels.common.support cimport Buffer, Watch, zeros
from rmpsd._kernels.unrelated.rows cimport ROUNDING, Rows, Sale, Sales, row_of
from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree

cdef double PIVOT = 1e-9  # constraints are scaled to weights of at most 1, so anything less is rounding
cdef double DRIFT = 1000  # the rounding that the pivots can add to a price, in slacks

cdef enum:
    PIVOTS_A_LOT = 200  # it gives up after so many


@cython.final
cdef class Simplex:
    cdef int open(self, Rows* rows, Watch watch) except -1:
        cdef int64_t lot, m = rows.n_lots
        self.memory, self.square, self.rows, self.watch = [], Buffer(), rows, watch
        self.place = <int64_t*>zeros(self.memory, 4 * m, sizeof(int64_t))
        self.lots, self.sold, self.own = self.place + m, self.place + 2 * m, self.place + 3 * m
        self.worth = <double*>zeros(self.memory, 4 * m, sizeof(double))
        self.prices, self.duals, self.entering = self.worth + m, self.worth + 2 * m, self.worth + 3 * m
        self.bundle.offers = <Offer*>zeros(self.memory, m, sizeof(Offer))
        for lot in range(m):
            self.place[lot] = -1
        return 0

    cdef void read_row(self, int64_t buyer) noexcept nogil:
        cdef const double* values = row_of(self.rows, buyer).values
        cdef int64_t at
        for at in range(self.size):
            self.worth[at] = values[self.lots[at]]
        self.work += 2 * self.size + 10

    cdef int start(self, Sales sales) except -1 nogil:
        """Put each price at the least that one holder's whole bundle is worth."""
        cdef int64_t at, lot, first = 0, end
        cdef double total
        for at in range(self.size):
            self.place[self.lots[at]] = -1
        self.size, self.slack, self.revenue = 0, 0, 0
        for at in range(sales.size):
            lot = sales.entries[at].lot
            if self.place[lot] < 0:
                self.place[lot], self.lots[self.size] = self.size, lot
                self.sold[self.size], self.prices[self.size] = 0, INFINITY
                self.size += 1
            self.sold[self.place[lot]] += sales.entries[at].quantity
        while first < sales.size:
            self.read_row(sales.entries[first].buyer)
            end, total = first, 0
            while end < sales.size and sales.entries[end].buyer == sales.entries[first].buyer:
                lot = self.place[sales.entries[end].lot]
                total += self.worth[lot] * sales.entries[end].quantity
                self.slack, end = max(self.slack, ROUNDING * self.worth[lot]), end + 1
            for at in range(first, end):
                lot = self.place[sales.entries[at].lot]
                self.prices[lot] = min(self.prices[lot], total / sales.entries[at].quantity)
            first = end
        self.inverse = <double*>self.square.reserve(self.size * self.size, sizeof(double))
        memset(self.inverse, 0, self.size * self.size * sizeof(double))
        for at in range(self.size):
            self.inverse[at * self.size + at], self.entering[at] = 1, 0
            # Unequal weights keep the pivots from cycling.
            self.duals[at] = self.sold[at] * (1 + (at * at * 7919 % 10007) * 1e-14)
            self.revenue += self.sold[at] * self.prices[at]
        return 0

    cdef void crash(self, PriceTree tree, double markup) noexcept nogil:
        """Start from the shortest paths instead, whose arcs are constraints here too and mostly stay tight.

        Only the roots are raised, and by no more than `markup`. Parents that form a cycle give no basis.
        """
        cdef int64_t at, above, place
        cdef int32_t cell
        cdef double weight, rise
        for at in range(self.size):
            if tree.cycle_above(tree.cells[tree.lots[self.lots[at]].parent].buyer) >= 0:
                return
        for at in range(self.size):  # two idle arrays keep the ceiling and the weights meanwhile
            self.worth[at], self.entering[at], self.duals[at] = self.prices[at], self.duals[at], 0
        self.revenue = 0
        for at in range(self.size):
            above, weight, self.entering[at] = self.lots[at], self.entering[at], 0
            while True:  # up to a root
                place = self.place[above]
                self.inverse[at * self.size + place] = 1
                self.duals[place] += weight
                cell = tree.buyers[tree.cells[tree.lots[above].parent].buyer].parent
                if cell < 0:
                    break
                above = tree.cells[cell].lot
            rise = min(self.worth[place] - tree.prices[above], markup)
            self.prices[at] = tree.prices[self.lots[at]] + rise
            self.revenue += self.sold[at] * self.prices[at]
        self.work += self.size * self.size // 4

    cdef void enter(self, int64_t place, double weight) noexcept nogil:
        cdef int64_t at
        cdef const double* row = self.inverse + place * self.size
        for at in range(self.size):
            self.entering[at] += weight * row[at]
        self.work += self.size // 2

    cdef double ask_winner(self, const Sale* bundle, int64_t count) noexcept nogil:
        """Write the constraint that the buyer sees broken to `entering` and return its size, or return 0."""
        cdef int64_t at, place, given = 0, taken = 0, cheapest = 0, most = 0
        cdef double utility, total = 0, worst = INFINITY, best = -INFINITY, short = -INFINITY
        for at in range(count):
            place = self.place[bundle[at].lot]
            utility, self.own[place] = self.worth[place] - self.prices[place], bundle[at].quantity
            total, most = total + utility * bundle[at].quantity, max(most, bundle[at].quantity)
            if utility < worst:
                worst, given = utility, place
            if self.rows.reserves[bundle[at].lot] - self.prices[place] > short:
                short, cheapest = self.rows.reserves[bundle[at].lot] - self.prices[place], place
        for at in range(self.size):
            if self.worth[at] - self.prices[at] > best and self.own[at] < self.sold[at]:
                best, taken = self.worth[at] - self.prices[at], at
            self.own[at] = 0
        if -total / most > self.slack * count:
            for at in range(count):
                self.enter(self.place[bundle[at].lot], <double>bundle[at].quantity / most)
            return -total / most
        if short > self.slack:
            self.enter(cheapest, -1)
            return short
        if best - worst > self.slack:
            self.enter(given, 1)
            self.enter(taken, -1)
            return best - worst
        return 0

    cdef double ask_loser(self, int64_t demand) noexcept nogil:
        cdef int64_t at, most = 1
        cdef Bundle* bundle = &self.bundle
        cdef bint tempted = False
        for at in range(self.size):
            tempted |= self.worth[at] > self.prices[at]
        if not tempted:
            return 0
        begin(bundle, demand, -INFINITY)
        for at in range(self.size):
            if self.worth[at] - self.prices[at] > bundle.cutoff:
                add(bundle, self.worth[at] - self.prices[at], self.sold[at], at)
        trim(bundle)
        self.work += 4 * self.size
        for at in range(bundle.size):
            most = max(most, bundle.offers[at].copies)
        if bundle.missing or not total_utility(bundle) / most > self.slack * bundle.size:
            return 0
        for at in range(bundle.size):
            self.enter(bundle.offers[at].place, -<double>bundle.offers[at].copies / most)
        return total_utility(bundle) / most

    cdef bint pivot(self, double excess) noexcept nogil:
        """Make the broken constraint tight, or return False if no prices meet it."""
        cdef int64_t at, place, leaving = -1, size = self.size
        cdef double share, ratio = INFINITY
        cdef double* entering = self.entering
        cdef double* row
        for at in range(size):
            if entering[at] > PIVOT and self.duals[at] < ratio * entering[at]:
                ratio, leaving = self.duals[at] / entering[at], at
        if leaving < 0:
            return False
        for at in range(size):
            self.duals[at] -= ratio * entering[at]
        self.duals[leaving], self.revenue = ratio, 0
        for place in range(size):
            row = self.inverse + place * size
            if fabs(row[leaving]) > PIVOT * 1e-3 * entering[leaving]:
                share = row[leaving] / entering[leaving]
                self.prices[place] -= share * excess
                for at in range(size):
                    row[at] -= share * entering[at]
                row[leaving] = share
                self.work += size // 4
            self.revenue += self.sold[place] * self.prices[place]
        memset(entering, 0, size * sizeof(double))
        self.work += 2 * size
        return True

    cdef int solve(self, Sales sales, const int32_t* buyers, int64_t n_buyers, double needed) except -1 nogil:
        """Go on until these buyers, which are ascending, are content, and write the prices to `sales`.

        False if they earn less than `needed`, or none are found.
        """
        cdef int64_t turn = 0, content = 0, first = 0, end, counted = self.work, at
        cdef double excess, first_slack = self.slack
        cdef int64_t pivots_left = PIVOTS_A_LOT * (self.size + 10)
        while content < n_buyers:
            while first < sales.size and sales.entries[first].buyer < buyers[turn]:
                first += 1
            end = first
            while end < sales.size and sales.entries[end].buyer == buyers[turn]:
                end += 1
            self.read_row(buyers[turn])
            if end > first:
                excess = self.ask_winner(sales.entries + first, end - first)
            else:
                excess = self.ask_loser(self.rows.demands[buyers[turn]])
            turn, first, content = turn + 1, end, content + 1
            if turn == n_buyers:
                turn = first = 0
            if excess > 0:
                if not self.pivot(excess):
                    if excess > DRIFT * first_slack:
                        return False
                    # The tight constraints imply this one, and only the pivots' rounding has broken it.
                    memset(self.entering, 0, self.size * sizeof(double))
                    self.slack = 2 * excess
                if self.revenue < needed:
                    return False
                content, pivots_left = 0, pivots_left - 1
            if pivots_left == 0 or self.watch.expired(self.work - counted):
                return False
            counted = self.work
        for at in range(self.size):
            sales.prices[self.lots[at]] = max(
                self.prices[at] if self.prices[at] > self.slack else 0, self.rows.reserves[self.lots[at]]
            )
        return True
