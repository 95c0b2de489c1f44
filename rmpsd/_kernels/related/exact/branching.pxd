# How a node is split. The children hold all of its outcomes that may beat the incumbent.

from libc.float cimport DBL_MAX, DBL_MIN
from libc.stdint cimport INT64_MAX, int64_t

from rmpsd._kernels.related.exact.open_nodes cimport OpenNodes
from rmpsd._kernels.related.exact.winner_sets cimport Limit, Node, Share, Subproblem, end_of_limit, is_capped
from rmpsd._kernels.related.path cimport Path, end_of_step, units_above
from rmpsd._kernels.related.sorted_market cimport (
    BuyerClass, SortedMarket, members_of, quality_at, start_of_lot, total_of, total_quality
)


cdef struct Choice:  # of how many units lie above a position
    int64_t position
    int64_t fewest
    int64_t most


cdef inline int push_range(OpenNodes nodes, int64_t fewest, int64_t most) except -1 nogil:
    cdef Node child = nodes.problem.node
    child.fewest, child.most = fewest, most
    return nodes.push(child, NULL, NULL)


cdef inline int split_around(OpenNodes nodes, int64_t sold) except -1 nogil:
    """Exactly so many items are sold, or fewer, or more."""
    push_range(nodes, sold, sold)
    push_range(nodes, nodes.problem.node.fewest, sold - 1)
    push_range(nodes, sold + 1, nodes.problem.node.most)
    return 1


cdef inline int split_winners(OpenNodes nodes, Subproblem problem) except -1 nogil:
    """Split a node whose winners are not known. Returns 0 if a class has too many totals to list."""
    cdef const BuyerClass* classes = problem.market.classes
    cdef int64_t at, group = problem.undecided, fewest = problem.node.fewest, most = problem.node.most
    for at in range(problem.n_skipped):
        if problem.skipped[at].demand > fewest:  # it can envy only if that many are sold
            push_range(nodes, fewest, problem.skipped[at].demand - 1)
            push_range(nodes, problem.skipped[at].demand, most)
            return 1
    cdef int64_t sold = problem.decided + classes[group].smallest
    if members_of(classes + group) > 1 and fewest <= sold and fewest < most and not is_capped(problem):
        return split_around(nodes, sold)  # only there can the class be overpriced
    sold = problem.decided + total_of(classes + group)
    if sold > most:
        return split_tied_class(nodes, problem)
    while 2 * sold < fewest + most:  # split at a winner set near the middle
        group = problem.first_fitting(group + 1, most - sold)
        if group == problem.market.n_classes or sold + total_of(classes + group) > most:
            break
        sold += total_of(classes + group)
    return split_around(nodes, sold)


