# A row of the table as a piecewise linear function of the shift, for markets with long runs of one quality.
# Its length follows the number of runs and blocks, not of copies. See docs/derivations.md#rows-by-segments.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Run, quality_in_runs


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


cdef inline const Segment* segment_at(const Segment* segments, int64_t count, int64_t shift) noexcept nogil:
    cdef int64_t middle, low = 0, high = count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if segments[middle].shift <= shift else (low, middle)
    return segments + low


cdef inline double revenue_in(const Segment* segment, int64_t shift) noexcept nogil:
    return segment.revenue + segment.slope * (shift - segment.shift)


cdef inline int64_t advance_segments(
    const Segment* above, int64_t count, const Block* block, const Run* first, const Run* last, Segment* out
) noexcept nogil:
    """Write the running maximum of a row plus a block's gain, and return the number of its segments.

    `first` and `last` are the runs in which the block starts and ends at its least shift. The sum is linear
    until the row has a corner or an end of the block enters a run, and each such piece adds two at most.
    """
    cdef const Segment* end = above + count
    cdef int64_t stop, climb, written = 0, shift = block.least, tail = block.start + block.size
    cdef double here, slope, best = -INFINITY
    cdef bint levelled = False  # the last segment only levels off the one before it
    above = segment_at(above, count, shift)
    while shift <= block.most:
        stop = min(block.most + 1, first[1].start - block.start, last[1].start - tail)
        stop = min(stop, above[1].shift) if above + 1 < end else stop
        here = revenue_in(above, shift) + (
            block.value * quality_in_runs(first, last, block.start + shift, tail + shift)
            - block.rent * first.quality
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
        last += last[1].start == tail + shift
    return written
