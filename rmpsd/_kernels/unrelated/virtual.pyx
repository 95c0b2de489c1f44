"""The bound by virtual values, and the slopes by which its multipliers are learnt.

docs/matrix-bounds.md derives it. `rivals` has a row for each buyer, which names the buyers whose bundles it
must not envy. A place that is not in use names the buyer itself. `flows`, `shares` and `gains` have the same
shape. A call that is stopped returns None.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from rmpsd._kernels.common.bundles cimport Bundle, Offer, total_utility
from rmpsd._kernels.common.support cimport Buffer, Watch, floats, integers, zeros
from rmpsd._kernels.unrelated.rows cimport Row, Rows, choose_bundle, place_in, read_rows, row_of

import numpy as np

cdef enum:
    NEWTON_STEPS = 40  # for one lot. Each at least shrinks its interval, and about five are the rule.


cdef struct Wish:  # of a buyer for a lot
    double lead  # of its excess over the least that gets a share, in units of the lot's width
    double copies  # the most that it may take
    int64_t buyer


cdef struct Sale:
    int64_t buyer, lot
    double quantity


cdef const int64_t* read_rivals(rivals, int64_t n_buyers) except? NULL:
    return integers(rivals.reshape(-1), n_buyers * rivals.shape[1], 0, n_buyers - 1)


cdef const double* read_table(table, rivals) except? NULL:
    if not (table.flags.c_contiguous and rivals.flags.c_contiguous):
        raise ValueError("need contiguous tables")
    return floats(table.reshape(-1), rivals.size)


cdef const double* spread(const Rows* rows, Row row, double* by_lot, bint clear) noexcept nogil:
    """The row's value of each lot. `by_lot` is all 0 before, and again after a second call that clears it."""
    cdef int64_t at
    if rows.complete:
        return row.values
    for at in range(row.size):
        by_lot[row.lots[at]] = 0 if clear else row.values[at]
    return by_lot


cdef bint can_copy(const Rows* rows, int64_t buyer, int64_t rival) noexcept nogil:
    cdef Row own = row_of(rows, buyer), other = row_of(rows, rival)
    cdef int64_t at, place, limit, most, demand = rows.demands[buyer], larger = rows.demands[rival]
    if demand > larger or (demand > 1 and rows.limits != NULL and not rows.whole):
        return False
    if rows.limits == NULL and (rows.complete or not rows.whole):
        return True
    for at in range(other.size):
        place = at if rows.complete else place_in(own, other.lots[at])
        most = min(larger, rows.counts[other.lots[at]])
        limit = 0 if place < 0 else most if own.limits == NULL else own.limits[place]
        most = most if other.limits == NULL else min(most, other.limits[at])
        # One item of value 0 never tempts, so it does not matter whether it is allowed.
        if <double>most * demand > <double>limit * larger:
            if demand > 1 or (place >= 0 and own.values[place] > 0):
                return False
    return True


def admissible(cells, buyers, rivals, clock=None):
    """For each pair, whether the buyer may take any bundle of the rival, scaled down to its own demand."""
    cdef Rows rows
    cdef Watch watch = Watch(clock)
    cdef int64_t at, size = len(buyers)
    read_rows(&rows, cells)
    cdef const int64_t* buyer = integers(buyers, size, 0, rows.n_buyers - 1)
    cdef const int64_t* rival = integers(rivals, size, 0, rows.n_buyers - 1)
    result = np.zeros(size)
    cdef double* allowed = <double*>floats(result, size)
    with nogil:
        for at in range(size):
            if watch.expired(row_of(&rows, rival[at]).size + 10):
                break
            allowed[at] = can_copy(&rows, buyer[at], rival[at])
    watch.finish()
    return None if watch.stopped else result > 0


cdef const int64_t* group(list memory, const int64_t* keys, int64_t size, int64_t n_keys) except NULL:
    """A counting sort: where each key's places begin and the last ones end, followed by those places."""
    cdef int64_t* starts = <int64_t*>zeros(memory, n_keys + 1 + size, sizeof(int64_t))
    cdef int64_t at
    with nogil:
        starts[0] = n_keys + 1
        for at in range(size):
            starts[keys[at]] += 1
        for at in range(n_keys):
            starts[at + 1] += starts[at]
        for at in range(size - 1, -1, -1):
            starts[keys[at]] -= 1
            starts[starts[keys[at]]] = at
    return starts


