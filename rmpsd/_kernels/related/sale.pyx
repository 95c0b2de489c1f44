"""Turns classes and shifts into owners and prices in the caller's order."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book, BuyerClass, members_of, total_of
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.related.pricing cimport price_sale
from rmpsd._kernels.common.support cimport AHEAD, Buffer, prefetch


@cython.final
cdef class Sale:
    def __cinit__(self, Book book not None, Knapsack knapsack not None):
        self.book, self.knapsack, self.memory = book, knapsack, Buffer()

    cdef int begin(self, int64_t size) except -1 nogil:
        self.value = <double*>self.memory.reserve(size, 32)
        self.quality = self.value + size
        self.position = <int64_t*>(self.quality + size)
        self.buyer = self.position + size
        self.sold = 0
        return 0

    cdef int serve(self, int64_t group, int64_t total, int64_t shift) except -1 nogil:
        """Sell the next `total` items to a class; fewer only if the watch stops the knapsack."""
        cdef const BuyerClass* served = self.book.classes + group
        cdef const int64_t* demand = self.book.demand
        cdef int64_t* winners = NULL
        cdef int64_t member, at, sold = self.sold
        if total < total_of(served):
            self.knapsack.fill(demand + served.first, members_of(served), total)
            winners = self.knapsack.choose(self.knapsack.largest(total))
        for member in range(served.first, served[1].first):
            if winners:
                if demand[member] > total or not winners[demand[member]]:
                    continue
                winners[demand[member]] -= 1
            for at in range(sold, sold + demand[member]):
                self.position[at] = at + shift
                self.buyer[at] = self.book.buyer_order[member]
                self.value[at] = served.value
            sold += demand[member]
        self.sold = sold
        return 0

    cdef void close(self, const double* rival, int64_t last_size) noexcept nogil:
        """Price the sale and write it out."""
        cdef int64_t at, item
        for at in range(self.sold):
            self.quality[at] = self.book.quality[self.position[at]]
        self.revenue = price_sale(self.value, self.quality, self.sold, rival, last_size)
        for item in range(self.book.n_items):
            self.owner[item], self.prices[item] = -1, INFINITY
        for at in range(self.sold):
            if at + AHEAD < self.sold:
                item = self.book.item_order[self.position[at + AHEAD]]
                prefetch(self.owner + item)
                prefetch(self.prices + item)
            item = self.book.item_order[self.position[at]]
            self.owner[item], self.prices[item] = self.buyer[at], self.value[at]
