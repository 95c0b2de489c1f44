"""A related market in the order that the solvers work in: items from the best, classes from the highest."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t

from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.related.prefix.rows cimport BAND
from rmpsd._kernels.common.support cimport AHEAD, Buffer, prefetch


cdef int refuse() except -1 nogil:
    with gil:
        raise ValueError("values and qualities must be finite and at least 0, and demands at least 1")


@cython.final
cdef class Book:
    """Holds checked copies, so nothing that the caller does to its arrays can misdirect a kernel."""

    def __cinit__(self):
        self.item_memory, self.buyer_memory = Buffer(), Buffer()
        self.item_scratch, self.scratch = Buffer(), Buffer()

    cdef int load(
        self, const double* values, const int64_t* demands, int64_t n_buyers, const double* qualities,
        int64_t n_items, bint keep_zeros
    ) except -1 nogil:
        """Sort the market, and read the classes up to the first that does not fit."""
        self.n_items = n_items
        self.load_items(qualities)
        self.load_buyers(values, demands, n_buyers, keep_zeros)
        return self.require_finite_revenue()

    cdef int load_items(self, const double* qualities) except -1 nogil:
        """Once `n_items` is set, this and `load_buyers` may run at the same time."""
        cdef int64_t at, n_items = self.n_items
        cdef double total = 0, lost = 0, larger, quality
        cdef bint valid = True
        self.quality = <double*>self.item_memory.reserve(n_items + BAND, 24)
        self.suffix = self.quality + n_items + BAND
        self.item_order = <int64_t*>(self.suffix + n_items + 1)
        sort_descending(qualities, n_items, self.item_order, self.quality, self.item_scratch)
        for at in range(BAND):
            self.quality[n_items + at] = 0
        self.suffix[n_items] = 0
        # Summed from the small end and compensated, so that differences of sums stay accurate.
        for at in range(n_items - 1, -1, -1):
            quality = self.quality[at]
            valid &= quality >= 0
            larger = total + quality
            lost += (total - (larger - (larger - total))) + (quality - (larger - total))
            total = larger
            self.suffix[at] = total + lost
        return 0 if valid else refuse()

    cdef int load_buyers(
        self, const double* values, const int64_t* demands, int64_t n_buyers, bint keep_zeros
    ) except -1 nogil:
        self.classes = <BuyerClass*>self.buyer_memory.reserve(n_buyers + 1, sizeof(BuyerClass) + 24)
        self.value = <double*>(self.classes + n_buyers + 1)
        self.buyer_order = <int64_t*>(self.value + n_buyers + 1)
        self.demand = self.buyer_order + n_buyers + 1
        sort_descending(values, n_buyers, self.buyer_order, self.value, self.scratch)
        self.given_demands, self.n_given, self.keep_zeros = demands, n_buyers, keep_zeros
        self.n_read = self.n_classes = self.largest_demand = 0
        self.classes[0].first = self.classes[0].before = 0
        return self.read_classes(self.n_items)

    cdef int require_finite_revenue(self) except -1 nogil:
        if self.n_given and self.value[0] != 0 and not (self.value[0] + 1) * self.suffix[0] < INFINITY:
            refuse()
        return 0

    cdef int read_classes(self, int64_t until) except -1 nogil:
        """Read on until the total demand exceeds `until`. Leaves out buyers who never win and never envy."""
        cdef BuyerClass* group = self.classes + self.n_classes
        cdef int64_t at = self.n_read, kept = group.first, before = group.before, demand, smallest
        cdef double value
        while at < self.n_given and before <= until:
            value, smallest = self.value[at], INT64_MAX
            if not value >= 0 or before > INT64_MAX // 2:
                refuse()
            if value == 0 and not self.keep_zeros:
                break
            while at < self.n_given and self.value[at] == value:
                if at + AHEAD < self.n_given:
                    prefetch(self.given_demands + self.buyer_order[at + AHEAD])
                demand = self.given_demands[self.buyer_order[at]]
                if demand < 1:
                    refuse()
                if demand <= self.n_items:
                    self.buyer_order[kept], self.demand[kept] = self.buyer_order[at], demand
                    smallest = min(smallest, demand)
                    self.largest_demand = max(self.largest_demand, demand)
                    before += demand
                    kept += 1
                at += 1
            if kept > group.first:
                group.value, group.smallest = value, smallest
                group += 1
                group.first, group.before = kept, before
        self.n_read, self.n_classes = at, group - self.classes
        return 0
