"""Solves related markets from the caller's arrays: one, or a packed batch without the GIL."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.exact.search cimport Exact
from rmpsd._kernels.related.prefix.table cimport Prefix
from rmpsd._kernels.common.support cimport Watch

import numpy as np

from rmpsd._base.threads import side_by_side

cdef enum:
    # A batch leaves a market past either limit to be solved under a clock of its own.
    BATCH_SIZE = 100000
    BATCH_WORK = 1 << 25
    TWO_CORES = 100000  # from this many on each side, a thread repays its start

cdef object empty = np.empty, INT = np.dtype(np.int64)


@cython.final
@cython.internal
cdef class Solver:
    cdef Watch watch
    cdef Prefix prefix
    cdef Exact exact
    cdef double revenue, bound

    def __cinit__(self, bint exact, clock):
        self.watch = Watch(clock)
        self.prefix = Prefix(self.watch)
        self.exact = Exact(self.prefix) if exact else None

    cdef int solve(self, double gap) except -1 nogil:
        """Solve the loaded book into the sale."""
        self.prefix.solve()
        self.settle(self.prefix.best.revenue, self.prefix.bound)
        if self.exact is not None and self.bound - self.revenue > gap * self.bound and not self.watch.stopped:
            self.watch.report(self.revenue, self.bound)
            self.exact.solve(gap)
            self.settle(self.exact.sold_revenue, self.exact.bound)
        return 0

    cdef void settle(self, double tabled, double bound) noexcept nogil:
        """The table and the prices round differently, so the bound keeps its distance from the table."""
        self.revenue = self.bound = self.prefix.sale.revenue
        if bound > tabled * (1 + self.prefix.rounding):
            self.bound += bound - tabled


cdef load_on_two_cores(
    Book book, const double[::1] values, const int64_t[::1] demands, const double[::1] qualities
):
    def load_items():
        with nogil:
            book.load_items(&qualities[0])

    def load_buyers():
        with nogil:
            book.load_buyers(&values[0], &demands[0], values.shape[0], False)

    book.n_items = qualities.shape[0]
    side_by_side(load_items, load_buyers)
    book.require_finite_revenue()


def solve(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, bint exact, double gap, clock=None
):
    """The owners, prices, revenue and upper bound of the best prefix, or of the optimum within `gap`."""
    cdef int64_t n_buyers = values.shape[0], n_items = qualities.shape[0]
    if demands.shape[0] != n_buyers or not gap >= 0:
        raise ValueError("need one demand per value, and a gap of at least 0")
    if n_buyers == 0 or n_items == 0:
        return np.full(n_items, -1, INT), np.full(n_items, np.inf), 0.0, 0.0
    owner, prices = empty(n_items, INT), empty(n_items)
    cdef int64_t[::1] owner_view = owner
    cdef double[::1] price_view = prices
    cdef Solver solver = Solver(exact, clock)
    cdef bint large = min(n_buyers, n_items) >= TWO_CORES
    if large:
        load_on_two_cores(solver.prefix.book, values, demands, qualities)
    with nogil:
        if not large:
            solver.prefix.book.load(&values[0], &demands[0], n_buyers, &qualities[0], n_items, False)
        solver.prefix.sale.owner, solver.prefix.sale.prices = &owner_view[0], &price_view[0]
        solver.solve(gap)
    solver.watch.finish()
    return owner, prices, solver.revenue, solver.bound


def solve_packed(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, const int64_t[::1] buyer_offsets not None,
    const int64_t[::1] item_offsets not None, bint exact, double gap, int64_t[::1] owner not None,
    double[::1] prices not None, double[::1] revenues not None, double[::1] bounds not None,
    uint8_t[::1] solved not None, clock=None
):
    """Solve the markets between the offsets that are quickly done, and mark them in `solved`."""
    cdef int64_t at, buyer, item, n_buyers, n_items, work, count = solved.shape[0]
    if not (
        buyer_offsets.shape[0] == item_offsets.shape[0] == count + 1
        and revenues.shape[0] == bounds.shape[0] == count and demands.shape[0] == values.shape[0]
        and owner.shape[0] == prices.shape[0] == qualities.shape[0] and gap >= 0
    ):
        raise ValueError("the arrays of a batch do not match in length, or the gap is below 0")
    cdef Solver solver = Solver(exact, None)
    cdef Watch watch = Watch(clock)
    with nogil:
        for at in range(count):
            buyer, n_buyers = buyer_offsets[at], buyer_offsets[at + 1]
            item, n_items = item_offsets[at], item_offsets[at + 1]
            if not (0 <= buyer <= n_buyers <= values.shape[0] and 0 <= item <= n_items <= qualities.shape[0]):
                with gil:
                    raise ValueError(f"the offsets of market {at} lie outside the arrays")
            n_buyers -= buyer
            n_items -= item
            if not (0 < n_buyers <= BATCH_SIZE and 0 < n_items <= BATCH_SIZE):
                if n_buyers == 0 or n_items == 0:
                    for item in range(item, item + n_items):
                        owner[item], prices[item] = -1, INFINITY
                    revenues[at], bounds[at], solved[at] = 0, 0, True
                continue
            solver.prefix.book.load(
                &values[buyer], &demands[buyer], n_buyers, &qualities[item], n_items, False
            )
            solver.prefix.sale.owner, solver.prefix.sale.prices = &owner[item], &prices[item]
            solver.watch.ration(BATCH_WORK)
            solver.solve(gap)
            revenues[at], bounds[at], solved[at] = solver.revenue, solver.bound, not solver.watch.stopped
            work = BATCH_WORK if solver.watch.stopped else BATCH_WORK - solver.watch.credit
            if watch.expired(work + 32 * (n_buyers + n_items)):
                break
    watch.finish()
