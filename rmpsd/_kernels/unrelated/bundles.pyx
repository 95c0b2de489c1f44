"""A buyer's best bundle: the best so many copies among a stream of offers.

It is a weighted quickselect on a buffer that is trimmed whenever it has doubled, so it takes linear time.
"""

from libc.stdint cimport int64_t

from rmpsd._kernels.unrelated.rows cimport Row, Rows, row_of


cdef void begin(Bundle* bundle, int64_t demand, double cutoff) noexcept nogil:
    bundle.size, bundle.limit, bundle.demand, bundle.cutoff = 0, 16, demand, cutoff


cdef void add(Bundle* bundle, double utility, int64_t copies, int64_t place) noexcept nogil:
    if not utility > bundle.cutoff or copies == 0:
        return
    if copies >= bundle.demand == 1:
        bundle.size, bundle.cutoff = 0, utility
    bundle.offers[bundle.size] = Offer(utility, copies, place)
    bundle.size += 1
    if bundle.size >= bundle.limit:
        trim(bundle)


cdef void trim(Bundle* bundle) noexcept nogil:
    """Keep only the copies that belong to the best bundle."""
    cdef Offer* offers = bundle.offers
    cdef int64_t low = 0, high = bundle.size, wanted = bundle.demand, at, better, worse, copies
    cdef double pivot
    while low < high:  # all before `low` are in the bundle, and none from `high` on
        pivot, better, at, worse, copies = offers[(low + high) // 2].utility, low, low, high, 0
        while at < worse:
            if offers[at].utility > pivot:
                copies += min(offers[at].copies, wanted - copies)
                offers[at], offers[better] = offers[better], offers[at]
                better, at = better + 1, at + 1
            elif offers[at].utility < pivot:
                worse -= 1
                offers[at], offers[worse] = offers[worse], offers[at]
            else:
                at += 1
        if copies == wanted:
            high = better
            continue
        wanted, low = wanted - copies, better
        while low < worse and wanted:
            offers[low].copies = min(offers[low].copies, wanted)
            wanted, low = wanted - offers[low].copies, low + 1
        if wanted == 0:
            bundle.cutoff = pivot
            break
    bundle.size, bundle.missing, bundle.limit = low, wanted, 2 * low + 16


cdef double total_utility(const Bundle* bundle) noexcept nogil:
    cdef double total = 0
    cdef int64_t at
    for at in range(bundle.size):
        total += bundle.offers[at].utility * bundle.offers[at].copies
    return total


cdef void choose_bundle(
    Bundle* bundle, const Rows* rows, int64_t buyer, const double* prices, const int64_t* stock, double cutoff
) noexcept nogil:
    """The buyer's best copies above the cutoff and within its limits. Their places are in its row."""
    cdef Row row = row_of(rows, buyer)
    cdef int64_t at, copies
    cdef double utility
    begin(bundle, rows.demands[buyer], cutoff)
    for at in range(row.size):
        utility = row.values[at] - prices[row.lots[at]]
        if utility > bundle.cutoff:
            copies = stock[row.lots[at]]
            add(bundle, utility, copies if row.limits == NULL else min(copies, row.limits[at]), at)
    trim(bundle)


cdef bint affords_any(const Rows* rows, int64_t buyer, const double* prices) noexcept nogil:
    """A quick test that most of a crowd fails. It errs towards True."""
    cdef Row row = row_of(rows, buyer)
    cdef int64_t at
    for at in range(row.size):
        if row.values[at] * (1 + 1e-9) >= prices[row.lots[at]]:
            return True
    return False
