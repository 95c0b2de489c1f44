# Checked views of the arrays that come from Python. The caller's arguments keep the arrays alive.

cdef const double* floats(array, int64_t size) except? NULL:
    cdef const double[::1] view = array
    if view is None or view.shape[0] != size:
        raise ValueError(f"need an array of {size} numbers")
    return &view[0] if size else NULL


cdef const int64_t* integers(array, int64_t size, int64_t least, int64_t most) except? NULL:
    cdef const int64_t[::1] view = array
    cdef int64_t at
    cdef bint outside = False
    if view is None or view.shape[0] != size:
        raise ValueError(f"need an array of {size} integers")
    with nogil:
        for at in range(size):
            outside |= (view[at] < least) | (view[at] > most)
    if outside:
        raise ValueError(f"need integers from {least} to {most}")
    return &view[0] if size else NULL


cdef void* zeros(list owners, int64_t count, size_t each) except NULL:
    """A block of zeros that lives as long as the list."""
    cdef Buffer memory = Buffer()
    owners.append(memory)
    memset(memory.reserve(count, each), 0, count * each)
    return memory.data


cdef struct Row:
    const double* values
    const int64_t* lots  # the lot of each value
    int64_t size


cdef struct Rows:  # as `Cells`
    int64_t n_buyers, n_lots, n_cells
    bint complete
    const int64_t* starts
    const int64_t* lots
    const double* values
    const int64_t* demands
    const int64_t* counts
    const double* reserves


cdef int read_rows(Rows* rows, cells) except -1:
    cdef int64_t buyer, lot, size, supply = 0
    memset(rows, 0, sizeof(Rows))
    starts, lots, values, demands, counts, reserves = cells
    rows.n_buyers, rows.n_lots, rows.n_cells = len(demands), len(counts), len(values)
    if max(rows.n_buyers, rows.n_lots) >= INT32_MAX:
        raise MemoryError("too many buyers or lots for the search")
    rows.complete = rows.n_cells == rows.n_buyers * rows.n_lots
    rows.starts = integers(starts, rows.n_buyers + 1, 0, rows.n_cells)
    rows.lots = integers(lots, rows.n_lots if rows.complete else rows.n_cells, 0, rows.n_lots - 1)
    rows.values, rows.reserves = floats(values, rows.n_cells), floats(reserves, rows.n_lots)
    rows.demands = integers(demands, rows.n_buyers, 1, INT64_MAX)
    rows.counts = integers(counts, rows.n_lots, 1, INT64_MAX)
    for lot in range(rows.n_lots):
        if rows.counts[lot] > INT64_MAX - supply:
            raise ValueError("need counts whose sum is below 2**63")
        supply += rows.counts[lot]
    for buyer in range(rows.n_buyers):
        size = rows.starts[buyer + 1] - rows.starts[buyer]
        if not (size == rows.n_lots if rows.complete else 0 <= size <= rows.n_lots):
            raise ValueError("need rows with at most one cell for each lot")
    return 0


cdef inline Row row_of(const Rows* rows, int64_t buyer) noexcept nogil:
    cdef int64_t start = rows.starts[buyer]
    cdef const int64_t* lots = rows.lots if rows.complete else rows.lots + start
    return Row(rows.values + start, lots, rows.starts[buyer + 1] - start)
