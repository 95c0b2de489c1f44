# The envy check and the best bundles of any market, one buyer's cells at a time.
#
# Blocks of one lot at one price are joined into a listing, so a row costs as much as it has lots, however
# many buyers share them. In an open row the lots that are left out are worth 0, so only the cheapest of them
# can be in a best bundle.
#
# A buyer is offered only the cheapest copies of each lot that it has room for, in whole items. Any choice
# among those is allowed, so its best bundle is still its best copies. The bundles within limits form a
# matroid, so a winner is content if no exchange of one item gains: for one of those offers, or within a lot.

cdef enum:
    LOOKUP_COST = 16  # of one cell by itself, in cells that are read in a row


cdef struct Listing:
    double price  # finite
    int64_t copies  # less those of the buyer at hand, while it is judged
    int64_t block  # its first


@cython.final
@cython.internal
cdef class MatrixAudit:
    cdef EnvyTest test
    cdef Reader market
    cdef Blocks blocks
    cdef const int64_t* lots  # by block
    cdef Listing* listings  # in the order of their blocks
    cdef int64_t* listing_of  # by block, or -1 if its price is infinite
    cdef int64_t* lot_listings  # lot `k` has the listings from entry `k` up to entry `k + 1`
    cdef double* cheapest  # by lot, as are the next two: infinite if it is not on offer
    cdef int64_t* stock  # its copies on offer
    cdef int64_t* held  # those of the buyer at hand
    cdef int64_t* by_price  # the lots from the dearest down, if the rows are open
    cdef int64_t* stocked  # the lots on offer
    cdef int64_t n_stocked, on_offer  # those lots, and their copies
    cdef const int64_t* widths  # by buyer: about the number of its cells
    cdef int64_t* first_own  # by buyer: its last block, plus 1
    cdef int64_t* next_own  # by block: the one before it of the same owner, plus 1
    cdef Offer* offers  # those of the buyer at hand, each a whole number of items
    cdef int64_t n_offers
    cdef int64_t size  # of the buyer's items
    cdef Offer begun  # the copies of an item that is not yet whole, and the sum of their prices
    cdef TopCopies best  # among the offers of others
    cdef list memory

    def __cinit__(self, EnvyTest test not None, Reader market not None, widths):
        self.test, self.market, self.memory = test, market, [widths]
        self.widths = integers(widths, market.n_buyers, 0, market.n_lots)

    cdef int list_blocks(self, Blocks blocks, lots, bint joined) except -1:
        """Unless they are `joined`, each block on offer is a listing."""
        cdef int64_t block, lot, buyer, count = 0, n_lots = self.market.n_lots
        cdef double price
        cdef bint same_lot
        self.blocks, self.lots = blocks, integers(lots, blocks.count, 0, n_lots - 1)
        self.listings = <Listing*>zeros(self.memory, blocks.count, sizeof(Listing))
        # A block gives its owner and the others an offer each, and as many again that straddle two prices.
        self.offers = <Offer*>self.reserve(4 * blocks.count + 1, sizeof(Offer))
        self.listing_of = <int64_t*>zeros(self.memory, 2 * blocks.count + self.market.n_buyers, 8)
        self.next_own, self.first_own = self.listing_of + blocks.count, self.listing_of + 2 * blocks.count
        self.stock = <int64_t*>zeros(self.memory, 3 * n_lots + 1, 8)
        self.held, self.lot_listings = self.stock + n_lots, self.stock + 2 * n_lots
        self.cheapest = <double*>self.reserve(2 * n_lots, 8)
        for lot in range(n_lots):
            self.cheapest[lot] = INFINITY
        for block in range(blocks.count):
            lot, price, self.listing_of[block] = self.lots[block], blocks.price[block], -1
            same_lot = block and self.lots[block - 1] == lot
            if (block and self.lots[block - 1] > lot) or (same_lot and not blocks.price[block - 1] <= price):
                raise ValueError("the blocks must come in the order of their lots, and from the cheapest up")
            buyer = -1 if blocks.owner == NULL else blocks.owner[block]
            if buyer >= 0:
                self.next_own[block], self.first_own[buyer] = self.first_own[buyer], block + 1
            if not price < INFINITY:
                continue
            if not (joined and same_lot and blocks.price[block - 1] == price):
                self.listings[count] = Listing(price, 0, block)
                self.lot_listings[lot + 1] += 1
                count += 1
            self.listing_of[block], self.cheapest[lot] = count - 1, min(self.cheapest[lot], price)
            self.listings[count - 1].copies += blocks.copies[block]
            self.stock[lot] += blocks.copies[block]
            self.on_offer += blocks.copies[block]
        self.stocked = <int64_t*>self.reserve(count, 8)
        for lot in range(n_lots):
            if self.lot_listings[lot + 1]:
                self.stocked[self.n_stocked] = lot
                self.n_stocked += 1
            self.lot_listings[lot + 1] += self.lot_listings[lot]
        if self.market.open:
            self.by_price = <int64_t*>self.reserve(n_lots, 8)
            sort_descending(self.cheapest, n_lots, self.by_price, self.cheapest + n_lots, Buffer())
        return 0

    cdef void* reserve(self, int64_t count, size_t each) except NULL:
        cdef Buffer block = Buffer()
        self.memory.append(block)
        return block.reserve(count, each)

    cdef int64_t turn_to(self, int64_t buyer) noexcept nogil:
        """Returns the copies that it wants, or more than any market has."""
        self.n_offers, self.size, self.begun = 0, self.market.sizes[buyer], Offer(0, 0, 0, 0)
        if self.market.demands[buyer] > MOST_COPIES // self.size:
            return MOST_COPIES + 1
        return self.market.demands[buyer] * self.size

    cdef void append(self, Offer offer) noexcept nogil:
        """An item whose copies differ in price is an offer of its own, at their mean."""
        cdef int64_t copies, size = self.size
        if self.begun.copies:
            copies = min(offer.copies, size - self.begun.copies)
            self.begun.price += copies * offer.price if copies else 0
            self.begun.copies, offer.copies = self.begun.copies + copies, offer.copies - copies
            if self.begun.copies < size:
                return
            self.offers[self.n_offers] = Offer(offer.worth, self.begun.price / size, size, offer.block)
            self.n_offers += 1
        copies = offer.copies % size if size > 1 else 0
        self.begun.copies, self.begun.price = copies, copies * offer.price
        offer.copies -= copies
        if offer.copies:
            self.offers[self.n_offers] = offer
            self.n_offers += 1

    cdef void offer_lot(self, int64_t lot, double worth, double limit, bint doubted) noexcept nogil:
        """Append what the buyer has room for, if it is among the best so far."""
        cdef int64_t at, copies, first = self.n_offers
        cdef int64_t room = items_within(limit, self.stock[lot], self.size) * self.size - self.held[lot]
        cdef double price, utility
        for at in range(self.lot_listings[lot], self.lot_listings[lot + 1]):
            if room <= 0:
                break
            copies = min(self.listings[at].copies, room)
            self.append(Offer(worth, self.listings[at].price, copies, self.listings[at].block))
            room -= copies
        for at in range(first, self.n_offers):
            price = self.offers[at].price
            utility = self.test.utility_taken(worth, price) if doubted else worth - price
            if not consider(&self.best, utility, self.offers[at].copies):
                self.n_offers = at
                break

    cdef int offer_others(self, int64_t buyer, int64_t wanted, double bar, bint doubted) except -1 nogil:
        """Append offers that include the `wanted` best copies above `bar`, in utility `doubted` or plain."""
        cdef TopCopies* best = &self.best
        cdef const double* cheapest = self.cheapest
        cdef int64_t at, lot, left = self.market.n_lots
        cdef double worth
        self.test.make_room(best, wanted, 2 * self.blocks.count + 1)
        best.bar = bar
        if LOOKUP_COST * self.n_stocked < self.widths[buyer]:
            for at in range(self.n_stocked):
                lot = self.stocked[at]
                worth = self.market.worth_of(buyer, lot)
                self.offer_lot(lot, worth, self.market.limit_of(buyer, lot), doubted)
            self.test.watch.expired(LOOKUP_COST * self.n_stocked)
            return 0
        cdef Cells cells = self.market.read(buyer)
        for at in range(cells.size):
            lot = cells.lots[at]
            if cells.worth[at] - cheapest[lot] > best.bar:
                self.offer_lot(lot, cells.worth[at], cells.limits[at * cells.limit_step], doubted)
        while self.market.open and left and not self.market.is_barred(buyer):
            left, lot = left - 1, self.by_price[left - 1]
            if not -cheapest[lot] > best.bar:
                break
            if not self.market.is_listed(buyer, lot):
                self.offer_lot(lot, 0, self.market.limit_of(buyer, lot), doubted)
        self.test.watch.expired(cells.size + 8 * (self.market.n_lots - left + self.n_offers))
        return 0

    cdef int64_t best_bundle(self, int64_t buyer) except -1 nogil:
        """Leaves it in the offers, and returns their number."""
        cdef int64_t wanted = self.turn_to(buyer)
        if wanted == 0 or (wanted > self.on_offer and not self.test.relaxed):
            return 0
        self.offer_others(buyer, wanted, 0 if self.test.relaxed else -INFINITY, False)
        return self.test.keep_best(wanted, self.offers, self.n_offers)

    cdef void hold_own(self, int64_t buyer, int64_t sign) noexcept nogil:
        """Take the buyer's copies out of the listings, or with a sign of -1 put them back."""
        cdef int64_t block = self.first_own[buyer] - 1
        while block >= 0:
            self.held[self.lots[block]] += sign * self.blocks.copies[block]
            if self.listing_of[block] >= 0:
                self.listings[self.listing_of[block]].copies -= sign * self.blocks.copies[block]
            block = self.next_own[block] - 1

    cdef int offer_own(self, int64_t buyer) noexcept nogil:
        """Append what it holds. Returns the gravest fault that shows within a lot."""
        cdef int64_t at, lot = -1, block = self.first_own[buyer] - 1
        cdef int fault = CONTENT
        cdef Offer own
        while block >= 0:
            own = Offer(0, self.blocks.price[block], self.blocks.copies[block], block)
            own.worth = self.market.worth_of(buyer, self.lots[block])
            self.append(own)
            if lot != self.lots[block]:  # its dearest block of the lot
                lot = self.lots[block]
                if self.held[lot] % self.size:
                    return DEMAND
                if self.held[lot] // self.size > self.market.limit_of(buyer, lot):
                    fault = LIMIT
                for at in range(self.lot_listings[lot], self.lot_listings[lot + 1]):
                    if self.listings[at].copies:
                        fault = max(fault, ENVY * self.test.prefers(own, self.listings[at].price))
                        break
            block = self.next_own[block] - 1
        return fault

    cdef int is_content(self, int64_t buyer, int64_t wanted) except -1 nogil:
        """The offers are its own, which have the right size."""
        cdef int64_t at, n_own = self.n_offers
        cdef double bar = 0
        if n_own and copies_among(self.offers, n_own) == wanted:
            bar = INFINITY
            for at in range(n_own):
                bar = min(bar, self.test.utility_kept(self.offers[at].worth, self.offers[at].price))
        if n_own or self.test.relaxed:
            self.offer_others(buyer, 1, bar, True)
            return self.test.is_content(wanted, self.offers, n_own, self.n_offers)
        if self.market.open:  # without any gain, the row need not be filled
            self.offer_others(buyer, 1, 0, True)
            if self.n_offers == 0:
                return True
            self.n_offers = 0
        self.offer_others(buyer, wanted, -INFINITY, True)
        return self.best.copies < wanted or utility_of(&self.best) <= 0

    cdef int judge(self, int64_t buyer) except -1 nogil:
        cdef int64_t wanted = self.turn_to(buyer)
        if not self.first_own[buyer] and (wanted == 0 or (wanted > self.on_offer and not self.test.relaxed)):
            return 0
        self.hold_own(buyer, 1)
        cdef int fault = self.offer_own(buyer)
        cdef double own = plain_utility(self.offers, self.n_offers)
        if self.test.wrong_size(copies_among(self.offers, self.n_offers), wanted):
            fault = DEMAND
        if fault == CONTENT and not self.is_content(buyer, wanted):
            fault = ENVY
        self.hold_own(buyer, -1)
        self.test.faults[buyer] = fault
        if fault == ENVY:
            self.turn_to(buyer)
            self.offer_others(buyer, wanted, 0 if self.test.relaxed else -INFINITY, False)
            self.test.measure_gain(buyer, wanted, own, self.first_own[buyer] > 0, self.offers, self.n_offers)
        return 0

    cdef int judge_all(self) except -1 nogil:
        cdef int64_t buyer
        for buyer in range(self.market.n_buyers):
            self.judge(buyer)
            if self.test.watch.expired(1):
                break
        return 0
