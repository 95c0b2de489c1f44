"""What the buyers of an unrelated market would take at given prices."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.unrelated.seating cimport Seating
from rmpsd._kernels.common.selection cimport Pick, Selection, select_bundle
from rmpsd._kernels.common.support cimport Buffer

import numpy as np


def favourites(
    const double[:, ::1] valuations not None, const int64_t[::1] demands not None,
    const double[::1] prices not None
):
    """Each buyer's best utility, and the best bundles end to end. Too large a demand has neither."""
    cdef int64_t buyer, at, total = 0, filled = 0, n_items = valuations.shape[1]
    if demands.shape[0] != valuations.shape[0] or prices.shape[0] != n_items:
        raise ValueError("need one demand per buyer and one price per item")
    for buyer in range(demands.shape[0]):
        total += demands[buyer] if 0 < demands[buyer] <= n_items else 0
    results = np.full(demands.shape[0], -INFINITY), np.zeros(total, np.int64)
    cdef double[::1] utilities = results[0]
    cdef int64_t[::1] bundles = results[1]
    cdef Buffer memory = Buffer()
    cdef Selection best = Selection(<Pick*>memory.reserve(n_items, sizeof(Pick)), 0, 0)
    with nogil:
        for buyer in range(demands.shape[0]):
            best.capacity = demands[buyer]
            if 0 < best.capacity <= min(n_items, total - filled):
                utilities[buyer] = select_bundle(&best, &valuations[buyer, 0], &prices[0], n_items)
                for at in range(best.size):
                    bundles[filled + at] = best.picks[at].item
                filled += best.size
    return results


def blocker(
    const double[:, ::1] valuations not None, const int64_t[::1] demands not None,
    const int64_t[::1] owner not None, const double[::1] prices not None, double slack
):
    """The owner of a price below `-slack`, else the loser who gains most an item above `slack`, else -1."""
    cdef int64_t buyer, at, worst = -1, n_items = valuations.shape[1]
    cdef Seating seats = Seating(owner, valuations.shape[0], n_items)
    if demands.shape[0] != valuations.shape[0] or prices.shape[0] != n_items:
        raise ValueError("need one demand per buyer and one price per item")
    for at in range(seats.n_sold):
        if prices[seats.sold[at]] < -slack:
            return seats.winners[seats.holder[at]]
    cdef Buffer memory = Buffer()
    cdef Selection best = Selection(<Pick*>memory.reserve(n_items, sizeof(Pick)), 0, 0)
    cdef double gain, most = slack
    with nogil:
        for buyer in range(demands.shape[0]):
            best.capacity = demands[buyer]
            if seats.number[buyer] < 0 and 0 < best.capacity <= seats.n_sold:
                gain = select_bundle(&best, &valuations[buyer, 0], &prices[0], n_items) / best.capacity
                if gain > most:
                    most, worst = gain, buyer
    return worst
