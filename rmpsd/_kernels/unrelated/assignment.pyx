"""Keeps the sold items in a heaviest assignment to the winners, and prices it by shortest paths.

Each winner has a threshold, the utility of its marginal item. The assignment is heaviest as long as every
sold item is worth at least as much above its owner's threshold as above any other winner's.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.unrelated.seating cimport Seating
from rmpsd._kernels.common.support cimport Buffer, Watch


cdef struct Stop:  # a winner on the way from the buyer who needs an item to an offered one
    double distance
    int64_t before  # the winner who takes one of its items
    int64_t handed  # that item, as a position among the sold
    bint settled


cdef void augment(
    Seating seats, const double* valuations, int64_t n_items, double* thresholds, int64_t start,
    int64_t* offered, int64_t n_offered, Stop* stops, double* surplus
) noexcept nogil:
    """Sell the offered item that adds most. The last of `offered` takes its place."""
    cdef int64_t at, other, here = start, taker = start, chosen = 0
    cdef double level, reach, cheapest = INFINITY
    cdef const double* row
    for at in range(seats.n_winners):
        stops[at] = Stop(INFINITY, start, -1, False)
    for at in range(seats.n_sold):
        other = seats.winners[seats.holder[at]]
        surplus[at] = valuations[other * n_items + seats.sold[at]] - thresholds[other]
    stops[start].distance = 0
    while here >= 0:
        stops[here].settled = True
        row = valuations + seats.winners[here] * n_items
        level = thresholds[seats.winners[here]] = thresholds[seats.winners[here]] + stops[here].distance
        stops[here].distance = -INFINITY
        for at in range(seats.n_sold):
            reach = level + surplus[at] - row[seats.sold[at]]
            if reach < stops[seats.holder[at]].distance:
                stops[seats.holder[at]] = Stop(reach, here, at, False)
        for at in range(n_offered):
            if level - row[offered[at]] < cheapest:
                cheapest, taker, chosen = level - row[offered[at]], here, at
        here, reach = -1, INFINITY
        for at in range(seats.n_winners):
            if stops[at].distance < reach and not stops[at].settled:
                here, reach = at, stops[at].distance
    seats.sold[seats.n_sold], seats.holder[seats.n_sold] = offered[chosen], taker
    seats.n_sold += 1
    offered[chosen] = offered[n_offered - 1]
    while taker != start:
        seats.holder[stops[taker].handed] = stops[taker].before
        taker = stops[taker].before


def seat(
    const double[:, ::1] valuations not None, int64_t[::1] owner not None, double[::1] thresholds not None,
    int64_t buyer, int64_t count, const int64_t[::1] offered not None, clock=None
):
    """Give a buyer `count` more items, selling those of `offered` that add most. False if stopped."""
    cdef int64_t at, other, item, n_items = valuations.shape[1], n_offered = offered.shape[0]
    cdef Seating seats = Seating(owner, valuations.shape[0], n_items)
    cdef Buffer memory = Buffer()
    cdef Watch watch = Watch(clock)
    if not (
        0 <= buyer < thresholds.shape[0] == valuations.shape[0]
        and 0 < count <= n_offered <= n_items - seats.n_sold
    ):
        raise ValueError("need a buyer, a threshold for each, and enough unsold items on offer")
    cdef Stop* stops = <Stop*>memory.reserve(n_items + 1, sizeof(Stop) + 16)
    cdef double* surplus = <double*>(stops + n_items + 1)
    cdef int64_t* left = <int64_t*>(surplus + n_items + 1)
    cdef double level = -INFINITY
    for at in range(n_offered):
        left[at] = offered[at]
        if not 0 <= left[at] < n_items or owner[left[at]] >= 0:
            raise ValueError("need a buyer, a threshold for each, and enough unsold items on offer")
    with nogil:
        if seats.number[buyer] < 0:
            for at in range(seats.n_sold):
                other = seats.winners[seats.holder[at]]
                item = seats.sold[at]
                level = max(level, valuations[buyer, item] - (valuations[other, item] - thresholds[other]))
            thresholds[buyer] = level if seats.n_sold else 0
            seats.number[buyer], seats.winners[seats.n_winners] = seats.n_winners, buyer
            seats.n_winners += 1
        for at in range(count):
            augment(
                seats, &valuations[0, 0], n_items, &thresholds[0], seats.number[buyer], left, n_offered - at,
                stops, surplus
            )
            if watch.expired(seats.n_winners * n_items):
                break
        for at in range(seats.n_sold):
            owner[seats.sold[at]] = seats.winners[seats.holder[at]]
    watch.finish()
    return not watch.stopped


cdef void raise_levels(
    double* levels, const double* lures, const double* potential, int64_t count, int64_t* waiting
) noexcept nogil:
    """The least levels, from these up, at which no winner is lured by another's items (Dijkstra)."""
    cdef int64_t at, here, other, best
    for at in range(count):
        waiting[at] = at
    cdef int64_t left = count
    while left:
        best = 0
        for at in range(left):
            here, other = waiting[at], waiting[best]
            if levels[here] - potential[here] > levels[other] - potential[other]:
                best = at
        left -= 1
        here, waiting[best] = waiting[best], waiting[left]
        for at in range(left):
            other = waiting[at]
            levels[other] = max(levels[other], levels[here] + lures[other * count + here])


