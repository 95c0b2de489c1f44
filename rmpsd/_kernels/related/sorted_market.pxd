from libc.stdint cimport int64_t, uint64_t

from rmpsd._kernels.common.support cimport Buffer


cdef struct Given:  # a market in the caller's arrays
    const double* values  # by buyer
    const int64_t* demands  # by buyer
    int64_t n_buyers
    const double* qualities  # by lot
    const int64_t* counts  # by lot, or NULL for one copy of each
    const double* reserves  # by lot, or NULL
    int64_t n_lots
    double floor  # the least price for a unit of quality
    bint relaxed  # whether a buyer also takes fewer items than its demand
    bint keep_zeros  # whether buyers of value 0 form a class


cdef struct BuyerClass:  # all the buyers of one value
    double value
    int64_t first  # the rank of its first buyer
    int64_t before  # the total demand of the higher classes; below a class that does not fit, see `total_of`
    int64_t smallest  # its smallest demand


cdef struct Run:  # all the items of one quality
    int64_t start  # the position of the first
    double quality
    double suffix  # the total quality from `start` on
    double suffix_error  # what rounding took from `suffix`
    double premium  # under reserves: what the multipliers on prices make of this quality; else 0


cdef class SortedMarket:
    cdef Given given
    cdef int64_t n_items  # all copies

    # The lots that have copies, from the best. Of equal qualities the lowest reserve comes first.
    cdef int64_t n_lots
    cdef int64_t* lot_order  # each one's index in the caller's arrays
    cdef double* lot_quality
    cdef double* lot_reserve  # NULL without reserves
    cdef int64_t* lot_start  # each one's first position, then `n_items`; NULL if lots are positions

    # The qualities by position: either in `runs`, or written out in `quality` and `suffix`.
    cdef bint by_runs
    cdef Run* runs  # then one of quality 0 from `n_items` on, and one that never starts
    cdef int64_t n_runs  # counted only where there are many items
    cdef double* quality  # then `padding` zeros
    cdef double* suffix  # the total quality from each position on, with the same padding
    cdef int64_t padding
    cdef int64_t last_run, last_lot  # the last ones looked up, since the next is likely to be close

    # The buyers who can win or envy, from the highest. A buyer's rank is its index in these two.
    cdef int64_t* buyer_order  # each one's index in the caller's arrays
    cdef int64_t* demand
    cdef BuyerClass* classes  # then one more, whose `first` and `before` close the last
    cdef int64_t n_classes  # so far
    cdef double* sorted_values  # of all buyers given
    cdef int64_t n_read  # how many of those are sorted into classes or left out

    cdef Buffer lot_memory, quality_memory, suffix_memory, copy_memory, buyer_memory
    cdef Buffer item_scratch, buyer_scratch

    cdef int load(self, const Given* given) except -1 nogil
    cdef int take(self, const Given* given) except -1 nogil
    cdef int load_items(self) except -1 nogil
    cdef int load_buyers(self) except -1 nogil
    cdef int require_finite_revenue(self) except -1 nogil
    cdef int read_classes(self, int64_t until) except -1 nogil
    cdef int pad(self, int64_t padding) except -1 nogil
    cdef int sort_lots(self) except -1 nogil
    cdef int list_runs(self) except -1 nogil
    cdef int list_copies(self) except -1 nogil
    cdef int64_t find_run(self, int64_t position) noexcept nogil
    cdef int64_t lot_at(self, int64_t position) noexcept nogil


cdef inline int64_t total_of(const BuyerClass* group) noexcept nogil:
    """The class's total demand, up to one more than there are items. `before` may have wrapped around."""
    return <int64_t>(<uint64_t>group[1].before - <uint64_t>group.before)


cdef inline int64_t members_of(const BuyerClass* group) noexcept nogil:
    return group[1].first - group.first


cdef inline double rent_of(const BuyerClass* group) noexcept nogil:
    """What each unit of quality of the class's best item takes off the prices above it."""
    return ((group - 1).value - group.value) * group.before if group.before else 0


cdef inline int64_t start_of_lot(SortedMarket market, int64_t lot) noexcept nogil:
    return market.lot_start[lot] if market.lot_start else lot


cdef inline const Run* run_at(SortedMarket market, int64_t position) noexcept nogil:
    cdef const Run* run = market.runs + market.last_run
    return run if run.start <= position < run[1].start else market.runs + market.find_run(position)


cdef inline double quality_at(SortedMarket market, int64_t position) noexcept nogil:
    """`position` is at most `n_items`, where the quality is 0."""
    return run_at(market, position).quality if market.by_runs else market.quality[position]


cdef inline double quality_in_runs(
    const Run* first, const Run* last, int64_t start, int64_t end
) noexcept nogil:
    """The total quality from `start`, which is in the first run, up to `end`, which is in the last."""
    if first == last:
        return first.quality * (end - start)
    return first.quality * (first[1].start - start) + last.quality * (end - last.start) + (
        (first[1].suffix - last.suffix) + (first[1].suffix_error - last.suffix_error)
    )


cdef inline double total_quality(SortedMarket market, int64_t start, int64_t size) noexcept nogil:
    """Of `size` consecutive items, or of as many as there are from `start` on."""
    cdef int64_t end = min(start + size, market.n_items)
    if not market.by_runs:
        return market.suffix[min(start, end)] - market.suffix[end]
    cdef const Run* first = run_at(market, start)
    if end <= first[1].start:
        return first.quality * (end - start)
    return quality_in_runs(first, run_at(market, end), start, end)


cdef inline void add_compensated(double* total, double* error, double term) noexcept nogil:
    """Knuth's two-sum: `error` collects what rounding takes from `total`."""
    cdef double larger = total[0] + term, taken = larger - total[0]
    error[0] += (total[0] - (larger - taken)) + (term - taken)
    total[0] = larger
