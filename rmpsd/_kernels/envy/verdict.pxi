# The envy test for one buyer, given the offers that include its best ones.
#
# A gain counts only if it survives the tolerance: an item that the buyer holds is valued a little high, and
# any other a little low. The gain that is reported is the plain one.

cdef enum:
    CONTENT = 0
    ENVY = 1
    OVERPAYS = 2
    DEMAND = 3


cdef struct Offer:
    double worth  # of one copy, to the buyer at hand
    double price  # of one copy
    int64_t copies  # at least 1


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
    cdef uint8_t* faults  # by buyer: CONTENT, ENVY, OVERPAYS or DEMAND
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

    cdef int judge(
        self, int64_t buyer, int64_t demand, const Offer* offers, int64_t n_own, int64_t n_offers
    ) except -1 nogil:
        """`offers` lists the buyer's own `n_own`, then others that include its best ones."""
        cdef int64_t at, held = 0
        cdef double utility, own = 0, worst_own = INFINITY, best_other = -INFINITY
        cdef bint content
        for at in range(n_own):
            utility = self.utility_kept(offers[at].worth, offers[at].price)
            held += offers[at].copies
            own, worst_own = own + utility * offers[at].copies, min(worst_own, utility)
        if self.wrong_size(held, demand):
            self.faults[buyer] = DEMAND
            return 0
        cdef Choice* heap = <Choice*>self.heap_memory.reserve(min(demand, n_offers), sizeof(Choice))
        cdef TopCopies best = no_copies(heap, demand)
        if held or self.relaxed:
            for at in range(n_own, n_offers):
                best_other = max(best_other, self.utility_taken(offers[at].worth, offers[at].price))
        else:
            for at in range(n_offers):
                consider(&best, self.utility_taken(offers[at].worth, offers[at].price), offers[at].copies)
        if self.relaxed:
            content = worst_own >= 0 and best_other <= (worst_own if held == demand else 0)
        elif held:
            content = own >= 0 and best_other <= worst_own
        else:
            content = best.copies < demand or utility_of(&best) <= 0
        self.watch.expired(4 * n_offers)
        if not content:
            best = no_copies(heap, demand)
            self.measure_gain(buyer, &best, offers, n_own, n_offers)
        return 0

    cdef void measure_gain(
        self, int64_t buyer, TopCopies* best, const Offer* offers, int64_t n_own, int64_t n_offers
    ) noexcept nogil:
        cdef int64_t at
        cdef double reached, own = 0
        cdef double least = 0 if self.relaxed else -INFINITY
        for at in range(n_own):
            own += (offers[at].worth - offers[at].price) * offers[at].copies
        for at in range(n_offers):
            consider(best, max(offers[at].worth - offers[at].price, least), offers[at].copies)
        reached = utility_of(best)
        self.faults[buyer] = ENVY if (reached > 0 or not n_own) and own > -INFINITY else OVERPAYS
        self.gains[buyer] = max(max(reached, 0) - own, 0)
