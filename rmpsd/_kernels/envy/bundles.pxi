# The best bundles of many buyers of a related market, by divide and conquer over their values.
#
# A block that `most` copies of no higher quality beat at some value is beaten by them at every lower value,
# and likewise upwards. So halving the buyers by value also halves the blocks, but for `2 * most` copies that
# go both ways. The candidates of each level of the recursion lie on one stack, in the order of their quality.

cdef enum:
    FIRST_GROUP = 16  # demands up to this are searched together, since each group costs a pass
    GROUP_GROWTH = 4  # a buyer is shown at most this many times the copies that its own demand needs
    FEW_BUYERS = 4  # showing the candidates to so few costs no more than halving them once more


cdef struct OnOffer:  # the blocks of finite price, from the highest quality down
    int64_t count
    int64_t total  # copies in all of them
    const double* quality
    const double* price
    const int64_t* owner  # a buyer, or -1
    const int64_t* copies  # NULL if every block is one item


cdef inline int64_t copies_in(const OnOffer* offered, int64_t block) noexcept nogil:
    return 1 if offered.copies == NULL else offered.copies[block]


cdef struct Query:  # a buyer whose best bundle must be found
    int64_t buyer
    int64_t demand
    double value
    int64_t first_own  # one of its blocks on offer, or -1


@cython.final
@cython.internal
cdef class BundleSearch:
    cdef EnvyTest test
    cdef OnOffer offered
    cdef const int64_t* next_own  # by block: another one of the same owner, or -1
    cdef Buffer stack, heap_memory, offer_memory, group_memory, scratch

    def __cinit__(self, EnvyTest test not None):
        self.test = test
        self.stack, self.heap_memory, self.offer_memory = Buffer(), Buffer(), Buffer()
        self.group_memory, self.scratch = Buffer(), Buffer()

    cdef int judge_all(self, const Query* queries, int64_t count) except -1 nogil:
        """Judge them in groups of like demand, so that a large one does not slow the small ones."""
        if count == 0 or self.offered.count == 0:
            return 0
        cdef Query* group = <Query*>self.group_memory.reserve(count, sizeof(Query) + 24)
        cdef double* values = <double*>(group + count)
        cdef int64_t* order = <int64_t*>(values + 2 * count)
        cdef int64_t* blocks = <int64_t*>self.stack.reserve(self.offered.count, 8)
        cdef int64_t at, size, end, least = 0, most = FIRST_GROUP
        for at in range(self.offered.count):
            blocks[at] = at
        for at in range(count):
            values[at] = queries[at].value
        sort_descending(values, count, order, values + count, self.scratch)
        while least < self.offered.total:
            size, most = 0, min(most, self.offered.total)
            for at in range(count):
                if least < min(queries[order[at]].demand, self.offered.total) <= most:
                    group[size] = queries[order[at]]
                    size += 1
            if size:
                end = self.stack_candidates(group[0].value, False, most, 0, self.offered.count)
                self.divide(group, size, most, self.offered.count, end)
            least, most = most, GROUP_GROWTH * most
        return 0

    cdef int divide(
        self, const Query* queries, int64_t count, int64_t most, int64_t start, int64_t end
    ) except -1 nogil:
        """The queries come from the highest value down, and their candidates lie from `start` to `end`."""
        cdef int64_t at, top, half = count // 2
        cdef double tolerance = self.test.tolerance
        if count <= FEW_BUYERS or self.hardly_divisible(most, start, end):
            for at in range(count):
                if self.test.watch.stopped:
                    break
                self.judge_one(queries + at, start, end)
        elif not self.test.watch.expired(8 * (end - start)):
            # Under the tolerance, a buyer ranks other items as one of a slightly lower value does.
            top = self.stack_candidates(
                queries[half - 1].value * (1 - tolerance) / (1 + tolerance), True, most, start, end
            )
            self.divide(queries, half, most, end, top)
            top = self.stack_candidates(queries[half].value, False, most, start, end)
            self.divide(queries + half, count - half, most, end, top)
        return 0

    cdef bint hardly_divisible(self, int64_t most, int64_t start, int64_t end) noexcept nogil:
        """Whether most of the candidates would go both ways."""
        cdef const int64_t* blocks = <int64_t*>self.stack.data
        cdef int64_t at, copies = 0
        if self.offered.copies == NULL:
            return end - start <= 3 * most
        for at in range(start, end):
            copies += min(self.offered.copies[blocks[at]], most)
        return copies <= 3 * most

    cdef int64_t stack_candidates(
        self, double value, bint upwards, int64_t most, int64_t start, int64_t end
    ) except -1 nogil:
        """Stack, in order, the blocks that can be among the best from this value on. Returns the new top."""
        cdef int64_t* blocks = <int64_t*>self.stack.reserve(2 * end - start, 8)
        cdef Choice* heap = <Choice*>self.heap_memory.reserve(min(most, end - start), sizeof(Choice))
        cdef TopCopies best = no_copies(heap, most)
        cdef OnOffer offered = self.offered
        cdef int64_t at, block, top = end
        cdef double utility
        for at in range(end - start):
            block = blocks[start + at if upwards else end - 1 - at]
            utility = value * offered.quality[block] - offered.price[block]
            if consider(&best, utility, copies_in(&offered, block)):
                blocks[top] = block
                top += 1
        if not upwards:
            for at in range((top - end) // 2):
                blocks[end + at], blocks[top - 1 - at] = blocks[top - 1 - at], blocks[end + at]
        return top

    cdef int judge_one(self, const Query* query, int64_t start, int64_t end) except -1 nogil:
        cdef const int64_t* blocks = <int64_t*>self.stack.data
        cdef Offer* offers = <Offer*>self.offer_memory.reserve(self.offered.count, sizeof(Offer))
        cdef int64_t at, n_own, count = 0, block = query.first_own
        while block >= 0:
            offers[count] = self.offer_at(query.value, block)
            count, block = count + 1, self.next_own[block]
        n_own = count
        for at in range(start, end):
            if self.offered.owner[blocks[at]] != query.buyer:
                offers[count] = self.offer_at(query.value, blocks[at])
                count += 1
        return self.test.judge(query.buyer, query.demand, offers, n_own, count)

    cdef inline Offer offer_at(self, double value, int64_t block) noexcept nogil:
        cdef double worth = value * self.offered.quality[block]
        return Offer(worth, self.offered.price[block], copies_in(&self.offered, block), block)
