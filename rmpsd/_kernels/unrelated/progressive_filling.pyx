"""Raises the prices of an allocation by progressive filling: all rise alike, and each stops when it must.

A winner's threshold lies between the utility of its worst copy and that of the best copy that it could add.
At the start no winner may prefer a swap, and an equal rise keeps it so. A lot stops when one of its holders
has no utility left, or would swap it for a lot that has stopped. That is Dijkstra's method with one more kind
of event. The rise may be negative, if a winner pays too much at the start. Without limits, prices that leave
each winner the same utility from all of its items end as the highest plain prices.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t

from rmpsd._kernels.common.support cimport floats, zeros
from rmpsd._kernels.unrelated.heap cimport lower_key, open_heap, pop
from rmpsd._kernels.unrelated.rows cimport (
    ROUNDING, Row, Rows, Sale, Sales, in_items, place_in, read_columns, read_deal, read_rows, row_of,
)

import numpy as np


@cython.final
cdef class Filling:
    cdef int open(self, const Rows* rows, const Rows* columns, int64_t n_sales) except -1:
        cdef int64_t n = rows.n_buyers, m = rows.n_lots
        self.memory, self.rows, self.columns = [], rows, columns
        open_heap(&self.heap, self.memory, m + 2 * n)
        self.winners = <Winner*>zeros(self.memory, n, sizeof(Winner))
        self.thresholds = <double*>zeros(self.memory, n + m + n_sales, sizeof(double))
        self.ends, self.values = self.thresholds + n, self.thresholds + n + m
        self.sold = <int64_t*>zeros(self.memory, 2 * m + n_sales, sizeof(int64_t))
        self.latest, self.earlier = self.sold + m, self.sold + 2 * m
        self.stopped = <uint8_t*>zeros(self.memory, m, 1)
        return 0

    cdef void load(self, const double* ceilings, double floor) noexcept nogil:
        cdef int64_t n = self.rows.n_buyers, m = self.rows.n_lots, at, place
        cdef double utility
        cdef Row row
        cdef Sale sale
        cdef Winner* winner
        for at in range(m):
            self.sold[at], self.latest[at], self.stopped[at], self.heap.keys[at] = 0, -1, False, INFINITY
        for at in range(n):
            self.winners[at], self.thresholds[at] = Winner(0, floor, 0, 0, 0), INFINITY
            self.heap.keys[m + at] = INFINITY
        for at in range(self.n_sales):
            sale = self.sales[at]
            row, winner = row_of(self.rows, sale.buyer), &self.winners[sale.buyer]
            place = place_in(row, sale.lot)
            self.values[at] = row.values[place] if place >= 0 else 0
            utility = self.values[at] - self.prices[sale.lot]
            winner.first, winner.end = winner.first if winner.end else at, at + 1
            winner.budget += sale.quantity * utility
            self.thresholds[sale.buyer] = min(self.thresholds[sale.buyer], utility)
            self.sold[sale.lot] += sale.quantity
            self.earlier[at], self.latest[sale.lot] = self.latest[sale.lot], at
        for at in range(n):
            if self.winners[at].end and floor < 0:  # at 0 the threshold keeps the budget
                lower_key(&self.heap, m + n + at, self.winners[at].budget / self.rows.demands[at])
            if self.winners[at].end and floor > -INFINITY:
                lower_key(&self.heap, m + at, self.thresholds[at] - floor)
        for at in range(m if ceilings != NULL else 0):
            if self.sold[at]:
                self.stop_by(at, ceilings[at] - self.prices[at], ceilings[at])
        self.work += 2 * (n + m) + 4 * self.n_sales

    cdef void stop_by(self, int64_t lot, double rise, double price) noexcept nogil:
        """The price is passed too, since the start plus the rise would round it."""
        if rise < self.heap.keys[lot] and not self.stopped[lot]:
            self.ends[lot] = price
            lower_key(&self.heap, lot, rise)

    cdef void stop_lot(self, int64_t lot, double rise) noexcept nogil:
        cdef Row column = row_of(self.columns, lot)
        cdef int64_t at = self.latest[lot], buyer, room, m = self.rows.n_lots
        cdef double key, offset = rise + self.prices[lot]
        cdef const double* keys = self.heap.keys + m
        cdef const double* thresholds = self.thresholds
        cdef Winner* winner
        self.stopped[lot] = True
        while at >= 0:
            winner = &self.winners[self.sales[at].buyer]
            winner.held, at = self.sales[at].quantity, self.earlier[at]
            winner.budget -= winner.held * rise
        for at in range(column.size):
            buyer = column.lots[at]
            key = offset + thresholds[buyer] - column.values[at]
            if key < keys[buyer]:
                room = in_items(self.rows, buyer, self.sold[lot])
                room = room if column.limits == NULL else min(room, column.limits[at])
                if self.winners[buyer].held < room:
                    self.winners[buyer].floor = column.values[at] - self.ends[lot]
                    lower_key(&self.heap, m + buyer, key)
        at = self.latest[lot]
        while at >= 0:
            self.winners[self.sales[at].buyer].held, at = 0, self.earlier[at]
        self.work += column.size // 2 + 20

    cdef void stop_threshold(self, int64_t buyer, double rise) noexcept nogil:
        cdef int64_t at, lot
        cdef double slack
        for at in range(self.winners[buyer].first, self.winners[buyer].end):
            lot = self.sales[at].lot
            slack = self.values[at] - self.prices[lot] - self.thresholds[buyer]
            self.stop_by(lot, rise + slack, self.values[at] - self.winners[buyer].floor)
        self.thresholds[buyer] = INFINITY  # so it is never reached again
        self.work += 2 * (self.winners[buyer].end - self.winners[buyer].first) + 20

    cdef void spend(self, int64_t buyer, double rise) noexcept nogil:
        """The budget would be spent at this rise, had no lot stopped since that was reckoned."""
        cdef Winner* winner = &self.winners[buyer]
        cdef int64_t at, lot
        cdef double price, kept, rising = 0
        for at in range(winner.first, winner.end):
            rising += 0 if self.stopped[self.sales[at].lot] else self.sales[at].quantity
        self.work += 2 * (winner.end - winner.first) + 20
        if rising and winner.budget / rising > rise:
            lower_key(&self.heap, self.rows.n_lots + self.rows.n_buyers + buyer, winner.budget / rising)
            return
        for at in range(winner.first, winner.end):
            lot = self.sales[at].lot
            price = self.prices[lot]
            kept = self.values[at] - price - rise
            kept = kept if fabs(kept) > 10 * ROUNDING * (fabs(price) + fabs(rise)) else 0
            self.stop_by(lot, rise, self.values[at] - kept)

    cdef double fill(self, Sales sales, const double* ceilings, double floor) noexcept nogil:
        """Raise no price above the ceilings, if any, and take no threshold below the floor. The revenue."""
        cdef int64_t node, n = self.rows.n_buyers, m = self.rows.n_lots
        cdef double revenue = 0
        self.sales, self.n_sales, self.prices = sales.entries, sales.size, sales.prices
        self.load(ceilings, floor)
        while self.heap.size:  # a lot or threshold comes once, and a budget again only after one of its lots
            node = pop(&self.heap)
            if node < m:
                self.stop_lot(node, self.heap.keys[node])
            elif node < m + n:
                self.stop_threshold(node - m, self.heap.keys[node])
            else:
                self.spend(node - m - n, self.heap.keys[node])
        for node in range(m):
            sales.prices[node] = INFINITY
            if self.sold[node]:
                sales.prices[node] = max(self.ends[node], self.rows.reserves[node])
                revenue += self.sold[node] * sales.prices[node]
        return revenue


def raise_prices(cells, columns, deal, ceilings, double floor):
    """The deal at prices that no winner would let rise alone. None ends below its reserve, whoever envies."""
    cdef Rows rows, by_lot
    cdef Filling filling = Filling()
    read_rows(&rows, cells)
    read_columns(&by_lot, columns, &rows)
    cdef Sales sales = read_deal(&rows, deal)
    cdef const double* most = NULL
    if ceilings is not None:
        most = floats(ceilings, rows.n_lots)
    if not np.isfinite(deal.prices[deal.lot]).all():
        raise ValueError("need a price for each sold lot")
    filling.open(&rows, &by_lot, sales.size)
    with nogil:
        filling.fill(sales, most, floor)
    return sales.as_deal()
