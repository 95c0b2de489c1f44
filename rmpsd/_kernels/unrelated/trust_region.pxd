from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from rmpsd._kernels.unrelated.rows cimport Rows


cdef struct Cell:
    double value
    int64_t quantity  # the copies that the buyer holds
    int32_t buyer, lot
    int32_t slot  # its place in `held`, while the quantity is above 0
    uint32_t left  # the last move in which the buyer gave some of it up


cdef struct Bid:  # a cell as its lot sees it
    double value
    int32_t buyer, cell


cdef struct Buyer:
    double utility  # from the best item on sale, and at least 0
    int64_t missing  # copies short of its demand
    int32_t parent  # the cell of that item, or -1
    int32_t start, end  # its cells
    int32_t n_held  # how many of them it holds
    uint32_t saved, served  # the last moves in which it was logged, and in which it got a copy
    uint8_t queued
    uint8_t pinned  # whether it has a floor, and so must win


cdef struct Lot:
    double floor
    int32_t parent  # the cell of the holder who limits its price, or -1
    int32_t start, end  # its bids, from the highest down
    uint32_t saved  # the last move in which it was logged
    uint8_t queued


cdef struct Graph:
    Cell* cells
    Bid* bids
    Buyer* buyers
    Lot* lots
    int32_t* active  # the buyers who have a cell, ascending
    int64_t n_cells, n_active


cdef int build_graph(Graph* graph, list memory, const Rows* rows, floors) except -1
cdef int32_t find_cell(const Graph* graph, int64_t buyer, int64_t lot) noexcept nogil
