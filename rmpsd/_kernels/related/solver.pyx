"""Solves related markets from the caller's arrays: one, or a packed batch without the GIL.

Its parts are included and not imported, which halves their build and lets the compiler inline across them.
Each part uses only those before it.
"""

cimport cython
from libc cimport math
from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, exp2, fabs, nextafter, pow, sqrt
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc, qsort
from libc.string cimport memcpy, memmove, memset

from rmpsd._kernels.common.ordering cimport sort_descending, sort_leading, sort_rest
from rmpsd._kernels.common.splitmix cimport below, exponential, uniform
from rmpsd._kernels.common.support cimport AHEAD, WORK_BETWEEN_POLLS, Buffer, Watch, prefetch, refuse_memory

import numpy as np

from rmpsd._base import tuning
from rmpsd._base.threads import side_by_side

include "tuning.pxi"
include "sorted_market.pxi"
include "knapsack.pxi"
include "pricing.pxi"
include "path.pxi"
include "sale.pxi"
include "prefix/rows.pxi"
include "prefix/coarse_table.pxi"
include "prefix/upper_bound.pxi"
include "prefix/traceback.pxi"
include "prefix/table.pxi"
include "exact/incumbent.pxi"
include "exact/winner_sets.pxi"
include "exact/forms.pxi"
include "exact/master.pxi"
include "exact/open_nodes.pxi"
include "exact/lagrangian.pxi"
include "exact/branching.pxi"
include "reserves/stock.pxi"
include "reserves/placement.pxi"
include "reserves/last_bundle.pxi"
include "reserves/relaxation.pxi"
include "reserves/mixture.pxi"
include "reserves/annealing.pxi"
include "reserves/outcomes.pxi"
include "reserves/bundle_splits.pxi"
include "reserves/branching.pxi"
include "exact/search.pxi"

cdef double GAP_USED = tuning.GAP_USED

cdef object empty = np.empty, INT = np.dtype(np.int64)
cdef list idle = []  # no longer than the number of threads that ever solved at once


@cython.final
cdef class Solver:
    cdef Watch watch
    cdef PrefixTable table
    cdef Search search  # made when it is first needed
    cdef double gap  # what pruning may give away
    cdef double revenue, bound  # of the outcome in the table's sale

    def __cinit__(self):
        self.watch = Watch(None)
        self.table = PrefixTable(self.watch)

    cdef Solver set_up(self, bint exact, double gap, clock):
        if not gap >= 0:
            raise ValueError("need one demand per value, and a gap of at least 0")
        self.watch.restart(clock)
        self.table.searched, self.gap = exact, GAP_USED * gap if exact else 0
        return self

    def load_items(self):
        with nogil:
            self.table.market.load_items()

    def load_buyers(self):
        with nogil:
            self.table.market.load_buyers()

    cdef run(self, const Given* given, double known):
        cdef bint large = min(given.n_buyers, given.n_lots) >= TWO_CORES
        if large:
            self.table.market.take(given)
            side_by_side(self.load_items, self.load_buyers)
            self.table.market.require_finite_revenue()
        with nogil:
            if not large:
                self.table.market.load(given)
            self.solve(known)
        self.watch.finish()

    cdef int prepare_search(self) except -1 nogil:
        with gil:
            self.search = Search(self.table, self.table.market.lot_reserve != NULL)
        return 0

    cdef int solve(self, double known) except -1 nogil:
        """Solve the loaded market into the sale, which stays empty unless it earns more than `known`."""
        self.table.solve(self.gap, known)
        cdef double bound = self.table.bound, tabled = self.table.incumbent.revenue
        cdef bint searched = self.table.searched and bound > tabled * max(1 + self.gap, self.table.margin)
        cdef bint sold = not searched or self.watch.stopped or self.table.work >= GRACE // 4
        if sold:  # a costly traceback must not wait until the time is up
            self.table.sell()
            tabled = self.table.incumbent.revenue
        if searched and not self.watch.stopped:
            if self.search is None:
                self.prepare_search()
            self.search.solve(self.gap)
            bound = self.search.bound
            if self.search.incumbent.found and self.sell_found():
                sold, tabled = True, self.search.incumbent.revenue
        if not sold:
            self.table.sell()
            tabled = self.table.incumbent.revenue
        # The table and the prices round differently, so the bound keeps its distance from the table.
        self.revenue = self.table.sale.revenue
        self.bound = max(self.revenue, known)
        if bound > tabled * (1 + self.table.rounding):
            self.bound += bound - tabled
        return 0

    cdef int sell_found(self) except -1 nogil:
        if not self.watch.stopped and self.search.incumbent.sell(self.table):
            return 1
        self.watch.extend(GRACE)
        return self.search.incumbent.sell(self.table)


