# How a node is split. The children hold all of its outcomes that may beat the incumbent.


cdef int push_range(OpenNodes nodes, int64_t fewest, int64_t most) except -1 nogil:
    cdef Node child = nodes.problem.node
    child.fewest, child.most = fewest, most
    return nodes.push(child, NULL, NULL)


cdef int split_sold(OpenNodes nodes, int64_t sold) except -1 nogil:
    """At most so many items are sold, or more."""
    push_range(nodes, nodes.problem.node.fewest, sold)
    push_range(nodes, sold + 1, nodes.problem.node.most)
    return 1


cdef int split_around(OpenNodes nodes, int64_t sold) except -1 nogil:
    """Exactly so many items are sold, or fewer, or more."""
    push_range(nodes, sold, sold)
    push_range(nodes, nodes.problem.node.fewest, sold - 1)
    push_range(nodes, sold + 1, nodes.problem.node.most)
    return 1


cdef int split_at_skipped(OpenNodes nodes) except -1 nogil:
    """A skipped buyer can envy only if its demand is sold. Returns 0 if that is settled for each."""
    cdef int64_t at
    for at in range(nodes.problem.n_skipped):
        if nodes.problem.skipped[at].demand > nodes.problem.node.fewest:
            return split_sold(nodes, nodes.problem.skipped[at].demand - 1)
    return 0


cdef int split_winners(OpenNodes nodes, int64_t likely) except -1 nogil:
    """Split a node of one root whose winners are not known. Returns 0 if a class has too many totals to list.

    If only the total of the last class is open, the split is near `likely` items sold.
    """
    cdef const BuyerClass* classes = nodes.problem.market.classes
    cdef int64_t group = nodes.problem.undecided, decided = nodes.problem.decided
    cdef int64_t fewest = nodes.problem.node.fewest, most = nodes.problem.node.most
    if split_at_skipped(nodes):
        return 1
    if nodes.problem.market.given.relaxed:
        return split_around(nodes, likely)
    cdef int64_t sold = decided + classes[group].smallest
    if members_of(classes + group) > 1 and fewest <= sold and fewest < most:
        return split_around(nodes, sold)  # only there can the class be overpriced
    if nodes.problem.closing:
        return split_totals(nodes, nodes.problem, likely)
    cdef Fit fit
    sold = decided + total_of(classes + group)
    if sold > most:  # split where the class stops being the last, or where one more member fits
        fit = nodes.problem.fit(group, fewest - decided)
        return split_sold(nodes, decided + (fit.total if fit.total >= fewest - decided else fit.loser - 1))
    while 2 * sold < fewest + most:  # split at a winner set near the middle
        group = nodes.problem.first_fitting(group + 1, most - sold)
        if group == nodes.problem.market.n_classes or sold + total_of(classes + group) > most:
            break
        sold += total_of(classes + group)
    return split_around(nodes, sold)


cdef int split_totals(OpenNodes nodes, Subproblem problem, int64_t likely) except -1 nogil:
    """The undecided class is the last, so some of its members must want exactly the items that are left."""
    cdef int64_t sold = problem.largest_sale(likely, False)
    if sold < problem.node.fewest:
        sold = problem.largest_sale(problem.node.most, True)
    if sold < problem.node.fewest:
        return problem.table.knapsack.proven
    return split_around(nodes, sold)


cdef int split_range(OpenNodes nodes, Range bounds, double below, double above) except -1 nogil:
    """A quantity is at most `below`, or at least `above`."""
    cdef Range lower = bounds, upper = bounds
    lower.high, upper.low = below, above
    nodes.push(nodes.problem.node, &lower, NULL)
    nodes.push(nodes.problem.node, &upper, NULL)
    return 1


cdef int split_at(OpenNodes nodes, int64_t position, int64_t unit) except -1 nogil:
    """A unit lies above a position, or it does not."""
    cdef Limit cut = Limit(unit + 1, 0, position - 1 - unit)
    nodes.push(nodes.problem.node, NULL, &cut)
    cut = Limit(unit, position - unit, INT64_MAX)
    nodes.push(nodes.problem.node, NULL, &cut)
    return 1


cdef double find_difference(
    SortedMarket market, const Path* one, const Path* other, double wanted, int64_t* low, int64_t* high
) noexcept nogil:
    """Add up how much the paths differ in quality until that reaches `wanted`.

    `low` and `high` get the positions that the last stretch in which they differ spans.
    """
    cdef int64_t end, first, second, step = 0, other_step = 0, unit = one.steps[0].start
    cdef double difference, total = 0
    while unit < one.end and not (total and total >= wanted):
        end = min(end_of_step(one, step), end_of_step(other, other_step))
        first = unit + min(one.steps[step].shift, other.steps[other_step].shift)
        second = unit + max(one.steps[step].shift, other.steps[other_step].shift)
        if first < second and quality_at(market, first) > quality_at(market, second + end - unit - 1):
            low[0], high[0] = first, second + end - unit - 1
            difference = total_quality(market, first, end - unit) - total_quality(market, second, end - unit)
            total += max(difference, DBL_MIN)  # rounding must not hide it
        step += end == end_of_step(one, step)
        other_step += end == end_of_step(other, other_step)
        unit = end
    return total


cdef int64_t drop_between(OpenNodes nodes, int64_t low, int64_t high) noexcept nogil:
    """The first position after `low` whose quality is at least halfway down to the lower one at `high`."""
    cdef double best = quality_at(nodes.problem.market, low), quality
    cdef double halfway = (best + quality_at(nodes.problem.market, high)) / 2
    cdef int64_t middle
    while high - low > 1:
        middle = (low + high) // 2
        quality = quality_at(nodes.problem.market, middle)
        low, high = (low, middle) if quality <= halfway and quality < best else (middle, high)
    return high


cdef int split_between(OpenNodes nodes, const Path* one, const Path* other, double share) except -1 nogil:
    """Part two paths where their mixture, with `share` of the first, crosses a drop in quality.

    Returns 0 if they sell the same qualities. Equal items are never told apart.
    """
    cdef int64_t low = 0, high = 0
    cdef double total = find_difference(nodes.problem.market, one, other, DBL_MAX, &low, &high)
    if total == 0:
        return 0
    find_difference(nodes.problem.market, one, other, total / 2, &low, &high)
    high = drop_between(nodes, low, high)
    cdef int64_t above = units_above(one, high), other_above = units_above(other, high)
    share = min(max(share, 0.02), 0.98)  # each child is smaller by some share, so the depth is logarithmic
    cdef int64_t unit = <int64_t>(other_above + share * (above - other_above))
    return split_at(nodes, high, min(max(unit, min(above, other_above)), max(above, other_above) - 1))
