from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.sorted_market cimport Run, SortedMarket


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


cdef class Row:
    cdef SortedMarket market
    cdef int64_t width  # the shifts below this are covered; past them the row goes on level
    cdef double* cells  # by shift; NULL if the market is held by runs
    cdef Segment* segments  # otherwise
    cdef int64_t n_segments
    cdef bint in_spare  # which of the two buffers holds the row
    cdef Buffer memory, spare

    cdef int clear(self) except -1 nogil
    cdef int advance(self, const Block* block) except -1 nogil
    cdef int advance_band(
        self, int64_t start, int64_t width, const double* values, double* tops
    ) except -1 nogil
    cdef void keep_band(self, int64_t width) noexcept nogil
    cdef double best_ending(self, int64_t start, int64_t size, double value) noexcept nogil
    cdef int64_t save(self, Saved* saved, Buffer store, int64_t offset) except -1 nogil
    cdef int restore(self, const Saved* saved, Buffer store) except -1 nogil


cdef void advance_cells(
    double* cells, int64_t count, const double* suffix, const double* quality, const Block* block
) noexcept nogil
cdef const Segment* segment_at(const Segment* segments, int64_t count, int64_t shift) noexcept nogil
cdef int64_t advance_segments(
    const Segment* above, int64_t count, const Block* block, const Run* first, const Run* last, Segment* out,
    double drop, bint mirrored
) noexcept nogil
cdef void resize(Row row, int64_t width) noexcept nogil
cdef int64_t first_at_top(Row row) noexcept nogil
cdef int64_t next_corner(Row row, int64_t start, int64_t shift) noexcept nogil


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
