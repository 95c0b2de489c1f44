# The best few of a stream of items, in a heap with the worst of them on top.

from libc.stdint cimport int64_t


cdef struct Pick:
    double utility
    int64_t item


cdef struct Selection:
    Pick* picks
    int64_t size
    int64_t capacity  # at least 1


cdef inline bint consider(Selection* best, double utility, int64_t item) noexcept nogil:
    """Whether the item is among the best so far. Of equal items the earlier stays."""
    cdef Pick* picks = best.picks
    cdef int64_t at = 0, child = 1
    if best.size < best.capacity:
        at = best.size
        best.size += 1
        while at and picks[(at - 1) // 2].utility > utility:
            picks[at] = picks[(at - 1) // 2]
            at = (at - 1) // 2
    elif utility > picks[0].utility:
        while child < best.size:
            child += child + 1 < best.size and picks[child + 1].utility < picks[child].utility
            if picks[child].utility >= utility:
                break
            picks[at] = picks[child]
            at, child = child, 2 * child + 1
    else:
        return False
    picks[at] = Pick(utility, item)
    return True


cdef inline double utility_of(const Selection* best) noexcept nogil:
    cdef double total = 0
    cdef int64_t at
    for at in range(best.size):
        total += best.picks[at].utility
    return total


cdef inline double select_bundle(
    Selection* best, const double* worth, const double* prices, int64_t count
) noexcept nogil:
    """Fill the selection with a buyer's best items at these prices, and return their utility."""
    cdef int64_t item
    best.size = 0
    for item in range(count):
        if best.size < best.capacity or worth[item] - prices[item] > best.picks[0].utility:
            consider(best, worth[item] - prices[item], item)
    return utility_of(best)
