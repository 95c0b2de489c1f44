# A deal on its way into the search and out of it.

cdef struct Sale:
    int64_t buyer, lot, quantity


@cython.final
@cython.internal
cdef class Sales:
    """A `Deal` in C, with room for so many sales."""

    cdef list memory
    cdef Sale* entries  # in the order of buyers
    cdef double* prices  # for each lot
    cdef int64_t size, n_lots

    def __cinit__(self, int64_t room, int64_t n_lots):
        self.memory, self.n_lots = [], n_lots
        self.entries = <Sale*>zeros(self.memory, room, sizeof(Sale))
        self.prices = <double*>zeros(self.memory, n_lots, sizeof(double))

    cdef inline void append(self, int64_t buyer, int64_t lot, int64_t quantity) noexcept nogil:
        self.entries[self.size] = Sale(buyer, lot, quantity)
        self.size += 1

    cdef as_deal(self):
        cdef int64_t at
        cdef double revenue = 0
        cdef Sale sale
        table, priced = np.empty((3, self.size), np.int64), np.full(self.n_lots, np.inf)
        cdef int64_t[:, ::1] columns = table
        cdef double* prices = <double*>floats(priced, self.n_lots)
        for at in range(self.size):
            sale = self.entries[at]
            columns[0, at], columns[1, at], columns[2, at] = sale.buyer, sale.lot, sale.quantity
            prices[sale.lot] = self.prices[sale.lot]
            revenue += sale.quantity * prices[sale.lot]
        return Deal(table[0], table[1], table[2], priced, revenue)


cdef Sales read_deal(const Rows* rows, deal):
    cdef int64_t at, size = len(deal.buyer)
    cdef const int64_t* buyer = integers(deal.buyer, size, 0, rows.n_buyers - 1)
    cdef const int64_t* lot = integers(deal.lot, size, 0, rows.n_lots - 1)
    cdef const int64_t* quantity = integers(deal.quantity, size, 1, INT64_MAX)
    cdef const double* prices = floats(deal.prices, rows.n_lots)
    cdef Sales sales = Sales(size, rows.n_lots)
    cdef list memory = []
    cdef int64_t* sold = <int64_t*>zeros(memory, rows.n_lots, sizeof(int64_t))
    for at in range(size):
        if (at and buyer[at] < buyer[at - 1]) or quantity[at] > rows.counts[lot[at]] - sold[lot[at]]:
            raise ValueError("need sales in the order of buyers, and within the counts")
        sold[lot[at]] += quantity[at]
        sales.append(buyer[at], lot[at], quantity[at])
    for at in range(rows.n_lots):
        sales.prices[at] = prices[at]
    return sales
