"""The buyers' utilities and demand with every choice smoothed, so that both change gently with the prices.

`max(x, 0)` becomes `ramp(x, heat)`, whose slope rises evenly from 0 to 1 within `heat` of 0 (Huber's
function). A buyer's best bundle is worth the least, over thresholds `t`, of
    demand * t + sum over its cells of limit * ramp(worth - price - t, the lot's heat),
and it gains `ramp(that, its own heat)`. The sum over buyers is convex, and its slope is minus the demand.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs
from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.form cimport Cells, Reader, items_within
from rmpsd._kernels.common.support cimport Watch, floats, zeros

import numpy as np

cdef extern from "common/bits.h" nogil:
    int lowest_bit "rmpsd_lowest_bit"(uint64_t bits)

cdef enum:
    WIDENINGS = 4  # of the range in which the last threshold is sought, before the whole row is taken
    NEWTON_STEPS = 60  # each at least shrinks the range, and two or three are the rule


cdef struct Candidate:  # a cell that may be in the bundle
    double top  # the threshold below which it gets a share
    double width  # twice its lot's heat
    double slope  # the items that the buyer may take, over the width
    int64_t lot


cdef inline double positive(double amount) noexcept nogil:
    """Without a branch, which would be mispredicted."""
    return 0.5 * (amount + fabs(amount))


@cython.final
@cython.internal
cdef class Chooser:
    cdef Reader market
    cdef const double* feet  # by lot, its price less its heat
    cdef const double* heats
    cdef Candidate* cells
    cdef int64_t size, work
    cdef double asked, steepness, utility  # of the candidates at the threshold that was last tried

    cdef void gather(self, Cells row, int64_t buyer, double least) noexcept nogil:
        """The cells that have a share at this threshold. A mask holds them, as no branch could guess."""
        cdef int64_t first = 0, at, lot, items, count = 0
        cdef int64_t size = self.market.sizes[buyer], demand = self.market.demands[buyer]
        cdef const double* feet = self.feet
        cdef double width
        cdef uint64_t mask
        while first < row.size:
            mask = 0
            for at in range(min(first + 64, row.size) - 1, first - 1, -1):
                mask = 2 * mask + (row.worth[at] - feet[row.lots[at]] > least)
            while mask:
                at, mask = first + lowest_bit(mask), mask & (mask - 1)
                lot = row.lots[at]
                items = items_within(row.limits[at * row.limit_step], self.market.counts[lot], size)
                items = min(items, demand)
                if items:
                    width = 2 * self.heats[lot]
                    self.cells[count] = Candidate(row.worth[at] - feet[lot], width, items / width, lot)
                    count += 1
            first += 64
        self.size, self.work = count, self.work + row.size // 2 + 8 * count + 10

    cdef void try_at(self, double threshold, double demand) noexcept nogil:
        cdef double over, beyond, items, asked = 0, steepness = 0, utility = 0
        cdef const Candidate* cell
        cdef int64_t at
        for at in range(self.size):
            cell = &self.cells[at]
            over = cell.top - threshold
            beyond = over - cell.width
            items = cell.slope * min(positive(over), cell.width)
            asked += items
            steepness += cell.slope * (copysign(0.5, over) - copysign(0.5, beyond))
            utility += items * (over + positive(beyond))
        self.asked, self.steepness, self.utility = asked, steepness, demand * threshold + utility / 2

    cdef double root(self, double low, double guess, double demand) noexcept nogil:
        """The threshold at which the shares add up to the demand. They reach it at `low`."""
        cdef int64_t at, _
        cdef double high = low, tried = low
        for at in range(self.size):
            high = max(high, self.cells[at].top)
        for _ in range(NEWTON_STEPS):
            tried = guess if low < guess < high else (low + high) / 2
            self.try_at(tried, demand)
            if fabs(self.asked - demand) <= 1e-4 * demand:
                break
            low, high = (tried, high) if self.asked > demand else (low, tried)
            guess = tried + (self.asked - demand) / self.steepness if self.steepness else high
        return tried

    cdef double threshold(self, int64_t buyer, double last, double heat) noexcept nogil:
        """Sought near the last one. If the buyer cannot gain, `utility` is at most minus its heat."""
        cdef Cells row = self.market.read(buyer)
        cdef double demand = self.market.demands[buyer], low, reach = heat / demand / 8
        cdef double floor = 0 if self.market.open else -INFINITY  # free items of worth 0 fill an open row
        cdef int64_t at, tries
        for tries in range(WIDENINGS + 1):
            low, reach = max(last - reach if tries < WIDENINGS else -INFINITY, floor), 4 * reach
            self.gather(row, buyer, low)
            if low == -INFINITY:
                low = 0
                for at in range(self.size):
                    low = min(low, self.cells[at].top - 2 * self.cells[at].width)
            self.try_at(low, demand)
            if self.asked >= demand * (1 - 1e-9):
                return self.root(low, last, demand)
            if self.utility <= -heat or low == floor:
                return low
        self.utility = -INFINITY
        return last


def soft_demand(form, prices, heats, buyer_heats, thresholds, worths, clock=None):
    """The buyers' utility in all, and for each lot its demand in copies and how fast that falls.

    `thresholds` holds a guess for each buyer, and is brought up to date. So is `worths`, with the worth of
    each bundle that is asked for, for one copy of each item. None if the clock stopped it.
    """
    cdef Reader market = Reader(form)
    cdef Watch watch = Watch(clock)
    cdef Chooser chooser = Chooser()
    cdef int64_t n = market.n_buyers, m = market.n_lots, buyer, at
    cdef double total = 0, served, joining, over, items, size, heat, worth, steep, spread
    cdef const Candidate* cell
    cdef list memory = []
    feet, results = prices - heats, np.zeros((2, m))
    cdef const double* buyer_heat = floats(buyer_heats, n)
    cdef double* threshold = <double*>floats(thresholds, n)
    cdef double* worth_of = <double*>floats(worths, n)
    cdef double* demand = <double*>floats(results[0], m)
    cdef double* curvature = <double*>floats(results[1], m)
    chooser.market, chooser.feet, chooser.heats = market, floats(feet, m), floats(heats, m)
    chooser.cells = <Candidate*>zeros(memory, m, sizeof(Candidate))
    with nogil:
        for buyer in range(n):
            heat, size, worth, chooser.work = buyer_heat[buyer], market.sizes[buyer], 0, 0
            threshold[buyer] = chooser.threshold(buyer, threshold[buyer], heat)
            if watch.expired(chooser.work):
                break
            served = min((chooser.utility + heat) * 0.5 / heat, 1)
            if not served > 0:
                continue
            total += size * (chooser.utility if served == 1 else served * served * heat)
            joining = 0.5 / heat if served < 1 else 0
            spread = 1 / chooser.steepness if chooser.steepness > 0 else 0
            for at in range(chooser.size):
                cell = &chooser.cells[at]
                over = cell.top - threshold[buyer]
                items = cell.slope * min(positive(over), cell.width)
                steep = cell.slope * (copysign(0.5, over) - copysign(0.5, over - cell.width))
                demand[cell.lot] += size * served * items
                steep *= served * (1 - steep * spread)
                curvature[cell.lot] += size * (steep + joining * items * items)
                worth += items * (cell.top + chooser.feet[cell.lot])
            worth_of[buyer] = worth
    watch.finish()
    return None if watch.stopped else (total, results[0], results[1])
