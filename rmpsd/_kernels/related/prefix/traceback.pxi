# The shifts at which a list of blocks earns most, in memory that does not grow with the table.
#
# The blocks come from the top down, and their shifts never fall. Rows of cells are traced by Hirschberg's
# halving, and rows of segments from checkpoints. Of equal paths the one of lower shifts wins.


cdef struct Shifts:  # a range, with both ends
    int64_t least
    int64_t most


cdef inline void tighten_limits(Block* blocks, int64_t count, int64_t most) noexcept nogil:
    """Shifts never fall, so a limit on one block holds for all above it."""
    cdef int64_t at
    for at in range(count - 1, -1, -1):
        most = min(most, blocks[at].most)
        blocks[at].most = most


cdef inline Shifts within(const Block* block, Shifts box) noexcept nogil:
    return Shifts(max(box.least, block.least), min(box.most, block.most))


@cython.final
cdef class Traceback:
    cdef SortedMarket market
    cdef Watch watch
    cdef const Block* blocks  # the ones being traced
    cdef int64_t* shifts  # the result, by block
    cdef Row row  # the working row, when the market is held by runs
    cdef int64_t mirror_end  # the position that comes first in `mirror`
    cdef int64_t mirror_size  # the length of its two arrays, or 0 before they are needed
    cdef Buffer table  # the rows that are kept
    cdef Buffer index  # where each of those lies
    cdef Buffer mirror  # the suffix sums and the qualities, back to front

    def __cinit__(self, SortedMarket market not None, Watch watch not None):
        self.market, self.watch, self.row = market, watch, Row(market)
        self.table, self.index, self.mirror = Buffer(), Buffer(), Buffer()

    cdef int trace(self, const Block* blocks, int64_t count, Row head, int64_t* shifts) except -1 nogil:
        """Fill `shifts`, or return 0 if stopped. `head` is the row above the first block, and may widen."""
        cdef Saved saved
        if count == 0:
            return 1
        self.blocks, self.shifts, self.mirror_size = blocks, shifts, 0
        if self.market.by_runs:
            head.save(&saved, self.table, 0)
            self.row.restore(&saved, self.table)
            self.index.reserve(count, sizeof(Saved))
            return self.trace_segments(0, count, blocks[count - 1].most, 0) >= 0
        resize(head, max(head.width, blocks[0].most + 1))
        return self.halve(0, count, Shifts(blocks[0].least, blocks[count - 1].most), head.cells)

    cdef int halve(self, int64_t first, int64_t end, Shifts box, const double* head) except -1 nogil:
        """Trace some blocks whose shifts lie in a box, below the row `head` or below nothing."""
        cdef const Block* blocks = self.blocks
        cdef int64_t at, shift, cells = 0, middle = first + 1
        if box.least == box.most:
            for at in range(first, end):
                self.shifts[at] = box.least
            return 1
        for at in range(first, end):
            cells += within(blocks + at, box).most - within(blocks + at, box).least + 1
        if cells <= TABLE_CELLS or end - first == 1:
            return self.tabulate(first, end, box, head, cells)
        cells //= 2  # the cells are halved and not the blocks, since a few rows can hold most of them
        while middle < end - 1 and cells > 0:
            cells -= within(blocks + middle, box).most - within(blocks + middle, box).least + 1
            middle += 1

        if self.mirror_size == 0:
            self.reflect(blocks[first].start, blocks[end - 1].start + blocks[end - 1].size + box.most)
        cdef double* above = <double*>self.table.reserve(box.most + 1, 16)
        cdef double* below = above + box.most + 1
        cdef int64_t filled = within(blocks + first, box).most + 1
        for shift in range(box.least, filled):
            above[shift] = head[shift] if head else 0
        below[0] = 0
        if not (
            self.forward(first, middle, box, above, filled) and self.backward(middle, end, box, below, 1)
        ):
            return 0
        cdef int64_t chosen = max(box.least, blocks[middle - 1].least)
        cdef double best = -INFINITY
        for shift in range(chosen, min(box.most, blocks[middle].most) + 1):
            if above[shift] + below[box.most - shift] > best:
                best, chosen = above[shift] + below[box.most - shift], shift
        return (
            self.halve(first, middle, Shifts(box.least, chosen), head)
            and self.halve(middle, end, Shifts(chosen, box.most), NULL)
        )

    cdef bint forward(
        self, int64_t first, int64_t end, Shifts box, double* row, int64_t filled
    ) noexcept nogil:
        """Take `row`, which is set below `filled`, through some blocks, and widen it to the box."""
        cdef int64_t at, position
        cdef Shifts own
        for at in range(first, end):
            own = within(self.blocks + at, box)
            widen(row, filled, own.most + 1)
            filled, position = own.most + 1, self.blocks[at].start + own.least
            advance_cells(
                row + own.least, filled - own.least, self.market.suffix + position,
                self.market.quality + position, self.blocks + at
            )
            if self.watch.expired(filled - own.least + ROW_WORK):
                return False
        widen(row, filled, box.most + 1)
        return True

    cdef int reflect(self, int64_t start, int64_t end) except -1 nogil:
        """Copy the items back to front, so that the one row kernel also runs from the last block up."""
        cdef int64_t at, size = end - start + 1
        cdef double* suffix = <double*>self.mirror.reserve(size, 16)
        for at in range(size):
            suffix[at], suffix[size + at] = -self.market.suffix[end - at], self.market.quality[end - at]
        self.mirror_end, self.mirror_size = end, size
        return 0

    cdef bint backward(
        self, int64_t first, int64_t end, Shifts box, double* row, int64_t filled
    ) noexcept nogil:
        """As `forward` from the last block up: `row[box.most - shift]` is the most at that shift or more."""
        cdef const double* suffix = <double*>self.mirror.data
        cdef const Block* block
        cdef int64_t at, low, position
        for at in range(end - 1, first - 1, -1):
            block = self.blocks + at
            widen(row, filled, box.most - within(block, box).least + 1)
            low, filled = box.most - within(block, box).most, box.most - within(block, box).least + 1
            position = self.mirror_end - block.start - box.most + low
            advance_cells(
                row + low, filled - low, suffix + position - block.size, suffix + self.mirror_size + position,
                block
            )
            if self.watch.expired(filled - low + ROW_WORK):
                return False
        widen(row, filled, box.most - box.least + 1)
        return True

    cdef int tabulate(
        self, int64_t first, int64_t end, Shifts box, const double* head, int64_t cells
    ) except -1 nogil:
        """Keep every row, end to end, and walk back through them."""
        cdef double* row = <double*>self.table.reserve(cells, 8)
        cdef int64_t at, shift, position, most_above = 0
        cdef Shifts own
        for at in range(first, end):
            own = within(self.blocks + at, box)
            if at == first:
                for shift in range(own.least, own.most + 1):
                    row[shift - own.least] = head[shift] if head else 0
            else:
                for shift in range(own.least, own.most + 1):
                    row[shift - own.least] = row[min(shift, most_above) - most_above - 1]
            position, most_above = self.blocks[at].start + own.least, own.most
            advance_cells(
                row, own.most + 1 - own.least, self.market.suffix + position, self.market.quality + position,
                self.blocks + at
            )
            row += own.most + 1 - own.least
        shift = box.most
        for at in range(end - 1, first - 1, -1):
            own = within(self.blocks + at, box)
            row -= own.most + 1 - own.least
            shift = min(shift, own.most)
            while shift > own.least and row[shift - 1 - own.least] >= row[shift - own.least]:
                shift -= 1
            self.shifts[at] = shift
        return not self.watch.expired(2 * (cells + ROW_WORK * (end - first)))

    cdef int64_t trace_segments(
        self, int64_t first, int64_t end, int64_t most, int64_t offset
    ) except -2 nogil:
        """Trace some blocks below `self.row`, and return the first one's shift, or -1 if stopped.

        Rows are stacked in the table from `offset` on. If they grow too many, the lower half goes first.
        """
        cdef Saved* kept = <Saved*>self.index.data
        cdef Saved head
        cdef Block block
        cdef const Segment* segment
        cdef int64_t at, middle = (first + end) // 2, bottom = self.row.save(&head, self.table, offset)
        cdef int64_t top = bottom
        cdef bint halved = False
        for at in range(first, end):
            if halved and at >= middle:
                most = self.trace_segments(at, end, most, bottom)
                self.row.restore(&head, self.table)
                return self.trace_segments(first, at, most, offset) if most >= 0 else -1
            block = self.blocks[at]
            block.most = min(block.most, most)
            self.row.advance(&block)
            if self.watch.expired(2 * work_of(self.row) + 8 * ROW_WORK):
                return -1
            if not halved:
                top = self.row.save(kept + at, self.table, top)
                halved = top - bottom > TABLE_BYTES and at + 1 < end
        for at in range(end - 1, first - 1, -1):
            most = min(most, kept[at].width - 1)
            segment = segment_at(<Segment*>(<char*>self.table.data + kept[at].offset), kept[at].length, most)
            most = self.shifts[at] = most if segment.slope else segment.shift
        return most

    cdef int narrow(
        self, const Block* blocks, int64_t count, Row head, double needed, Shifts* cuts, double* dropped
    ) except -1 nogil:
        """Reduced-cost fixing on rows of cells. Returns 0 if stopped.

        In a path that earns more than `needed`, the units on both sides of the start of block `at` have their
        shifts in `cuts[at]`. `dropped` is raised to the most that any other path earns.
        """
        cdef Shifts box = Shifts(blocks[0].least, blocks[count - 1].most)
        cdef int64_t at, shift, offset = 0, cells = 0, width = box.most + 1
        self.blocks = blocks
        for at in range(count):
            cuts[at] = Shifts(blocks[max(at - 1, 0)].least, blocks[at].most)
            cells += cuts[at].most - cuts[at].least + 1
        cdef int64_t stride = cells // NARROWING_CELLS + 1
        for at in range(0, count):
            offset += cuts[at].most - cuts[at].least + 1 if at % stride == 0 else 0
        cdef double* row = <double*>self.table.reserve(width + offset, 8)
        cdef double* above = row + width
        resize(head, max(head.width, blocks[0].most + 1))
        memcpy(row, head.cells, (blocks[0].most + 1) * 8)
        for at in range(count):
            if at % stride == 0:
                memcpy(above, row + cuts[at].least, (cuts[at].most - cuts[at].least + 1) * 8)
                above += cuts[at].most - cuts[at].least + 1
            if at + 1 < count and not self.forward(at, at + 1, Shifts(0, blocks[at + 1].most), row, width):
                return 0

        self.reflect(blocks[0].start, blocks[count - 1].start + blocks[count - 1].size + box.most)
        cdef int64_t filled = 1
        cdef double both
        cdef Shifts live
        row[0] = 0
        for at in range(count - 1, -1, -1):
            if not self.backward(at, at + 1, Shifts(cuts[at].least, box.most), row, filled):
                return 0
            filled = box.most - cuts[at].least + 1
            if at % stride == 0:
                above -= cuts[at].most - cuts[at].least + 1
                live = Shifts(width, -1)
                for shift in range(cuts[at].least, cuts[at].most + 1):
                    both = above[shift - cuts[at].least] + row[box.most - shift]
                    if both > needed:
                        live = Shifts(min(live.least, shift), shift)
                    elif both > dropped[0]:
                        dropped[0] = both
                cuts[at] = live
        return 1
