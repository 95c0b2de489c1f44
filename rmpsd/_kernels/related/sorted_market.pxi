# A related market in the order that the solvers work in: items from the best, classes from the highest.
#
# It holds checked copies, so nothing that the caller does to its arrays can misdirect a kernel. Its memory
# follows the lots and the buyers, not the copies. docs/glossary.md explains the terms.

# Up to here a double holds every count exactly, and sums of a few counts cannot overflow.
cdef int64_t MOST_ITEMS = <int64_t>1 << 53
cdef double FLOOR_LEEWAY = tuning.FLOOR_LEEWAY

cdef bint always_by_runs = False


cdef struct Given:  # a market in the caller's arrays
    const double* values  # by buyer
    const int64_t* demands  # by buyer
    int64_t n_buyers
    const double* qualities  # by lot
    const int64_t* counts  # by lot, or NULL for one copy of each
    const double* reserves  # by lot, or NULL
    int64_t n_lots
    double floor  # the least price for a unit of quality
    bint relaxed  # whether a buyer also takes fewer items than its demand
    bint keep_zeros  # whether buyers of value 0 form a class


cdef struct BuyerClass:  # all the buyers of one value
    double value
    int64_t first  # the rank of its first buyer
    int64_t before  # the total demand of the higher classes; below a class that does not fit, see `total_of`
    int64_t smallest  # its smallest demand


cdef struct Run:  # all the items of one quality
    int64_t start  # the position of the first
    double quality
    double suffix  # the total quality from `start` on
    double suffix_error  # what rounding took from `suffix`
    double premium  # under reserves: what the multipliers on prices make of this quality; else 0


