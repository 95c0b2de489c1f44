# The most that some of a class of tied buyers want, up to a limit, and who they are: the subset-sum problem.
#
# Small totals are all listed in a bitset. Demands are added from the largest down, and each total keeps the
# batch that first completed it, so following those batches makes it up from the largest demands that can.
# Large totals are sought by Horowitz and Sahni's method, in time that does not grow with the numbers. Every
# total that is reported can be made up, and is reported again when it is the limit.

cdef uint64_t ONE = 1


cdef struct Kind:  # the buyers of one demand
    int64_t demand
    int64_t first  # where they start in `order`
    int64_t buyers  # how many there are
    int64_t chosen  # how many of them win


cdef struct Batch:  # buyers of one kind who are added as one
    int64_t total  # in grains
    int64_t kind


cdef struct Subset:  # of at most 64 batches
    int64_t total  # in grains
    uint64_t members  # a bit for each


cdef int64_t common_divisor(int64_t one, int64_t other) noexcept nogil:
    while other:
        one, other = other, one % other
    return one


cdef int64_t list_subsets(
    const Batch* batches, int64_t first, int64_t end, int64_t limit, Subset* listed, Subset* spare
) noexcept nogil:
    """Bellman's list: one subset of every other batch for each total up to the limit, by rising total."""
    cdef int64_t at, batch, kept, written, total, count = 1
    listed[0] = Subset(0, 0)
    for batch in range(first, end, 2):
        kept = written = 0
        memcpy(spare, listed, count * sizeof(Subset))
        for at in range(count):
            total = spare[at].total + batches[batch].total
            if total > limit:
                break
            while kept < count and spare[kept].total <= total:
                listed[written] = spare[kept]
                kept, written = kept + 1, written + 1
            listed[written] = Subset(total, spare[at].members | ONE << batch)
            written += listed[written - 1].total < total
        memcpy(listed + written, spare + kept, (count - kept) * sizeof(Subset))
        count += written - kept
    return count


