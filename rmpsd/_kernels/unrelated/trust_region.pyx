"""The cells that can matter inside a trust region, by buyer and by lot.

Each value is less its buyer's floor, so that utilities start at 0 and prices keep their meaning. A cell
that is then below its lot's floor is left out: it neither tempts its buyer nor can be sold to it.
"""

from libc.stdint cimport INT32_MAX, int32_t, int64_t

from rmpsd._kernels.common.support cimport Buffer, floats, zeros
from rmpsd._kernels.unrelated.rows cimport ROUNDING, Row, Rows, row_of


cdef void sort_bids(Bid* bids, int64_t size) noexcept nogil:
    """Shell's sort, which is insertion on the short columns that most lots have."""
    cdef int64_t gap = 1, at, place
    cdef Bid bid
    while gap < size // 9:
        gap = 3 * gap + 1
    while gap:
        for at in range(gap, size):
            bid, place = bids[at], at
            while place >= gap and bids[place - gap].value < bid.value:
                bids[place], place = bids[place - gap], place - gap
            bids[place] = bid
        gap //= 3


cdef int build_graph(Graph* graph, list memory, const Rows* rows, floors) except -1:
    cdef const double* utilities = floats(floors.utilities, rows.n_buyers)
    cdef const double* prices = floats(floors.prices, rows.n_lots)
    cdef int64_t buyer, lot, at, first, size = 0
    cdef Row row
    cdef Cell* cells = NULL
    cdef Buffer room = Buffer()
    memory.append(room)
    graph.buyers = <Buyer*>zeros(memory, rows.n_buyers, sizeof(Buyer))
    graph.lots = <Lot*>zeros(memory, rows.n_lots, sizeof(Lot))
    graph.active, graph.n_active = <int32_t*>zeros(memory, rows.n_buyers, sizeof(int32_t)), 0
    with nogil:
        for buyer in range(rows.n_buyers):
            row, first = row_of(rows, buyer), size
            if size + row.size >= INT32_MAX // 2:
                raise MemoryError("too many cells for the search")
            cells = <Cell*>room.grow(size + row.size, sizeof(Cell))
            for at in range(row.size):
                if row.values[at] * (1 + 10 * ROUNDING) - utilities[buyer] >= prices[row.lots[at]]:
                    cells[size] = Cell(row.values[at] - utilities[buyer], 0, buyer, row.lots[at], 0, 0)
                    size += 1
            if size > first:
                graph.active[graph.n_active], graph.n_active = buyer, graph.n_active + 1
            graph.buyers[buyer].start, graph.buyers[buyer].end = first, size
            graph.buyers[buyer].missing, graph.buyers[buyer].parent = rows.demands[buyer], -1
            graph.buyers[buyer].pinned = utilities[buyer] > 0
    graph.cells, graph.n_cells, graph.bids = cells, size, <Bid*>zeros(memory, size, sizeof(Bid))
    with nogil:
        for at in range(size):
            graph.lots[cells[at].lot].end += 1
        first = 0
        for lot in range(rows.n_lots):
            at = graph.lots[lot].end
            graph.lots[lot], first = Lot(prices[lot], -1, first, first, 0, 0), first + at
        for at in range(size):
            graph.bids[graph.lots[cells[at].lot].end] = Bid(cells[at].value, cells[at].buyer, at)
            graph.lots[cells[at].lot].end += 1
        for lot in range(rows.n_lots):
            sort_bids(graph.bids + graph.lots[lot].start, graph.lots[lot].end - graph.lots[lot].start)
    return 0


cdef int32_t find_cell(const Graph* graph, int64_t buyer, int64_t lot) noexcept nogil:
    """The cell, or -1 if it was left out."""
    cdef int32_t low = graph.buyers[buyer].start, high = graph.buyers[buyer].end, middle
    while low < high:
        middle = low + (high - low) // 2
        if graph.cells[middle].lot < lot:
            low = middle + 1
        else:
            high = middle
    return low if low < graph.buyers[buyer].end and graph.cells[low].lot == lot else -1
