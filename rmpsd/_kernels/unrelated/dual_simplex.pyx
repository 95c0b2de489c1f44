"""The best envy-free prices of an allocation, by the dual simplex method.

Prices start at a ceiling. Each pivot meets one broken constraint, found by asking the buyers in turn, so the
exponentially many constraints are never listed. The revenue only falls, and is always an upper bound.
The rows must be complete and have no limits, and all of the stock must be sold.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.bundles cimport Bundle, Offer, total_utility
from rmpsd._kernels.common.support cimport Watch, zeros
from rmpsd._kernels.unrelated.rows cimport (
    ROUNDING, Rows, Sale, Sales, choose_bundle, read_deal, read_rows, row_of,
)

cdef double PIVOT = 1e-9  # constraints are scaled to weights of at most 1, so anything less is rounding
cdef double DRIFT = 1000  # the rounding that the pivots can add to a price, in slacks

cdef enum:
    PIVOTS_A_LOT = 200  # it gives up after so many


@cython.final
@cython.internal
cdef class Simplex:
    cdef list memory
    cdef Watch watch
    cdef const Rows* rows
    cdef int64_t size  # the number of lots
    cdef int64_t* own  # by lot, the copies of the buyer who is being asked
    cdef double* prices
    cdef double* duals  # of the tight constraints
    cdef double* entering  # the broken constraint as a combination of the tight constraints
    cdef double* inverse  # a row for each lot, a column for each tight constraint
    cdef double* tight  # a row of weights for each tight constraint, and last for the broken one
    cdef double* sides  # what those weights times the prices may come to
    cdef Bundle bundle
    cdef double slack  # the gain from one item that counts as rounding

    cdef int open(self, const Rows* rows, Sales sales, Watch watch) except -1:
        """Put each price at the least that one holder's whole bundle is worth."""
        cdef int64_t at, m = rows.n_lots
        cdef Sale sale
        self.memory, self.rows, self.watch, self.size, self.prices = [], rows, watch, m, sales.prices
        self.own = <int64_t*>zeros(self.memory, m, sizeof(int64_t))
        self.duals = <double*>zeros(self.memory, (m + 1) * (2 * m + 2), sizeof(double))
        self.entering, self.inverse = self.duals + m, self.duals + 2 * m
        self.tight, self.sides = self.inverse + m * m, self.inverse + m * (2 * m + 1)
        self.bundle.offers = <Offer*>zeros(self.memory, m, sizeof(Offer))
        cdef double* totals = <double*>zeros(self.memory, rows.n_buyers, sizeof(double))
        for at in range(m):
            self.prices[at], self.inverse[at * m + at], self.tight[at * m + at] = INFINITY, 1, 1
            # Unequal weights keep the pivots from cycling.
            self.duals[at] = rows.counts[at] * (1 + (at * at * 7919 % 10007) * 1e-14)
        for sale in sales.entries[: sales.size]:
            totals[sale.buyer] += row_of(rows, sale.buyer).values[sale.lot] * sale.quantity
            self.slack = max(self.slack, ROUNDING * row_of(rows, sale.buyer).values[sale.lot])
        for sale in sales.entries[: sales.size]:
            self.prices[sale.lot] = min(self.prices[sale.lot], totals[sale.buyer] / sale.quantity)
            self.sides[sale.lot] = self.prices[sale.lot]
        return 0

    cdef void enter(self, int64_t lot, double weight) noexcept nogil:
        cdef int64_t at
        self.tight[self.size * self.size + lot] += weight
        self.sides[self.size] += weight * self.prices[lot]
        for at in range(self.size):
            self.entering[at] += weight * self.inverse[lot * self.size + at]

    cdef double ask_winner(self, const double* worth, const Sale* bundle, int64_t count) noexcept nogil:
        """Write the constraint that the buyer sees broken to `entering` and return its size, or return 0."""
        cdef int64_t at, lot, given = 0, taken = 0, cheapest = 0, most = 0
        cdef double utility, total = 0, worst = INFINITY, best = -INFINITY, short = -INFINITY
        for at in range(count):
            lot = bundle[at].lot
            utility, self.own[lot] = worth[lot] - self.prices[lot], bundle[at].quantity
            total, most = total + utility * bundle[at].quantity, max(most, bundle[at].quantity)
            if utility < worst:
                worst, given = utility, lot
            if self.rows.reserves[lot] - self.prices[lot] > short:
                short, cheapest = self.rows.reserves[lot] - self.prices[lot], lot
        for lot in range(self.size):
            if worth[lot] - self.prices[lot] > best and self.own[lot] < self.rows.counts[lot]:
                best, taken = worth[lot] - self.prices[lot], lot
            self.own[lot] = 0
        if -total / most > self.slack * count:
            for at in range(count):
                self.enter(bundle[at].lot, <double>bundle[at].quantity / most)
            return -total / most
        if short > self.slack:
            self.enter(cheapest, -1)
            return short
        if best - worst > self.slack:
            self.enter(given, 1)
            self.enter(taken, -1)
            return best - worst
        return 0

    cdef double ask_loser(self, int64_t buyer) noexcept nogil:
        cdef int64_t at, most = 1
        cdef Bundle* bundle = &self.bundle
        choose_bundle(bundle, self.rows, buyer, self.prices, self.rows.counts, -INFINITY)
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
        self.duals[leaving], self.sides[leaving] = ratio, self.sides[size] - excess
        memcpy(self.tight + leaving * size, self.tight + size * size, size * sizeof(double))
        for place in range(size):
            row = self.inverse + place * size
            if fabs(row[leaving]) > PIVOT * 1e-3 * entering[leaving]:
                share = row[leaving] / entering[leaving]
                self.prices[place] -= share * excess
                for at in range(size):
                    row[at] -= share * entering[at]
                row[leaving] = share
        return True

    cdef bint solve(self, Sales sales) noexcept nogil:
        """Go on until all buyers are content. False if no prices are found."""
        cdef int64_t buyer = 0, content = 0, first = 0, end, pivots_left = PIVOTS_A_LOT * (self.size + 10)
        cdef double excess, first_slack = self.slack
        while content < self.rows.n_buyers:
            end = first
            while end < sales.size and sales.entries[end].buyer == buyer:
                end += 1
            if end > first:
                excess = self.ask_winner(row_of(self.rows, buyer).values, sales.entries + first, end - first)
            else:
                excess = self.ask_loser(buyer)
            buyer, first, content = buyer + 1, end, content + 1
            if buyer == self.rows.n_buyers:
                buyer = first = 0
            if excess > 0:
                if not self.pivot(excess):
                    if excess > DRIFT * first_slack:
                        return False
                    # The tight constraints imply this one, and only the pivots' rounding has broken it.
                    self.slack = 2 * excess
                memset(self.entering, 0, self.size * sizeof(double))
                memset(self.tight + self.size * self.size, 0, self.size * sizeof(double))
                self.sides[self.size] = 0
                content, pivots_left = 0, pivots_left - 1
            if pivots_left == 0 or self.watch.expired(self.size * (self.size if excess > 0 else 4)):
                return False
        return self.is_proven()

    cdef bint is_proven(self) noexcept nogil:
        """Rounding can spoil the pivots, so the tight constraints must be seen to add up to the revenue."""
        cdef int64_t at, lot
        cdef double weight, bound = 0, revenue = 0
        for lot in range(self.size):
            weight, revenue = 0, revenue + self.rows.counts[lot] * self.prices[lot]
            bound += max(self.duals[lot], 0) * self.sides[lot]
            for at in range(self.size):
                weight += max(self.duals[at], 0) * self.tight[at * self.size + lot]
            if not fabs(weight - self.rows.counts[lot]) <= PIVOT * self.rows.counts[lot]:
                return False
        return bound <= revenue * (1 + PIVOT)


def best_prices(cells, deal, clock=None):
    """Of a deal that sells all of the stock, or None if none are found."""
    cdef Rows rows
    cdef Simplex simplex = Simplex()
    cdef bint solved
    read_rows(&rows, cells)
    cdef Sales sales = read_deal(&rows, deal)
    if not rows.complete or rows.limits != NULL or (deal.sold() != cells.counts).any():
        raise ValueError("need complete rows without limits, and all of their stock sold")
    simplex.open(&rows, sales, Watch(clock))
    with nogil:
        solved = simplex.solve(sales)
    simplex.watch.finish()
    prices = sales.as_deal().prices
    return (prices * (prices > simplex.slack)).clip(cells.reserves) if solved else None