@cython.final
cdef class Knapsack:
    cdef Watch watch
    cdef const int64_t* demands  # the class that it was last asked about; set it to NULL to forget that
    cdef int64_t count
    cdef bint proven  # whether the last answer is surely the largest total

    cdef int64_t* order  # the buyers from the largest demand down
    cdef Kind* kinds  # likewise
    cdef int64_t n_kinds
    cdef Batch* batches  # likewise, of those who fit into the limit or capacity at hand
    cdef int64_t n_batches
    cdef int64_t grain  # the greatest common divisor of their demands

    cdef int64_t capacity  # up to which the bitset holds every total, or -1
    cdef uint64_t* bits
    cdef int32_t* batch_of  # for each bit that is set
    cdef int64_t highest  # of the limits that the class was asked about
    cdef int64_t spent  # the work on those without a bitset

    cdef Buffer kind_memory, total_memory, spare_memory

    def __cinit__(self, Watch watch not None):
        self.watch = watch
        self.kind_memory, self.total_memory, self.spare_memory = Buffer(), Buffer(), Buffer()

    cdef int64_t largest(
        self, const int64_t* demands, int64_t count, int64_t limit, bint insist
    ) except -1 nogil:
        """The largest total that it finds up to a limit of at least 0.

        The bitset takes over once searching has cost as much as it would, or if only it can prove the answer
        and the caller insists on that.
        """
        cdef int64_t total, again, bits
        if demands != self.demands or count != self.count:
            self.take(demands, count)
        self.proven = True
        if limit <= self.capacity:
            return self.largest_listed(limit)
        self.highest = max(self.highest, limit)
        self.list_batches(self.highest)
        bits = self.highest // self.grain
        if bits < min(self.spent // (1 + self.n_batches // 64), <int64_t>MOST_BITS):
            if self.fill_bitset(self.highest):
                return self.largest_listed(limit)
        total = self.search(limit)
        if self.proven:
            return total
        if insist and limit // self.grain < MOST_BITS and self.fill_bitset(limit):
            self.proven = True
            return self.largest_listed(limit)
        for _ in range(RETRIES):
            again, total = total, self.search(total)
            self.proven = False
            if total == again:
                return total
        self.list_batches(0)
        return 0

    cdef int take(self, const int64_t* demands, int64_t count) except -1 nogil:
        cdef int64_t at
        self.demands, self.count, self.capacity, self.highest, self.spent = demands, count, -1, 0, FEW_BITS
        self.order = <int64_t*>self.kind_memory.reserve(count, 8 + sizeof(Kind) + sizeof(Batch) + 16)
        self.kinds = <Kind*>(self.order + count)
        self.batches = <Batch*>(self.kinds + count)
        cdef double* keys = <double*>(self.batches + count)
        for at in range(count):
            keys[at] = self.demands[at]
        sort_descending(keys, count, self.order, keys + count, self.spare_memory)
        self.n_kinds = 0
        for at in range(count):
            if at == 0 or keys[count + at] != keys[count + at - 1]:
                self.kinds[self.n_kinds] = Kind(self.demands[self.order[at]], at, 0, 0)
                self.n_kinds += 1
            self.kinds[self.n_kinds - 1].buyers += 1
        self.watch.expired(16 * count)
        return 0

    cdef void list_batches(self, int64_t capacity) noexcept nogil:
        """Batches of 1, 2, 4, ... buyers of a kind make up every number of them that fits."""
        cdef int64_t at, left, buyers
        self.n_batches, self.grain, self.capacity = 0, 0, -1
        for at in range(self.n_kinds):
            self.kinds[at].chosen = 0
            if self.grain != 1 and self.kinds[at].demand <= capacity:
                self.grain = common_divisor(self.kinds[at].demand, self.grain)
        self.grain = max(self.grain, 1)
        for at in range(self.n_kinds):
            left, buyers = min(self.kinds[at].buyers, capacity // self.kinds[at].demand), 1
            while left:
                buyers = min(buyers, left)
                self.batches[self.n_batches] = Batch(self.kinds[at].demand // self.grain * buyers, at)
                self.n_batches += 1
                left, buyers = left - buyers, 2 * buyers
        self.spent += 8 * self.n_kinds
        self.watch.expired(32 * self.n_kinds)

    cdef int fill_bitset(self, int64_t capacity) except -1 nogil:
        """Returns 0 if the watch stops it."""
        self.list_batches(capacity)
        cdef int64_t top = capacity // self.grain
        cdef int64_t at, word, total, words, offset, open_word = top >> 6  # the highest with a bit to set
        cdef uint64_t fresh
        cdef uint64_t* bits = <uint64_t*>self.total_memory.reserve(open_word + 1 + (top + 2) // 2, 8)
        self.bits, self.batch_of = bits, <int32_t*>(bits + open_word + 1)
        memset(bits, 0, open_word * 8)
        bits[open_word] = ~<uint64_t>0 << (top & 63) << 1  # totals past the capacity are never added
        bits[0] |= 1
        for at in range(self.n_batches):
            words, offset = self.batches[at].total >> 6, self.batches[at].total & 63
            if self.watch.expired(1 + max(open_word - words, 0)):
                return 0
            for word in range(open_word, words - 1, -1):
                fresh = bits[word - words] << offset
                if offset and word > words:
                    fresh |= bits[word - words - 1] >> (64 - offset)
                fresh &= ~bits[word]
                bits[word] |= fresh
                total = word << 6
                while fresh:
                    if fresh & 1:
                        self.batch_of[total] = <int32_t>at
                    fresh, total = fresh >> 1, total + 1
            while open_word > 0 and not ~bits[open_word]:
                open_word -= 1
        self.capacity = capacity
        return 1

    cdef int64_t largest_listed(self, int64_t limit) noexcept nogil:
        cdef int64_t grains = limit // self.grain
        while not self.bits[grains >> 6] << (63 - (grains & 63)):  # the total 0 ends both loops
            grains = (grains & ~63) - 1
        while not self.bits[grains >> 6] & ONE << (grains & 63):
            grains -= 1
        return grains * self.grain

    cdef int64_t search(self, int64_t limit) except -1 nogil:
        """The larger buyers leave a last group of the smallest about half of what it wants, which is
        where its totals lie closest. What they aim for is rounded, so that near limits give the same choice.
        """
        self.list_batches(limit)
        cdef int64_t at, grains = limit // self.grain, half = 0, total = 0, first = 0, excess = -grains
        for at in range(self.n_batches):
            excess += self.batches[at].total if excess <= grains else 0
        for at in range(1, self.n_batches):  # whoever is larger than a buyer who covers the excess, wins
            if self.batches[at].kind != self.batches[at - 1].kind and excess <= grains:
                first = at if self.batches[at].total >= excess else first
        total = self.meet_in_the_middle(0, first, INT64_MAX)
        cdef int64_t last = first  # where the last group starts
        if self.n_batches - first > SEARCHED_BATCHES:
            last = self.n_batches - GROUP_BATCHES
        for at in range(last, self.n_batches):
            half += self.batches[at].total // 2
        cdef int64_t step = half // AIM_STEPS + 1
        total += self.approach(first, last, max(max(grains - half, 0) // step * step - total, 0))
        total += self.meet_in_the_middle(last, self.n_batches, grains - total)
        self.proven = last == first or total == grains
        return total * self.grain

    cdef int64_t approach(self, int64_t first, int64_t end, int64_t aim) except -1 nogil:
        """Choose from many batches, and return their total: the fullest of each group from the largest down.

        Demands that are nearly alike can leave that a whole demand short, and a run of neighbours less.
        """
        cdef int64_t at, start = first, best_start = first, best_end = first, total = 0, best = 0
        for at in range(first, end):
            total += self.batches[at].total
            while total > aim:
                total, start = total - self.batches[start].total, start + 1
            if total > best:
                best, best_start, best_end = total, start, at + 1
        total, start = 0, first
        while start < end:
            total += self.meet_in_the_middle(start, min(start + GROUP_BATCHES, end), aim - total)
            start += GROUP_BATCHES
        if total >= best:
            return total
        for at in range(first, end):
            self.kinds[self.batches[at].kind].chosen = 0
        return self.meet_in_the_middle(best_start, best_end, aim)

    cdef int64_t meet_in_the_middle(self, int64_t first, int64_t end, int64_t limit) except -1 nogil:
        """Choose the fullest subset of some batches, and return its total in grains."""
        cdef const Batch* batches = self.batches + first
        cdef int64_t at, n_even, n_odd, room, count = end - first
        cdef Subset best = Subset(0, ~<uint64_t>0)
        cdef Subset* even
        cdef Subset* odd
        for at in range(count):
            best.total += batches[at].total if best.total <= limit else 0
        if best.total > limit:
            room = <int64_t>1 << (count + 1) // 2
            even = <Subset*>self.spare_memory.reserve(3 * room + 3, sizeof(Subset))
            odd, best = even + room + 1, Subset(0, 0)
            n_even = list_subsets(batches, 0, count, limit, even, odd + room + 1)
            n_odd = list_subsets(batches, 1, count, limit, odd, odd + room + 1)
            self.spent += 2 * (n_even + n_odd)
            self.watch.expired(16 * (n_even + n_odd))
            for at in range(n_even):
                while even[at].total + odd[n_odd - 1].total > limit:
                    n_odd -= 1
                if even[at].total + odd[n_odd - 1].total > best.total:
                    best.total = even[at].total + odd[n_odd - 1].total
                    best.members = even[at].members | odd[n_odd - 1].members
        for at in range(count):
            if best.members >> at % 64 & 1:
                self.admit(batches[at])
        return best.total

    cdef void admit(self, Batch batch) noexcept nogil:
        self.kinds[batch.kind].chosen += batch.total * self.grain // self.kinds[batch.kind].demand

    cdef int64_t completing(self, int64_t total) noexcept nogil:
        """The batch that first completed a total above 0, or -1 if none did."""
        cdef int64_t grains = total // self.grain
        if total % self.grain:
            return -1
        return self.batch_of[grains] if self.bits[grains >> 6] & ONE << (grains & 63) else -1

    cdef int64_t smallest_loser(self, int64_t total) noexcept nogil:
        """The smallest demand left unserved, when `total` is served so that this is as large as can be."""
        cdef int64_t kind, batch, loser = 0
        # Each turn has served all the smaller kinds, and asks whether the others can make up the rest.
        for kind in range(self.n_kinds - 1, -1, -1):
            batch = self.completing(total) if total else -1
            if total == 0 or (batch >= 0 and self.batches[batch].kind <= kind):
                loser = self.kinds[kind].demand
            if self.kinds[kind].buyers > total // self.kinds[kind].demand:
                return loser
            total -= self.kinds[kind].demand * self.kinds[kind].buyers
        return INT64_MAX

    cdef const uint8_t* choose(self, int64_t total) except NULL nogil:
        """For each buyer, whether it has a part in the total that `largest` has just returned."""
        cdef uint8_t* wins = <uint8_t*>(self.batches + self.count)  # the sort's keys are no longer needed
        cdef int64_t at, loser
        cdef Kind* kind
        cdef Batch batch
        if total <= self.capacity:
            loser = self.smallest_loser(total)
            for at in range(self.n_kinds):
                kind = self.kinds + at
                kind.chosen = kind.buyers if kind.demand < loser else 0
                total -= kind.chosen * kind.demand
            while total > 0:
                batch = self.batches[self.completing(total)]
                self.admit(batch)
                total -= batch.total * self.grain
        kind = self.kinds
        for at in range(self.count):
            kind += at == kind.first + kind.buyers
            wins[self.order[at]] = at - kind.first < kind.chosen
        return wins


def fullest(const int64_t[::1] demands not None, int64_t capacity):
    """Positions of demands with the largest total up to `capacity`.

    Where a bitset can list the totals, the smallest demand left out is as large as it can be.
    """
    cdef int64_t at, count = demands.shape[0]
    cdef Knapsack knapsack = Knapsack(Watch(None))
    cdef Buffer memory = Buffer()
    cdef int64_t* wanted = <int64_t*>memory.reserve(count, 8)
    cdef const uint8_t* wins
    cdef bint valid = 0 <= capacity <= <int64_t>1 << 53
    for at in range(count if valid else 0):
        wanted[at] = min(demands[at], 2 * capacity + 1)
        valid &= wanted[at] >= 1
    if not valid:
        raise ValueError("demands must be at least 1, and the capacity a number of items")
    with nogil:
        knapsack.take(wanted, count)
        knapsack.spent = INT64_MAX // 2  # only the bitset prefers small demands
        wins = knapsack.choose(knapsack.largest(wanted, count, capacity, True))
    knapsack.watch.finish()
    if not knapsack.proven:
        raise MemoryError("the demands have too many totals to list")
    return [at for at in range(count) if wins[at]]
