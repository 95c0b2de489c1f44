"""The best envy-free prices of an allocation in an unrelated market, by the dual simplex method.

Prices start at a ceiling. Each pivot meets one complaint, found by asking the buyers in turn, so the
exponentially many constraints are never listed.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from rmpsd._kernels.unrelated.seating cimport Seating
from rmpsd._kernels.common.selection cimport Pick, Selection, consider, utility_of
from rmpsd._kernels.common.support cimport Buffer, Watch

cdef double PIVOT = 1e-9  # the inverse holds ratios of small integers, so anything less is rounding


@cython.final
@cython.internal
cdef class Basis:
    cdef Seating seats
    cdef Buffer memory
    cdef int64_t size
    cdef double* inverse  # a row per sold item, a column per tight constraint
    cdef double* price
    cdef double* dual
    cdef double* entering  # the complaint as a combination of the tight constraints
    cdef Pick* picks

    def __cinit__(self, Seating seats not None, const double[::1] ceiling not None):
        cdef int64_t at, size = seats.n_sold
        self.seats, self.size, self.memory = seats, size, Buffer()
        self.inverse = <double*>self.memory.reserve(size * (size + 5), 8)
        self.price = self.inverse + size * size
        self.dual = self.price + size
        self.entering = self.dual + size
        self.picks = <Pick*>(self.entering + size)
        memset(self.inverse, 0, size * (size + 3) * 8)
        for at in range(size):
            self.inverse[at * size + at], self.price[at] = 1, ceiling[seats.sold[at]]
            # Unequal weights keep the pivots from cycling.
            self.dual[at] = 1 + (at * at * 7919 % 10007) * 1e-12

    cdef void add(self, int64_t item, double sign) noexcept nogil:
        cdef int64_t at
        cdef const double* row = self.inverse + item * self.size
        for at in range(self.size):
            self.entering[at] += sign * row[at]

    cdef double ask_winner(self, const double* worth, int64_t winner, double slack) noexcept nogil:
        """Write the buyer's complaint to `entering` and return its size, or return 0."""
        cdef int64_t at, given = 0, taken = 0, cheapest = 0
        cdef double utility, total = 0, worst = INFINITY, best = -INFINITY
        for at in range(self.size):
            utility = worth[self.seats.sold[at]] - self.price[at]
            if self.seats.holder[at] == winner:
                if worst == INFINITY or self.price[at] < self.price[cheapest]:
                    cheapest = at
                total += utility
                if utility < worst:
                    worst, given = utility, at
            elif utility > best:
                best, taken = utility, at
        if -total > slack * self.seats.held[winner]:
            for at in range(self.size):
                if self.seats.holder[at] == winner:
                    self.add(at, 1)
            return -total
        if self.price[cheapest] < -slack:
            self.add(cheapest, -1)
            return -self.price[cheapest]
        if best - worst > slack:
            self.add(given, 1)
            self.add(taken, -1)
            return best - worst
        return 0

    cdef double ask_loser(self, const double* worth, int64_t demand, double slack) noexcept nogil:
        cdef int64_t at
        cdef Selection best = Selection(self.picks, 0, demand)
        if not 0 < demand <= self.size:
            return 0
        for at in range(self.size):
            consider(&best, worth[self.seats.sold[at]] - self.price[at], at)
        if not utility_of(&best) > slack * demand:
            return 0
        for at in range(demand):
            self.add(best.picks[at].item, -1)
        return utility_of(&best)

    cdef bint pivot(self, double excess) noexcept nogil:
        """Make the complaint tight, or return False if no prices meet it."""
        cdef int64_t at, item, leaving = -1
        cdef double share, ratio = INFINITY
        cdef double* row
        for at in range(self.size):
            if self.entering[at] > PIVOT and self.dual[at] < ratio * self.entering[at]:
                ratio, leaving = self.dual[at] / self.entering[at], at
        if leaving < 0:
            return False
        for at in range(self.size):
            self.dual[at] -= ratio * self.entering[at]
        self.dual[leaving] = ratio
        for item in range(self.size):
            row = self.inverse + item * self.size
            share = row[leaving] / self.entering[leaving]
            if abs(share) > PIVOT * 1e-3:
                self.price[item] -= share * excess
                for at in range(self.size):
                    row[at] -= share * self.entering[at]
                row[leaving] = share
        memset(self.entering, 0, self.size * 8)
        return True

    cdef double revenue(self) noexcept nogil:
        cdef int64_t at
        cdef double total = 0
        for at in range(self.size):
            total += self.price[at]
        return total


def lower_prices(
    const double[:, ::1] valuations not None, const int64_t[::1] demands not None,
    const int64_t[::1] owner not None, double[::1] prices not None, double needed, double slack, clock=None
):
    """Lower `prices` from a ceiling to the best that leave no gain above `slack` an item.

    Returns True if done, False if no such prices earn `needed`, and None if it was stopped or gave up.
    """
    cdef int64_t at, buyer = 0, content = 0, n_buyers = valuations.shape[0]
    cdef Seating seats = Seating(owner, n_buyers, valuations.shape[1])
    if demands.shape[0] != n_buyers or prices.shape[0] != valuations.shape[1]:
        raise ValueError("need one demand per buyer and one price per item")
    cdef Basis basis = Basis(seats, prices)
    cdef Watch watch = Watch(clock)
    cdef int64_t pivots_left = 200 * (basis.size + 10)
    cdef double excess
    cdef bint possible = True
    with nogil:
        while content < n_buyers and basis.size and possible and pivots_left:
            if seats.number[buyer] < 0:
                excess = basis.ask_loser(&valuations[buyer, 0], demands[buyer], slack)
            else:
                excess = basis.ask_winner(&valuations[buyer, 0], seats.number[buyer], slack)
            buyer, content = (buyer + 1) % n_buyers, content + 1
            if excess > 0:
                possible = basis.pivot(excess) and basis.revenue() >= needed
                content, pivots_left = 0, pivots_left - 1
            if watch.expired(basis.size * (basis.size // 8 + 8 if excess > 0 else 2)):
                break
        for at in range(basis.size):
            prices[seats.sold[at]] = basis.price[at] if basis.price[at] > slack else 0
    watch.finish()
    return None if watch.stopped or not pivots_left else possible
