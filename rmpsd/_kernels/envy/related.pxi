# The envy check of a related market. Two cheap tests clear almost every buyer, and `BundleSearch` judges
# the rest.
#
# - A winner is content if it can pay, and each of its blocks is as good as the best of all. The best is read
#   off the upper envelope of the blocks' utilities, as lines in the buyer's value.
# - A loser is content if no item is worth its price, or if a content loser bids no less and wants no more.


cdef enum:
    TWO_CORES = 200000  # from so many blocks on, a thread to gather their owners repays its start


cdef struct Account:
    int64_t held  # its copies. Once the queries are listed: -1 less the position of its query, or at least 0.
    double utility  # minus infinity once it may prefer another block


cdef struct Corner:  # of the upper envelope
    double value  # from here on the block is the best
    int64_t block


cdef inline int64_t corner_at(
    const Corner* corners, int64_t count, double value, int64_t near
) noexcept nogil:
    """Galloping search from the last answer, which in an envy-free outcome is close by."""
    cdef int64_t middle, low = near, high = near + 1, step = 1
    while low and corners[low].value > value:
        low, high, step = max(low - step, 0), low, 2 * step
    while high < count and corners[high].value <= value:
        low, high, step = high, min(high + step, count), 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if corners[middle].value <= value else (low, middle)
    return low


cdef struct Gathering:  # of entries of eight bytes
    const void* source
    const int64_t* order
    int64_t count
    void* target


cdef void gather(void* part) noexcept nogil:
    """One array at a time, so that it may stay in the cache."""
    cdef Gathering task = (<Gathering*>part)[0]
    cdef int64_t at
    for at in range(task.count):
        prefetch(<const char*>task.source + 8 * task.order[min(at + AHEAD, task.count - 1)])
        memcpy(<char*>task.target + 8 * at, <const char*>task.source + 8 * task.order[at], 8)


