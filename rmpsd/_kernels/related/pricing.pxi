# The highest prices at which no winner envies, and no loser envies part of the last bundle.
#
# The last winner pays all that its bundle is worth. That sum is spread so that the best item is as dear as it
# can be, since every price above rises with it. docs/derivations.md#the-last-bundle derives the closed form,
# and #the-last-bundle-with-reserves the iteration.

cdef double RESERVE_LEEWAY = tuning.RESERVE_LEEWAY


cdef struct Piece:  # items of a bundle that are alike
    double quality
    double reserve
    int64_t count
    double below  # the total quality of the bundle's later pieces, which `binding_split` fills in


cdef struct Loser:
    double value
    int64_t demand


cdef struct LastBundle:
    Piece* pieces  # from the best
    int64_t n_pieces
    int64_t size  # in items
    double value  # its owner's
    double above  # the value of the next winner up, or 0 if there is none
    const Loser* rivals  # the losers who want fewer items; values and demands both fall
    int64_t n_rivals


cdef struct Split:
    int64_t size  # how many of the bundle's worst items a rival could take
    double rival  # the highest value of a loser who wants no more than that
    double top  # the most that this lets the bundle's best item cost


cdef struct BundlePrices:
    double top  # the price at the best item's quality from which the walk goes up
    double rate  # the least price for a unit of quality
    double excess  # the most by which a reserve exceeds its item's worth to the owner


cdef inline double with_leeway(double price) noexcept nogil:
    return price * RESERVE_LEEWAY


cdef struct Temptation:  # a piece at its least price, as a rival sees it
    double surplus
    int64_t count
    bint follows_top  # whether that price falls with the top price, or is held by the reserve


cdef inline double least_price(
    const LastBundle* bundle, double top, double quality, double reserve
) noexcept nogil:
    """Any cheaper, an item of the bundle would miss its reserve or draw the winner above."""
    return max(top - bundle.above * (bundle.pieces[0].quality - quality), reserve)


cdef double price_in_bundle(
    const LastBundle* bundle, const BundlePrices* prices, double quality, double reserve
) noexcept nogil:
    return max(least_price(bundle, prices.top, quality, reserve), prices.rate * quality)


cdef bint keeps_owner(const LastBundle* bundle, const BundlePrices* prices, double quality) noexcept nogil:
    """Whether the owner prefers each of its items to one of this quality that the winner above holds."""
    cdef double price = prices.top + bundle.above * (quality - bundle.pieces[0].quality)
    return bundle.value * quality + prices.excess <= with_leeway(price)


cdef Split binding_split(const LastBundle* bundle) noexcept nogil:
    """The split that allows the lowest top price, which is the highest that all allow, reserves aside.

    Between the start of a piece and the demand of a rival the limit is monotone, so only those are tried.
    """
    cdef Piece* pieces = bundle.pieces
    cdef int64_t at, taken, lower = bundle.size, rival = 0
    cdef double upper_quality = 0, lower_quality = 0, shortfall = 0  # of the upper items, against the best
    cdef double rival_value, top
    cdef Split least = Split(0, 0, INFINITY)
    for at in range(bundle.n_pieces - 1, -1, -1):
        pieces[at].below = lower_quality
        lower_quality += pieces[at].count * pieces[at].quality
    cdef int64_t piece_end = bundle.size  # `lower` once the piece is all in the upper part
    for at in range(bundle.n_pieces):
        piece_end -= pieces[at].count
        while lower > piece_end:
            while rival < bundle.n_rivals and bundle.rivals[rival].demand >= lower:
                rival += 1
            taken = lower - max(piece_end, bundle.rivals[rival].demand if rival < bundle.n_rivals else 0)
            rival_value = bundle.rivals[rival].value if rival < bundle.n_rivals else 0
            lower -= taken
            upper_quality += taken * pieces[at].quality
            shortfall += taken * (pieces[0].quality - pieces[at].quality)
            lower_quality = pieces[at].below + (lower - piece_end) * pieces[at].quality
            top = (bundle.value - rival_value) * lower_quality + bundle.value * upper_quality
            top = (top + bundle.above * shortfall) / (bundle.size - lower)
            if top <= least.top:
                least = Split(lower, rival_value, top)
    return least


