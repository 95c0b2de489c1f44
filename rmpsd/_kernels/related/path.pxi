# Which items are sold: unit `u`, counted from the best item sold, is the item at position `u + shift`.


cdef struct Step:
    int64_t start  # the first unit that has this shift
    int64_t shift


cdef struct Path:
    Step* steps  # both fields rise from one to the next
    int64_t n_steps
    int64_t end  # one past the last unit


cdef inline int64_t end_of_step(const Path* path, int64_t step) noexcept nogil:
    return path.steps[step + 1].start if step + 1 < path.n_steps else path.end


cdef int append_step(Path* path, Buffer memory, int64_t start, int64_t shift) except -1 nogil:
    """Give the units from `start` on this shift. `memory` holds the path's steps."""
    if path.n_steps == 0 or path.steps[path.n_steps - 1].shift != shift:
        path.steps = <Step*>memory.grow(path.n_steps + 1, sizeof(Step))
        path.steps[path.n_steps] = Step(start, shift)
        path.n_steps += 1
    return 0


cdef int64_t step_of(const Path* path, int64_t unit) noexcept nogil:
    return last_up_to(&path.steps.start, sizeof(Step), path.n_steps, unit)


cdef int64_t position_of(const Path* path, int64_t unit) noexcept nogil:
    return unit + path.steps[step_of(path, unit)].shift


cdef int64_t units_above(const Path* path, int64_t position) noexcept nogil:
    """The first unit of the path that lies at this position or below it, or else its end."""
    cdef int64_t step = 0
    while step + 1 < path.n_steps and path.steps[step + 1].start + path.steps[step + 1].shift <= position:
        step += 1
    return min(max(position - path.steps[step].shift, path.steps[0].start), end_of_step(path, step))


cdef int mix_paths(
    const Path* one, const Path* other, double share, Path* mixed, Buffer memory
) except -1 nogil:
    """A path between two, with `share` of the first. Later units round up first, so it moves unit by unit."""
    cdef int64_t end, shift, rounded_up, step = 0, other_step = 0, unit = one.steps[0].start
    cdef double exact
    mixed[0] = Path(NULL, 0, one.end)
    while unit < one.end:
        end = min(end_of_step(one, step), end_of_step(other, other_step))
        shift = other.steps[other_step].shift
        exact = share * (one.steps[step].shift - shift)
        shift += <int64_t>math.floor(exact)
        rounded_up = one.end - <int64_t>((exact - math.floor(exact)) * (one.end - one.steps[0].start))
        if unit < rounded_up:
            append_step(mixed, memory, unit, max(shift, last_shift(mixed)))
        if rounded_up < end:
            append_step(mixed, memory, max(unit, rounded_up), max(shift + 1, last_shift(mixed)))
        step += end == end_of_step(one, step)
        other_step += end == end_of_step(other, other_step)
        unit = end
    return 0


cdef int64_t last_shift(const Path* path) noexcept nogil:
    return path.steps[path.n_steps - 1].shift if path.n_steps else 0


cdef double quality_sold(
    SortedMarket market, const Path* path, int64_t unit, int64_t end
) noexcept nogil:
    """The total quality of the units from `unit` up to `end`. Those past the last item have none."""
    cdef int64_t position, size, step = step_of(path, unit)
    cdef double total = 0
    end = min(end, path.end)
    while unit < end:
        position, size = unit + path.steps[step].shift, min(end, end_of_step(path, step)) - unit
        if market.by_runs or size >= FEW_TO_ADD:
            total += total_quality(market, position, size)
        else:
            for position in range(position, min(position + size, market.n_items)):
                total += market.quality[position]
        unit += size
        step += 1
    return total


cdef int64_t list_pieces(
    SortedMarket market, const Path* path, int64_t unit, int64_t end, Buffer memory
) except -1 nogil:
    """Write the units from `unit` up to `end` to `memory` as pieces, and return their number."""
    cdef int64_t position, lot, count, n_pieces = 0, step = step_of(path, unit)
    cdef double reserve = 0
    cdef Piece* pieces
    while unit < end:
        position, count = unit + path.steps[step].shift, min(end, end_of_step(path, step)) - unit
        if market.lot_reserve:
            lot = market.lot_at(position)
            count, reserve = min(count, start_of_lot(market, lot + 1) - position), market.lot_reserve[lot]
        else:
            count = min(count, run_at(market, position)[1].start - position) if market.by_runs else 1
        pieces = <Piece*>memory.data
        if memory.size < (n_pieces + 1) * sizeof(Piece):
            pieces = <Piece*>memory.grow(n_pieces + 1, sizeof(Piece))
        pieces[n_pieces] = Piece(quality_at(market, position), reserve, count, 0)
        n_pieces += 1
        unit += count
        step += unit == end_of_step(path, step)
    return n_pieces
