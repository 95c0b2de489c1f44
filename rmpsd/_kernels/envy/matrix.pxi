# The envy check of a valuation matrix, one buyer at a time.
#
# Neighbouring blocks of one lot and one price form a listing, so a row costs as much as it has lots, however
# many buyers share them. In a sparse row the lots that are left out are worth 0, so only the cheapest of them
# can be in a best bundle.


cdef struct Listing:
    int64_t lot
    double price  # finite
    int64_t copies  # less those of the buyer at hand, while it is judged


@cython.final
@cython.internal
cdef class MatrixAudit:
    cdef EnvyTest test
    cdef Blocks blocks
    cdef const int64_t* lots  # by block, rising. NULL if each block is the lot of its own position.
    cdef int64_t n_lots, n_listings
    cdef int64_t on_offer  # copies in all listings
    cdef Listing* listings  # in the order of their lots
    cdef int64_t* lot_listings  # lot `k` has the listings from entry `k` up to entry `k + 1`
    cdef int64_t* listing_of  # by block, or -1 if its price is infinite
    cdef int64_t* first_own  # by buyer: one of its blocks, or -1
    cdef int64_t* next_own  # by block: another one of the same owner, or -1
    cdef Offer* offers  # those of the buyer at hand: room for every block and every listing
    cdef Buffer listing_memory, link_memory, offer_memory, row_memory, scratch

    def __cinit__(self, EnvyTest test not None):
        self.test = test
        self.listing_memory, self.link_memory, self.offer_memory = Buffer(), Buffer(), Buffer()
        self.row_memory, self.scratch = Buffer(), Buffer()

    cdef inline int64_t lot_of(self, int64_t block) noexcept nogil:
        return block if self.lots == NULL else self.lots[block]

    cdef int index_blocks(self, int64_t n_buyers) except -1 nogil:
        cdef Blocks blocks = self.blocks
        cdef int64_t block, buyer, lot, count = 0
        cdef double price
        cdef Listing* listings = <Listing*>self.listing_memory.reserve(blocks.count, sizeof(Listing))
        self.offers = <Offer*>self.offer_memory.reserve(2 * blocks.count + 1, sizeof(Offer))
        self.first_own = <int64_t*>self.link_memory.reserve(n_buyers + 2 * blocks.count + self.n_lots + 1, 8)
        self.next_own = self.first_own + n_buyers
        self.listing_of = self.next_own + blocks.count
        self.lot_listings = self.listing_of + blocks.count
        memset(self.lot_listings, 0, (self.n_lots + 1) * 8)
        for buyer in range(n_buyers):
            self.first_own[buyer] = -1
        for block in range(blocks.count):
            buyer, lot, self.listing_of[block] = blocks.owner[block], self.lot_of(block), -1
            if buyer >= 0:
                self.next_own[block], self.first_own[buyer] = self.first_own[buyer], block
            price = blocks.price[block]
            if not price < INFINITY:
                continue
            if not (count and listings[count - 1].lot == lot and listings[count - 1].price == price):
                listings[count] = Listing(lot, price, 0)
                self.lot_listings[lot + 1] += 1
                count += 1
            listings[count - 1].copies += block_copies(&blocks, block)
            self.on_offer += block_copies(&blocks, block)
            self.listing_of[block] = count - 1
        for lot in range(self.n_lots):
            self.lot_listings[lot + 1] += self.lot_listings[lot]
        self.listings, self.n_listings = listings, count
        return 0

    cdef int64_t list_own(self, int64_t buyer, const double* row) noexcept nogil:
        """Move the buyer's copies from the listings to the front of `offers`. Returns how many offers."""
        cdef int64_t copies, count = 0, block = self.first_own[buyer]
        while block >= 0:
            copies = block_copies(&self.blocks, block)
            self.offers[count] = Offer(row[self.lot_of(block)], self.blocks.price[block], copies)
            if self.listing_of[block] >= 0:
                self.listings[self.listing_of[block]].copies -= copies
            count, block = count + 1, self.next_own[block]
        return count

    cdef void put_back_own(self, int64_t buyer) noexcept nogil:
        cdef int64_t block = self.first_own[buyer]
        while block >= 0:
            if self.listing_of[block] >= 0:
                self.listings[self.listing_of[block]].copies += block_copies(&self.blocks, block)
            block = self.next_own[block]

    cdef inline int64_t list_others(
        self, const double* row, int64_t start, int64_t end, int64_t count
    ) noexcept nogil:
        """Append the listings from `start` to `end` to the `count` offers. Returns the new count."""
        cdef const Listing* listings = self.listings
        cdef Offer* offers = self.offers
        cdef int64_t at
        for at in range(start, end):
            if listings[at].copies:
                offers[count] = Offer(row[listings[at].lot], listings[at].price, listings[at].copies)
                count += 1
        return count

    cdef int judge_dense(
        self, const double* valuations, const int64_t* demands, int64_t n_buyers
    ) except -1 nogil:
        cdef int64_t buyer, n_own, count
        cdef const double* row
        for buyer in range(n_buyers):
            row = valuations + buyer * self.n_lots
            n_own = self.list_own(buyer, row)
            count = self.list_others(row, 0, self.n_listings, n_own)
            self.test.judge(buyer, max(demands[buyer], 1), self.offers, n_own, count)
            self.put_back_own(buyer)
            if self.test.watch.expired(1 + self.n_listings):
                break
        return 0

    cdef int judge_sparse(
        self, const int64_t* indptr, const int64_t* indices, const double* data, const int64_t* demands,
        int64_t n_buyers
    ) except -1 nogil:
        cdef double* row = <double*>self.row_memory.reserve(self.n_lots + 3 * self.n_listings, 8)
        cdef double* prices = row + self.n_lots
        cdef int64_t* by_price = <int64_t*>(prices + 2 * self.n_listings)
        cdef int64_t at, buyer, demand, n_own, count
        memset(row, 0, self.n_lots * 8)
        for at in range(self.n_listings):
            prices[at] = self.listings[at].price
        sort_descending(prices, self.n_listings, by_price, prices + self.n_listings, self.scratch)
        for buyer in range(n_buyers):
            demand = max(demands[buyer], 1)
            for at in range(indptr[buyer], indptr[buyer + 1]):
                row[indices[at]] = data[at]
            count = n_own = self.list_own(buyer, row)
            for at in range(indptr[buyer], indptr[buyer + 1]):
                count = self.list_others(
                    row, self.lot_listings[indices[at]], self.lot_listings[indices[at] + 1], count
                )
            if not self.test.relaxed and (n_own or (demand <= self.on_offer and self.any_gain(count))):
                count = self.list_cheapest_zeros(row, by_price, demand, count)
            self.test.judge(buyer, demand, self.offers, n_own, count)
            self.put_back_own(buyer)
            for at in range(indptr[buyer], indptr[buyer + 1]):
                row[indices[at]] = 0
            if self.test.watch.expired(1 + indptr[buyer + 1] - indptr[buyer]):
                break
        return 0

    cdef bint any_gain(self, int64_t count) noexcept nogil:
        cdef int64_t at
        for at in range(count):
            if self.offers[at].worth > self.offers[at].price:
                return True
        return False

    cdef int64_t list_cheapest_zeros(
        self, const double* row, const int64_t* by_price, int64_t demand, int64_t count
    ) noexcept nogil:
        """Append enough copies that are worth 0 to fill a bundle. `by_price` starts at the dearest."""
        cdef int64_t at = self.n_listings, copies = 0
        while at and copies < demand:
            at -= 1
            if row[self.listings[by_price[at]].lot] == 0:
                count = self.list_others(row, by_price[at], by_price[at] + 1, count)
                copies += self.listings[by_price[at]].copies
        return count