def price_range(
    const double[:, ::1] valuations not None, const int64_t[::1] owner not None,
    double[::1] thresholds not None, double[::1] plain not None, double[::1] ceiling not None
):
    """Fill in the winners' highest prices with no item above its worth, and a ceiling on any prices.

    Returns the revenue of the first and a bound on any revenue. `thresholds` become those of the first.
    """
    cdef int64_t at, here, other, item, n_items = valuations.shape[1]
    cdef Seating seats = Seating(owner, valuations.shape[0], n_items)
    if thresholds.shape[0] != valuations.shape[0] or not plain.shape[0] == ceiling.shape[0] == n_items:
        raise ValueError("need a threshold for each buyer and two prices for each item")
    cdef int64_t count = seats.n_winners
    cdef Buffer memory = Buffer()
    cdef double* lures = <double*>memory.reserve(count * (count + 6) + seats.n_sold, 8)
    cdef double* levels = lures + count * count
    cdef double* floors = levels + count
    cdef double* potential = floors + count
    cdef double* worth = potential + count
    cdef double* totals = worth + count
    cdef double* own = totals + count
    cdef const double* row
    cdef double* lure
    cdef double revenue = 0, bound = 0, excess
    with nogil:
        for here in range(count):
            levels[here], worth[here], potential[here] = 0, 0, thresholds[seats.winners[here]]
        for at in range(seats.n_sold):
            own[at] = valuations[seats.winners[seats.holder[at]], seats.sold[at]]
            worth[seats.holder[at]] += own[at]
        for here in range(count):
            row, lure = &valuations[seats.winners[here], 0], lures + here * count
            for other in range(count):
                lure[other], totals[other] = -INFINITY, 0
            for at in range(seats.n_sold):
                other, excess = seats.holder[at], row[seats.sold[at]] - own[at]
                lure[other] = max(lure[other], excess)
                totals[other] += excess
            # No bundle costs more than its worth, so its mean item lures at least this much.
            floors[here] = 0 if seats.held[here] == 1 else -worth[here]
            for other in range(count):
                if other != here:
                    floors[here] = max(floors[here], totals[other] / seats.held[other])
        raise_levels(levels, lures, potential, count, <int64_t*>(own + seats.n_sold))
        raise_levels(floors, lures, potential, count, <int64_t*>(own + seats.n_sold))
        for item in range(n_items):
            plain[item] = ceiling[item] = INFINITY
        for at in range(seats.n_sold):
            here, item = seats.holder[at], seats.sold[at]
            plain[item], ceiling[item] = own[at] - levels[here], min(own[at] - floors[here], worth[here])
        for here in range(count):
            thresholds[seats.winners[here]] = levels[here]
            revenue += worth[here] - seats.held[here] * levels[here]
            bound += worth[here] - seats.held[here] * max(floors[here], 0)
    return revenue, bound
