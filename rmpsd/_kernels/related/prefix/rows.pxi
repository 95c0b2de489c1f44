# One row of the prefix table: for each shift, the most that the blocks so far earn at that shift or less.
#
# A row never falls. It is written out cell by cell, or held as segments if the market is held by runs, and
# the last segment is always level. Below the least shift of the last block its contents mean nothing.
# See docs/derivations.md#rows-by-segments.

cdef extern from "related/prefix/rows.h" nogil:
    void rmpsd_row_portable(double*, int64_t, const double*, const double*, int64_t, double, double, double)
    void rmpsd_row_vector(double*, int64_t, const double*, const double*, int64_t, double, double)
    void rmpsd_band(const double*, double*, int64_t, const double*, const double*, double*)
    bint rmpsd_has_vectors()

cdef bint vectors = rmpsd_has_vectors()


cdef enum:
    BAND = 32  # how many rows of one item each go through the registers together: RMPSD_BAND in rows.h
    SEGMENT_WORK = 16  # a segment takes about as long as this many cells


cdef struct Block:  # consecutive units that earn alike
    int64_t start  # the first unit
    int64_t size
    double value  # earned per unit of quality
    double rent  # lost per unit of quality of its best item; at least 0
    int64_t least  # the shifts that it may take; neither end falls from one block to the next
    int64_t most


cdef struct Segment:  # lasts until the next one
    int64_t shift  # the first; a level segment starts at the very shift that earns its revenue
    double revenue  # at that shift
    double slope  # at least 0


cdef struct Saved:  # a copy of a row in a buffer
    int64_t offset  # in bytes
    int64_t length  # in cells or segments
    int64_t width


cdef inline double revenue_in(const Segment* segment, int64_t shift) noexcept nogil:
    return segment.revenue + segment.slope * (shift - segment.shift)


cdef inline void widen(double* cells, int64_t filled, int64_t count) noexcept nogil:
    """A row is a running maximum, so it goes on level."""
    cdef int64_t shift
    for shift in range(filled, count):
        cells[shift] = cells[filled - 1]


cdef inline double top_of(Row row) noexcept nogil:
    return row.cells[row.width - 1] if row.cells else row.segments[row.n_segments - 1].revenue


cdef inline double revenue_at(Row row, int64_t shift) noexcept nogil:
    if row.cells:
        return row.cells[min(shift, row.width - 1)]
    return revenue_in(segment_at(row.segments, row.n_segments, shift), shift)


cdef inline int64_t work_of(Row row) noexcept nogil:
    """About what one pass over the row costs, in cells."""
    return row.width if row.cells else SEGMENT_WORK * row.n_segments


cdef void advance_cells(
    double* cells, int64_t count, const double* suffix, const double* quality, const Block* block
) noexcept nogil:
    """Add a block to so many cells. `suffix` and `quality` point at its position in the first of them."""
    if vectors and count >= VECTOR_CELLS:
        rmpsd_row_vector(cells, count, suffix, quality, block.size, block.value, block.rent)
    else:
        rmpsd_row_portable(cells, count, suffix, quality, block.size, block.value, block.rent, -INFINITY)


cdef const Segment* segment_at(const Segment* segments, int64_t count, int64_t shift) noexcept nogil:
    return segments + last_up_to(&segments.shift, sizeof(Segment), count, shift)


