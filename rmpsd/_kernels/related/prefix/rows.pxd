from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.prefix.segments cimport Block, Segment, revenue_in, segment_at
from rmpsd._kernels.related.sorted_market cimport SortedMarket, run_at


cdef enum:
    BAND = 32  # how many rows of one item each go through the registers together: RMPSD_BAND in rows.h
    SEGMENT_WORK = 16  # a segment takes about as long as this many cells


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


cdef inline void widen(double* cells, int64_t filled, int64_t count) noexcept nogil:
    """A row is a running maximum, so it goes on level."""
    cdef int64_t shift
    for shift in range(filled, count):
        cells[shift] = cells[filled - 1]


cdef inline void resize(Row row, int64_t width) noexcept nogil:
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


cdef inline double top_of(Row row) noexcept nogil:
    return row.cells[row.width - 1] if row.cells else row.segments[row.n_segments - 1].revenue


cdef inline double revenue_at(Row row, int64_t shift) noexcept nogil:
    if row.cells:
        return row.cells[min(shift, row.width - 1)]
    return revenue_in(segment_at(row.segments, row.n_segments, shift), shift)


cdef inline int64_t first_at_top(Row row) noexcept nogil:
    """The lowest shift at which the row earns most."""
    cdef int64_t middle, low = 0, high = row.width - 1
    if not row.cells:
        return row.segments[row.n_segments - 1].shift
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if row.cells[middle] < row.cells[row.width - 1] else (low, middle)
    return low


cdef inline int64_t next_corner(Row row, int64_t start, int64_t shift) noexcept nogil:
    """The next shift at which a row of level segments steps up, or the unit `start` enters a run."""
    if row.cells:
        return shift + 1
    cdef const Segment* after = segment_at(row.segments, row.n_segments, shift) + 1
    cdef int64_t corner = run_at(row.market, start + shift)[1].start - start
    return min(corner, after.shift) if after < row.segments + row.n_segments else corner


cdef inline int64_t work_of(Row row) noexcept nogil:
    """About what one pass over the row costs, in cells."""
    return row.width if row.cells else SEGMENT_WORK * row.n_segments
