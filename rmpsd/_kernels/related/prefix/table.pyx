"""The best outcome that serves the classes from the top down at the paper's prices, and a bound on all."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book, BuyerClass, members_of, rent_of, total_of
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.related.prefix.upper_bound cimport Outlook, shift_of
from rmpsd._kernels.related.prefix.rows cimport BAND, advance, advance_band, best_ending, widen
from rmpsd._kernels.related.sale cimport Sale
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.prefix.traceback cimport Block, Tracer, tighten_limits

import numpy as np

cdef enum:
    SMALL_TABLE = 1024  # cells; filling this many is quicker than pruning them
    BAND_WIDTH = 96  # narrower rows gain nothing from going in bands
    CELLS_PER_COMPLETED_CLASS = 128  # keeps the cost of completions to a few percent


cdef inline int64_t first_reaching(const double* row, int64_t count) noexcept nogil:
    cdef int64_t low = 0, high = count - 1, middle
    while low < high:
        middle = (low + high) // 2
        if row[middle] < row[count - 1]:
            low = middle + 1
        else:
            high = middle
    return low


@cython.final
cdef class Prefix:
    def __cinit__(self, Watch watch not None):
        self.book, self.watch, self.knapsack = Book(), watch, Knapsack(watch)
        self.tracer, self.outlook = Tracer(self.book, watch), Outlook(self.book)
        self.sale = Sale(self.book, self.knapsack)
        self.row_memory, self.width_memory = Buffer(), Buffer()
        self.prospect_memory, self.block_memory = Buffer(), Buffer()

    cdef int solve(self) except -1 nogil:
        """Write the best prefix of the loaded book to the sale, and set `bound` and the prospects."""
        self.outlook.survey()
        cdef bint prune = self.outlook.n_classes * self.book.n_items > SMALL_TABLE
        self.rounding = DBL_EPSILON * (32 + 4 * sqrt(self.outlook.n_classes))
        self.best, self.bound, self.n_prospects = Ending(0, 0, 0, -1, 0), 0, 0
        cdef double opening = INFINITY
        if prune:
            self.complete(0, 0, 0)
            self.outlook.move_to(0)
            opening = self.outlook.ahead(0) * (1 + self.rounding)
            self.watch.report(self.best.revenue * (1 - self.rounding), opening)
        cdef Ending gapless = self.best
        self.fill_table(prune)
        self.bound = max(min(self.bound, opening), self.best.revenue)
        if self.watch.stopped:
            self.watch.extend(GRACE)
        if not self.sell(self.best):
            self.watch.extend(GRACE)
            self.sell(gapless)
        if self.watch.stopped:
            self.best.revenue = self.sale.revenue
        return 0

    cdef int fill_table(self, bint prune) except -1 nogil:
        cdef int64_t n_items = self.book.n_items, n_classes = self.outlook.n_classes
        cdef double* row = <double*>self.row_memory.reserve(n_items + 1, 16)
        cdef double* spare = row + n_items + 1
        cdef const BuyerClass* group
        cdef int64_t width, at = 0, count = 1, cells = 0, next_band = 0
        self.widths = <int64_t*>self.width_memory.reserve(n_classes, 8)
        row[0] = 0
        while at < n_classes:
            group, width = self.book.classes + at, n_items - self.book.classes[at].before
            if self.watch.expired(count + 32):
                self.outlook.move_to(at)
                self.bound = max(self.bound, row[count - 1] + self.outlook.ahead(0))
                break
            if prune:
                self.outlook.move_to(at)
                width = self.outlook.width(row, count, self.best.revenue * (1 + self.rounding))
            if width == 0:
                break
            widen(row, count, width)
            self.widths[at] = count = width
            cells += count
            if prune and cells > CELLS_PER_COMPLETED_CLASS * (n_classes - at + 16):
                self.complete_likeliest(at, row, count)
                cells = 0
            if prune and count >= BAND_WIDTH and next_band <= at < n_classes - BAND:
                next_band = at + BAND
                if group[BAND].before == group.before + BAND:
                    width = self.pass_band(at, row, spare, count)
                    if width:
                        row, spare, count, at = spare, row, width, at + BAND
                        cells += count * BAND // 4
                        continue
            if total_of(group) > 1:
                self.end_at(at, row, count)
            count = min(count, n_items - group[1].before + 1)
            if count <= 0:
                break
            advance(
                row, count, self.book.suffix + group.before, self.book.quality + group.before,
                total_of(group), group.value, rent_of(group)
            )
            if row[count - 1] > self.best.revenue:
                self.best = Ending(row[count - 1], at, first_reaching(row, count), at, total_of(group))
            at += 1
        return 0

    cdef int64_t pass_band(self, int64_t first, double* row, double* out, int64_t count) noexcept nogil:
        """Take a band of one-item classes in one pass, and return the width of `out`.

        Returns 0 if one of them sets a record or needs more shifts: they then go one at a time.
        """
        cdef const BuyerClass* group = self.book.classes + first
        cdef int64_t at, room = self.book.n_items - group.before, width = min(count + count // 8, room)
        cdef double weights[BAND]
        cdef double tops[BAND]
        for at in range(BAND):
            weights[at] = group[at].value - rent_of(group + at)
        widen(row, count, width)
        if not advance_band(row, out, width, self.book.quality + group.before, weights, tops):
            return 0
        self.watch.expired(width * BAND // 2)
        for at in range(BAND):
            if tops[at] > self.best.revenue:
                return 0
            if at and width < room - at:
                self.outlook.move_to(first + at)
                if tops[at - 1] + self.outlook.ahead(width) > self.best.revenue * (1 + self.rounding):
                    return 0
            self.widths[first + at] = min(width, room - at)
        return min(width, room - BAND + 1)

    cdef int end_at(self, int64_t group, const double* row, int64_t count) except -1 nogil:
        """Bound the outcomes that overprice or skip from this class on, and try serving it in part."""
        cdef const BuyerClass* last = self.book.classes + group
        cdef const double* suffix = self.book.suffix + last.before
        cdef const double* quality = self.book.quality + last.before
        cdef int64_t room = self.book.n_items - last.before, size = min(total_of(last), room)
        cdef int64_t shift, served = size, crowded = max(room - total_of(last) + 1, 0)
        cdef double rent = rent_of(last), slope = last.value - rent / size, revenue
        if slope <= 0 or row[count - 1] + slope * (suffix[0] - suffix[size]) <= self.best.revenue:
            return 0
        cdef double bound = best_ending(row, count, suffix, quality, room, size, slope, 0)
        if bound <= self.best.revenue:
            return 0
        self.bound = max(self.bound, bound)
        self.prospects = <Prospect*>self.prospect_memory.grow(self.n_prospects + 1, sizeof(Prospect))
        self.prospects[self.n_prospects] = Prospect(group, bound)
        self.n_prospects += 1
        if members_of(last) > 1 and crowded < count:
            self.knapsack.fill(self.book.demand + last.first, members_of(last), room - crowded)
            for shift in range(crowded, count):
                served = self.knapsack.largest(min(served, room - shift))
                revenue = row[shift] + (
                    last.value * (suffix[shift] - suffix[shift + served]) - rent * quality[shift]
                )
                if served and revenue > self.best.revenue:
                    self.best = Ending(revenue, group, shift, group, served)
        return 0

    cdef int complete(self, int64_t anchor, int64_t shift, double revenue) except -1 nogil:
        """Try every prefix that leaves no further gap from `anchor` on."""
        cdef const BuyerClass* group
        cdef int64_t at, place, served
        for at in range(anchor, self.outlook.n_classes):
            group = self.book.classes + at
            place, served = group.before + shift, total_of(group)
            if place + served > self.book.n_items:
                self.knapsack.fill(
                    self.book.demand + group.first, members_of(group), self.book.n_items - place
                )
                served = self.knapsack.largest(served)
            revenue += group.value * (self.book.suffix[place] - self.book.suffix[place + served])
            revenue -= rent_of(group) * self.book.quality[place]
            if served and revenue > self.best.revenue:
                self.best = Ending(revenue, anchor, shift, at, served)
            if served < total_of(group):
                break
        return 0

    cdef int complete_likeliest(self, int64_t group, const double* row, int64_t count) except -1 nogil:
        """Raise the revenue to beat. Without this, a long run of equal qualities is never pruned."""
        cdef double promise, most = -INFINITY
        cdef int64_t shift = 0
        cdef int rung = 0
        while shift_of(rung) < count:
            promise = row[shift_of(rung)] + self.outlook.ahead(shift_of(rung))
            if promise > most:
                most, shift = promise, shift_of(rung)
            rung += 1
        return self.complete(group, shift, row[shift])

    cdef void lay_out(self, Block* blocks, int64_t first, int64_t end) noexcept nogil:
        """Whole classes as blocks, within the shifts that the table kept."""
        cdef const BuyerClass* group
        cdef int64_t at
        for at in range(first, end):
            group = self.book.classes + at
            blocks[at - first] = Block(
                group.before, total_of(group), group.value, rent_of(group), 0, self.widths[at] - 1
            )

    cdef int sell(self, Ending ending) except -1 nogil:
        """Write an ending to the sale, or return 0 if the watch stops its trace."""
        cdef int64_t at, traced = ending.anchor if ending.shift else 0
        cdef Block* blocks = <Block*>self.block_memory.reserve(traced, sizeof(Block) + 8)
        cdef int64_t* shifts = <int64_t*>(blocks + traced)
        self.lay_out(blocks, 0, traced)
        tighten_limits(blocks, traced, ending.shift)
        if not self.tracer.trace(blocks, traced, NULL, shifts):
            return 0
        self.sale.begin(self.book.n_items)
        for at in range(ending.last + 1):
            self.sale.serve(
                at,
                ending.served if at == ending.last else total_of(self.book.classes + at),
                shifts[at] if at < traced else ending.shift,
            )
        self.sale.close(NULL, 1)
        return 1


def place(values, demands, qualities, clock=None):
    """Where each buyer's consecutive items start when all are served. Both sides come from the top down.

    Returns None if the clock stops it.
    """
    cdef const double[::1] value = np.ascontiguousarray(values, np.float64)
    cdef const int64_t[::1] demand = np.ascontiguousarray(demands, np.int64)
    cdef const double[::1] quality = np.ascontiguousarray(qualities, np.float64)
    cdef Watch watch = Watch(clock)
    cdef Prefix prefix = Prefix(watch)
    cdef Book book = prefix.book
    cdef int64_t at, member, start, count = value.shape[0]
    starts = np.empty(count, np.int64)
    if count != demand.shape[0] or count > quality.shape[0]:
        raise ValueError("need one demand per value, and items for all of them")
    if count == 0:
        return starts
    with nogil:
        book.load(&value[0], &demand[0], count, &quality[0], quality.shape[0], True)
    cdef const BuyerClass* end = book.classes + book.n_classes
    if end.first != count or end.before > book.n_items:
        raise ValueError("need one demand per value, and items for all of them")
    cdef int64_t[::1] out = starts
    cdef Block* blocks = <Block*>prefix.block_memory.reserve(book.n_classes, sizeof(Block))
    cdef int64_t* shifts = <int64_t*>prefix.width_memory.reserve(book.n_classes, 8)
    cdef bint traced
    with nogil:
        for at in range(book.n_classes):
            shifts[at] = book.n_items - end.before + 1
        prefix.widths = shifts
        prefix.lay_out(blocks, 0, book.n_classes)
        traced = prefix.tracer.trace(blocks, book.n_classes, NULL, shifts)
        for at in range(book.n_classes):
            start = book.classes[at].before + shifts[at]
            for member in range(book.classes[at].first, book.classes[at + 1].first):
                out[book.buyer_order[member]] = start
                start += book.demand[member]
    watch.finish()
    return starts if traced else None
