# The envy check and the best bundles of a market that is read row by row: a matrix, or any with limits.
#
# Neighbouring blocks of one lot and one price form a listing, so a row costs as much as it has lots, however
# many buyers share them. In a sparse row the lots that are left out are worth 0, so only the cheapest of them
# can be in a best bundle.
#
# Under limits a buyer is offered only the cheapest copies of each lot that it has room for. Any choice among
# those is allowed, so its best bundle is still its best copies. The bundles within limits form a matroid, so
# a winner is content if no exchange of one copy gains: for one of those offers, or within a lot.


cdef struct Listing:
    int64_t lot
    double price  # finite
    int64_t copies  # less those of the buyer at hand, while it is judged
    int64_t block  # its first


@cython.final
@cython.internal
cdef class MatrixAudit:
    cdef EnvyTest test
    cdef RowReader worth
    cdef RowReader limits  # or None
    cdef Blocks blocks  # under limits, those of a lot come from the cheapest up
    cdef const int64_t* lots  # by block, rising. NULL if each block is the lot of its own position.
    cdef int64_t n_listings
    cdef int64_t on_offer  # copies in all listings
    cdef Listing* listings  # in the order of their blocks
    cdef int64_t* lot_listings  # lot `k` has the listings from entry `k` up to entry `k + 1`
    cdef int64_t* by_price  # the listings from the dearest down, if the valuations are sparse
    cdef int64_t* listing_of  # by block, or -1 if its price is infinite
    cdef int64_t* first_own  # by buyer: its last block, or -1
    cdef int64_t* next_own  # by block: the one before it of the same owner, or -1
    cdef int64_t* taken  # by lot, under limits: its copies among the offers
    cdef Offer* offers  # those of the buyer at hand: room for every block and every listing
    cdef int64_t n_offers
    cdef Buffer listing_memory, link_memory, offer_memory, price_memory, scratch

    def __cinit__(self, EnvyTest test not None, RowReader worth not None, RowReader limits):
        self.test, self.worth, self.limits = test, worth, limits
        self.listing_memory, self.link_memory, self.offer_memory = Buffer(), Buffer(), Buffer()
        self.price_memory, self.scratch = Buffer(), Buffer()

    cdef inline int64_t lot_of(self, int64_t block) noexcept nogil:
        return block if self.lots == NULL else self.lots[block]

    cdef int list_blocks(self, bint joined) except -1 nogil:
        """Unless they are `joined`, each block on offer is a listing."""
        cdef Blocks blocks = self.blocks
        cdef int64_t block, lot, count = 0, n_lots = self.worth.n_lots
        cdef double price
        cdef Listing* listings = <Listing*>self.listing_memory.reserve(blocks.count, sizeof(Listing))
        self.offers = <Offer*>self.offer_memory.reserve(2 * blocks.count + 1, sizeof(Offer))
        self.listing_of = <int64_t*>self.link_memory.reserve(blocks.count + 2 * n_lots + 1, 8)
        self.lot_listings = self.listing_of + blocks.count
        self.taken = self.lot_listings + n_lots + 1
        memset(self.lot_listings, 0, (n_lots + 1 + n_lots * (self.limits is not None)) * 8)
        for block in range(blocks.count):
            lot, price, self.listing_of[block] = self.lot_of(block), blocks.price[block], -1
            if not price < INFINITY:
                continue
            if not (joined and count) or listings[count - 1].lot != lot or listings[count - 1].price != price:
                listings[count] = Listing(lot, price, 0, block)
                self.lot_listings[lot + 1] += 1
                count += 1
            listings[count - 1].copies += block_copies(&blocks, block)
            self.on_offer += block_copies(&blocks, block)
            self.listing_of[block] = count - 1
        for lot in range(n_lots):
            self.lot_listings[lot + 1] += self.lot_listings[lot]
        self.listings, self.n_listings = listings, count
        return self.sort_by_price() if self.worth.starts != NULL else 0

    cdef int sort_by_price(self) except -1 nogil:
        cdef double* prices = <double*>self.price_memory.reserve(self.n_listings, 24)
        cdef int64_t at
        self.by_price = <int64_t*>(prices + 2 * self.n_listings)
        for at in range(self.n_listings):
            prices[at] = self.listings[at].price
        return sort_descending(prices, self.n_listings, self.by_price, prices + self.n_listings, self.scratch)

    cdef int link_owners(self) except -1 nogil:
        cdef int64_t block, buyer, n_buyers = self.worth.n_buyers
        self.first_own = <int64_t*>self.scratch.reserve(n_buyers + self.blocks.count, 8)
        self.next_own = self.first_own + n_buyers
        for buyer in range(n_buyers):
            self.first_own[buyer] = -1
        for block in range(self.blocks.count):
            buyer = self.blocks.owner[block]
            if buyer >= 0:
                self.next_own[block], self.first_own[buyer] = self.first_own[buyer], block
        return 0

    cdef void turn_to(self, int64_t buyer) noexcept nogil:
        self.worth.load(buyer)
        if self.limits is not None:
            self.limits.load(buyer)

    cdef void turn_from(self, int64_t buyer) noexcept nogil:
        self.clear_offers()
        self.worth.unload(buyer)
        if self.limits is not None:
            self.limits.unload(buyer)

    cdef void clear_offers(self) noexcept nogil:
        cdef int64_t at
        if self.limits is not None:
            for at in range(self.n_offers):
                self.taken[self.lot_of(self.offers[at].block)] = 0
        self.n_offers = 0

    cdef void offer_own(self, int64_t buyer) noexcept nogil:
        """Move the buyer's copies from the listings to the offers, from its last block back."""
        cdef int64_t copies, lot, block = self.first_own[buyer]
        while block >= 0:
            copies, lot = block_copies(&self.blocks, block), self.lot_of(block)
            self.offers[self.n_offers] = Offer(self.worth.at(lot), self.blocks.price[block], copies, block)
            if self.listing_of[block] >= 0:
                self.listings[self.listing_of[block]].copies -= copies
            if self.limits is not None:
                self.taken[lot] += copies
            self.n_offers, block = self.n_offers + 1, self.next_own[block]

    cdef void put_back_own(self, int64_t n_own) noexcept nogil:
        cdef int64_t at, listing
        for at in range(n_own):
            listing = self.listing_of[self.offers[at].block]
            if listing >= 0:
                self.listings[listing].copies += self.offers[at].copies

    cdef inline int64_t offer_listings(self, int64_t start, int64_t end) noexcept nogil:
        """Append what the buyer has room for, of the listings from `start` to `end`. Returns its copies."""
        cdef const Listing* listings = self.listings
        cdef Offer* offers = self.offers
        cdef const double* row = self.worth.row
        cdef double room, scale = self.worth.scale
        cdef int64_t at, lot, copies, total = 0, count = self.n_offers, step = self.worth.lot_step
        cdef bint limited = self.limits is not None
        for at in range(start, end):
            lot, copies = listings[at].lot, listings[at].copies
            if limited:
                room = self.limits.at(lot) - self.taken[lot]
                copies = copies if room >= copies else <int64_t>room if room >= 1 else 0
                self.taken[lot] += copies
            if copies:
                offers[count] = Offer(scale * row[lot * step], listings[at].price, copies, listings[at].block)
                count, total = count + 1, total + copies
        self.n_offers = count
        return total

    cdef void offer_others(self, int64_t buyer, int64_t demand, bint at_a_loss) noexcept nogil:
        """Append offers that include the buyer's best ones, or unless `at_a_loss` those of any gain."""
        cdef bint few_allowed = self.limits is not None and self.limits.starts != NULL
        cdef const int64_t* starts = self.limits.starts if few_allowed else self.worth.starts
        cdef const int64_t* lots = self.limits.lots if few_allowed else self.worth.lots
        cdef int64_t at, listing, copies = 0
        if starts == NULL:
            self.offer_listings(0, self.n_listings)
            self.test.watch.expired(self.n_listings)
            return
        for at in range(starts[buyer], starts[buyer + 1]):
            if few_allowed or self.worth.at(lots[at]) != 0:
                self.offer_listings(self.lot_listings[lots[at]], self.lot_listings[lots[at] + 1])
        at = self.n_listings
        cdef bint needs_filling = not (few_allowed or self.test.relaxed) and demand <= self.on_offer
        if needs_filling and (at_a_loss or self.any_gain()):
            while at and copies < demand:
                at, listing = at - 1, self.by_price[at - 1]
                if self.worth.at(self.listings[listing].lot) == 0:
                    copies += self.offer_listings(listing, listing + 1)
        self.test.watch.expired(starts[buyer + 1] - starts[buyer] + self.n_listings - at)

    cdef bint any_gain(self) noexcept nogil:
        cdef int64_t at
        for at in range(self.n_offers):
            if self.offers[at].worth > self.offers[at].price:
                return True
        return False

    cdef int fault_within_lots(self) noexcept nogil:
        """With only its own on offer: LIMIT if it has too many of a lot, ENVY if a lot has a cheaper copy."""
        cdef int64_t at, other, lot = -1
        cdef int fault = CONTENT
        cdef Offer own
        for at in range(self.n_offers):
            own = self.offers[at]
            if lot == self.lot_of(own.block):
                continue  # its dearest block of the lot came first
            lot = self.lot_of(own.block)
            if self.taken[lot] > self.limits.at(lot):
                return LIMIT
            for other in range(self.lot_listings[lot], self.lot_listings[lot + 1]):
                if self.listings[other].copies:
                    if self.test.prefers(own, self.listings[other].price):
                        fault = ENVY
                    break
        return fault

    cdef int judge(self, int64_t buyer, int64_t demand) except -1 nogil:
        self.offer_own(buyer)
        cdef int64_t n_own = self.n_offers
        cdef int fault = CONTENT if self.limits is None else self.fault_within_lots()
        cdef double own = plain_utility(self.offers, n_own)
        if self.test.wrong_size(copies_among(self.offers, n_own), demand):
            fault = DEMAND
        if fault == CONTENT:
            self.offer_others(buyer, demand, n_own > 0)
            fault = CONTENT if self.test.is_content(demand, self.offers, n_own, self.n_offers) else ENVY
        self.put_back_own(n_own)
        self.test.faults[buyer] = fault
        if fault == ENVY:
            if n_own:  # its own copies took up room that cheaper ones may fill
                self.clear_offers()
                self.offer_others(buyer, demand, True)
            self.test.measure_gain(buyer, demand, own, n_own > 0, self.offers, self.n_offers)
        return 0

    cdef int judge_all(self, const int64_t* demands) except -1 nogil:
        cdef int64_t buyer
        self.list_blocks(True)
        self.link_owners()
        for buyer in range(self.worth.n_buyers):
            self.turn_to(buyer)
            self.judge(buyer, max(demands[buyer], 1))
            self.turn_from(buyer)
            if self.test.watch.expired(1):
                break
        return 0