cdef int most_tempting_first(const void* one, const void* other) noexcept nogil:
    cdef double difference = (<Temptation*>other).surplus - (<Temptation*>one).surplus
    return (difference > 0) - (difference < 0)


cdef double overspend(
    const LastBundle* bundle, double top, Loser rival, Temptation* items, int64_t* slope
) noexcept nogil:
    """By how much the least prices that keep a rival away exceed the owner's budget.

    `slope` gets how fast that falls with the top price.
    """
    cdef int64_t at, taken, wanted = rival.demand
    cdef double least, worth = 0, cost = 0
    cdef const Piece* piece
    for at in range(bundle.n_pieces):
        piece = bundle.pieces + at
        least = least_price(bundle, top, piece.quality, piece.reserve)
        items[at] = Temptation(rival.value * piece.quality - least, piece.count, least > piece.reserve)
        worth, cost = worth + piece.count * bundle.value * piece.quality, cost + piece.count * least
    if wanted:
        qsort(items, bundle.n_pieces, sizeof(Temptation), most_tempting_first)
    slope[0] = 0
    for at in range(bundle.n_pieces):
        taken = items[at].count if items[at].surplus > 0 else min(items[at].count, max(wanted, 0))
        wanted -= taken
        cost += taken * items[at].surplus
        slope[0] += (items[at].count - taken) * items[at].follows_top
    return cost - worth if cost > with_leeway(worth) else 0


cdef int make_room_for_reserves(const LastBundle* bundle, double* top, Buffer scratch) except -1 nogil:
    """Lower the top price until the budget also covers the reserves, or return 0 if it never does.

    Each overspend is convex and piecewise linear in the top price, so Newton's steps end at its root.
    """
    cdef Temptation* items = <Temptation*>scratch.reserve(bundle.n_pieces, sizeof(Temptation))
    cdef int64_t at, slope, last_slope
    cdef double excess
    cdef Loser rival
    for at in range(bundle.n_rivals + 1):
        rival, last_slope = bundle.rivals[at] if at < bundle.n_rivals else Loser(0, 0), bundle.size + 1
        while True:  # the slope falls with each turn, and has fewer values than twice the pieces
            excess = overspend(bundle, top[0], rival, items, &slope)
            if excess and slope == 0:
                return 0
            if excess == 0 or slope >= last_slope:  # the same slope again: what is left is rounding
                break
            top[0], last_slope = top[0] - excess / slope, slope
    return 1


cdef double highest_rate(const LastBundle* bundle, double top) noexcept nogil:
    """Water-filling: the price for a unit of quality up to which the budget raises the cheapest items."""
    cdef int64_t at, rival, cheap
    cdef double least, raised, overpaid, lower, rate = bundle.value
    cdef const Piece* piece
    while True:  # the rate falls with each turn, and depends only on which pieces it raises
        raised = overpaid = 0
        for at in range(bundle.n_pieces):
            piece = bundle.pieces + at
            least = least_price(bundle, top, piece.quality, piece.reserve)
            if least > rate * piece.quality:
                overpaid += piece.count * (least - bundle.value * piece.quality)
            else:
                raised += piece.count * piece.quality
        lower = max(bundle.value - overpaid / raised, 0) if raised else rate
        if not lower < rate:
            break
        rate = lower
    # In exact arithmetic this changes nothing. It keeps rounding from leaving a rival a cheap bundle.
    for rival in range(bundle.n_rivals):
        if bundle.rivals[rival].value <= rate:
            break
        cheap = 0
        for at in range(bundle.n_pieces):
            piece = bundle.pieces + at
            least = least_price(bundle, top, piece.quality, piece.reserve)
            cheap += piece.count * (least < bundle.rivals[rival].value * piece.quality)
        if cheap >= bundle.rivals[rival].demand:
            return bundle.rivals[rival].value
    return rate


