"""A bound on all that can still be earned from a class on, for a ladder of shifts.

Revenue is the sum, over each drop in quality, of the drop times the revenue curve at the number of items
sold above it. The curve's running maximum only rises, so under it no further gap pays, and the sum is direct.
"""

cimport cython
from libc.stdint cimport int64_t

from rmpsd._kernels.book cimport Book, BuyerClass
from rmpsd._kernels.support cimport Buffer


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
        self.book, self.memory = book, Buffer()

    cdef int survey(self) except -1 nogil:
        """List the classes at which the curve sets a record. Nothing is gained past the last of them."""
        cdef const BuyerClass* group
        cdef int64_t at, end
        cdef double peak = 0, height
        self.rises = <Rise*>self.memory.reserve(self.book.n_classes + 1, sizeof(Rise))
        self.n_rises = self.passed = self.n_classes = 0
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
        return 0

    cdef void move_to(self, int64_t group) noexcept nogil:
        """Look ahead from this class, which is no earlier than the last one given."""
        self.start = self.book.classes[group].before
        while self.rises[self.passed].start < self.start:
            self.passed += 1
        self.dip = (
            self.rises[self.passed].peak - self.book.classes[group - 1].value * self.start if group else 0
        )

    cdef double ahead(self, int rung) noexcept nogil:
        """The bound when the class starts at the rung's shift or later. That shift leaves it an item."""
        cdef Rung* kept = self.rungs + rung
        cdef int64_t shift = shift_of(rung), room = self.book.n_items - shift
        cdef const double* suffix = self.book.suffix + shift
        if kept.passed < 0 or self.passed - kept.passed > self.n_rises - self.passed:
            kept.total = earned(self.rises, self.passed, self.n_rises, suffix, room)
        else:
            kept.total -= earned(self.rises, kept.passed, self.passed, suffix, room)
        kept.passed = self.passed
        return kept.total + self.dip * self.book.quality[self.start + shift]
