# The envy test for one buyer, given the offers that include its best ones.
#
# A gain counts only if it survives the tolerance: an item that the buyer holds is valued a little high, and
# any other a little low. The gain that is reported is the plain one.

cdef enum:
    CONTENT = 0
    ENVY = 1
    OVERPAYS = 2
    DEMAND = 3
    LIMIT = 4


cdef struct Offer:
    double worth  # of one copy, to the buyer at hand
    double price  # of one copy
    int64_t copies  # at least 1
    int64_t block  # the first that they come from


cdef inline int64_t copies_among(const Offer* offers, int64_t count) noexcept nogil:
    cdef int64_t at, copies = 0
    for at in range(count):
        copies += offers[at].copies
    return copies


cdef inline double plain_utility(const Offer* offers, int64_t count) noexcept nogil:
    cdef int64_t at
    cdef double total = 0
    for at in range(count):
        total += (offers[at].worth - offers[at].price) * offers[at].copies
    return total


cdef struct Choice:
    double utility  # of one copy
    int64_t copies


cdef struct TopCopies:  # the best copies of a stream. Without its worst choice it holds fewer than `wanted`.
    Choice* heap  # a binary heap with the worst choice on top
    int64_t size  # choices in the heap: at most `wanted`
    int64_t copies  # in all those choices
    int64_t wanted  # at least 1
    double bar  # the utility that a copy must beat. NaN, which bars nothing, until there are enough.


cdef inline void replace_worst(TopCopies* best, Choice choice) noexcept nogil:
    cdef Choice* heap = best.heap
    cdef int64_t at = 0, child = 1
    while child < best.size:
        child += child + 1 < best.size and heap[child + 1].utility < heap[child].utility
        if heap[child].utility >= choice.utility:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = choice