cdef inline int split_tied_class(OpenNodes nodes, Subproblem problem) except -1 nogil:
    """Part of the undecided class fits, and not all of it."""
    cdef const BuyerClass* tied = problem.market.classes + problem.undecided
    cdef int64_t fewest = problem.node.fewest - problem.decided, most = problem.node.most - problem.decided
    cdef int64_t served = problem.node.cap.served
    cdef Node child = problem.node
    problem.table.knapsack.fill(problem.market.demand + tied.first, members_of(tied), most)
    if not problem.table.knapsack.complete:
        return 0
    if not is_capped(problem):
        served = problem.table.knapsack.largest((fewest + most) // 2)
        served = served if served >= fewest else problem.table.knapsack.largest(most)
        if served < fewest:  # no outcome of the node ends with this class
            return push_capped(nodes, problem, served)
        if fewest < most:
            return split_around(nodes, problem.decided + served)
    cdef Share share = Share(problem.undecided, served, problem.table.knapsack.smallest_loser(served))
    child.most = min(child.most, problem.decided + served + share.loser - 1)
    nodes.push(child, &share, NULL)
    if 0 < served < fewest:  # if the class can take all the items, any less would leave a member envious
        push_capped(nodes, problem, served - 1)
    return 1


cdef inline int push_capped(OpenNodes nodes, Subproblem problem, int64_t most) except -1 nogil:
    """The child in which the undecided class gets at most so many items, and lower classes the rest."""
    cdef Node child = problem.node
    cdef int64_t served = problem.table.knapsack.largest_leaving(most, problem.node.fewest - problem.decided)
    if served >= 0:
        child.cap = Share(problem.undecided, served, 0)
        nodes.push(child, NULL, NULL)
    return 1


cdef inline int split_at(OpenNodes nodes, int64_t position, int64_t unit) except -1 nogil:
    """A unit lies above a position, or it does not."""
    cdef Limit cut = Limit(unit + 1, 0, position - 1 - unit)
    nodes.push(nodes.problem.node, NULL, &cut)
    cut = Limit(unit, position - unit, INT64_MAX)
    nodes.push(nodes.problem.node, NULL, &cut)
    return 1


cdef inline double find_difference(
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


cdef inline int split_between(
    OpenNodes nodes, const Path* one, const Path* other, double share
) except -1 nogil:
    """Part two paths where their mixture, with `share` of the first, crosses a drop in quality.

    Returns 0 if they sell the same qualities. Equal items are never told apart.
    """
    cdef int64_t middle, low = 0, high = 0
    cdef double total = find_difference(nodes.problem.market, one, other, DBL_MAX, &low, &high)
    if total == 0:
        return 0
    find_difference(nodes.problem.market, one, other, total / 2, &low, &high)
    cdef double best = quality_at(nodes.problem.market, low), quality
    cdef double halfway = (best + quality_at(nodes.problem.market, high)) / 2
    while high - low > 1:
        middle = (low + high) // 2
        quality = quality_at(nodes.problem.market, middle)
        low, high = (low, middle) if quality <= halfway and quality < best else (middle, high)
    cdef int64_t above = units_above(one, high), other_above = units_above(other, high)
    share = min(max(share, 0.02), 0.98)  # each child is smaller by some share, so the depth is logarithmic
    cdef int64_t unit = <int64_t>(other_above + share * (above - other_above))
    return split_at(nodes, high, min(max(unit, min(above, other_above)), max(above, other_above) - 1))


cdef inline int64_t first_unit_below(Subproblem problem, int64_t position, bint surely) noexcept nogil:
    """The first unit of the window that the limits allow, or force, to lie at a position or below it."""
    cdef int64_t at, unit
    for at in range(problem.n_limits):
        unit = position - (problem.limits[at].least if surely else problem.limits[at].most)
        unit = max(unit, problem.limits[at].start, problem.served[0].start)
        if unit < end_of_limit(problem, at):
            return unit
    return problem.node.most


cdef inline void widen_choice(Subproblem problem, int64_t lot, Choice* widest) noexcept nogil:
    cdef int64_t position = start_of_lot(problem.market, lot)
    cdef int64_t fewest = first_unit_below(problem, position, False)
    cdef int64_t most = first_unit_below(problem, position, True)
    if most - fewest > widest.most - widest.fewest:
        widest[0] = Choice(position, fewest, most)


cdef inline int split_lots(OpenNodes nodes, Subproblem problem, const Path* path) except -1 nogil:
    """Halve the widest choice of how many units lie above an end of one of the path's runs.

    Within a run the lowest reserves are sold first. But the classes above the window may take any number of
    the first run's, so there each lot counts. Returns 0 if there is no choice, and no other path matters.
    """
    cdef const double* quality = problem.market.lot_quality
    cdef int64_t step, lot, last_lot, n_lots = problem.market.n_lots
    cdef double first_quality = quality_at(problem.market, path.steps[0].start + path.steps[0].shift)
    cdef Choice widest = Choice(0, 0, 0)
    for step in range(path.n_steps):
        lot = problem.market.lot_at(path.steps[step].start + path.steps[step].shift)
        last_lot = problem.market.lot_at(end_of_step(path, step) - 1 + path.steps[step].shift)
        while lot and first_quality != quality[lot] == quality[lot - 1]:
            lot -= 1
        while last_lot + 1 < n_lots and first_quality != quality[last_lot] == quality[last_lot + 1]:
            last_lot += 1
        for lot in range(lot, last_lot + 2):
            if not (0 < lot < n_lots and first_quality != quality[lot] == quality[lot - 1]):
                widen_choice(problem, lot, &widest)
    if widest.fewest == widest.most:
        return 0
    return split_at(nodes, widest.position, (widest.fewest + widest.most - 1) // 2)
