# The best so many copies among a stream of offers, by a weighted quickselect on a buffer that is trimmed
# whenever it has doubled. The buffer needs room for every offer.

cdef struct Offer:
    double utility  # of one copy
    int64_t copies
    int64_t place  # the caller's name for it


cdef struct Basket:
    Offer* offers
    int64_t size, limit  # how many offers it holds, and at how many it is trimmed
    int64_t demand
    int64_t missing  # after `trim`: how many copies it is short of the demand
    double cutoff  # only a better offer counts. After `trim`, if none is missing: the worst utility in it


cdef inline void begin(Basket* basket, int64_t demand, double cutoff) noexcept nogil:
    basket.size, basket.limit, basket.demand, basket.cutoff = 0, 16, demand, cutoff


cdef inline void add(Basket* basket, double utility, int64_t copies, int64_t place) noexcept nogil:
    if not utility > basket.cutoff or copies == 0:
        return
    if copies >= basket.demand == 1:
        basket.size, basket.cutoff = 0, utility
    basket.offers[basket.size] = Offer(utility, copies, place)
    basket.size += 1
    if basket.size >= basket.limit:
        trim(basket)


cdef void trim(Basket* basket) noexcept nogil:
    """Keep only the copies that belong to the best bundle."""
    cdef Offer* offers = basket.offers
    cdef int64_t low = 0, high = basket.size, wanted = basket.demand, at, better, worse, copies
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
            basket.cutoff = pivot
            break
    basket.size, basket.missing, basket.limit = low, wanted, 2 * low + 16


cdef inline double total_utility(const Basket* basket) noexcept nogil:
    cdef double total = 0
    cdef int64_t at
    for at in range(basket.size):
        total += basket.offers[at].utility * basket.offers[at].copies
    return total


cdef void choose_bundle(
    Basket* basket, const Rows* rows, int64_t buyer, const double* prices, const int64_t* stock, double cutoff
) noexcept nogil:
    """The buyer's best copies above the cutoff. Their places are positions in its row."""
    cdef Row row = row_of(rows, buyer)
    cdef int64_t at
    cdef double utility
    begin(basket, rows.demands[buyer], cutoff)
    for at in range(row.size):
        utility = row.values[at] - prices[row.lots[at]]
        if utility > basket.cutoff:
            add(basket, utility, stock[row.lots[at]], at)
    trim(basket)


cdef inline bint affords_any(const Rows* rows, int64_t buyer, const double* prices) noexcept nogil:
    """A quick test that most of a crowd fails. It errs towards True."""
    cdef Row row = row_of(rows, buyer)
    cdef int64_t at
    for at in range(row.size):
        if row.values[at] * (1 + 1e-9) >= prices[row.lots[at]]:
            return True
    return False