cdef Solver idle_solver():
    """Making a solver takes longer than solving a small market, so those of small markets are used again."""
    try:
        return idle.pop()
    except IndexError:
        return Solver()


cdef inline Given plain_market(
    const double* values, const int64_t* demands, int64_t n_buyers, const double* qualities, int64_t n_items
) noexcept nogil:
    return Given(values, demands, n_buyers, qualities, NULL, NULL, n_items, 0, False, False)


def solve(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, bint exact, double gap, clock=None
):
    """The owners, prices, revenue and upper bound of the best prefix, or of the optimum within `gap`."""
    cdef int64_t n_buyers = values.shape[0], n_items = qualities.shape[0]
    cdef Solver solver = idle_solver().set_up(exact, gap if demands.shape[0] == n_buyers else -1, clock)
    if n_buyers == 0 or n_items == 0:
        return np.full(n_items, -1, INT), np.full(n_items, INFINITY), 0.0, 0.0
    owner, prices = empty(n_items, INT), empty(n_items)
    cdef int64_t[::1] owner_view = owner
    cdef double[::1] price_view = prices
    cdef Given given = plain_market(&values[0], &demands[0], n_buyers, &qualities[0], n_items)
    solver.table.sale.owner, solver.table.sale.prices = &owner_view[0], &price_view[0]
    solver.run(&given, 0)
    result = owner, prices, solver.revenue, solver.bound
    if n_buyers + n_items <= REUSED_SIZE and solver.watch.n_polls == 0:  # so it holds little memory
        solver.watch.restart(None)
        idle.append(solver)
    return result


def solve_lots(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, const int64_t[::1] counts, const double[::1] reserves, double floor,
    bint relaxed, double known, bint exact, double gap, clock=None
):
    """As `solve`, but returns the lots, buyers and quantities sold as rows of one array, then their prices.

    No unit of quality is sold below `floor`, which no reserve may undercut. Prices can miss a reserve by
    rounding. Reserves need `exact`. Nothing is sold unless it earns more than `known`, a revenue that is in
    hand.
    """
    cdef int64_t at, n_buyers = values.shape[0], n_lots = qualities.shape[0]
    cdef Solver solver = Solver().set_up(exact, gap if demands.shape[0] == n_buyers else -1, clock)
    if (counts is not None and counts.shape[0] != n_lots) or (
        reserves is not None and reserves.shape[0] != n_lots
    ):
        raise ValueError("need one count and one reserve per quality")
    cdef Given given
    if n_buyers and n_lots:
        given = plain_market(&values[0], &demands[0], n_buyers, &qualities[0], n_lots)
        given.floor, given.relaxed = floor, relaxed
        if counts is not None:
            given.counts = &counts[0]
        if reserves is not None:
            given.reserves = &reserves[0]
        solver.run(&given, known)
    cdef int64_t count = solver.table.sale.n_entries
    sold, prices = empty((3, count), INT), empty(count)
    cdef int64_t[::1] columns = sold.reshape(-1)
    cdef double[::1] price_view = prices
    cdef const Entry* entry
    for at in range(count):
        entry = solver.table.sale.entries + at
        columns[at], columns[count + at], columns[2 * count + at] = entry.lot, entry.buyer, entry.quantity
        price_view[at] = entry.price
    return sold, prices, solver.revenue, solver.bound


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
    cdef Solver solver = Solver().set_up(exact, gap, None)
    cdef Watch watch = Watch(clock)
    cdef Given given
    cdef bint valid = True
    with nogil:
        for at in range(count):
            buyer, n_buyers = buyer_offsets[at], buyer_offsets[at + 1]
            item, n_items = item_offsets[at], item_offsets[at + 1]
            valid = 0 <= buyer <= n_buyers <= values.shape[0] and 0 <= item <= n_items <= qualities.shape[0]
            if not valid:
                break
            n_buyers -= buyer
            n_items -= item
            if not (0 < n_buyers <= BATCH_SIZE and 0 < n_items <= BATCH_SIZE):
                if n_buyers == 0 or n_items == 0:
                    for item in range(item, item + n_items):
                        owner[item], prices[item] = -1, INFINITY
                    revenues[at], bounds[at], solved[at] = 0, 0, True
                continue
            given = plain_market(&values[buyer], &demands[buyer], n_buyers, &qualities[item], n_items)
            solver.table.market.load(&given)
            solver.table.sale.owner, solver.table.sale.prices = &owner[item], &prices[item]
            solver.watch.ration(BATCH_WORK)
            solver.solve(0)
            revenues[at], bounds[at], solved[at] = solver.revenue, solver.bound, not solver.watch.stopped
            work = BATCH_WORK if solver.watch.stopped else BATCH_WORK - solver.watch.credit
            if watch.expired(work + 32 * (n_buyers + n_items)):
                break
    watch.finish()
    if not valid:
        raise ValueError("the offsets of a market lie outside the arrays")
