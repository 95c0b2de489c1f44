"""The shifts at which a list of blocks earns most, in linear memory (Hirschberg's halving)."""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.prefix.rows cimport advance, widen
from rmpsd._kernels.common.support cimport Buffer, Watch

cdef enum:
    TABLE_CELLS = 32768  # a table of this size stays in the cache


@cython.final
cdef class Tracer:
    def __cinit__(self, Book book not None, Watch watch not None):
        self.book, self.watch = book, watch
        self.table, self.mirror = Buffer(), Buffer()

    cdef int trace(
        self, const Block* blocks, int64_t count, const double* head, int64_t* shifts
    ) except -1 nogil:
        """Fill `shifts`, or return 0 if stopped. `head`, if any, is earned on top, by the first shift."""
        if count == 0:
            return 1
        self.blocks, self.shifts, self.mirror_size = blocks, shifts, 0
        return self.split(0, count, blocks[0].least, blocks[count - 1].most, head)

    cdef bint forward(
        self, const Block* blocks, int64_t count, int64_t least, int64_t most, double* row, int64_t filled
    ) noexcept nogil:
        """Take `row`, indexed by shift and set below `filled`, through the blocks and widen it to `most`."""
        cdef int64_t at, low, high, place
        for at in range(count):
            low, high = max(least, blocks[at].least), min(most, blocks[at].most) + 1
            widen(row, filled, high)
            filled, place = high, blocks[at].start + low
            advance(
                row + low, high - low, self.book.suffix + place, self.book.quality + place, blocks[at].size,
                blocks[at].value, blocks[at].rent
            )
            if self.watch.expired(high - low + 8):
                return False
        widen(row, filled, most + 1)
        return True

    cdef int reflect(self, int64_t start, int64_t end) except -1 nogil:
        """Copy the items back to front, so that the one row kernel also runs from the last block up."""
        cdef int64_t at, size = end - start + 1
        cdef double* suffix = <double*>self.mirror.reserve(size, 16)
        for at in range(size):
            suffix[at], suffix[size + at] = -self.book.suffix[end - at], self.book.quality[end - at]
        self.mirror_end, self.mirror_size = end, size
        return 0

    cdef bint backward(
        self, int64_t first, int64_t end, int64_t least, int64_t most, double* row
    ) noexcept nogil:
        """`row[most - shift]` becomes the most that these blocks earn at that shift or more."""
        cdef const double* suffix = <double*>self.mirror.data
        cdef const Block* block
        cdef int64_t at, low, high, place, filled = 1
        row[0] = 0
        for at in range(end - 1, first - 1, -1):
            block = self.blocks + at
            low, high = most - min(most, block.most), most - max(least, block.least) + 1
            widen(row, filled, high)
            filled, place = high, self.mirror_end - block.start - most + low
            advance(
                row + low, high - low, suffix + place - block.size, suffix + self.mirror_size + place,
                block.size, block.value, block.rent
            )
            if self.watch.expired(high - low + 8):
                return False
        widen(row, filled, most - least + 1)
        return True

    cdef int split(
        self, int64_t first, int64_t end, int64_t least, int64_t most, const double* head
    ) except -1 nogil:
        cdef const Block* blocks = self.blocks
        cdef int64_t at, shift, chosen, cells = 0, middle = (first + end) // 2
        cdef double best = -INFINITY
        if least == most:
            for at in range(first, end):
                self.shifts[at] = least
            return 1
        for at in range(first, end):
            cells += min(most, blocks[at].most) - max(least, blocks[at].least) + 1
            if cells > TABLE_CELLS:
                break
        if cells <= TABLE_CELLS or end - first == 1:
            return self.tabulate(first, end, least, most, head, cells)

        if self.mirror_size == 0:
            self.reflect(blocks[first].start, blocks[end - 1].start + blocks[end - 1].size + most)
        cdef double* above = <double*>self.table.reserve(most + 1, 16)
        cdef double* below = above + most + 1
        if head:
            memcpy(above + least, head + least, (most + 1 - least) * 8)
        else:
            memset(above + least, 0, (most + 1 - least) * 8)
        if not (
            self.forward(blocks + first, middle - first, least, most, above, most + 1)
            and self.backward(middle, end, least, most, below)
        ):
            return 0
        chosen = max(least, blocks[middle - 1].least)
        for shift in range(chosen, min(most, blocks[middle].most) + 1):
            if above[shift] + below[most - shift] > best:
                best, chosen = above[shift] + below[most - shift], shift
        return self.split(first, middle, least, chosen, head) and self.split(middle, end, chosen, most, NULL)

    cdef int tabulate(
        self, int64_t first, int64_t end, int64_t least, int64_t most, const double* head, int64_t cells
    ) except -1 nogil:
        cdef const Block* block
        cdef double* row = <double*>self.table.reserve(cells, 8)
        cdef int64_t at, shift, low = 0, high = 0, last_high
        for at in range(first, end):
            block = self.blocks + at
            last_high = high
            low, high = max(least, block.least), min(most, block.most) + 1
            if at == first:
                for shift in range(low, high):
                    row[shift - low] = head[shift] if head else 0
            else:
                for shift in range(low, high):
                    row[shift - low] = row[min(shift, last_high - 1) - last_high]
            advance(
                row, high - low, self.book.suffix + block.start + low, self.book.quality + block.start + low,
                block.size, block.value, block.rent
            )
            row += high - low
        shift = most
        for at in range(end - 1, first - 1, -1):
            low, high = max(least, self.blocks[at].least), min(most, self.blocks[at].most) + 1
            row -= high - low
            shift = min(shift, high - 1)
            while shift > low and row[shift - 1 - low] >= row[shift - low]:
                shift -= 1
            self.shifts[at] = shift
        return not self.watch.expired(2 * cells + 16 * (end - first))
