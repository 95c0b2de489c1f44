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


@cython.final
cdef class Sale:
    cdef SortedMarket market
    cdef Knapsack knapsack

    # The allocation.
    cdef int64_t root  # the classes before this one win whole
    cdef Winner* winners  # the others who win, from the highest
    cdef int64_t n_winners
    cdef Path path

    # The result: for each lot where `owner` is set, and else as entries.
    cdef int64_t* owner
    cdef double* prices  # until `put_in_order`, the owners by position
    cdef double* charged  # by position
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
        cdef int64_t rank, fitting = 0
        cdef bint fits
        if total < total_of(served) and not self.market.given.relaxed:
            for rank in range(served.first, served[1].first):
                fitting += demand[rank] if demand[rank] <= total >= fitting else 0
            if fitting != total:  # else all who fit win, as they must above the last class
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
        cdef const BuyerClass* classes = self.market.classes
        cdef Walk walk = Walk(self.path.end, self.path.n_steps - 1, 0, 0, 0)
        cdef int64_t at, rank
        self.n_entries = 0
        if self.owner:
            self.charged = <double*>self.entry_memory.reserve(self.market.n_lots, 8)
            for at in range(self.market.n_lots):
                self.prices[at], self.charged[at] = -1, INFINITY
        else:
            at = classes[self.root].first + self.n_winners + self.market.n_lots  # each entry ends one of them
            self.entries = <Entry*>self.entry_memory.reserve(min(at, self.path.end), sizeof(Entry))
        if overprices:
            self.write_overpriced(&walk, rivals, n_rivals)
        for at in range(self.n_winners - 1 - overprices, -1, -1):
            self.walk_over(&walk, self.winners[at])
        for at in range(self.root - 1, -1, -1):
            for rank in range(classes[at + 1].first - 1, classes[at].first - 1, -1):
                self.walk_over(&walk, Winner(rank, self.market.demand[rank], classes[at].value))
        if self.owner:
            self.put_in_order()
        self.revenue = walk.revenue
        return 0

    cdef void put_in_order(self) noexcept nogil:
        """One array at a time, which takes half as long as both at once where only one fits the cache."""
        cdef const int64_t* order = self.market.lot_order
        cdef int64_t at, last = self.market.n_lots - 1
        for at in range(last + 1):
            prefetch(self.owner + order[min(at + AHEAD, last)])
            self.owner[order[at]] = <int64_t>self.prices[at]
        for at in range(last + 1):
            prefetch(self.prices + order[min(at + AHEAD, last)])
            self.prices[order[at]] = self.charged[at]

    cdef int write_overpriced(self, Walk* walk, const Loser* rivals, int64_t n_rivals) except -1 nogil:
        cdef Winner last = self.winners[self.n_winners - 1]
        cdef LastBundle bundle = LastBundle(NULL, 0, last.quantity, last.value, 0, rivals, n_rivals)
        cdef BundlePrices prices
        if self.n_winners > 1:
            bundle.above = self.winners[self.n_winners - 2].value
        elif self.root:
            bundle.above = self.market.classes[self.root - 1].value
        bundle.n_pieces = list_pieces(
            self.market, &self.path, self.path.end - last.quantity, self.path.end, self.piece_memory
        )
        bundle.pieces = <Piece*>self.piece_memory.data
        price_bundle(&bundle, &prices, self.scratch)  # the search has seen that the reserves can be met
        self.hand_over(walk, last, &bundle, &prices)
        walk.price, walk.quality = prices.top, bundle.pieces[0].quality
        return 0

    cdef inline void walk_over(self, Walk* walk, Winner winner) noexcept nogil:
        """As `hand_over` at the walk's prices, but quicker for consecutive single items."""
        if not self.owner or self.path.steps[walk.step].start > walk.unit - winner.quantity:
            self.hand_over(walk, winner, NULL, NULL)
            return
        cdef const double* quality = self.market.lot_quality
        cdef double buyer = self.market.buyer_order[winner.rank]
        cdef int64_t item, end = walk.unit + self.path.steps[walk.step].shift
        cdef Walk reached = walk[0]
        for item in range(end - 1, end - 1 - winner.quantity, -1):
            reached.price += winner.value * (quality[item] - reached.quality)
            reached.quality, reached.revenue = quality[item], reached.revenue + reached.price
            self.prices[item], self.charged[item] = buyer, reached.price
        walk[0], walk.unit = reached, reached.unit - winner.quantity

    cdef void hand_over(
        self, Walk* walk, Winner winner, const LastBundle* bundle, const BundlePrices* prices
    ) noexcept nogil:
        """Give a winner the next items up, at the walk's prices or at those of the last bundle."""
        cdef const int64_t* order = self.market.lot_order
        cdef int64_t position, lot, count = 1, buyer = self.market.buyer_order[winner.rank]
        cdef int64_t start = walk.unit - winner.quantity
        cdef double quality
        cdef Entry* last
        while walk.unit > start:
            walk.step -= self.path.steps[walk.step].start == walk.unit
            lot = position = walk.unit - 1 + self.path.steps[walk.step].shift
            if self.market.lot_start:
                lot = self.market.lot_at(position)
                count = walk.unit - max(start, self.path.steps[walk.step].start)
                count = min(count, position + 1 - start_of_lot(self.market, lot))
            quality = self.market.lot_quality[lot]
            if bundle:
                walk.price = price_in_bundle(
                    bundle, prices, quality, self.market.lot_reserve[lot] if self.market.lot_reserve else 0
                )
            else:
                walk.price += winner.value * (quality - walk.quality)
            walk.unit, walk.quality = walk.unit - count, quality
            walk.revenue += count * walk.price
            if self.owner:
                self.prices[lot], self.charged[lot] = buyer, walk.price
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