cdef int64_t advance_segments(
    const Segment* above, int64_t count, const Block* block, const Run* first, const Run* last, Segment* out,
    double drop, bint mirrored
) noexcept nogil:
    """Write the running maximum of a row plus a block's gain, and return the number of its segments.

    `first` and `last` are the runs of the block's first and last item at its least shift. The sum is linear
    until the row has a corner or an end of the block enters a run, and each such piece adds two at most.
    Beside its rent, the block loses `drop` times the `premium` of its best item. That is its last item if the
    runs are `mirrored`.
    """
    cdef const Segment* end = above + count
    cdef int64_t stop, climb, written = 0, shift = block.least, tail = block.start + block.size
    cdef double here, slope, best = -INFINITY
    cdef const Run* rented
    cdef bint levelled = False  # the last segment only levels off the one before it
    above = segment_at(above, count, shift)
    while shift <= block.most:
        stop = min(block.most + 1, first[1].start - block.start, last[1].start - tail + 1)
        stop = min(stop, above[1].shift) if above + 1 < end else stop
        rented = last if mirrored else first
        here = revenue_in(above, shift) + (
            block.value * quality_in_runs(first, last, block.start + shift, tail + shift)
            - block.rent * rented.quality - drop * rented.premium
        )
        slope = above.slope + block.value * (last.quality - first.quality) if stop > shift + 1 else 0
        if here > best or here + slope * (stop - 1 - shift) > best:
            climb = 0 if here > best else min(<int64_t>((best - here) / slope) + 1, stop - 1 - shift)
            written -= levelled and climb == 0 and out[written - 1].shift == shift - 1
            levelled = slope > 0 and shift + climb < stop - 1
            out[written] = Segment(shift + climb, here + slope * climb, slope if levelled else 0)
            written += 1
            if levelled:
                out[written] = Segment(stop - 1, revenue_in(out + written - 1, stop - 1), 0)
                written += 1
            best = out[written - 1].revenue
        shift = stop
        above += above + 1 < end and above[1].shift == shift
        first += first[1].start == block.start + shift
        last += last[1].start == tail - 1 + shift
    return written


cdef void resize(Row row, int64_t width) noexcept nogil:
    """Cover so many shifts, at least 1. The last segment is level, also after a cut."""
    cdef Segment* last
    if row.cells:
        widen(row.cells, row.width, width)
    elif width < row.width:
        last = <Segment*>segment_at(row.segments, row.n_segments, width - 1)
        if last.slope:
            last[last.shift < width - 1] = Segment(width - 1, revenue_in(last, width - 1), 0)
            last += last.slope > 0
        row.n_segments = last + 1 - row.segments
    row.width = width


cdef int64_t first_at_top(Row row) noexcept nogil:
    """The lowest shift at which the row earns most."""
    cdef int64_t middle, low = 0, high = row.width - 1
    if not row.cells:
        return row.segments[row.n_segments - 1].shift
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if row.cells[middle] < row.cells[row.width - 1] else (low, middle)
    return low


cdef int64_t next_corner(Row row, int64_t start, int64_t shift) noexcept nogil:
    """The next shift at which a row of level segments steps up, or the unit `start` enters a run."""
    if row.cells:
        return shift + 1
    cdef const Segment* after = segment_at(row.segments, row.n_segments, shift) + 1
    cdef int64_t corner = run_at(row.market, start + shift)[1].start - start
    return min(corner, after.shift) if after < row.segments + row.n_segments else corner


@cython.final
cdef class Row:
    cdef SortedMarket market
    cdef int64_t width  # the shifts below this are covered; past them the row goes on level
    cdef double* cells  # by shift; NULL if the market is held by runs
    cdef Segment* segments  # otherwise
    cdef int64_t n_segments
    cdef bint in_spare  # which of the two buffers holds the row
    cdef Buffer memory, spare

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
        cdef const Run* last = run_at(self.market, position + block.size - 1)
        cdef int64_t pieces = self.n_segments + 2 * min(self.market.n_runs, block.most - block.least) + 1
        cdef Segment* out
        if self.in_spare:
            out = <Segment*>self.memory.grow(2 * pieces + 1, sizeof(Segment))
        else:
            out = <Segment*>self.spare.grow(2 * pieces + 1, sizeof(Segment))
        self.n_segments = advance_segments(self.segments, self.n_segments, block, first, last, out, 0, False)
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

    cdef void lift(self, double gain) noexcept nogil:
        """Add the same to every shift of a row of segments."""
        cdef int64_t at
        for at in range(self.n_segments):
            self.segments[at].revenue += gain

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
