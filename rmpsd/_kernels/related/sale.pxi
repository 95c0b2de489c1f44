# Turns winners and a path into owners and prices in the caller's order.
#
# Call `begin`, then `serve` and `place` from the top down, and then `write`. The last result stands until
# then.


cdef struct Winner:
    int64_t rank
    int64_t quantity  # its demand, or with relaxed demands what it gets of it
    double value


cdef struct Entry:  # a row of `Sales`, in the caller's numbering
    int64_t lot
    int64_t buyer
    int64_t quantity
    double price


cdef struct Walk:  # how far the pricing has come, from the worst item sold upwards
    int64_t unit  # the last that has its price
    int64_t step  # of the path, at that unit
    double quality  # at which the walk stands
    double price  # at that quality
    double revenue
    int64_t* owner  # by lot, or NULL where this walk leaves them to another
    double* prices  # likewise


cdef inline void record(const Walk* walk, int64_t lot, int64_t buyer, int64_t upcoming) noexcept nogil:
    """Sell a lot of one copy at the walk's price, and prefetch one that comes soon."""
    if walk.owner:
        walk.owner[lot] = buyer
        prefetch(walk.owner + upcoming)
    if walk.prices:
        walk.prices[lot] = walk.price
        prefetch(walk.prices + upcoming)


