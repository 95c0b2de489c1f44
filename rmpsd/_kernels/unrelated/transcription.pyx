"""Iterative partial transcription: the difference between two deals falls into parts, and each part that
does not lower the revenue is copied from the one into the other.

The parts are the chains of copies that change hands.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t

from rmpsd._kernels.common.support cimport Watch, zeros
from rmpsd._kernels.unrelated.rows cimport Rows, Sales, read_deal, read_rows
from rmpsd._kernels.unrelated.shortest_paths cimport PriceTree
from rmpsd._kernels.unrelated.trust_region cimport Buyer, Cell, find_cell


@cython.final
@cython.internal
cdef class Merger:
    cdef list memory
    cdef PriceTree tree
    cdef int64_t* wanted  # for each cell, its quantity in the other deal
    cdef int64_t* roots  # a union-find forest over the buyers and then the lots
    cdef int32_t* first  # for each root, a cell of its part in which the deals differ, or -1
    cdef int32_t* following  # for each such cell, the next of its part, or -1
    cdef int64_t n_buyers, n_nodes

    cdef int open(self, PriceTree tree, Sales other) except -1:
        """Returns whether the trust region holds the other deal."""
        cdef int64_t at
        cdef int32_t cell
        self.memory, self.tree, self.n_buyers = [], tree, tree.rows.n_buyers
        self.n_nodes = self.n_buyers + tree.rows.n_lots
        self.wanted = <int64_t*>zeros(self.memory, tree.graph.n_cells + self.n_nodes, sizeof(int64_t))
        self.first = <int32_t*>zeros(self.memory, tree.graph.n_cells + self.n_nodes, sizeof(int32_t))
        self.roots, self.following = self.wanted + tree.graph.n_cells, self.first + self.n_nodes
        for at in range(other.size):
            cell = find_cell(&tree.graph, other.entries[at].buyer, other.entries[at].lot)
            if cell < 0:
                return False
            self.wanted[cell] = other.entries[at].quantity
        return True

    cdef int64_t root(self, int64_t node) noexcept nogil:
        while self.roots[node] != node:
            self.roots[node] = self.roots[self.roots[node]]
            node = self.roots[node]
        return node

    cdef inline void join(self, const Cell* cell) noexcept nogil:
        cdef int64_t one = self.root(cell.buyer), other = self.root(self.n_buyers + cell.lot)
        self.roots[max(one, other)] = min(one, other)

    cdef bint copy_part(self, int32_t first, bint sharp) noexcept nogil:
        cdef int32_t at, sign
        cdef Cell* cell
        cdef Buyer* buyer
        for sign in range(-1, 2, 2):  # copies are given up first, so that no lot is ever oversold
            at = first
            while at >= 0:
                if sign * (self.wanted[at] - self.tree.cells[at].quantity) > 0:
                    self.tree.transfer(at, self.wanted[at] - self.tree.cells[at].quantity)
                at = self.following[at]
        at = first
        while at >= 0:  # a cancelled cycle may have changed the part since it was listed
            cell, at = &self.tree.cells[at], self.following[at]
            buyer = &self.tree.buyers[cell.buyer]
            if self.tree.sold[cell.lot] > self.tree.rows.counts[cell.lot] or (
                buyer.missing and (buyer.n_held or buyer.pinned)
            ):
                return False
        return self.tree.settle(self.tree.old_revenue) and self.tree.envious_loser(sharp) < 0

    cdef void transcribe(self, bint sharp) noexcept nogil:
        cdef int64_t at, node, before
        cdef Cell* cells = self.tree.cells
        for node in range(self.n_nodes):
            self.roots[node], self.first[node] = node, -1
        for at in range(self.tree.graph.n_cells):
            if cells[at].quantity != self.wanted[at]:
                self.join(&cells[at])
        for at in range(self.tree.graph.n_cells):
            if cells[at].quantity != self.wanted[at]:
                node = self.root(cells[at].buyer)
                self.following[at], self.first[node] = self.first[node], at
        for node in range(self.n_buyers):
            if self.first[node] >= 0:
                before = self.tree.work
                if self.copy_part(self.first[node], sharp):
                    self.tree.commit()
                else:
                    self.tree.undo()
                if self.tree.watch.expired(self.tree.work - before):
                    return


def merge(cells, deal, other, floors, clock=None):
    """The deal with every part of the other that does not lower its revenue."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef PriceTree tree = PriceTree()
    cdef Merger merger = Merger()
    cdef bint sound, sharp = (cells.demands > 1).any()
    read_rows(&rows, cells)
    cdef Sales ours = read_deal(&rows, deal), theirs = read_deal(&rows, other)
    tree.open(&rows, floors, watch)
    sound = merger.open(tree, theirs)
    cdef Sales merged = Sales(tree.graph.n_cells, rows.n_lots)
    with nogil:
        sound = sound and tree.load(ours) and tree.envious_loser(sharp) < 0
        if sound:
            tree.commit()
            merger.transcribe(sharp)
            tree.write(merged)
    watch.finish()
    return None if watch.stopped else merged.as_deal() if sound else deal