cdef void admit(TopCopies* best, double utility, int64_t copies) noexcept nogil:
    cdef Choice* heap = best.heap
    cdef int64_t at = best.size
    best.copies += copies
    # In this form a NaN replaces too, and so cannot grow a full heap past its memory.
    if at and not utility <= heap[0].utility and best.copies - heap[0].copies >= best.wanted:
        best.copies -= heap[0].copies
        replace_worst(best, Choice(utility, copies))
    else:
        best.size += 1
        while at and heap[(at - 1) // 2].utility > utility:
            heap[at] = heap[(at - 1) // 2]
            at = (at - 1) // 2
        heap[at] = Choice(utility, copies)
    while best.copies - heap[0].copies >= best.wanted:
        best.copies -= heap[0].copies
        best.size -= 1
        replace_worst(best, heap[best.size])
    if best.copies >= best.wanted:
        best.bar = heap[0].utility


cdef inline bint consider(TopCopies* best, double utility, int64_t copies) noexcept nogil:
    """Whether any of these copies are among the best so far. Of equal ones the earlier stay."""
    if utility <= best.bar:
        return False
    admit(best, utility, copies)
    return True


cdef inline TopCopies no_copies(Choice* heap, int64_t wanted) noexcept nogil:
    return TopCopies(heap, 0, 0, wanted, NAN)


cdef inline double utility_of(const TopCopies* best) noexcept nogil:
    """Of the `wanted` best copies, or of all if there are fewer. There is at least one."""
    cdef double total = best.heap[0].utility * (best.heap[0].copies - max(best.copies - best.wanted, 0))
    cdef int64_t at
    for at in range(1, best.size):
        total += best.heap[at].utility * best.heap[at].copies
    return total


@cython.final
@cython.internal
cdef class EnvyTest:
    cdef double tolerance  # the share by which every worth and price may be off
    cdef double tick  # added to the price of every item that a buyer would take
    cdef bint relaxed  # whether a demand means "up to so many"
    cdef object results  # the two arrays below, as NumPy has them
    cdef uint8_t* faults  # by buyer: CONTENT, ENVY, OVERPAYS, DEMAND or LIMIT
    cdef double* gains  # by buyer: what its best bundle would add to its utility, if it is not content
    cdef Buffer heap_memory
    cdef Watch watch

    def __cinit__(self, int64_t n_buyers, double tolerance, double tick, bint relaxed):
        if not (0 <= tolerance < 1 and tick >= 0):
            raise ValueError("the tolerance must be from 0 to below 1, and the tick at least 0")
        self.tolerance, self.tick, self.relaxed = tolerance, tick, relaxed
        self.watch, self.heap_memory = Watch(None), Buffer()
        self.results = np.zeros(n_buyers, np.uint8), np.zeros(n_buyers)
        cdef uint8_t[::1] faults = self.results[0]
        cdef double[::1] gains = self.results[1]
        if n_buyers:
            self.faults, self.gains = &faults[0], &gains[0]

    cdef inline double utility_kept(self, double worth, double price) noexcept nogil:
        return worth * (1 + self.tolerance) - price * (1 - self.tolerance)

    cdef inline double utility_taken(self, double worth, double price) noexcept nogil:
        return worth * (1 - self.tolerance) - (price * (1 + self.tolerance) + self.tick)

    cdef inline bint wrong_size(self, int64_t held, int64_t demand) noexcept nogil:
        return held > demand or (0 < held < demand and not self.relaxed)

    cdef inline bint prefers(self, Offer own, double price) noexcept nogil:
        """Whether it would exchange one of these copies for a like one at this price."""
        return self.utility_taken(own.worth, price) > self.utility_kept(own.worth, own.price)

    cdef int judge(
        self, int64_t buyer, int64_t demand, const Offer* offers, int64_t n_own, int64_t n_offers
    ) except -1 nogil:
        """`offers` lists the buyer's own `n_own`, then others that include its best ones."""
        if self.wrong_size(copies_among(offers, n_own), demand):
            self.faults[buyer] = DEMAND
        elif not self.is_content(demand, offers, n_own, n_offers):
            self.measure_gain(buyer, demand, plain_utility(offers, n_own), n_own > 0, offers, n_offers)
        return 0

    cdef int is_content(
        self, int64_t demand, const Offer* offers, int64_t n_own, int64_t n_offers
    ) except -1 nogil:
        """The offers are as for `judge`, and the buyer's bundle has the right size."""
        cdef int64_t at, held = 0
        cdef double utility, own = 0, worst_own = INFINITY, best_other = -INFINITY
        cdef TopCopies best
        self.watch.expired(4 * n_offers)
        if not (n_own or self.relaxed):
            self.make_room(&best, demand, n_offers)
            for at in range(n_offers):
                consider(&best, self.utility_taken(offers[at].worth, offers[at].price), offers[at].copies)
            return best.copies < demand or utility_of(&best) <= 0
        for at in range(n_own):
            utility = self.utility_kept(offers[at].worth, offers[at].price)
            held += offers[at].copies
            own, worst_own = own + utility * offers[at].copies, min(worst_own, utility)
        for at in range(n_own, n_offers):
            best_other = max(best_other, self.utility_taken(offers[at].worth, offers[at].price))
        if self.relaxed:
            return worst_own >= 0 and best_other <= (worst_own if held == demand else 0)
        return own >= 0 and best_other <= worst_own

    cdef int measure_gain(
        self, int64_t buyer, int64_t demand, double own, bint wins, const Offer* offers, int64_t n_offers
    ) except -1 nogil:
        """For a buyer who is not content, and whose bundle leaves it `own`. The offers include that."""
        cdef TopCopies best
        self.find_best(&best, demand, offers, n_offers)
        cdef double reached = utility_of(&best) if best.size else 0
        self.faults[buyer] = ENVY if (reached > 0 or not wins) and own > -INFINITY else OVERPAYS
        self.gains[buyer] = max(max(reached, 0) - own, 0)
        return 0

    cdef int64_t keep_best(self, int64_t demand, Offer* offers, int64_t n_offers) except -1 nogil:
        """Cut the offers down to the best bundle, or to none without a full one. Returns their number."""
        cdef TopCopies best
        self.find_best(&best, demand, offers, n_offers)
        cdef int64_t at, count = 0, missing = min(demand, best.copies)
        if not missing or (missing < demand and not self.relaxed):
            return 0
        cdef double utility, worst = best.heap[0].utility
        for at in range(best.size):
            missing -= best.heap[at].copies * (best.heap[at].utility > worst)
        for at in range(n_offers):
            utility = offers[at].worth - offers[at].price
            if utility > worst or (utility == worst and missing > 0):
                offers[count] = offers[at]
                if utility == worst:
                    offers[count].copies = min(offers[at].copies, missing)
                    missing -= offers[count].copies
                count += 1
        return count

    cdef int find_best(
        self, TopCopies* best, int64_t demand, const Offer* offers, int64_t n_offers
    ) except -1 nogil:
        """By their plain utility, which under relaxed demands must be above 0."""
        cdef int64_t at, last = n_offers - 1
        self.make_room(best, demand, n_offers)
        if self.relaxed:
            best.bar = 0
        # From the better end, since offers that rise would each pass through the heap.
        if n_offers and offers[0].worth - offers[0].price < offers[last].worth - offers[last].price:
            for at in range(last, -1, -1):
                consider(best, offers[at].worth - offers[at].price, offers[at].copies)
        else:
            for at in range(n_offers):
                consider(best, offers[at].worth - offers[at].price, offers[at].copies)
        return 0

    cdef inline int make_room(self, TopCopies* best, int64_t demand, int64_t n_offers) except -1 nogil:
        best[0] = no_copies(<Choice*>self.heap_memory.reserve(min(demand, n_offers), sizeof(Choice)), demand)
        return 0
