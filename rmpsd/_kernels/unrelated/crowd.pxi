# The auction's moves for a crowd, which keep its invariants.
#
# In a crowd a search reads thousands of holders, and would move one. So lots are first raised one at a time,
# and a chain moves every holder who is indifferent.


cdef void pour(Auction auction, int32_t source, int32_t lot) noexcept nogil:
    """Pass the source's excess down the chain to this lot, by every holder who is indifferent."""
    if lot == source:
        return
    cdef int32_t at, previous = auction.holdings[auction.bidders[auction.takers[lot]].given].lot
    cdef int64_t place, size, copies
    cdef double loss
    cdef Holding holding
    cdef Row row
    pour(auction, source, previous)
    at = auction.latest[previous]
    while at >= 0 and auction.left[previous] < 0:
        holding, auction.work = auction.holdings[at], auction.work + 8
        row, size = row_of(auction.rows, holding.buyer), size_of(auction.rows, holding.buyer)
        place = place_in(row, lot)
        loss = INFINITY if place < 0 else holding.value - row.values[place] * (1 + ROUNDING)
        if holding.buyer == auction.takers[lot] or loss <= auction.prices[previous] - auction.prices[lot]:
            copies = in_items(auction.rows, holding.buyer, size - 1 - auction.left[previous])
            if copies := min(copies, holding.quantity, auction.room(holding.buyer, place)):
                auction.give_up(at, copies)
                auction.take(holding.buyer, place, copies)
        at = holding.after

cdef void dismiss(Auction auction, int32_t lot) noexcept nogil:
    """While the lot is oversold, call back the holders who have no utility left."""
    cdef int32_t at = auction.latest[lot]
    cdef Holding holding
    cdef Bidder* bidder
    while at >= 0 and auction.left[lot] < 0:
        holding = auction.holdings[at]
        bidder = &auction.bidders[holding.buyer]
        if bidder.utility <= TIE * holding.value * bidder.copies:
            auction.call(holding.buyer)
        at, auction.work = holding.after, auction.work + 4


cdef int64_t skim(Auction auction, int32_t lot) noexcept nogil:
    """Raise an oversold lot alone, until enough holders would give it up. How many it drives away."""
    cdef int32_t at = auction.latest[lot]
    cdef int64_t place, called = 0
    cdef double gain, other, rise
    cdef Holding* holding
    cdef Row row
    begin(&auction.bundle, -auction.left[lot], -INFINITY)
    while at >= 0:
        holding, other = &auction.holdings[at], auction.floor
        row, at = row_of(auction.rows, holding.buyer), holding.after
        for place in range(row.size):
            gain = row.values[place] - auction.prices[row.lots[place]]
            if gain > other and row.lots[place] != lot and auction.room(holding.buyer, place):
                other = gain
        rise = holding.value - auction.prices[lot] - other
        rise = min(rise, auction.bidders[holding.buyer].utility / holding.quantity)
        add(&auction.bundle, -rise, holding.quantity, holding.buyer)
        auction.work += row.size + 10
    trim(&auction.bundle)
    rise = -auction.bundle.cutoff
    if auction.bundle.missing or not rise > 0:
        return 0
    for place in range(auction.bundle.size):
        if -auction.bundle.offers[place].utility < rise:
            auction.call(auction.bundle.offers[place].place)
            called += -auction.bundle.offers[place].utility < rise - 1e-9 * auction.prices[lot]
    auction.lift(lot, rise)
    at = auction.latest[lot]
    while at >= 0:
        holding = &auction.holdings[at]
        gain, at = holding.value - auction.prices[lot], holding.after
        auction.bidders[holding.buyer].threshold = min(auction.bidders[holding.buyer].threshold, gain)
    return called


cdef bint thin_out(Auction auction) noexcept nogil:
    """Let a crowd in, and skim the lots in rounds while that is quicker than searching.

    An excess can take a round for each lot to find room. After that it only goes to and fro.
    """
    cdef int64_t lot, counted, called = FEW_HOLDERS, stalls = 0
    cdef double lowest = INFINITY
    while called >= FEW_HOLDERS and stalls <= auction.rows.n_lots:
        if not auction.admit(False):
            return False
        stalls += 1
        if auction.excess <= lowest - FEW_HOLDERS * auction.largest:
            stalls, lowest = 0, auction.excess
        called, counted = 0, auction.work
        for lot in range(auction.rows.n_lots):
            called = max(called, skim(auction, lot) if auction.left[lot] < 0 else 0)
        if auction.watch.expired(auction.work - counted) or auction.work > auction.last_work:
            return False
    return True
