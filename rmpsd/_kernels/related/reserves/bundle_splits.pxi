# The ways to split a node under reserves on its overpriced last bundle. Each returns 0 if it does not apply.
#
# See docs/derivations.md#the-budget-of-the-last-bundle.


cdef struct Cut:
    Range bounds
    double point
    double looseness  # of the budget's form, which the cut should take away


cdef Cut cut_at_kink(Mixture mixture, const Region* region, Range bounds) noexcept nogil:
    """Where another of a held item's three least prices takes over within a range, nearest its middle."""
    cdef Range surplus = mixture.bundle.surplus
    cdef const Option* option
    cdef Cut cut = Cut(bounds, INFINITY, 0)
    cdef double by_winner, by_rival, kink, middle = (bounds.low + bounds.high) / 2
    cdef int64_t at
    for at in range(mixture.bundle.n_options):
        option = mixture.bundle.options + at
        by_winner, by_rival = mixture.bundle.above * option.quality, region.rival.value * option.quality
        if bounds.quantity == SURPLUS:
            kink = by_winner - option.reserve if option.reserve >= by_rival + region.shortfall.low else -1
        elif bounds.quantity == SHORTFALL:
            kink = option.reserve - by_rival if option.reserve >= by_winner - surplus.high else -1
        else:
            kink = by_winner - by_rival if option.reserve <= by_winner - surplus.low else -1
        if mixture.counts[at] > 0 and bounds.low < kink < bounds.high:
            cut.looseness += mixture.counts[at] * min(kink - bounds.low, bounds.high - kink)
            cut.point = kink if fabs(kink - middle) < fabs(cut.point - middle) else cut.point
    return cut


cdef int split_budget(OpenNodes nodes, Mixture mixture, bint halves) except -1 nogil:
    """Split where an item starts to drive its owner away, or else where the budget's form is loosest.

    Between kinks it is loose only as far as the columns differ, and a range is halved if `halves` is set.
    """
    cdef double limit = mixture.surplus_limit
    if limit < INFINITY:
        return split_range(nodes, mixture.bundle.surplus, limit, nextafter(limit, INFINITY))
    cdef Region region = mixture.bundle.region_of(mixture.rival)
    cdef Range ranges[3]
    ranges[0], ranges[1], ranges[2] = mixture.bundle.surplus, region.shortfall, region.both
    cdef Cut cut, best = Cut(ranges[0], 0, 0)
    cdef double width, moved = 0, worth = mixture.bundle.owner.value * mixture.bundle.options[0].quality
    cdef double freedom = min(ranges[1].high - ranges[1].low, ranges[2].high - ranges[2].low)
    cdef int64_t at
    cdef double budget = worth * mixture.bundle.owner.size
    if halves and with_leeway(budget) < budget + mixture.overspend:
        moved = DBL_EPSILON  # some range must be to blame, even if no kink shows which
    for at in range(mixture.bundle.n_options if halves else 0):
        moved += imbalance(mixture.copies + at) / 4
    for at in range(3 if region.rival.demand else 1):
        if with_leeway(worth + ranges[at].low) < worth + ranges[at].high:  # else it is mere rounding
            cut, width = cut_at_kink(mixture, &region, ranges[at]), ranges[at].high - ranges[at].low
            if moved * width > cut.looseness and (at == 0 or width == freedom):
                cut = Cut(ranges[at], ranges[at].low + width / 2, moved * width)
            best = cut if cut.looseness > best.looseness else best
    return best.looseness > 0 and split_range(nodes, best.bounds, best.point, best.point)


cdef int split_quality(OpenNodes nodes, Mixture mixture) except -1 nogil:
    """The bundle's quality comes in steps. Split at the mixture's, if part of a step is much of the gap."""
    cdef double steps = 0, grain = mixture.stock.grain
    cdef int64_t at
    if grain * mixture.bundle.owner.value <= nodes.problem.gap() / SETTLED:
        return 0
    for at in range(mixture.bundle.n_options):
        steps += mixture.counts[at] * mixture.bundle.options[at].quality / grain
    cdef double most = mixture.bundle.owner.size * mixture.stock.grades[0].quality
    cdef Range bounds = nodes.problem.range_of(Range(QUALITY, 0, 0, most))
    if not (0.001 < steps - math.floor(steps) < 0.999 and bounds.low < steps * grain < bounds.high):
        return 0
    return split_range(nodes, bounds, math.floor(steps) * grain, (math.floor(steps) + 1) * grain)


cdef int split_copies(OpenNodes nodes, const Option* option, int64_t count) except -1 nogil:
    return split_range(nodes, Range(COPIES, option.grade, option.least, option.most), count, count + 1)


cdef int split_bundles(OpenNodes nodes, Mixture mixture) except -1 nogil:
    """Part the columns by the bundle's quality, or by its copies of one grade."""
    cdef int64_t at, chosen = 0
    for at in range(mixture.relaxation.n_options):
        chosen = at if imbalance(mixture.copies + at) > imbalance(mixture.copies + chosen) else chosen
    if mixture.relaxation.n_options == 0 or imbalance(mixture.copies + chosen) == 0:
        return 0
    return split_quality(nodes, mixture) or split_copies(
        nodes, mixture.bundle.options + chosen, count_between(mixture.copies + chosen)
    )


cdef int isolate_bundle(OpenNodes nodes, Mixture mixture) except -1 nogil:
    """Close in on the one bundle of the mixture. It is the only one left once all its copies are required."""
    cdef const Option* option
    cdef int64_t at
    for at in range(mixture.relaxation.n_options):
        option = mixture.bundle.options + at
        if option.least < mixture.copies[at].least:
            return split_copies(nodes, option, (option.least + mixture.copies[at].least) // 2)
    return 0
