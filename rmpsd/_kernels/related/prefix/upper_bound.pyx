"""A bound on all that can still be earned from a class on, for a ladder of shifts.

Revenue is the sum, over each drop in quality, of the drop times the revenue curve at the number of items
sold above it. The curve's running maximum only rises, so under it no further gap pays, and the sum is direct.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book, BuyerClass, total_of
from rmpsd._kernels.common.support cimport Buffer

cdef enum:
    TOLL_CLASSES = 32
    TOLL_STEPS = 16  # the least drop must be this share of the mean one, or tolls are not worth their time


cdef inline double earned(
    const Rise* rises, int64_t first, int64_t end, const double* suffix, int64_t room
) noexcept nogil:
    cdef double total = 0
    cdef int64_t at
    for at in range(first, end):
        if rises[at].start >= room:
            break
        total += (
            rises[at].slope * (suffix[rises[at].start] - suffix[min(rises[at].start + rises[at].size, room)])
        )
    return total


@cython.final
cdef class Outlook:
    def __cinit__(self, Book book not None):
        self.book, self.memory, self.toll_memory = book, Buffer(), Buffer()

    cdef int survey(self) except -1 nogil:
        """List the classes at which the curve sets a record. Nothing is gained past the last of them."""
        cdef const BuyerClass* group
        cdef int64_t at, end
        cdef double peak = 0, height
        self.rises = <Rise*>self.memory.reserve(self.book.n_classes + 1, sizeof(Rise))
        self.n_rises = self.passed = self.n_classes = self.rung = 0
        for at in range(self.book.n_classes):
            group = self.book.classes + at
            end = min(group[1].before, self.book.n_items)
            height = group.value * end
            if height > peak:
                self.rises[self.n_rises] = Rise(
                    group.before, end - group.before, (height - peak) / (end - group.before), peak
                )
                self.n_rises += 1
                self.n_classes, peak = at + 1, height
        for at in range(RUNGS):
            self.rungs[at].passed = -1
            if shift_of(at) > self.book.n_items:
                break
        self.first_toll = self.n_classes
        return self.levy_tolls() if self.n_classes > TOLL_CLASSES else 0

    cdef int levy_tolls(self) except -1 nogil:
        """Where quality falls at every step, an outcome either pays for each valley or forgoes the peak.

        Without this, a smooth decay of quality keeps wide rows alive between two peaks of nearly one height.
        """
        cdef const double* quality = self.book.quality
        cdef const BuyerClass* group
        cdef const Rise* rise = self.rises + self.n_rises - 1
        cdef int64_t at, first = self.n_classes // 2, end = rise.start + rise.size
        cdef double drop = INFINITY, toll = 0, peak, height
        cdef double summit = self.book.classes[self.n_classes - 1].value * end
        cdef int64_t start = self.book.classes[first].before, last = self.book.n_items - 1
        cdef double useless = (quality[start] - quality[last]) / (TOLL_STEPS * (last - start + 1))
        for at in range(start, last + 1):
            drop = min(drop, quality[at] - quality[at + 1])
            if drop <= useless:
                return 0
        self.tolls = <double*>self.toll_memory.reserve(self.n_classes, 8)
        self.first_toll, self.toll_shift = first, self.book.n_items - end
        self.tolls[self.n_classes - 1] = 0
        for at in range(self.n_classes - 2, first - 1, -1):
            group, peak = self.book.classes + at, rise.peak
            if group.before == (rise - 1).start:
                rise -= 1
            else:
                height = group.value * (group.before + group[1].before + 1) / 2
                toll += drop * total_of(group) * (peak - height)
            toll = self.tolls[at] = min(toll, (summit - peak) * quality[last])
        return 0

    cdef void move_to(self, int64_t group) noexcept nogil:
        """Look ahead from this class. It takes time by the distance from the last one."""
        self.start = self.book.classes[group].before
        self.toll = self.tolls[group] if group >= self.first_toll else 0
        while self.passed and self.rises[self.passed - 1].start >= self.start:
            self.passed -= 1
        while self.rises[self.passed].start < self.start:
            self.passed += 1
        self.dip = (
            self.rises[self.passed].peak - self.book.classes[group - 1].value * self.start if group else 0
        )

    cdef double beyond(self) noexcept nogil:
        """The part of the bound that the current rung decides. `ahead` has brought it up to date."""
        return self.rungs[self.rung].total - (self.toll if shift_of(self.rung) <= self.toll_shift else 0)

    cdef double ahead(self, int64_t shift) noexcept nogil:
        """The bound when the class starts at this shift or later. The shift leaves it an item."""
        while shift_of(self.rung) > shift:
            self.rung -= 1
        while shift_of(self.rung + 1) <= shift:
            self.rung += 1
        cdef Rung* kept = self.rungs + self.rung
        cdef int64_t room = self.book.n_items - shift_of(self.rung)
        cdef const double* suffix = self.book.suffix + shift_of(self.rung)
        if kept.passed < 0 or self.passed - kept.passed > self.n_rises - self.passed:
            kept.total = earned(self.rises, self.passed, self.n_rises, suffix, room)
        elif kept.passed > self.passed:
            kept.total += earned(self.rises, self.passed, kept.passed, suffix, room)
        else:
            kept.total -= earned(self.rises, kept.passed, self.passed, suffix, room)
        kept.passed = self.passed
        return self.beyond() + self.dip * self.book.quality[self.start + shift]

    cdef int64_t width(self, const double* row, int64_t count, double needed) noexcept nogil:
        """How many shifts of the class may still earn more than `needed`, given the row above it."""
        cdef const double* quality = self.book.quality + self.start
        cdef int64_t room = self.book.n_items - self.start, width = count, floor
        cdef double missing
        while width < room and row[count - 1] + self.ahead(width) > needed:
            width += 1 + width // 8
        if width > count:
            return min(width, room)
        width = min(width, room)
        while width and row[width - 1] + self.ahead(width - 1) <= needed:
            missing, floor = needed - self.beyond(), shift_of(self.rung)
            width -= 1
            while width > floor and row[width - 1] + self.dip * quality[width - 1] <= missing:
                width -= 1
        return width
