"""The Lagrangian bound by lots, for buyers who want one item each, with its subgradient.

It holds at any multipliers of at least 0, however they were found. docs/matrix-bounds.md derives it.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t

from rmpsd._kernels.common.bundles cimport Bundle, Offer, add, begin, total_utility, trim
from rmpsd._kernels.common.support cimport Buffer, Watch, floats, integers, zeros

import numpy as np

cdef enum:
    FEW_PRICES = 4  # so many are tried one by one, without a bound on them all


@cython.final
@cython.internal
cdef class Seller:
    """Chooses the price and the buyers of one lot, given the multipliers."""

    cdef Watch watch
    cdef Bundle bundle
    cdef const double* fees  # for each buyer, the multiplier on taking at most one item
    cdef const double* weights  # for each buyer, the sum of its multipliers on envy
    cdef const double* values  # for each bid of this lot, from the highest down
    cdef const int64_t* buyers
    cdef const double* envies  # the multiplier on its buyer's envy of this lot
    cdef int64_t size, count
    cdef double reserve
    cdef double best, best_price

    cdef double gain(self, double low, double high) noexcept nogil:
        """At least what the lot gains at any price in this range, and just that if it is one price."""
        cdef int64_t at = 0, buyer
        cdef double price, earned, penalty = 0
        begin(&self.bundle, self.count, 0)
        self.bundle.limit = max(self.bundle.limit, 2 * min(self.count, self.size))
        while at < self.size and self.values[at] >= low:
            buyer = self.buyers[at]
            price = low if self.weights[buyer] > 1 else min(high, self.values[at])
            earned = price - self.fees[buyer] + self.weights[buyer] * (self.values[at] - price)
            if earned > self.bundle.cutoff:
                add(&self.bundle, earned, 1, at)
            penalty += self.envies[at] * max(self.values[at] - high, 0)
            at += 1
        if self.bundle.size > self.count:
            trim(&self.bundle)
        self.watch.expired(2 * at + 4)
        return total_utility(&self.bundle) - penalty

    cdef inline double price_at(self, int64_t at) noexcept nogil:
        return self.values[at] if at < self.size else self.reserve

    cdef void search(self, int64_t first, int64_t last) noexcept nogil:
        """Branch and bound over these bids as prices. The gain is convex in between."""
        cdef int64_t middle = first + (last - first) // 2
        if first > last or self.watch.stopped:
            return
        if last - first >= FEW_PRICES and self.gain(self.price_at(last), self.price_at(first)) <= self.best:
            return
        cdef double gain = self.gain(self.price_at(middle), self.price_at(middle))
        if gain > self.best:
            self.best, self.best_price = gain, self.price_at(middle)
        self.search(first, middle - 1)
        self.search(middle + 1, last)


def lot_by_lot(columns, multipliers, clock=None):
    """The bound for buyers who want one item each, and its slope in each multiplier."""
    cdef int64_t n_buyers = columns.n_buyers, n_lots = len(columns.counts), n_bids = len(columns.values)
    cdef const int64_t* starts = integers(columns.starts, n_lots + 1, 0, n_bids)
    cdef const int64_t* buyers = integers(columns.buyers, n_bids, 0, n_buyers - 1)
    cdef const int64_t* counts = integers(columns.counts, n_lots, 1, INT64_MAX)
    cdef const double* values = floats(columns.values, n_bids)
    cdef const double* reserves = floats(columns.reserves, n_lots)
    cdef const double* fees = floats(multipliers, n_buyers + n_bids)
    result = np.zeros(n_buyers + n_bids)
    cdef double* slopes = <double*>floats(result, n_buyers + n_bids)
    cdef list memory = []
    cdef double* weights = <double*>zeros(memory, 2 * n_buyers, sizeof(double))
    cdef double* kept = weights + n_buyers
    cdef Seller seller = Seller()
    cdef Buffer room = Buffer()
    cdef int64_t at, lot, first, place
    cdef double bound = 0
    seller.watch, seller.fees, seller.weights = Watch(clock), fees, weights
    seller.bundle.offers = <Offer*>room.reserve(n_bids, sizeof(Offer))
    with nogil:
        for at in range(n_buyers):
            bound, slopes[at] = bound + fees[at], 1
        for at in range(n_bids):
            weights[buyers[at]] += fees[n_buyers + at]
        for lot in range(n_lots):
            first = starts[lot]
            seller.values, seller.buyers = values + first, buyers + first
            seller.envies = fees + n_buyers + first
            seller.size, seller.count, seller.reserve = starts[lot + 1] - first, counts[lot], reserves[lot]
            seller.best, seller.best_price = 0, INFINITY
            seller.search(0, seller.size)
            bound += seller.gain(seller.best_price, seller.best_price)
            for at in range(seller.bundle.size):
                place = first + seller.bundle.offers[at].place
                slopes[buyers[place]] -= 1
                kept[buyers[place]] += values[place] - seller.best_price
            for at in range(first, first + seller.size):
                slopes[n_buyers + at] = -max(values[at] - seller.best_price, 0)
        for at in range(n_bids):
            slopes[n_buyers + at] += kept[buyers[at]]
    seller.watch.finish()
    return None if seller.watch.stopped else (bound, result)