cdef inline int64_t last_up_to(const int64_t* keys, int stride, int64_t count, int64_t most) noexcept nogil:
    """The last of some rising keys that is no more than `most`, or else the first. `stride` is in bytes."""
    cdef int64_t middle, low = 0, high = count
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if (keys + middle * (stride // 8))[0] <= most else (low, middle)
    return low


cdef inline int64_t total_of(const BuyerClass* group) noexcept nogil:
    """The class's total demand, up to one more than there are items. `before` may have wrapped around."""
    return <int64_t>(<uint64_t>group[1].before - <uint64_t>group.before)


cdef inline int64_t members_of(const BuyerClass* group) noexcept nogil:
    return group[1].first - group.first


cdef inline int64_t fitting(SortedMarket market, const BuyerClass* group) noexcept nogil:
    """How many of the class's units there are items for."""
    return min(total_of(group), market.n_items - group.before)


cdef inline double mean_height(const BuyerClass* group) noexcept nogil:
    """Of the revenue curve over the class's units."""
    return group.value * (group.before + group[1].before + 1) / 2


cdef inline double rent_of(const BuyerClass* group) noexcept nogil:
    """What each unit of quality of the class's best item takes off the prices above it."""
    return ((group - 1).value - group.value) * group.before if group.before else 0


cdef inline int64_t start_of_lot(SortedMarket market, int64_t lot) noexcept nogil:
    return market.lot_start[lot] if market.lot_start else lot


cdef inline const Run* run_at(SortedMarket market, int64_t position) noexcept nogil:
    cdef const Run* run = market.runs + market.last_run
    return run if run.start <= position < run[1].start else market.runs + market.find_run(position)


cdef inline double quality_at(SortedMarket market, int64_t position) noexcept nogil:
    """`position` is at most `n_items`, where the quality is 0."""
    return run_at(market, position).quality if market.by_runs else market.quality[position]


cdef inline bint is_level(SortedMarket market, int64_t start, int64_t end) noexcept nogil:
    """Whether the market is held by runs, and one of them has all these positions."""
    return market.by_runs and end <= run_at(market, start)[1].start


cdef inline double quality_in_runs(
    const Run* first, const Run* last, int64_t start, int64_t end
) noexcept nogil:
    """The total quality from `start`, which is in the first run, up to `end`, which is in the last."""
    if first == last:
        return first.quality * (end - start)
    return first.quality * (first[1].start - start) + last.quality * (end - last.start) + (
        (first[1].suffix - last.suffix) + (first[1].suffix_error - last.suffix_error)
    )


cdef double quality_by_runs(SortedMarket market, int64_t start, int64_t end) noexcept nogil:
    cdef const Run* first = run_at(market, start)
    if end <= first[1].start:
        return first.quality * (end - start)
    return quality_in_runs(first, run_at(market, end), start, end)


cdef inline double total_quality(SortedMarket market, int64_t start, int64_t size) noexcept nogil:
    """Of `size` consecutive items, or of as many as there are from `start` on."""
    cdef int64_t end = min(start + size, market.n_items)
    if market.by_runs:
        return quality_by_runs(market, start, end)
    return market.suffix[min(start, end)] - market.suffix[end]


cdef inline void add_compensated(double* total, double* error, double term) noexcept nogil:
    """Knuth's two-sum: `error` collects what rounding takes from `total`."""
    cdef double larger = total[0] + term, taken = larger - total[0]
    error[0] += (total[0] - (larger - taken)) + (term - taken)
    total[0] = larger


cdef void close_runs(Run* runs, int64_t count, int64_t n_items) noexcept nogil:
    """Append a run of quality 0 and one that never starts, and set the suffix sums."""
    cdef int64_t at
    cdef double total = 0, error = 0
    runs[count], runs[count + 1] = Run(n_items, 0, 0, 0, 0), Run(INT64_MAX, 0, 0, 0, 0)
    for at in range(count - 1, -1, -1):
        add_compensated(&total, &error, runs[at].quality * (runs[at + 1].start - runs[at].start))
        runs[at].suffix, runs[at].suffix_error = total, error


cdef int refuse() except -1 nogil:
    with gil:
        raise ValueError(
            "values, qualities and reserves must be finite and at least 0, demands at least 1, "
            "and counts from 0 to a total of 2**53"
        )


@cython.final
cdef class SortedMarket:
    cdef Given given
    cdef int64_t n_items  # all copies

    # The lots that have copies, from the best. Of equal qualities the lowest reserve comes first.
    cdef int64_t n_lots
    cdef int64_t* lot_order  # each one's index in the caller's arrays
    cdef double* lot_quality
    cdef double* lot_reserve  # NULL without reserves
    cdef int64_t* lot_start  # each one's first position, then `n_items`; NULL if lots are positions

    # The qualities by position: either in `runs`, or written out in `quality` and `suffix`.
    cdef bint by_runs
    cdef Run* runs  # then one of quality 0 from `n_items` on, and one that never starts
    cdef int64_t n_runs
    cdef double* quality  # then `padding` zeros
    cdef double* suffix  # the total quality from each position on, with the same padding
    cdef int64_t padding
    cdef int64_t last_run, last_lot  # the last ones looked up, since the next is likely to be close

    # The buyers who can win or envy, from the highest. A buyer's rank is its index in these two.
    cdef int64_t* buyer_order  # each one's index in the caller's arrays
    cdef int64_t* demand
    cdef BuyerClass* classes  # then one more, whose `first` and `before` close the last
    cdef int64_t n_classes  # so far
    cdef double* sorted_values  # of all buyers given
    cdef int64_t n_sorted  # how many of those are in order
    cdef int64_t n_read  # and how many are in classes or left out
    cdef int64_t left  # the most items that can go to lower classes than those

    cdef Buffer lot_memory, quality_memory, suffix_memory, copy_memory, buyer_memory
    cdef Buffer item_scratch, buyer_scratch

    def __cinit__(self):
        self.lot_memory, self.quality_memory, self.suffix_memory = Buffer(), Buffer(), Buffer()
        self.copy_memory, self.buyer_memory = Buffer(), Buffer()
        self.item_scratch, self.buyer_scratch = Buffer(), Buffer()

    cdef int load(self, const Given* given) except -1 nogil:
        """Sort the market, and read the classes up to the first that does not fit."""
        self.take(given)
        self.load_items()
        self.load_buyers()
        return self.require_finite_revenue()

    cdef int take(self, const Given* given) except -1 nogil:
        """Count the items. After this, `load_items` and `load_buyers` may run at the same time."""
        cdef int64_t lot
        self.given, self.n_items = given[0], 0 if given.counts else given.n_lots
        for lot in range(given.n_lots if given.counts else 0):
            if not 0 <= given.counts[lot] <= MOST_ITEMS - self.n_items:
                refuse()
            self.n_items += given.counts[lot]
        return 0

    cdef int load_items(self) except -1 nogil:
        self.sort_lots()
        cdef const double* quality = self.lot_quality
        cdef int64_t lot, n_runs = 0
        cdef double previous = -1
        for lot in range(self.n_lots):
            if not quality[lot] >= 0:
                refuse()
            n_runs += quality[lot] != previous
            previous = quality[lot]
        self.n_runs, self.last_run, self.last_lot = n_runs, 0, 0
        self.by_runs = always_by_runs or self.n_items > max(COPIES_PER_RUN * n_runs, FEW_ITEMS)
        return self.list_runs() if self.by_runs else self.list_copies()

    cdef int sort_lots(self) except -1 nogil:
        cdef const Given* given = &self.given
        cdef int64_t at, lot, count, n_lots = given.n_lots, position = 0
        cdef int64_t* order = <int64_t*>self.lot_memory.reserve(
            n_lots + 1, 32 if given.reserves else 16 if given.counts else 8
        )
        cdef double* quality = <double*>self.quality_memory.reserve(n_lots + FIRST_PADDING, 8)
        self.lot_order, self.lot_quality, self.n_lots = order, quality, n_lots
        self.lot_start = order + n_lots + 1 if given.counts else NULL
        self.lot_reserve = <double*>(order + 2 * (n_lots + 1)) if given.reserves else NULL
        if given.reserves:
            sort_by_quality_and_reserve(given, order, quality, self.lot_reserve, self.item_scratch)
        else:
            sort_leading(given.qualities, n_lots, n_lots, order, quality, self.item_scratch, True)
        if given.counts:
            self.n_lots = 0
            for at in range(n_lots):
                lot, count = order[at], given.counts[order[at]]
                if not 0 <= count <= self.n_items - position:
                    refuse()
                order[self.n_lots], quality[self.n_lots] = lot, quality[at]
                self.lot_start[self.n_lots] = position
                self.n_lots += count > 0
                position += count
            self.lot_start[self.n_lots] = position
            if position != self.n_items:
                refuse()
        for at in range(self.n_lots if given.reserves else 0):
            self.lot_reserve[at] = given.reserves[order[at]]
            if not 0 <= self.lot_reserve[at] < INFINITY:
                refuse()
        return 0

    cdef int list_runs(self) except -1 nogil:
        cdef Run* runs = <Run*>self.suffix_memory.reserve(self.n_runs + 2, sizeof(Run))
        cdef int64_t lot, count = 0
        for lot in range(self.n_lots):
            if lot == 0 or self.lot_quality[lot] != self.lot_quality[lot - 1]:
                runs[count], count = Run(start_of_lot(self, lot), self.lot_quality[lot], 0, 0, 0), count + 1
        close_runs(runs, count, self.n_items)
        self.runs = runs
        return 0

    cdef int list_copies(self) except -1 nogil:
        cdef int64_t lot, position
        cdef double total = 0, error = 0
        self.padding = 0
        self.pad(FIRST_PADDING)
        for lot in range(self.n_lots if self.lot_start else 0):
            for position in range(self.lot_start[lot], self.lot_start[lot + 1]):
                self.quality[position] = self.lot_quality[lot]
        # Summed from the small end and compensated, so that differences of sums stay accurate.
        for position in range(self.n_items - 1, -1, -1):
            add_compensated(&total, &error, self.quality[position])
            self.suffix[position] = total + error
        return 0

    cdef int pad(self, int64_t padding) except -1 nogil:
        """Let `quality` and `suffix` be read this far past the last item. They may move."""
        cdef int64_t end = self.n_items + padding
        if self.by_runs or padding <= self.padding:
            return 0
        if self.lot_start:
            self.quality = <double*>self.copy_memory.reserve(end, 8)
        else:
            self.quality = self.lot_quality = <double*>self.quality_memory.reserve(end, 8)
        self.suffix = <double*>self.suffix_memory.reserve(end, 8)
        memset(self.quality + self.n_items + self.padding, 0, (padding - self.padding) * 8)
        memset(self.suffix + self.n_items + self.padding, 0, (padding - self.padding) * 8)
        self.padding = padding
        return 0

    cdef int64_t find_run(self, int64_t position) noexcept nogil:
        cdef const Run* after = self.runs + self.last_run + 1
        if after.start <= position and position < after[1].start:
            self.last_run += 1
        else:
            self.last_run = last_up_to(&self.runs.start, sizeof(Run), self.n_runs + 1, position)
        return self.last_run

    cdef int64_t lot_at(self, int64_t position) noexcept nogil:
        """The lot of the item at a position below `n_items`."""
        cdef int64_t low = max(self.last_lot - 1, 0), high = min(self.last_lot + 2, self.n_lots)
        if not self.lot_start:
            return position
        if not self.lot_start[low] <= position < self.lot_start[high]:
            low, high = 0, self.n_lots
        self.last_lot = low + last_up_to(self.lot_start + low, 8, high - low, position)
        return self.last_lot

    cdef int load_buyers(self) except -1 nogil:
        """Only the highest are sorted at first: about half as many again as the items can serve."""
        cdef int64_t at, room = self.given.n_buyers + 1
        self.classes = <BuyerClass*>self.buyer_memory.reserve(room, sizeof(BuyerClass) + 24)
        self.sorted_values = <double*>(self.classes + room)
        self.buyer_order = <int64_t*>(self.sorted_values + room)
        self.demand = self.buyer_order + room
        cdef double demanded = 1  # by all, as a sample has it
        for at in range(room // SAMPLED_BUYERS):
            demanded += <double>SAMPLED_BUYERS * max(self.given.demands[at * SAMPLED_BUYERS], 1)
        cdef int64_t wanted = <int64_t>(room * min(1.5 * self.n_items / demanded, 1)) + 1
        self.n_sorted = sort_leading(
            self.given.values, room - 1, wanted, self.buyer_order, self.sorted_values, self.buyer_scratch,
            True
        )
        self.left = self.n_items
        self.n_read = self.n_classes = self.classes[0].first = self.classes[0].before = 0
        return self.read_classes(self.n_items)

    cdef int require_finite_revenue(self) except -1 nogil:
        cdef double highest = self.sorted_values[0] if self.given.n_buyers else 0
        if highest != 0 and not (highest + 1) * total_quality(self, 0, self.n_items) < INFINITY:
            refuse()
        return 0

    cdef int read_classes(self, int64_t until) except -1 nogil:
        """Read on until the total demand exceeds `until`. Leaves out buyers who never win and never envy.

        Lower buyers get what a winner leaves, or fewer items than a loser wants. Only a buyer of one item can
        bring that to 0, and then no lower one matters: docs/derivations.md#winner-sets.
        """
        cdef BuyerClass* group = self.classes + self.n_classes
        cdef const int64_t* given_demands = self.given.demands
        cdef int64_t at = self.n_read, kept = group.first, n_buyers = self.given.n_buyers
        cdef int64_t demand, smallest, total, n_items = self.n_items, left = self.left
        cdef double value, floor = self.given.floor * FLOOR_LEEWAY
        cdef bint relaxed = self.given.relaxed
        while at < n_buyers and group.before <= until and left:
            if at == self.n_sorted:
                sort_rest(n_buyers - at, self.buyer_order + at, self.sorted_values + at, self.buyer_scratch)
                self.n_sorted = n_buyers
            value, smallest, total = self.sorted_values[at], INT64_MAX, 0
            if not value >= 0:
                refuse()
            if value < floor or (value == 0 and not self.given.keep_zeros):
                break
            while at < n_buyers and self.sorted_values[at] == value:
                if at + AHEAD < n_buyers:
                    prefetch(given_demands + self.buyer_order[at + AHEAD])
                demand = given_demands[self.buyer_order[at]]
                if demand < 1:
                    refuse()
                if relaxed:
                    demand = min(demand, n_items)
                if 0 < demand <= n_items:
                    self.buyer_order[kept], self.demand[kept] = self.buyer_order[at], demand
                    smallest, total = min(smallest, demand), min(total + demand, n_items + 1)
                    kept, left = kept + 1, max(left - demand, min(left, demand - 1))
                at += 1
            if total:
                group.value, group.smallest = value, smallest
                group[1].first, group[1].before = kept, <int64_t>(<uint64_t>group.before + <uint64_t>total)
                group += 1
        self.n_read, self.n_classes, self.left = at, group - self.classes, left
        return 0


cdef int sort_by_quality_and_reserve(
    const Given* given, int64_t* order, double* quality, double* spare, Buffer scratch
) except -1 nogil:
    """Two stable sorts, the first read backwards. `spare` has room for two entries for each lot."""
    cdef int64_t at, last = given.n_lots - 1
    cdef int64_t* by_reserve = <int64_t*>(spare + given.n_lots)
    for at in range(given.n_lots):
        spare[at] = given.reserves[last - at]
    sort_descending(spare, given.n_lots, by_reserve, quality, scratch)
    for at in range(given.n_lots):
        spare[at] = given.qualities[last - by_reserve[last - at]]
    sort_descending(spare, given.n_lots, order, quality, scratch)
    for at in range(given.n_lots):
        order[at] = last - by_reserve[last - order[at]]
    return 0


def use_runs(bint always):
    """Hold even the smallest market by its runs, so that tests can compare that form with brute force."""
    global always_by_runs
    always_by_runs = always
