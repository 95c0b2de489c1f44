"""The search for unrelated valuations: an auction, annealing, merging, and the prices of an allocation.

Every deal that it returns has each buyer's demand or nothing, within the counts and above the reserves. A
call that is stopped returns None, so that no result depends on when that happened. The parts are included
and not imported, to keep to one extension module.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, pow
from libc.stdint cimport INT32_MAX, INT64_MAX, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.unrelated.bundles cimport (
    Bundle, Offer, add, affords_any, begin, choose_bundle, total_utility, trim,
)
from rmpsd._kernels.unrelated.rows cimport Row, Rows, Sale, Sales, floats, read_deal, read_rows, row_of, zeros

import numpy as np

from rmpsd._base.matrix import Floors

cdef double ROUNDING = 1e-13  # a gain below this share of a value is no gain

include "auction.pxi"
include "graph.pxi"
include "journal.pxi"
include "ledger.pxi"
include "simplex.pxi"
include "moves.pxi"
include "annealing.pxi"
include "merging.pxi"


def auction(cells, opening, double step, clock=None):
    """The deal that an ascending auction reaches from these prices."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Auction sale = Auction()
    read_rows(&rows, cells)
    sale.open(&rows, floats(opening, rows.n_lots), step)
    with nogil:
        sale.run(watch)
    watch.finish()
    return None if watch.stopped else sale.result().as_deal()


def bids(cells, prices):
    """Each buyer's utility from its best item or 0, and for each lot the most that anyone would switch at."""
    cdef Rows rows
    cdef Row row
    cdef int64_t buyer, at
    cdef double best
    read_rows(&rows, cells)
    results = np.zeros(rows.n_buyers), np.zeros(rows.n_lots)
    cdef const double* price = floats(prices, rows.n_lots)
    cdef double* utilities = <double*>floats(results[0], rows.n_buyers)
    cdef double* asks = <double*>floats(results[1], rows.n_lots)
    with nogil:
        for buyer in range(rows.n_buyers):
            row, best = row_of(&rows, buyer), 0
            for at in range(row.size):
                best = max(best, row.values[at] - price[row.lots[at]])
            for at in range(row.size):
                asks[row.lots[at]] = max(asks[row.lots[at]], row.values[at] - best)
            utilities[buyer] = best
    return results


def anneal(cells, deal, floors, cycle, parameters, clock=None):
    """The best deal of one thermal cycle from this one, or its last if none is better."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Ledger ledger = Ledger()
    cdef Annealing annealing = Annealing()
    cdef int64_t work = cycle.work
    cdef double heat = cycle.heat, last_heat = min(parameters.last_heat, heat * parameters.cooling), first
    cdef bint sound
    read_rows(&rows, cells)
    cdef Sales start = read_deal(&rows, deal)
    ledger.open(&rows, floors, cycle.overprice, watch)
    annealing.open(ledger, floors, cycle, parameters)
    with nogil:
        annealing.record = -INFINITY
        sound = ledger.load(start, annealing.cancellations) and annealing.judge(-INFINITY, 0)
        if sound:
            ledger.commit()
            first = annealing.record = annealing.revenue
            if ledger.graph.n_active:
                annealing.cool(work, heat, last_heat)
            if annealing.record == first:
                annealing.record = -INFINITY
            annealing.keep_record(True)
    watch.finish()
    return None if watch.stopped else annealing.best.as_deal() if sound else deal


def merge(cells, deal, other, floors, parameters, clock=None):
    """The deal with every part of the other that does not lower its revenue."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Ledger ledger = Ledger()
    cdef Merger merger = Merger()
    cdef int64_t cancellations = parameters.cancellations
    cdef bint sound, sharp = (cells.demands > 1).any()
    read_rows(&rows, cells)
    cdef Sales ours = read_deal(&rows, deal), theirs = read_deal(&rows, other)
    ledger.open(&rows, floors, False, watch)
    merger.open(ledger, theirs)
    cdef Sales merged = Sales(ledger.graph.n_cells, rows.n_lots)
    with nogil:
        sound = ledger.load(ours, cancellations) and ledger.envious_loser(sharp) < 0
        if sound:
            ledger.commit()
            merger.transcribe(theirs.prices, sharp, cancellations)
            merger.transcribe(NULL, sharp, cancellations)
            ledger.write(merged)
    watch.finish()
    return None if watch.stopped else merged.as_deal() if sound else deal


def highest_prices(cells, deal, clock=None):
    """The highest prices that content the winners, with no item above its worth. None if there are none."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Ledger ledger = Ledger()
    cdef bint sound
    read_rows(&rows, cells)
    cdef Sales sales = read_deal(&rows, deal)
    ledger.open(&rows, Floors(np.zeros(rows.n_buyers), cells.reserves), False, watch)
    with nogil:
        sound = ledger.load(sales, 0)
        if sound:
            ledger.write(sales)
    watch.finish()
    return sales.as_deal() if sound else None


def best_prices(cells, deal, clock=None):
    """The deal at its best envy-free prices. False if it has none, and None if that stays undecided."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef Simplex simplex = Simplex()
    cdef list memory = []
    cdef int64_t buyer
    cdef int verdict
    read_rows(&rows, cells)
    cdef Sales sales = read_deal(&rows, deal)
    cdef int32_t* everyone = <int32_t*>zeros(memory, rows.n_buyers, sizeof(int32_t))
    simplex.open(&rows, rows.reserves, watch)
    with nogil:
        for buyer in range(rows.n_buyers):
            everyone[buyer] = buyer
        simplex.start(sales)
        verdict = simplex.solve(sales, everyone, rows.n_buyers, -INFINITY)
    watch.finish()
    return sales.as_deal() if verdict == SOLVED else None if verdict == UNDECIDED else False
