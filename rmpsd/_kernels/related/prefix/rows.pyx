"""One row of the prefix table: for each shift, the most that the blocks so far earn at that shift or less.

A row never falls. It is written out cell by cell, or held as segments if the market is held by runs, and
the last segment is always level. Below the least shift of the last block its contents mean nothing.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.prefix.segments cimport Block, Segment, advance_segments
from rmpsd._kernels.related.sorted_market cimport Run, SortedMarket, run_at, total_quality

cdef extern from "related/prefix/rows.h" nogil:
    void rmpsd_row_portable(double*, int64_t, const double*, const double*, int64_t, double, double, double)
    void rmpsd_row_vector(double*, int64_t, const double*, const double*, int64_t, double, double)
    void rmpsd_band(const double*, double*, int64_t, const double*, const double*, double*)
    bint rmpsd_has_vectors()

cdef enum:
    VECTOR_CELLS = 8  # what one turn of the vector loop takes

cdef bint vectors = rmpsd_has_vectors()


cdef void advance_cells(
    double* cells, int64_t count, const double* suffix, const double* quality, const Block* block
) noexcept nogil:
    """Add a block to so many cells. `suffix` and `quality` point at its position in the first of them."""
    if vectors and count >= VECTOR_CELLS:
        rmpsd_row_vector(cells, count, suffix, quality, block.size, block.value, block.rent)
    else:
        rmpsd_row_portable(cells, count, suffix, quality, block.size, block.value, block.rent, -INFINITY)


@cython.final
cdef class Row:
    def __cinit__(self, SortedMarket market not None):
        self.market, self.memory, self.spare = market, Buffer(), Buffer()

    cdef int clear(self) except -1 nogil:
        """Become the row above the first block, which earns nothing."""
        self.width, self.n_segments, self.in_spare, self.cells = 1, 1, False, NULL
        if self.market.by_runs:
            self.segments = <Segment*>self.memory.reserve(2, sizeof(Segment))
            self.segments[0] = Segment(0, 0, 0)
        else:
            self.cells = <double*>self.memory.reserve(self.market.n_items + 1, 8)
            self.cells[0] = 0
        return 0

    cdef int advance(self, const Block* block) except -1 nogil:
        """Add a block. It may hang over the last item only as far as the market is padded."""
        cdef int64_t position = block.start + block.least
        if self.cells:
            widen(self.cells, self.width, block.most + 1)
            self.width = block.most + 1
            advance_cells(
                self.cells + block.least, self.width - block.least, self.market.suffix + position,
                self.market.quality + position, block
            )
            return 0
        cdef const Run* first = run_at(self.market, position)
        cdef const Run* last = run_at(self.market, position + block.size)
        cdef int64_t pieces = self.n_segments + 2 * min(self.market.n_runs, block.most - block.least) + 1
        cdef Segment* out
        if self.in_spare:
            out = <Segment*>self.memory.grow(2 * pieces + 1, sizeof(Segment))
        else:
            out = <Segment*>self.spare.grow(2 * pieces + 1, sizeof(Segment))
        self.n_segments = advance_segments(self.segments, self.n_segments, block, first, last, out)
        self.segments, self.width, self.in_spare = out, block.most + 1, not self.in_spare
        return 0

    cdef int advance_band(
        self, int64_t start, int64_t width, const double* values, double* tops
    ) except -1 nogil:
        """Try `BAND` blocks of one item at once, on a copy. Returns 0 where there are no vectors or cells.

        `tops` gets at least the top of the row after each block. `keep_band` makes the copy the row.
        """
        cdef double* out
        if not (vectors and self.cells):
            return 0
        out = <double*>(self.memory.data if self.in_spare else self.spare.reserve(self.market.n_items + 1, 8))
        widen(self.cells, self.width, width)
        rmpsd_band(self.cells, out, width, self.market.quality + start, values, tops)
        return 1

    cdef void keep_band(self, int64_t width) noexcept nogil:
        self.cells = <double*>(self.memory.data if self.in_spare else self.spare.data)
        self.width, self.in_spare = width, not self.in_spare

    cdef double best_ending(self, int64_t start, int64_t size, double value) noexcept nogil:
        """The most that a last block of positive value and no rent adds up to, cut off at the last item."""
        cdef double here, best = -INFINITY
        cdef int64_t shift, at, room = self.market.n_items - start
        cdef const double* suffix
        if self.cells:
            suffix = self.market.suffix + start
            for shift in range(self.width):
                here = self.cells[shift] + value * (suffix[shift] - suffix[min(shift + size, room)])
                best = here if here > best else best
        else:
            for at in range(self.n_segments):
                here = value * total_quality(self.market, start + self.segments[at].shift, size)
                best = max(best, self.segments[at].revenue + here)
        return best

    cdef int64_t save(self, Saved* saved, Buffer store, int64_t offset) except -1 nogil:
        """Copy the row to a buffer, and return the offset after it."""
        saved[0] = Saved(offset, self.width if self.cells else self.n_segments, self.width)
        cdef int64_t size = saved.length * (8 if self.cells else sizeof(Segment))
        cdef void* source = <void*>self.cells if self.cells else <void*>self.segments
        memcpy(<char*>store.grow(offset + size, 1) + offset, source, size)
        return offset + size

    cdef int restore(self, const Saved* saved, Buffer store) except -1 nogil:
        self.clear()
        self.width = saved.width
        if self.cells:
            memcpy(self.cells, <char*>store.data + saved.offset, saved.length * 8)
        else:
            self.segments = <Segment*>self.memory.reserve(saved.length + 1, sizeof(Segment))
            self.n_segments = saved.length
            memcpy(self.segments, <char*>store.data + saved.offset, saved.length * sizeof(Segment))
        return 0


def use_vectors(bint wanted):
    """Choose the vector or the portable row kernel, and say whether the vector one now runs."""
    global vectors
    vectors = wanted and rmpsd_has_vectors()
    return vectors