cdef void charge(double* changed, Row row, const double** others, const double* weights) noexcept nogil:
    """Take off what four other buyers value each item above its owner. Four at once halve the time."""
    cdef const double* own = row.values
    cdef const double* a = others[0]
    cdef const double* b = others[1]
    cdef const double* c = others[2]
    cdef const double* d = others[3]
    cdef double wa = weights[0], wb = weights[1], wc = weights[2], wd = weights[3]
    cdef int64_t at
    for at in range(row.size):
        changed[at] -= (
            wa * (a[at] - own[at]) + wb * (b[at] - own[at]) + wc * (c[at] - own[at]) + wd * (d[at] - own[at])
        )


cdef const double* align(Row other, const int64_t* places, double* room, int64_t size) noexcept nogil:
    """The other buyer's values at these places, which count from 1. Lots without a place have 0."""
    cdef int64_t at
    memset(room, 0, (size + 1) * sizeof(double))
    for at in range(other.size):
        room[places[other.lots[at]]] = other.values[at]
    return room + 1


def virtual_values(cells, rivals, flows, levies, spares, clock=None):
    """For each cell. Their welfare bounds the revenue, at any flows between admissible pairs.

    `levies` are the multipliers on covering the reserves. A cell that falls short of its reserve by more than
    its buyer's entry in `spares` gets the value -inf.
    """
    cdef Rows rows
    cdef Row row, other
    cdef Watch watch = Watch(clock)
    cdef list memory = []
    cdef int64_t buyer, arc, at, waiting, width = rivals.shape[1]
    cdef double net, weight, margin
    cdef double[4] weights
    cdef const double* others[4]
    cdef double* changed
    cdef double* room
    read_rows(&rows, cells)
    cdef const double* flow = read_table(flows, rivals)
    cdef const int64_t* into = group(memory, read_rivals(rivals, rows.n_buyers), rivals.size, rows.n_buyers)
    cdef const double* levy = floats(levies, rows.n_buyers)
    cdef const double* spare = floats(spares, rows.n_buyers)
    for part in flows, levies:
        if not 0 <= part.min() <= part.max() < INFINITY:
            raise ValueError("need finite flows and levies of at least 0")
    result = np.empty(rows.n_cells)
    cdef double* values = <double*>floats(result, rows.n_cells)
    cdef int64_t* places = <int64_t*>zeros(memory, rows.n_lots, sizeof(int64_t))
    cdef double* rooms = <double*>zeros(memory, 4 * (rows.n_lots + 1), sizeof(double))
    with nogil:
        for buyer in range(rows.n_buyers):
            row, changed, net, waiting = row_of(&rows, buyer), values + rows.starts[buyer], 0, 0
            for arc in range(buyer * width, (buyer + 1) * width):
                net += flow[arc]
            for at in range(into[buyer], into[buyer + 1]):
                net -= flow[into[at]]
            # What leaves a buyer beyond its demand must be levied, or its utility would count as revenue.
            weight = max(levy[buyer], net - rows.demands[buyer]) / rows.demands[buyer]
            for at in range(row.size):
                margin = row.values[at] - rows.reserves[row.lots[at]]
                changed[at] = row.values[at] + weight * margin if margin >= -spare[buyer] else -INFINITY
            for at in range(0 if rows.complete else row.size):
                places[row.lots[at]] = at + 1
            for at in range(into[buyer], into[buyer + 1]):
                other = row_of(&rows, into[at] // width)
                if flow[into[at]] == 0 or watch.expired(row.size + other.size):
                    continue
                room = rooms + waiting * (row.size + 1)
                others[waiting] = other.values if rows.complete else align(other, places, room, row.size)
                weights[waiting] = flow[into[at]] / rows.demands[buyer]
                waiting = (waiting + 1) % 4
                if waiting == 0:
                    charge(changed, row, others, weights)
            if waiting:
                for at in range(waiting, 4):
                    others[at], weights[at] = row.values, 0
                charge(changed, row, others, weights)
            for at in range(0 if rows.complete else row.size):
                places[row.lots[at]] = 0
            if watch.expired(row.size + width):
                break
    watch.finish()
    return None if watch.stopped else result


cdef int64_t share_out(Wish* wishes, int64_t size, double count) noexcept nogil:
    """Cut each wish to its share of `count` copies, and return how many are left.

    A share rises from 0 to 1 over a ramp, which is as long as the wishes are many. Newton's method finds
    where it starts, which is between the leads 0 and 1.
    """
    cdef int64_t at, kept = 0, _
    cdef double start = 0, low = 0, high = 1, asked = 0, slope, share, rise
    for at in range(size):
        asked += wishes[at].copies * min(wishes[at].lead, 1)
    rise = count / max(asked, count)
    for _ in range(NEWTON_STEPS):
        asked = slope = 0
        for at in range(size):
            share = (wishes[at].lead - start) * rise
            asked += wishes[at].copies * min(max(share, 0), 1)
            slope += wishes[at].copies * ((share > 0) & (share <= 1))
        if abs(asked - count) <= 1e-3 * count or (asked < count and start == 0):
            break
        low, high = (start, high) if asked > count else (low, start)
        start = start + (asked - count) / (slope * rise) if slope else high
        if not low < start < high:
            start = (low + high) / 2
    for at in range(size):
        share = min((wishes[at].lead - start) * rise, 1)
        wishes[kept] = Wish(wishes[at].lead, wishes[at].copies * share, wishes[at].buyer)
        kept += share > 0
    return kept


cdef tuple as_arrays(const Sale* sales, int64_t size):
    pairs, quantities = np.empty((2, size), np.int64), np.empty(size)
    cdef int64_t[:, ::1] pair = pairs
    cdef double[::1] quantity = quantities
    cdef int64_t at
    for at in range(size):
        pair[0, at], pair[1, at], quantity[at] = sales[at].buyer, sales[at].lot, sales[at].quantity
    return pairs[0], pairs[1], quantities


def soft_sales(columns, thresholds, widths, clock=None):
    """Each lot, a row of `columns`, goes to the buyers whose values most exceed their thresholds.

    Returns the sum of those excesses, and each lot's fee: the least excess that gets a copy, or 0 if some are
    left. Then come the buyer, lot and quantity of each sale, if all within the lot's width of its fee get a
    share. Unlike the sales themselves, these change continuously.
    """
    cdef Rows rows
    cdef Row row
    cdef Bundle best
    cdef Watch watch = Watch(clock)
    cdef list memory = []
    cdef int64_t lot, buyer, at, copies, size, n_sales = 0
    cdef double total = 0, least, lead
    read_rows(&rows, columns)
    cdef const double* threshold = floats(thresholds, rows.n_lots)
    cdef const double* width = floats(widths, rows.n_buyers)
    fees = np.zeros(rows.n_buyers)
    cdef double* fee = <double*>floats(fees, rows.n_buyers)
    cdef Buffer room = Buffer()
    cdef Sale* sales = <Sale*>room.reserve(1, sizeof(Sale))
    cdef Wish* wishes = <Wish*>zeros(memory, rows.n_lots, sizeof(Wish))
    best.offers = <Offer*>zeros(memory, rows.n_lots, sizeof(Offer))
    with nogil:
        for lot in range(rows.n_buyers):
            row, size = row_of(&rows, lot), 0
            if watch.expired(3 * row.size + 10):
                break
            choose_bundle(&best, &rows, lot, threshold, rows.counts, 0)
            total += total_utility(&best)
            fee[lot] = 0 if best.missing else best.cutoff
            least = max(fee[lot] - width[lot], 0)
            for at in range(row.size if width[lot] > 0 else 0):
                buyer = row.lots[at]
                lead = row.values[at] - threshold[buyer] - least
                if lead > 0:
                    copies = min(rows.counts[buyer], rows.demands[lot])
                    copies = copies if row.limits == NULL else min(copies, row.limits[at])
                    wishes[size] = Wish(lead / width[lot], copies, buyer)
                    size += copies > 0
            size = share_out(wishes, size, rows.demands[lot])
            sales = <Sale*>room.grow(n_sales + size, sizeof(Sale))
            for at in range(size):
                sales[n_sales + at] = Sale(wishes[at].buyer, lot, wishes[at].copies)
            n_sales += size
    watch.finish()
    return None if watch.stopped else (total, fees, *as_arrays(sales, n_sales))


def appraise(cells, rivals, buyers, lots, quantities, clock=None):
    """What each rival's part of these sales is worth to the buyer who names it."""
    cdef Rows rows
    cdef Row row
    cdef Watch watch = Watch(clock)
    cdef list memory = []
    cdef int64_t buyer, arc, at, size = len(buyers), width = rivals.shape[1]
    cdef double total
    cdef const double* worth
    read_rows(&rows, cells)
    result = np.zeros(rivals.shape)
    cdef double* appraised = <double*>read_table(result, rivals)
    cdef const int64_t* rival = read_rivals(rivals, rows.n_buyers)
    cdef const int64_t* owner = integers(buyers, size, 0, rows.n_buyers - 1)
    cdef const int64_t* lot = integers(lots, size, 0, rows.n_lots - 1)
    cdef const double* quantity = floats(quantities, size)
    cdef double* by_lot = <double*>zeros(memory, rows.n_lots, sizeof(double))
    cdef const int64_t* held = group(memory, owner, size, rows.n_buyers)
    cdef Sale* sales = <Sale*>zeros(memory, rows.n_buyers + 1 + size, sizeof(Sale))
    with nogil:
        for at in range(held[0], held[rows.n_buyers]):  # side by side, as each is read many times
            sales[at] = Sale(owner[held[at]], lot[held[at]], quantity[held[at]])
        for buyer in range(rows.n_buyers):
            row = row_of(&rows, buyer)
            worth = spread(&rows, row, by_lot, False)
            for arc in range(buyer * width, (buyer + 1) * width):
                total = 0
                if not watch.expired(held[rival[arc] + 1] - held[rival[arc]] + 2):
                    for at in range(held[rival[arc]], held[rival[arc] + 1]):
                        total += worth[sales[at].lot] * sales[at].quantity
                appraised[arc] = total
            spread(&rows, row, by_lot, True)
    watch.finish()
    return None if watch.stopped else result


def route(order, rivals, shares, sources):
    """The flow through each buyer, who passes on these shares of it. Rivals come later in `order`."""
    cdef int64_t at, arc, size = len(order), width = rivals.shape[1]
    cdef const int64_t* buyers = integers(order, size, 0, size - 1)
    cdef const double* share = read_table(shares, rivals)
    cdef const int64_t* rival = read_rivals(rivals, size)
    result = np.array(sources, np.float64)
    cdef double* through = <double*>floats(result, size)
    with nogil:
        for at in range(size):
            for arc in range(buyers[at] * width, (buyers[at] + 1) * width):
                if rival[arc] != buyers[at]:
                    through[rival[arc]] += share[arc] * through[buyers[at]]
    return result


def potentials(order, rivals, shares, gains):
    """What a unit of flow gains on its way from each buyer, if it is passed on as in `route`."""
    cdef int64_t at, arc, size = len(order), width = rivals.shape[1]
    cdef const int64_t* buyers = integers(order, size, 0, size - 1)
    cdef const double* share = read_table(shares, rivals)
    cdef const double* gain = read_table(gains, rivals)
    cdef const int64_t* rival = read_rivals(rivals, size)
    result = np.zeros(size)
    cdef double* potential = <double*>floats(result, size)
    with nogil:
        for at in range(size - 1, -1, -1):
            for arc in range(buyers[at] * width, (buyers[at] + 1) * width):
                if rival[arc] != buyers[at]:
                    potential[buyers[at]] += share[arc] * (gain[arc] + potential[rival[arc]])
    return result
