"""A buyer's best bundle: the best so many copies among a stream of offers.

It is a weighted quickselect on a buffer that is trimmed whenever it has doubled, so it takes linear time.
"""

from libc.stdint cimport int64_t

from rmpsd._kernels.common.form cimport Cells, Reader, items_within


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


cdef int64_t choose(
    Bundle* bundle, Reader market, int64_t buyer, const Shelf* shelf, int64_t demand, double cutoff
) noexcept nogil:
    """The buyer's best items above the cutoff, within its limits. Returns the number of cells read.

    An offer's place is its lot, its `copies` count items, and its utility is that of one copy.
    """
    cdef Cells cells = market.read(buyer)
    cdef int64_t at, lot, size = market.sizes[buyer]
    cdef double utility, limit
    cdef const double* prices = shelf.prices
    begin(bundle, demand, cutoff)
    for at in range(cells.size):
        lot = cells.lots[at]
        utility = cells.worth[at] - prices[lot]
        if utility > bundle.cutoff:
            limit = cells.limits[at * cells.limit_step]
            add(bundle, utility, items_within(limit, shelf.stock[lot], size), lot)
    at = 0
    while market.open and shelf.by_price != NULL and at < market.n_lots:
        at, lot = at + 1, shelf.by_price[at]
        if not -shelf.least[lot] > bundle.cutoff:
            break
        if not market.is_listed(buyer, lot):
            add(bundle, -prices[lot], items_within(market.limit_of(buyer, lot), shelf.stock[lot], size), lot)
    trim(bundle)
    return cells.size + 8 * (at + bundle.size)