@cython.final
cdef class Sale:
    cdef SortedMarket market
    cdef Knapsack knapsack

    # The allocation.
    cdef int64_t root  # the classes before this one win whole
    cdef Winner* winners  # the others who win, from the highest
    cdef int64_t n_winners
    cdef Path path
    cdef LastBundle bundle  # it has pieces only if it is overpriced
    cdef BundlePrices bundle_prices

    # The result: for each lot where `owner` is set, and else as entries.
    cdef int64_t* owner
    cdef double* prices
    cdef Entry* entries
    cdef int64_t n_entries
    cdef double revenue

    cdef Buffer winner_memory, step_memory, piece_memory, entry_memory, scratch

    def __cinit__(self, SortedMarket market not None, Knapsack knapsack not None):
        self.market, self.knapsack = market, knapsack
        self.winner_memory, self.step_memory, self.piece_memory = Buffer(), Buffer(), Buffer()
        self.entry_memory, self.scratch = Buffer(), Buffer()

    cdef void begin(self, int64_t root) noexcept nogil:
        self.root, self.n_winners = root, 0
        self.path.n_steps, self.path.end = 0, self.market.classes[root].before

    cdef int serve(self, int64_t group, int64_t total) except -1 nogil:
        """Sell the next `total` items to a class. Returns 0 if the watch stops the knapsack."""
        cdef const BuyerClass* served = self.market.classes + group
        cdef const int64_t* demand = self.market.demand
        cdef const uint8_t* wins = NULL
        cdef int64_t rank, wanted = 0
        cdef bint fits
        if total < total_of(served) and not self.market.given.relaxed:
            for rank in range(served.first, served[1].first):
                wanted += demand[rank] if demand[rank] <= total >= wanted else 0
            if wanted != total:  # else all who fit win, as they must above the last class
                if self.knapsack.largest(demand + served.first, members_of(served), total, True) < total:
                    return 0
                wins = self.knapsack.choose(total)
        self.winners = <Winner*>self.winner_memory.grow(self.n_winners + members_of(served), sizeof(Winner))
        self.path.end += total
        for rank in range(served.first, served[1].first):
            fits = demand[rank] <= total or self.market.given.relaxed
            if total and fits and (wins == NULL or wins[rank - served.first]):
                self.winners[self.n_winners] = Winner(rank, min(demand[rank], total), served.value)
                total -= self.winners[self.n_winners].quantity
                self.n_winners += 1
        return 1

    cdef int place(self, int64_t unit, int64_t shift) except -1 nogil:
        """Give the units from this one on a shift."""
        return append_step(&self.path, self.step_memory, unit, shift)

    cdef int write(self, bint overprices, const Loser* rivals, int64_t n_rivals) except -1 nogil:
        """Price the sale by the walk, from a last bundle that is overpriced against its rivals, or is not."""
        cdef int64_t most = self.market.classes[self.root].first + self.n_winners + self.market.n_lots
        self.n_entries = self.bundle.n_pieces = 0
        if overprices:
            self.price_last_bundle(rivals, n_rivals)
        if not self.owner:  # each entry ends a winner or a lot
            self.entries = <Entry*>self.entry_memory.reserve(min(most, self.path.end), sizeof(Entry))
        if self.owner and self.market.n_lots > TWO_CORES:
            self.walk_on_two_cores()
        else:
            self.revenue = self.walk(self.owner, self.prices)
        return 0

    cdef int walk_on_two_cores(self) except -1 with gil:
        """A large walk mostly waits for its scattered writes, so each array gets a walk of its own."""
        side_by_side(self.write_owners, self.write_prices)
        return 0

    def write_owners(self):
        with nogil:
            self.walk(self.owner, NULL)

    def write_prices(self):
        with nogil:
            self.revenue = self.walk(NULL, self.prices)

    cdef int price_last_bundle(self, const Loser* rivals, int64_t n_rivals) except -1 nogil:
        cdef Winner last = self.winners[self.n_winners - 1]
        self.bundle = LastBundle(NULL, 0, last.quantity, last.value, 0, rivals, n_rivals)
        if self.n_winners > 1:
            self.bundle.above = self.winners[self.n_winners - 2].value
        elif self.root:
            self.bundle.above = self.market.classes[self.root - 1].value
        self.bundle.n_pieces = list_pieces(
            self.market, &self.path, self.path.end - last.quantity, self.path.end, self.piece_memory
        )
        self.bundle.pieces = <Piece*>self.piece_memory.data
        # The search has seen that the reserves can be met.
        return price_bundle(&self.bundle, &self.bundle_prices, self.scratch)

    cdef double walk(self, int64_t* owner, double* prices) noexcept nogil:
        """Write the arrays that are given, or else the entries, and return the revenue."""
        cdef const BuyerClass* classes = self.market.classes
        cdef Walk walk = Walk(self.path.end, self.path.n_steps - 1, 0, 0, 0, owner, prices)
        cdef int64_t at, rank, n_walked = self.n_winners
        for at in range(self.market.n_lots if owner else 0):
            owner[at] = -1
        for at in range(self.market.n_lots if prices else 0):
            prices[at] = INFINITY
        if self.bundle.n_pieces:
            n_walked -= 1
            self.hand_over(&walk, self.winners[n_walked], True)
            walk.price, walk.quality = self.bundle_prices.top, self.bundle.pieces[0].quality
        for at in range(n_walked - 1, -1, -1):
            self.walk_over(&walk, self.winners[at])
        for at in range(self.root - 1, -1, -1):
            for rank in range(classes[at + 1].first - 1, classes[at].first - 1, -1):
                self.walk_over(&walk, Winner(rank, self.market.demand[rank], classes[at].value))
        return walk.revenue

    cdef inline void walk_over(self, Walk* walk, Winner winner) noexcept nogil:
        """As `hand_over` at the walk's prices, but quicker for consecutive single items."""
        if not self.owner or self.path.steps[walk.step].start > walk.unit - winner.quantity:
            self.hand_over(walk, winner, False)
            return
        cdef const double* quality = self.market.lot_quality
        cdef const int64_t* order = self.market.lot_order
        cdef int64_t buyer = self.market.buyer_order[winner.rank]
        cdef int64_t item, end = walk.unit + self.path.steps[walk.step].shift
        cdef Walk reached = walk[0]
        for item in range(end - 1, end - 1 - winner.quantity, -1):
            reached.price += winner.value * (quality[item] - reached.quality)
            reached.quality, reached.revenue = quality[item], reached.revenue + reached.price
            record(&reached, order[item], buyer, order[max(item - AHEAD, 0)])
        walk[0], walk.unit = reached, reached.unit - winner.quantity

    cdef void hand_over(self, Walk* walk, Winner winner, bint overpriced) noexcept nogil:
        """Give a winner the next items up, at the walk's prices or at those of the last bundle."""
        cdef const int64_t* order = self.market.lot_order
        cdef int64_t position, lot, count = 1, buyer = self.market.buyer_order[winner.rank]
        cdef int64_t start = walk.unit - winner.quantity
        cdef double quality, reserve
        cdef Entry* last
        while walk.unit > start:
            walk.step -= self.path.steps[walk.step].start == walk.unit
            lot = position = walk.unit - 1 + self.path.steps[walk.step].shift
            if self.market.lot_start:
                lot = self.market.lot_at(position)
                count = walk.unit - max(start, self.path.steps[walk.step].start)
                count = min(count, position + 1 - start_of_lot(self.market, lot))
            quality = self.market.lot_quality[lot]
            if overpriced:
                reserve = self.market.lot_reserve[lot] if self.market.lot_reserve else 0
                walk.price = price_in_bundle(&self.bundle, &self.bundle_prices, quality, reserve)
            else:
                walk.price += winner.value * (quality - walk.quality)
            walk.unit, walk.quality = walk.unit - count, quality
            walk.revenue += count * walk.price
            if self.owner:
                record(walk, order[lot], buyer, order[lot])
                continue
            last = self.entries + self.n_entries - 1 if self.n_entries else NULL
            if last and last.lot == order[lot] and last.buyer == buyer:
                last.quantity += count
            else:
                # Copies of a lot have one price, to the last bit.
                self.entries[self.n_entries] = Entry(
                    order[lot], buyer, count, last.price if last and last.lot == order[lot] else walk.price
                )
                self.n_entries += 1