cdef int price_bundle(const LastBundle* bundle, BundlePrices* prices, Buffer scratch) except -1 nogil:
    """Fill in `prices`, or return 0 if no prices meet the reserves. See also `keeps_owner`."""
    cdef int64_t at
    cdef bint reserved = False
    cdef const Piece* piece
    prices.top, prices.excess = binding_split(bundle).top if bundle.above else 0, -INFINITY
    for at in range(bundle.n_pieces):
        piece = bundle.pieces + at
        reserved |= piece.reserve > 0
        prices.excess = max(prices.excess, piece.reserve - bundle.value * piece.quality)
    if reserved and not make_room_for_reserves(bundle, &prices.top, scratch):
        return 0
    prices.rate = highest_rate(bundle, prices.top)
    return 1


cdef int price_pieces(
    Piece* pieces, const double* values, int64_t count, LastBundle* bundle, double* out, Buffer scratch
) except -1 nogil:
    """Price a whole sale, whose last `bundle.n_pieces` pieces may be overpriced. Returns 0 if it cannot."""
    cdef int64_t at, first = count - bundle.n_pieces
    cdef double price = 0, quality = 0
    cdef BundlePrices prices
    if first < count:
        bundle.pieces, bundle.value = pieces + first, values[first]
        bundle.above = values[first - 1] if first else 0
        if not price_bundle(bundle, &prices, scratch):
            return 0
        if first and prices.excess > 0 and not keeps_owner(bundle, &prices, pieces[first - 1].quality):
            return 0
        for at in range(first, count):
            out[at] = price_in_bundle(bundle, &prices, pieces[at].quality, pieces[at].reserve)
        price, quality = prices.top, pieces[first].quality
    # The walk adds only non-negative terms, so nothing cancels.
    for at in range(first - 1, -1, -1):
        price, quality = price + values[at] * (pieces[at].quality - quality), pieces[at].quality
        if with_leeway(price) < pieces[at].reserve:
            return 0
        out[at] = max(price, pieces[at].reserve)
    return 1


def lot_prices(
    const double[::1] values not None, const double[::1] qualities not None,
    const int64_t[::1] quantities not None, const double[::1] reserves not None, int64_t n_last,
    const double[::1] rival_values not None, const int64_t[::1] rival_demands not None
):
    """The best price of each entry of a sale, or None if no prices meet the reserves.

    The entries go by their owner's value and then by quality, from the top down. The last `n_last` are one
    buyer's and may be overpriced. The rivals are losers who want fewer items; values and demands both fall.
    """
    cdef int64_t at, count = values.shape[0], n_rivals = rival_values.shape[0]
    cdef bint valid = (
        qualities.shape[0] == quantities.shape[0] == reserves.shape[0] == count and 0 <= n_last <= count
        and rival_demands.shape[0] == n_rivals
    )
    cdef Buffer memory = Buffer(), scratch = Buffer()
    cdef Piece* pieces = <Piece*>memory.reserve(count + n_rivals, sizeof(Piece))
    cdef Loser* rivals = <Loser*>(pieces + count)
    cdef LastBundle bundle = LastBundle(NULL, n_last, 0, 0, 0, rivals, n_rivals)
    for at in range(count if valid else 0):
        pieces[at] = Piece(qualities[at], reserves[at], quantities[at], 0)
        valid = valid and 0 < pieces[at].count <= (<int64_t>1 << 53) - bundle.size
        bundle.size += pieces[at].count if valid and at >= count - n_last else 0
    for at in range(n_rivals if valid else 0):
        rivals[at] = Loser(rival_values[at], rival_demands[at])
    if not valid:
        raise ValueError("need one value per quality, and a last bundle among them")
    prices = np.empty(count)
    cdef double[::1] out = prices
    if count:
        with nogil:
            valid = price_pieces(pieces, &values[0], count, &bundle, &out[0], scratch)
    return prices if valid else None


def walk_prices(values, qualities):
    """The paper's prices, from each sold item's owner's value and its quality, both from the top down."""
    ones = np.ones(len(values), np.int64)
    return lot_prices(values, qualities, ones, np.zeros(len(values)), 0, np.empty(0), ones[:0])
