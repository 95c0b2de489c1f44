"""Which totals a class of tied buyers can be served, and by whom: the subset-sum problem.

Demands are added from the largest down, and each total keeps the batch that first completed it. So following
those batches makes up the total from the largest demands that can. Every total that is reported can be made
up. All of them are known unless the watch stopped the work or there were too many, and `complete` says which.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset

from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.common.support cimport Buffer, Watch

cdef enum:
    MOST_BITS = 1 << 25  # with four bytes for each total, about 130 MB
    BITS_PER_LISTED = 16  # a bitset this much longer than the list could get is the slower of the two
    LISTED_BATCHES = 20  # all the subsets of so many are listed, in 32 MB
    LIST_WORK = 1 << 23  # for more, the entries merged over all batches: some hundredths of a second
    FEWEST_LISTED = 1 << 10

cdef uint64_t ONE = 1


cdef inline int64_t common_divisor(int64_t one, int64_t other) noexcept nogil:
    while other:
        one, other = other, one % other
    return one


cdef inline int64_t merge_batch(
    const Reached* old, int64_t n_old, Reached* merged, Reached batch, int64_t top, int64_t spacing
) noexcept nogil:
    """Merge the list with itself plus a batch. A new total must keep `spacing` or be the largest of all."""
    cdef int64_t at, total, kept = 0, count = 0
    cdef bint last
    for at in range(n_old):
        total = old[at].total + batch.total
        if total > top:
            break
        while kept < n_old and old[kept].total <= total:
            merged[count] = old[kept]
            kept, count = kept + 1, count + 1
        last = kept == n_old and (at + 1 == n_old or old[at + 1].total + batch.total > top)
        if total - merged[count - 1].total >= (1 if last else spacing) and (
            kept == n_old or old[kept].total - total >= spacing
        ):
            merged[count] = Reached(total, batch.batch)
            count += 1
    for at in range(kept, n_old):
        merged[count + at - kept] = old[at]
    return count + n_old - kept


@cython.final
cdef class Knapsack:
    def __cinit__(self, Watch watch not None):
        self.watch = watch
        self.kind_memory, self.total_memory, self.spare_memory = Buffer(), Buffer(), Buffer()

    cdef int fill(self, const int64_t* demands, int64_t count, int64_t capacity) except -1 nogil:
        """Find the totals up to `capacity`, unless they are known. Set `demands` to NULL to forget them."""
        if demands == self.demands and count == self.count and (
            capacity == self.capacity or (self.complete and capacity < self.capacity)
        ):
            return 0
        self.demands, self.count, self.capacity, self.complete = demands, count, capacity, True
        self.list_batches()
        cdef int64_t top = capacity // self.grain
        if top < MOST_BITS and top // BITS_PER_LISTED < <int64_t>1 << min(self.n_batches, 32):
            return self.fill_bitset(top)
        return self.fill_list(top)

    cdef int list_batches(self) except -1 nogil:
        """Batches of 1, 2, 4, ... buyers of a kind make up every number of them."""
        cdef int64_t at, left, buyers, count = self.count
        self.order = <int64_t*>self.kind_memory.reserve(count, 8 + sizeof(Kind) + sizeof(Batch) + 16)
        self.kinds = <Kind*>(self.order + count)
        self.batches = <Batch*>(self.kinds + count)
        cdef double* keys = <double*>(self.batches + count)
        for at in range(count):
            keys[at] = self.demands[at]
        sort_descending(keys, count, self.order, keys + count, self.spare_memory)
        self.n_kinds = self.n_batches = self.grain = 0
        for at in range(count):
            if at == 0 or keys[count + at] != keys[count + at - 1]:
                self.kinds[self.n_kinds] = Kind(self.demands[self.order[at]], at, 0, 0)
                self.n_kinds += 1
                if self.grain != 1 and self.demands[self.order[at]] <= self.capacity:
                    self.grain = common_divisor(self.demands[self.order[at]], self.grain)
            self.kinds[self.n_kinds - 1].buyers += 1
        self.grain = max(self.grain, 1)
        for at in range(self.n_kinds):
            left, buyers = min(self.kinds[at].buyers, self.capacity // self.kinds[at].demand), 1
            while left:
                buyers = min(buyers, left)
                self.batches[self.n_batches] = Batch(self.kinds[at].demand // self.grain * buyers, at)
                self.n_batches += 1
                left, buyers = left - buyers, 2 * buyers
        self.watch.expired(16 * count)
        return 0

    cdef int fill_bitset(self, int64_t top) except -1 nogil:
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
                self.complete = False
                break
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
        return 0

    cdef int fill_list(self, int64_t top) except -1 nogil:
        """Bellman's lists. Once a list is long, new totals are thinned out as in the approximation scheme."""
        cdef int64_t at, spacing = 1, longest = max(LIST_WORK // (self.n_batches + 1), FEWEST_LISTED)
        cdef Reached* merged
        self.bits, self.n_listed = NULL, 1
        self.listed = <Reached*>self.total_memory.reserve(1, sizeof(Reached))
        self.listed[0] = Reached(0, -1)
        for at in range(self.n_batches):
            if self.watch.expired(8 * self.n_listed):
                self.complete = False
                break
            if self.n_batches > LISTED_BATCHES and 2 * self.n_listed > longest and top > longest:
                spacing, self.complete = top // longest + 1, False
            if at % 2:
                merged = <Reached*>self.total_memory.reserve(2 * self.n_listed, sizeof(Reached))
            else:
                merged = <Reached*>self.spare_memory.reserve(2 * self.n_listed, sizeof(Reached))
            self.n_listed = merge_batch(
                self.listed, self.n_listed, merged, Reached(self.batches[at].total, at), top, spacing
            )
            self.listed = merged
        return 0

    cdef int64_t find(self, int64_t grains) noexcept nogil:
        """The index in the list of the largest total up to so many grains."""
        cdef int64_t middle, low = 0, high = self.n_listed
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.listed[middle].total <= grains else (low, middle)
        return low

    cdef int64_t largest(self, int64_t limit) noexcept nogil:
        """The largest total up to a limit of at least 0."""
        cdef int64_t grains = min(limit, self.capacity) // self.grain
        if not self.bits:
            return self.listed[self.find(grains)].total * self.grain
        while not self.bits[grains >> 6] << (63 - (grains & 63)):
            grains = (grains & ~63) - 1
        while not self.bits[grains >> 6] & ONE << (grains & 63):
            grains -= 1
        return grains * self.grain

    cdef int64_t largest_leaving(self, int64_t limit, int64_t sold) noexcept nogil:
        """The largest total up to `limit` whose losers all want more than the rest of `sold`, or -1."""
        cdef int64_t demand, lower, total = self.largest(limit), kind = self.n_kinds - 1
        cdef int64_t spare = total  # what is left of it once the kinds after `kind` have won
        while self.smallest_loser(total) <= sold - total:
            # Whoever wants no more than the rest must win, and a smaller total leaves a larger rest.
            while kind >= 0 and self.kinds[kind].demand <= sold - total and spare >= 0:
                demand = self.kinds[kind].demand
                spare -= demand * min(self.kinds[kind].buyers, spare // demand + 1)
                kind -= 1
            if spare <= 0:
                return -1
            lower = self.largest(total - 1)
            total, spare = lower, spare - (total - lower)
            if self.watch.expired(8 * self.n_kinds):
                break  # too large a total is still a true cap
        return total

    cdef int64_t completing(self, int64_t total) noexcept nogil:
        """The batch that first completed a total above 0, or -1 if none did."""
        cdef int64_t grains = total // self.grain
        if total % self.grain:
            return -1
        if self.bits:
            return self.batch_of[grains] if self.bits[grains >> 6] & ONE << (grains & 63) else -1
        cdef const Reached* found = self.listed + self.find(grains)
        return found.batch if found.total == grains else -1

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
        """For each buyer, whether it wins when a known total is served in that way."""
        cdef int64_t at, loser = self.smallest_loser(total)
        cdef uint8_t* wins = <uint8_t*>(self.batches + self.count)  # the sort's keys are no longer needed
        cdef Kind* kind
        cdef Batch batch
        for at in range(self.n_kinds):
            kind = self.kinds + at
            kind.chosen = kind.buyers if kind.demand < loser else 0
            total -= kind.chosen * kind.demand
        while total > 0:
            batch = self.batches[self.completing(total)]
            self.kinds[batch.kind].chosen += batch.total * self.grain // self.kinds[batch.kind].demand
            total -= batch.total * self.grain
        kind = self.kinds
        for at in range(self.count):
            kind += at == kind.first + kind.buyers
            wins[self.order[at]] = at - kind.first < kind.chosen
        return wins


def fullest(const int64_t[::1] demands not None, int64_t capacity):
    """Positions of demands with the largest total up to `capacity`; the smallest left out is largest."""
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
        knapsack.fill(wanted, count, capacity)
        wins = knapsack.choose(knapsack.largest(capacity))
    knapsack.watch.finish()
    if not knapsack.complete and knapsack.largest(capacity) < capacity:
        raise MemoryError("the demands have too many totals to list")
    return [at for at in range(count) if wins[at]]
