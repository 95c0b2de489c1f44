# The linear forms of a node: their value on a path, and their weighted sum as blocks for the table.
#
# docs/derivations.md#linear-forms derives them.

cdef double INDIFFERENT = tuning.INDIFFERENT


cdef Form envy_form(Loser skipped, int64_t split, double rival) noexcept nogil:
    """The buyer bids a hair less, so that one who is indifferent in exact arithmetic does not envy."""
    return Form(ENVY, 0, skipped.value * INDIFFERENT, skipped.demand, split, rival)


cdef int64_t first_unit(Subproblem problem, const Form* form) noexcept nogil:
    """A skipped buyer likes the worst items sold best. More of them than it wants tempt it no more."""
    return problem.node.fewest - form.demand if form.demand else 0


cdef int list_last_bundle(
    Subproblem problem, const Path* path, Buffer memory, LastBundle* bundle
) except -1 nogil:
    cdef const Served* last = problem.served + problem.n_served - 1
    cdef int64_t n_pieces = list_pieces(problem.market, path, last.start, path.end, memory)
    bundle[0] = LastBundle(
        <Piece*>memory.data, n_pieces, last.size, last.value, last.value + last.drop if last.start else 0,
        problem.winners.rivals, problem.winners.n_rivals
    )
    problem.table.watch.expired(32 * n_pieces)
    return 0


cdef double last_surplus(Subproblem problem, const Form* form, const Path* path) noexcept nogil:
    """What the last class leaves the winner above it on each of its items, at the form's split."""
    cdef const Served* last = problem.served + problem.n_served - 1
    cdef int64_t middle = last.start + last.size - form.split
    if not problem.pools_rent:
        return last.drop * quality_at(problem.market, position_of(path, last.start))
    cdef double surplus = last.drop * quality_sold(problem.market, path, last.start, middle)
    if form.split:
        surplus -= (last.value - form.rival) * quality_sold(problem.market, path, middle, path.end)
    return surplus / (last.size - form.split)


cdef double window_sum(
    Subproblem problem, const Form* form, const Path* path, double surplus
) noexcept nogil:
    """The window's part of a form, given the `last_surplus`. The revenue also has the row above it."""
    cdef int64_t at, first = first_unit(problem, form)
    cdef double total = 0
    cdef const Served* served
    for at in range(problem.n_served - 1, -1, -1):
        served = problem.served + at
        total += (served.value - form.value) * quality_sold(
            problem.market, path, max(served.start, first), served.start + served.size
        )
        if served.start <= first:
            break
        if at < problem.n_served - 1:
            surplus = served.drop * quality_at(problem.market, position_of(path, served.start))
        total -= (served.start - first) * surplus
    return total


cdef Block block_at(
    Subproblem problem, const Served* served, int64_t unit, int64_t end
) noexcept nogil:
    """The units of a class from `unit` on that the weighted forms treat alike, up to `end` at most."""
    cdef int64_t at, first, above, upper_size
    cdef double value = 0, rent = 0
    cdef bint pooled = served == problem.served + problem.n_served - 1 and problem.pools_rent
    cdef const Form* form
    for at in range(problem.n_forms):
        form = problem.forms + at
        first = first_unit(problem, form)
        if form.weight == 0:
            continue
        if unit < first:
            end = min(end, first)
            continue
        value += form.weight * (served.value - form.value)
        above, upper_size = max(served.start - first, 0), served.size - form.split
        if not pooled:
            rent += form.weight * above * served.drop if unit == served.start else 0
        elif unit < served.start + upper_size:
            value -= form.weight * above * served.drop / upper_size
            end = min(end, served.start + upper_size)
        else:
            value += form.weight * above * (served.value - form.rival) / upper_size
    return Block(unit, end - unit, value, rent, 0, 0)
