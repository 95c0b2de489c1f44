"""The envy checks. Each returns every buyer's fault (0 none, 1 envy, 2 overpays, 3 demand) and its gain.

On a related market, cheap tests clear almost every buyer, and only the rest are shown the items.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memset

from rmpsd._kernels.common.ordering cimport sort_descending
from rmpsd._kernels.common.support cimport AHEAD, Buffer, prefetch
from rmpsd._kernels.envy.suspects cimport Inquiry, Shelf, Suspect
from rmpsd._kernels.envy.verdict cimport DEMAND, OVERPAYS, Judge, Offer, utility_kept, utility_taken, wrong_size


cdef struct Account:
    int64_t held
    double utility  # minus infinity once it is in doubt


cdef struct Corner:  # of the upper envelope of the items' utilities, as lines in the buyer's value
    double value  # from here on the item is the best
    int64_t item


cdef inline int64_t corner_at(
    const Corner* corners, int64_t count, double value, int64_t near
) noexcept nogil:
    """Gallops from the last answer, which in an envy-free outcome is close by."""
    cdef int64_t middle, low = near, high = near + 1, step = 1
    while low and corners[low].value > value:
        low, high, step = max(low - step, 0), low, 2 * step
    while high < count and corners[high].value <= value:
        low, high, step = high, min(high + step, count), 2 * step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if corners[middle].value <= value else (low, middle)
    return low


@cython.final
@cython.internal
cdef class Audit:
    cdef Judge judge
    cdef Inquiry inquiry
    cdef Shelf shelf
    cdef const double* values
    cdef const int64_t* demands
    cdef int64_t n_buyers
    cdef Account* accounts
    cdef double tempting  # no item is worth its price at this value or less
    cdef Buffer item_memory, account_memory, suspect_memory, scratch

    def __cinit__(self, Judge judge not None):
        self.judge, self.inquiry = judge, Inquiry(judge)
        self.item_memory, self.account_memory = Buffer(), Buffer()
        self.suspect_memory, self.scratch = Buffer(), Buffer()

    cdef int stock(
        self, const double* qualities, const int64_t* owner, const double* prices, int64_t n_items
    ) except -1 nogil:
        """Sort the items of finite price onto the shelf. Returns 0 if an owner is no buyer."""
        cdef double* price = <double*>self.item_memory.reserve(n_items + 1, 32)
        cdef double* quality = price + n_items
        cdef int64_t* order = <int64_t*>(quality + n_items)
        cdef int64_t* listed = order + n_items
        cdef int64_t at, buyer, count = 0
        self.accounts = <Account*>self.account_memory.reserve(self.n_buyers, sizeof(Account))
        memset(self.accounts, 0, self.n_buyers * sizeof(Account))
        for at in range(n_items):
            buyer, price[count], listed[count] = owner[at], qualities[at], at
            if not -1 <= buyer < self.n_buyers:
                return 0
            if (buyer >= 0) & (not prices[at] < INFINITY):
                self.accounts[buyer].held += 1
                self.judge.faults[buyer], self.judge.gains[buyer] = OVERPAYS, INFINITY
            count += prices[at] < INFINITY
        sort_descending(price, count, order, quality, self.scratch)
        if count < n_items:
            for at in range(count):
                order[at] = listed[order[at]]
        for at in range(count):
            if at + AHEAD < count:
                prefetch(prices + order[at + AHEAD])
                prefetch(owner + order[at + AHEAD])
            price[at], order[at] = prices[order[at]], owner[order[at]]
            if not -1 <= order[at] < self.n_buyers:
                return 0
        self.shelf = self.inquiry.shelf = Shelf(count, quality, price, order)
        return 1

    cdef int64_t find_envelope(self, Corner* corners) noexcept nogil:
        cdef const double* quality = self.shelf.quality
        cdef const double* price = self.shelf.price
        cdef int64_t item, last, count = 0
        cdef double value, cost
        self.tempting = INFINITY
        for item in range(self.shelf.count - 1, -1, -1):
            cost = -utility_taken(self.judge, 0, price[item])
            if cost < self.tempting * quality[item]:
                self.tempting = cost / quality[item]
            value = -INFINITY
            while count:
                last = corners[count - 1].item
                if quality[item] > quality[last]:
                    value = (price[item] - price[last]) / (quality[item] - quality[last])
                else:
                    value = INFINITY if price[item] >= price[last] else -INFINITY
                if value > corners[count - 1].value:
                    break
                count -= 1
            if value < INFINITY:
                corners[count] = Corner(value if count else -INFINITY, item)
                count += 1
        self.tempting /= 1 - self.judge.tolerance
        return count

    cdef int screen_winners(self) except -1 nogil:
        """A winner is content if each of its items is as good as the best of all, and it can pay."""
        cdef Shelf shelf = self.shelf
        cdef Corner* corners = <Corner*>self.scratch.reserve(shelf.count, sizeof(Corner))
        cdef int64_t item, buyer, best, near = 0, count = self.find_envelope(corners)
        cdef double value, utility, wary = (1 - self.judge.tolerance) / (1 + self.judge.tolerance)
        for item in range(shelf.count):
            if item + AHEAD < shelf.count and shelf.owner[item + AHEAD] >= 0:
                prefetch(self.values + shelf.owner[item + AHEAD])
                prefetch(self.accounts + shelf.owner[item + AHEAD])
            buyer = shelf.owner[item]
            if buyer < 0:
                continue
            value = self.values[buyer]
            utility = utility_kept(self.judge, value * shelf.quality[item], shelf.price[item])
            if count:
                near = corner_at(corners, count, value * wary, near)
                best = corners[near].item
                if utility < utility_taken(self.judge, value * shelf.quality[best], shelf.price[best]):
                    utility = -INFINITY
            self.accounts[buyer].held += 1
            self.accounts[buyer].utility += -INFINITY if utility < 0 and self.judge.relaxed else utility
        return 0

    cdef int examine_suspects(self) except -1 nogil:
        cdef Suspect* suspects = NULL
        cdef int64_t buyer, demand, held, item, count = 0, winners = 0
        cdef bint doubt, relaxed = self.judge.relaxed
        for buyer in range(self.n_buyers):
            held, demand = self.accounts[buyer].held, self.demands[buyer]
            doubt = (self.accounts[buyer].utility < 0) | ((held != demand) & (
                (held > 0) | (self.values[buyer] > self.tempting)
            ))
            if not doubt:
                continue
            self.accounts[buyer].held = 0
            if wrong_size(self.judge, held, demand):
                self.judge.faults[buyer], self.judge.gains[buyer] = DEMAND, 0
            elif not self.judge.faults[buyer] and demand > 0 and (relaxed or demand <= self.shelf.count):
                suspects = <Suspect*>self.suspect_memory.grow(count + 1, sizeof(Suspect))
                suspects[count] = Suspect(buyer, demand, self.values[buyer], -1)
                count, winners = count + 1, winners + (held > 0)
                self.accounts[buyer].held = -count  # where to find it
        cdef int64_t* following = <int64_t*>self.scratch.reserve(self.shelf.count, 8)
        for item in range(self.shelf.count if winners else 0):
            buyer = self.shelf.owner[item]
            if item + AHEAD < self.shelf.count:
                prefetch(self.accounts + max(self.shelf.owner[item + AHEAD], 0))
            if buyer >= 0 and self.accounts[buyer].held < 0:
                held = -self.accounts[buyer].held - 1
                following[item], suspects[held].first = suspects[held].first, item
        self.inquiry.following = following
        return self.inquiry.examine(suspects, count if relaxed else self.clear_losers(suspects, count))

    cdef int64_t clear_losers(self, Suspect* suspects, int64_t count) except -1 nogil:
        """A content loser clears those who bid no more and want no fewer. Returns how many are left."""
        cdef int64_t at, kept = 0, most = 0
        cdef double value = -1
        for at in range(count):
            most = max(most, suspects[at].demand)
        cdef Suspect* leaders = <Suspect*>self.account_memory.reserve(most + 1, sizeof(Suspect) + 8)
        cdef double* cleared = <double*>(leaders + most + 1)
        for at in range(most + 1):
            leaders[at].value = cleared[at] = -1
        for at in range(count):
            if suspects[at].first < 0 and suspects[at].value > leaders[suspects[at].demand].value:
                leaders[suspects[at].demand] = suspects[at]
        for at in range(most + 1):
            if leaders[at].value > value:
                value, leaders[kept] = leaders[at].value, leaders[at]
                kept += 1
        self.inquiry.examine(leaders, kept)
        for at in range(kept):
            if not self.judge.faults[leaders[at].buyer]:
                cleared[leaders[at].demand] = leaders[at].value
        for at in range(most):
            cleared[at + 1] = max(cleared[at + 1], cleared[at])
        kept = 0
        for at in range(count):
            if suspects[at].first >= 0 or suspects[at].value > cleared[suspects[at].demand]:
                suspects[kept] = suspects[at]
                kept += 1
        return kept


def related(
    const double[::1] values not None, const int64_t[::1] demands not None,
    const double[::1] qualities not None, const int64_t[::1] owner not None,
    const double[::1] prices not None, double tolerance, double tick, bint relaxed
):
    cdef int64_t n_items = qualities.shape[0]
    cdef Audit audit = Audit(Judge(values.shape[0], tolerance, tick, relaxed))
    cdef bint valid = demands.shape[0] == values.shape[0] and owner.shape[0] == prices.shape[0] == n_items
    if valid and n_items:
        audit.n_buyers = values.shape[0]
        if audit.n_buyers:
            audit.values, audit.demands = &values[0], &demands[0]
        with nogil:
            valid = audit.stock(&qualities[0], &owner[0], &prices[0], n_items)
            if valid:
                audit.screen_winners()
                audit.examine_suspects()
    audit.judge.watch.finish()
    if not valid:
        raise ValueError("need one demand per buyer, and for each item a price and a buyer or -1")
    return audit.judge.results


def unrelated(
    const double[:, ::1] valuations not None, const int64_t[::1] demands not None,
    const int64_t[::1] owner not None, const double[::1] prices not None, double tolerance, double tick,
    bint relaxed
):
    cdef int64_t buyer, item, held, count, n_buyers = valuations.shape[0], n_items = valuations.shape[1]
    cdef bint valid = demands.shape[0] == n_buyers and owner.shape[0] == prices.shape[0] == n_items
    for item in range(n_items if valid else 0):
        valid &= -1 <= owner[item] < n_buyers
    if not valid:
        raise ValueError("need one demand per buyer, and for each item a price and a buyer or -1")
    cdef Judge judge = Judge(n_buyers, tolerance, tick, relaxed)
    cdef Buffer memory = Buffer()
    cdef Offer* offers = <Offer*>memory.reserve(n_items, sizeof(Offer))
    with nogil:
        for buyer in range(n_buyers):
            held, count = 0, 0
            for item in range(n_items):
                offers[count] = Offer(valuations[buyer, item], prices[item])
                if owner[item] == buyer:
                    offers[count], offers[held] = offers[held], offers[count]
                    held, count = held + 1, count + 1
                else:
                    count += prices[item] < INFINITY
            judge.judge(buyer, max(demands[buyer], 1), offers, held, count)
            if judge.gains[buyer] == INFINITY:
                judge.faults[buyer] = OVERPAYS
            if judge.watch.expired(n_items):
                break
    judge.watch.finish()
    return judge.results
