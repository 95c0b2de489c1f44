"""Passes over a market's form: each buyer's best bundle, what each lot can ask, and the cells that matter.

An open row is taken to have any number of items that are worth nothing and cost nothing, so its utility is
an upper bound. A call that is stopped returns None.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t

from rmpsd._kernels.common.bundles cimport Bundle, Offer, Shelf, add, begin, choose, total_utility, trim
from rmpsd._kernels.common.form cimport Cells, Reader, items_within
from rmpsd._kernels.common.splitmix cimport scramble
from rmpsd._kernels.common.support cimport Buffer, Watch, floats, integers, zeros

import numpy as np


cdef struct Listed:
    int64_t lot, limit
    double worth


cdef double price_of(const Bundle* bundle, const double* prices) noexcept nogil:
    cdef int64_t at
    cdef double total = 0
    for at in range(bundle.size):
        total += bundle.offers[at].copies * prices[bundle.offers[at].place]
    return total


def utilities(form, prices, clock=None):
    """Each buyer's best bundle, at one copy an item: its utility, that of its worst item, and its price.

    The first two are `-inf` for a buyer who finds no full bundle.
    """
    cdef Reader market = Reader(form)
    cdef Watch watch = Watch(clock)
    cdef Shelf shelf = Shelf(floats(prices, market.n_lots), market.counts, NULL, NULL)
    cdef Bundle best
    cdef list memory = []
    cdef int64_t buyer
    cdef double least = 0 if market.open else -INFINITY
    results = np.zeros((3, market.n_buyers))
    cdef double[:, ::1] found = results
    best.offers = <Offer*>zeros(memory, market.n_lots, sizeof(Offer))
    with nogil:
        for buyer in range(market.n_buyers):
            if watch.expired(choose(&best, market, buyer, &shelf, market.demands[buyer], least) + 10):
                break
            found[0, buyer] = -INFINITY if best.missing and not market.open else total_utility(&best)
            found[1, buyer] = least if best.missing else best.cutoff
            found[2, buyer] = price_of(&best, shelf.prices)
    watch.finish()
    return None if watch.stopped else results


def asks(form, thresholds, clock=None):
    """For each lot, the most that a copy is worth above the threshold of a buyer who may take it, or 0."""
    cdef Reader market = Reader(form)
    cdef Watch watch = Watch(clock)
    cdef int64_t buyer, at
    cdef Cells row
    result = np.zeros(market.n_lots)
    cdef const double* threshold = floats(thresholds, market.n_buyers)
    cdef double* ask = <double*>floats(result, market.n_lots)
    with nogil:
        for buyer in range(market.n_buyers):
            row = market.read(buyer)
            if watch.expired(row.size // 2 + 4):
                break
            for at in range(row.size):
                if row.worth[at] - threshold[buyer] > ask[row.lots[at]] and row.limits[at * row.limit_step]:
                    ask[row.lots[at]] = row.worth[at] - threshold[buyer]
    watch.finish()
    return None if watch.stopped else result


cdef void find_nearest(
    Bundle* nearest, Cells row, const Shelf* shelf, int64_t size, double threshold, double paid, int64_t at
) noexcept nogil:
    """Offer the cells from the place `at` round, by how far prices must move for them to matter."""
    cdef int64_t _, lot, items
    cdef double short, scale
    for _ in range(row.size):
        at = at + 1 if at + 1 < row.size else 0
        lot = row.lots[at]
        short = threshold - row.worth[at] + shelf.prices[lot]
        scale = fabs(shelf.prices[lot]) + paid
        if short < -nearest.cutoff * scale:
            items = items_within(row.limits[at * row.limit_step], shelf.stock[lot], size)
            add(nearest, -short / scale, items > 0, lot)
    trim(nearest)


def near(form, prices, double radius, int64_t fewest, int64_t most, kept_starts, kept_lots, clock=None):
    """The cells that could be in a best bundle if prices moved by the share `radius`, and those to keep.

    A buyer who could then gain gets at least `fewest` and at most `most` cells for each lot of its bundle and
    for ten more. Without prices, every cell that is allowed is listed. Returns where each buyer's cells begin
    and the last ones end, and each cell's lot, worth, and limit in copies.
    """
    cdef Reader market = Reader(form)
    cdef Watch watch = Watch(clock)
    cdef int64_t n = market.n_buyers, m = market.n_lots, n_kept = len(kept_lots)
    cdef int64_t buyer, at, lot, size, demand, width, items, count = 0
    cdef const int64_t* firsts = integers(kept_starts, n + 1, 0, n_kept)
    cdef const int64_t* kept = integers(kept_lots, n_kept, 0, m - 1)
    cdef list memory = []
    cdef uint8_t* wanted = <uint8_t*>zeros(memory, m, 1)
    cdef Shelf shelf = Shelf(NULL, market.counts, NULL, NULL)
    cdef Bundle best
    cdef Cells row
    cdef Buffer room = Buffer()
    cdef Listed* cells = NULL
    cdef double paid = 0, threshold = 0
    all_starts = np.zeros(n + 1, np.int64)
    cdef int64_t[::1] starts = all_starts
    best.offers = <Offer*>zeros(memory, m, sizeof(Offer))
    if prices is not None:
        shelf.prices = floats(prices, m)
    with nogil:
        for buyer in range(n):
            size, demand, width = market.sizes[buyer], market.demands[buyer], 0
            if shelf.prices != NULL:
                choose(&best, market, buyer, &shelf, demand, -INFINITY)
                paid, threshold = fabs(price_of(&best, shelf.prices)) + 1e-300, best.cutoff
                if firsts[buyer + 1] > firsts[buyer] or total_utility(&best) >= -radius * paid:
                    width = 0 if best.missing else best.size + 10
            row = market.read(buyer)
            if watch.expired(3 * row.size + 20):
                break
            if width:
                at = scramble(buyer) % <unsigned int>row.size  # so that buyers break ties differently
                begin(&best, most * width, -radius)
                find_nearest(&best, row, &shelf, size, threshold, paid / demand, at)
                if best.size < fewest * width:
                    begin(&best, fewest * width, -INFINITY)
                    find_nearest(&best, row, &shelf, size, threshold, paid / demand, at)
                for at in range(best.size):
                    wanted[best.offers[at].place] = True
            for at in range(firsts[buyer], firsts[buyer + 1]):
                wanted[kept[at]] = True
            cells = <Listed*>room.grow(count + row.size, sizeof(Listed))
            for at in range(row.size):
                lot = row.lots[at]
                if wanted[lot] or shelf.prices == NULL:
                    items = items_within(row.limits[at * row.limit_step], market.counts[lot], size)
                    cells[count], wanted[lot] = Listed(lot, min(items, demand) * size, row.worth[at]), False
                    count += items > 0
            starts[buyer + 1] = count
    watch.finish()
    all_lots, all_worths, all_limits = np.empty(count, np.int64), np.empty(count), np.empty(count, np.int64)
    cdef int64_t[::1] lots = all_lots, limits = all_limits
    cdef double[::1] worths = all_worths
    for at in range(count):
        lots[at], worths[at], limits[at] = cells[at].lot, cells[at].worth, cells[at].limit
    return None if watch.stopped else (all_starts, all_lots, all_worths, all_limits)