@cython.final
@cython.internal
cdef class RelatedAudit:
    cdef EnvyTest test
    cdef BundleSearch search
    cdef OnOffer offered
    cdef int64_t n_buyers
    cdef const double* values  # by buyer, as are the next two
    cdef const int64_t* demands
    cdef Account* accounts
    cdef double lowest_rate  # no item is worth its price at this value or less
    cdef Buffer block_memory, account_memory, query_memory, scratch

    def __cinit__(self, EnvyTest test not None):
        self.test, self.search = test, BundleSearch(test)
        self.block_memory, self.account_memory = Buffer(), Buffer()
        self.query_memory, self.scratch = Buffer(), Buffer()

    cdef int sort_offers(self, const double* qualities, Blocks blocks) except -1 nogil:
        """Fill `offered`, and fault whoever holds a block of infinite price."""
        cdef double* price = <double*>self.block_memory.reserve(blocks.count, 32 if blocks.copies else 24)
        cdef double* quality = price + blocks.count
        cdef int64_t* order = <int64_t*>(quality + blocks.count)
        cdef int64_t* copies = order + blocks.count if blocks.copies else NULL
        cdef int64_t at, buyer, size, count = 0, total = 0
        self.accounts = <Account*>self.account_memory.reserve(self.n_buyers, sizeof(Account))
        memset(self.accounts, 0, self.n_buyers * sizeof(Account))
        sort_leading(qualities, blocks.count, blocks.count, order, quality, self.scratch, True)
        cdef int64_t* owner = <int64_t*>self.scratch.reserve(blocks.count, 8)
        cdef Gathering prices = Gathering(blocks.price, order, blocks.count, price)
        cdef Gathering owners = Gathering(blocks.owner, order, blocks.count, owner)
        if blocks.count >= TWO_CORES:
            on_two_cores(gather, &prices, &owners)
        else:
            gather(&prices)
            gather(&owners)
        for at in range(blocks.count):
            buyer, size = owner[at], block_copies(&blocks, order[at])
            if price[at] < INFINITY:
                price[count], quality[count], order[count] = price[at], quality[at], buyer
                if copies:
                    copies[count] = size
                count, total = count + 1, total + size
            elif buyer >= 0:
                self.accounts[buyer].held += size
                self.test.faults[buyer], self.test.gains[buyer] = OVERPAYS, INFINITY
        self.offered = self.search.offered = OnOffer(count, total, quality, price, order, copies)
        return 0

    cdef int64_t find_envelope(self, Corner* corners) noexcept nogil:
        """Returns the number of corners, and sets `lowest_rate`."""
        cdef const double* quality = self.offered.quality
        cdef const double* price = self.offered.price
        cdef int64_t block, last, count = 0
        cdef double value, cost
        self.lowest_rate = INFINITY
        for block in range(self.offered.count - 1, -1, -1):
            cost = -self.test.utility_taken(0, price[block])
            if cost < self.lowest_rate * quality[block]:
                self.lowest_rate = cost / quality[block]
            value = -INFINITY
            while count:
                last = corners[count - 1].block
                if quality[block] > quality[last]:
                    value = (price[block] - price[last]) / (quality[block] - quality[last])
                else:
                    value = INFINITY if price[block] >= price[last] else -INFINITY
                if value > corners[count - 1].value:
                    break
                count -= 1
            if value < INFINITY:
                corners[count] = Corner(value if count else -INFINITY, block)
                count += 1
        self.lowest_rate /= 1 - self.test.tolerance
        return count

    cdef int screen_winners(self) except -1 nogil:
        """Fill the accounts."""
        cdef OnOffer offered = self.offered
        cdef Corner* corners = <Corner*>self.scratch.reserve(offered.count, sizeof(Corner))
        cdef int64_t buyer, best, copies, block = 0, near = 0, count = self.find_envelope(corners)
        cdef double value, utility, discount = (1 - self.test.tolerance) / (1 + self.test.tolerance)
        cdef double needed = 0 if self.test.relaxed else -INFINITY, bar  # of each copy that a buyer holds
        cdef Account account
        while block < offered.count:
            buyer = offered.owner[block]
            if buyer < 0:
                block += 1
                continue
            value, account, bar = self.values[buyer], self.accounts[buyer], needed
            if count:
                near = corner_at(corners, count, value * discount, near)
                best = corners[near].block
                bar = max(bar, self.test.utility_taken(value * offered.quality[best], offered.price[best]))
            while block < offered.count and offered.owner[block] == buyer:
                if block + AHEAD < offered.count:
                    prefetch(self.values + max(offered.owner[block + AHEAD], 0))
                    prefetch(self.accounts + max(offered.owner[block + AHEAD], 0))
                utility = self.test.utility_kept(value * offered.quality[block], offered.price[block])
                copies, block = copies_in(&offered, block), block + 1
                account.held += copies
                account.utility += -INFINITY if utility < bar else utility * copies
            self.accounts[buyer] = account
        return 0

    cdef int judge_the_rest(self) except -1 nogil:
        cdef Query* queries = NULL
        cdef int64_t buyer, demand, held, count = 0
        cdef bint in_doubt, any_winner = False, relaxed = self.test.relaxed
        for buyer in range(self.n_buyers):
            held, demand = self.accounts[buyer].held, self.demands[buyer]
            in_doubt = (self.accounts[buyer].utility < 0) | ((held != demand) & (
                (held > 0) | (self.values[buyer] > self.lowest_rate)
            ))
            if not in_doubt:
                continue
            if self.test.wrong_size(held, demand):
                self.test.faults[buyer], self.test.gains[buyer] = DEMAND, 0
            elif not self.test.faults[buyer] and demand > 0 and (relaxed or demand <= self.offered.total):
                queries = <Query*>self.query_memory.grow(count + 1, sizeof(Query))
                queries[count] = Query(buyer, demand, self.values[buyer], -1)
                self.accounts[buyer].held = -1 - count
                count, any_winner = count + 1, any_winner or held > 0
        if any_winner:
            self.link_own_blocks(queries)
        if not relaxed:
            count = self.drop_dominated_losers(queries, count)
        return self.search.judge_all(queries, count)

    cdef int link_own_blocks(self, Query* queries) except -1 nogil:
        cdef int64_t* next_own = <int64_t*>self.scratch.reserve(self.offered.count, 8)
        cdef int64_t block, buyer
        cdef Query* query
        for block in range(self.offered.count):
            buyer = self.offered.owner[block]
            if block + AHEAD < self.offered.count:
                prefetch(self.accounts + max(self.offered.owner[block + AHEAD], 0))
            if buyer >= 0 and self.accounts[buyer].held < 0:
                query = queries + (-1 - self.accounts[buyer].held)
                next_own[block], query.first_own = query.first_own, block
        self.search.next_own = next_own
        return 0

    cdef int64_t drop_dominated_losers(self, Query* queries, int64_t count) except -1 nogil:
        """Judge the losers on the Pareto front, and drop those that a content one dominates.

        Returns how many queries are left. The accounts are overwritten.
        """
        cdef int64_t at, demand, kept = 0, most = 0
        cdef double value = -1
        for at in range(count):
            most = max(most, queries[at].demand)
        most = min(most, self.offered.count)  # the tables by demand must not grow with the copies
        cdef Query* highest = <Query*>self.account_memory.reserve(most + 1, sizeof(Query) + 8)
        cdef double* content_up_to = <double*>(highest + most + 1)
        for demand in range(most + 1):
            highest[demand].value = content_up_to[demand] = -1
        for at in range(count):
            demand = queries[at].demand
            if queries[at].first_own < 0 and demand <= most and queries[at].value > highest[demand].value:
                highest[demand] = queries[at]
        for demand in range(most + 1):
            if highest[demand].value > value:
                value, highest[kept] = highest[demand].value, highest[demand]
                kept += 1
        self.search.judge_all(highest, kept)
        for at in range(kept):
            if not self.test.faults[highest[at].buyer]:
                content_up_to[highest[at].demand] = highest[at].value
        for demand in range(most):
            content_up_to[demand + 1] = max(content_up_to[demand + 1], content_up_to[demand])
        kept = 0
        for at in range(count):
            if queries[at].first_own >= 0 or queries[at].value > content_up_to[min(queries[at].demand, most)]:
                queries[kept] = queries[at]
                kept += 1
        return kept
