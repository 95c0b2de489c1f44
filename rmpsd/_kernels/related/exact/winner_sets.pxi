# What a node of the search says about the winners.
#
# Unless a loser's class is the last, that class and those below it get fewer items in total than the loser
# wants. So a buyer above the last class wins if its demand is still to be sold, and loses if not: the number
# of items sold decides the winners. Where a range of such numbers leaves classes undecided, one stand-in of
# the highest of their values takes their items, which can only raise the prices. See
# docs/derivations.md#winner-sets.


cdef enum Quantity:  # that a node under reserves can confine to a range
    RATE  # the walk's price for a unit of quality, at the quality of one grade; the upper end is left out
    SURPLUS  # what the last bundle leaves the winner above it on each item
    SHORTFALL  # what a rival of one demand loses on the worst item that it would take of the last bundle
    BOTH  # the sum of those two
    QUALITY  # of the last bundle in total
    COPIES  # of one grade in the last bundle


cdef enum FormKind:  # of a form; all but the revenue must be at least 0
    REVENUE
    ENVY  # how far a skipped buyer is from envy
    PRICE  # by how much the walk's price at one grade exceeds a rate
    BUDGET  # what is left of the last bundle's worth at prices that meet the reserves and keep a rival away
    TOTAL  # by how much its quality exceeds `value`, or with a `split` of -1 falls short of it


cdef struct Range:
    Quantity quantity
    int64_t index  # the grade, or the rival's demand, or 0
    double low
    double high


cdef struct Fit:  # the members of a class who want no more than some number of items
    int64_t total  # of their demands, up to one more than there are items
    int64_t loser  # the smallest demand of the others


cdef struct Limit:  # on the shifts of the units from `start` up to the next limit
    int64_t start
    int64_t least
    int64_t most


cdef struct Form:  # linear in the qualities sold
    FormKind kind
    double weight  # its Lagrange multiplier
    double value  # of the skipped buyer or the rival, or the rate of a price; else 0
    int64_t demand  # of that buyer; else 0
    int64_t split  # how many of the last bundle's worst items are priced against a rival; a price's grade
    double rival  # that rival's value


cdef struct Node:  # a set of outcomes; only under reserves can it span several roots
    double bound  # on their revenue
    int64_t root  # the index of the first among the table's roots
    int64_t depth  # how many splits lie between it and that root
    int64_t fewest  # items sold
    int64_t most
    # Under reserves:
    int64_t segments  # a row of more is coarsened; it starts from its parent's
    int flaw  # what the split of its parent was to mend
    int repeats  # how many splits in a row were for that


cdef inline double slope_of(const Served* served) noexcept nogil:
    """What a class earns for a unit of quality at most, which is when its rent falls on its mean quality."""
    return served.value - served.drop * served.start / served.size


cdef inline int64_t end_of_limit(Subproblem problem, int64_t at) noexcept nogil:
    return problem.limits[at + 1].start if at + 1 < problem.n_limits else problem.node.most


@cython.final
cdef class Subproblem:
    cdef PrefixTable table
    cdef SortedMarket market
    cdef Incumbent incumbent
    cdef int64_t* next_smaller  # for each class, the next one with a smaller demand

    # What defines it, and passes to its children.
    cdef Node node
    cdef Range* ranges  # at most one for each quantity
    cdef int64_t n_ranges
    cdef Limit* limits  # from unit 0 on; neither end falls from one to the next
    cdef int64_t n_limits
    cdef Form forms[MOST_FORMS]  # whose multipliers bounded it best
    cdef int n_forms

    # What `frame` derives.
    cdef int64_t head  # the first class of the window; no constraint reaches above it
    cdef Served* served  # the window, down to the last class or the stand-in for all that are undecided
    cdef int64_t n_served
    cdef int64_t undecided  # the first class whose part is open, or -1 if the winners are known
    cdef int64_t decided  # the units above that class
    cdef bint closing  # whether the last class is known, so that at most its total is open
    cdef bint spans_roots  # if so, each root's class stands in for its tail
    cdef int64_t n_walked  # how many of the served classes surely pay the walk's prices
    cdef Loser* skipped  # the losers above a winner who could envy; values and demands both fall
    cdef int64_t n_skipped
    cdef Winners winners  # if they are known
    cdef bint pools_rent  # whether the last rent may fall on the mean quality, and not on the best

    cdef Buffer jump_memory, range_memory, limit_memory, served_memory, skipped_memory, rival_memory

    def __cinit__(self, PrefixTable table not None, Incumbent incumbent not None):
        self.table, self.market, self.incumbent = table, table.market, incumbent
        self.jump_memory, self.range_memory, self.limit_memory = Buffer(), Buffer(), Buffer()
        self.served_memory, self.skipped_memory, self.rival_memory = Buffer(), Buffer(), Buffer()

    cdef int index(self) except -1 nogil:
        """Read the remaining classes, and link each to the next with a smaller demand."""
        cdef int64_t at, other
        self.market.read_classes(INT64_MAX)
        cdef const BuyerClass* classes = self.market.classes
        self.next_smaller = <int64_t*>self.jump_memory.reserve(self.market.n_classes, 8)
        for at in range(self.market.n_classes - 1, -1, -1):
            other = at + 1
            while other < self.market.n_classes and classes[other].smallest >= classes[at].smallest:
                other = self.next_smaller[other]
            self.next_smaller[at] = other
        return 0

    cdef int64_t first_fitting(self, int64_t group, int64_t room) noexcept nogil:
        """The first class from this one on with a demand of at most `room`, or the number of classes."""
        while group < self.market.n_classes and self.market.classes[group].smallest > room:
            group = self.next_smaller[group]
        return group

    cdef int restrict(self, Limit cut) except -1 nogil:
        """Units before `cut.start` get shifts of at most `cut.most`, the others at least `cut.least`."""
        cdef int64_t at, after = 0
        self.limits = <Limit*>self.limit_memory.grow(self.n_limits + 1, sizeof(Limit))
        while after < self.n_limits and self.limits[after].start <= cut.start:
            after += 1
        if self.limits[after - 1].start < cut.start:
            memmove(self.limits + after, self.limits + after - 1, (self.n_limits - after + 1) * sizeof(Limit))
            self.limits[after].start = cut.start
            self.n_limits += 1
        for at in range(self.n_limits):
            if self.limits[at].start < cut.start:
                self.limits[at].most = min(self.limits[at].most, cut.most)
            else:
                self.limits[at].least = max(self.limits[at].least, cut.least)
        return 0

    cdef int confine(self, Range bounds) except -1 nogil:
        cdef Range* known
        cdef int64_t at
        for at in range(self.n_ranges):
            known = self.ranges + at
            if known.quantity == bounds.quantity and known.index == bounds.index:
                known.low, known.high = max(known.low, bounds.low), min(known.high, bounds.high)
                return 0
        self.ranges = <Range*>self.range_memory.grow(self.n_ranges + 1, sizeof(Range))
        self.ranges[self.n_ranges] = bounds
        self.n_ranges += 1
        return 0

    cdef Range range_of(self, Range widest) noexcept nogil:
        cdef const Range* known
        cdef int64_t at
        for at in range(self.n_ranges):
            known = self.ranges + at
            if known.quantity == widest.quantity and known.index == widest.index:
                widest.low, widest.high = max(known.low, widest.low), min(known.high, widest.high)
        return widest

    cdef double gap(self) noexcept nogil:
        """How far the node's bound must fall."""
        return self.node.bound - needed_by(self.incumbent)

    cdef double open_value(self) noexcept nogil:
        """The highest value of a class that may or may not pay the walk's prices, or 0."""
        if self.undecided < 0 or self.n_walked == self.n_served:
            return 0
        return self.served[self.n_walked].value

    cdef Fit fit(self, int64_t group, int64_t room) noexcept nogil:
        cdef const BuyerClass* tied = self.market.classes + group
        cdef Fit fit = Fit(total_of(tied), INT64_MAX)
        cdef int64_t rank
        if fit.total > room:
            fit.total = 0
            for rank in range(tied.first, tied[1].first):
                if self.market.demand[rank] <= room:
                    fit.total = min(fit.total + self.market.demand[rank], self.market.n_items + 1)
                else:
                    fit.loser = min(fit.loser, self.market.demand[rank])
            self.table.watch.expired(2 * members_of(tied))
        return fit

    cdef int64_t largest_sale(self, int64_t limit, bint insist) except -1 nogil:
        """The most items, up to a limit, that can be sold if the undecided class is the last."""
        cdef int64_t total = total_of(self.market.classes + self.undecided)
        self.table.knapsack.proven = True
        if limit - self.decided >= total:
            return self.decided + total
        return self.decided + self.table.fullest(self.undecided, limit - self.decided, insist)

    cdef int frame(self) except -1 nogil:
        """Derive the window from the node. Returns 0 if it holds no outcome that matters."""
        cdef int64_t at
        if not self.trim_roots():
            return 0
        for at in range(self.n_limits):
            self.limits[at].most = min(self.limits[at].most, self.market.n_items - self.node.fewest)
            if self.limits[at].least > self.limits[at].most:
                return 0
        self.n_served, self.n_skipped, self.undecided, self.closing = 0, 0, -1, False
        if not (self.list_roots() if self.spans_roots else self.list_tail()):
            return 0
        cdef const Served* last = self.served + self.n_served - 1
        if slope_of(last) <= 0 and not self.spans_roots:
            return 0  # selling nothing to the last class earns as much, and causes no envy
        self.winners = Winners(NULL, self.n_served, self.table.roots[self.node.root].group, False, NULL, 0)
        # Past its smallest demand, a class holds the best item and is not alone.
        cdef bint alone = self.node.fewest - last.start <= self.market.classes[last.group].smallest
        self.pools_rent = self.spans_roots or (alone and last.size > 1 and not self.market.given.relaxed)
        if self.pools_rent and self.undecided < 0:
            self.list_rivals()
        self.list_head()
        self.n_walked = self.n_served - self.winners.n_tail if self.spans_roots else self.n_served
        if not self.spans_roots and (self.pools_rent or (self.undecided >= 0 and not self.closing)):
            self.n_walked -= 1
        self.table.watch.expired(64 * (self.n_served + self.n_limits + 4))
        return self.spans_roots or self.limit_tail()

    cdef int trim_roots(self) noexcept nogil:
        """Narrow the range of items sold to the roots that may beat the incumbent. Returns 0 if none may."""
        cdef const BuyerClass* classes = self.market.classes
        cdef const Root* root
        cdef int64_t at, first = -1, last = -1
        for at in range(self.node.root, self.table.n_roots):
            root = self.table.roots + at
            if classes[root.group].before >= self.node.most:
                break
            if classes[root.group + 1].before >= self.node.fewest and beats(self.incumbent, root.bound):
                first, last = at if first < 0 else first, at
        if first < 0:
            return 0
        self.node.root, self.spans_roots = first, first < last
        self.node.fewest = max(self.node.fewest, classes[self.table.roots[first].group].before + 1)
        self.node.most = min(self.node.most, classes[self.table.roots[last].group + 1].before)
        return 1

    cdef int list_roots(self) except -1 nogil:
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t start, group = self.table.roots[self.node.root].group
        self.undecided, self.decided = group, classes[group].before
        while classes[group].before < self.node.most:
            start = classes[group].before
            self.serve(group, start, min(classes[group + 1].before, self.node.most) - start)
            group += 1
        return 1

    cdef int list_tail(self) except -1 nogil:
        """Go down until the winners are known or a class is undecided. Returns 0 at a dead end."""
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t group = self.table.roots[self.node.root].group, sold = classes[group].before
        cdef int64_t fewest = self.node.fewest, most = self.node.most
        cdef bint relaxed = self.market.given.relaxed
        cdef Fit fit
        while not relaxed:  # each turn passes a class
            while group < self.market.n_classes and classes[group].smallest > most - sold:
                self.skip(group, classes[group].smallest)
                group = self.next_smaller[group]
            if group == self.market.n_classes:
                return 0
            fit = self.fit(group, fewest - sold)
            if sold + fit.total >= fewest or fit.loser <= most - sold:
                break
            self.serve(group, sold, fit.total)
            self.skip(group, fit.loser)
            group, sold = group + 1, sold + fit.total
        self.undecided, self.decided, self.closing = group, sold, relaxed or sold + fit.total >= most
        cdef bint reached = relaxed or sold + fit.total == most
        if self.closing and not reached:  # some members must want exactly the items that are left
            sold = self.largest_sale(most, fewest == most)
            most, reached = (sold, True) if self.table.knapsack.proven else (most, sold == most)
            if most < fewest:
                return 0
        if self.closing and reached and fewest < most:
            if self.largest_sale(most - 1, False) < fewest and self.table.knapsack.proven:
                fewest = most
        self.node.fewest, self.node.most = fewest, most
        self.undecided = -1 if reached and fewest == most else group
        self.serve(group, self.decided, most - self.decided)
        return 1

    cdef int serve(self, int64_t group, int64_t start, int64_t size) except -1 nogil:
        cdef double value = self.market.classes[group].value, above = value
        if self.n_served:
            above = self.served[self.n_served - 1].value
        elif start:
            above = self.market.classes[self.table.roots[self.node.root].group - 1].value
        if size:
            self.served = <Served*>self.served_memory.grow(self.n_served + 1, sizeof(Served))
            self.served[self.n_served] = Served(group, start, size, value, above - value, INT64_MAX, 0)
            self.n_served += 1
        return 0

    cdef int skip(self, int64_t group, int64_t demand) except -1 nogil:
        """A loser cannot envy if it wants more than is sold, or unless a higher, smaller one does."""
        if demand < (self.skipped[self.n_skipped - 1].demand if self.n_skipped else self.node.most + 1):
            self.skipped = <Loser*>self.skipped_memory.grow(self.n_skipped + 1, sizeof(Loser))
            self.skipped[self.n_skipped] = Loser(self.market.classes[group].value, demand)
            self.n_skipped += 1
        return 0

    cdef int list_rivals(self) except -1 nogil:
        """Only a lone last winner can be overpriced, and only if no tied loser wants fewer items."""
        cdef const Served* last = self.served + self.n_served - 1
        cdef int64_t group = self.first_fitting(last.group + 1, last.size - 1), count = 0
        cdef Loser* rivals = <Loser*>self.rival_memory.grow(1, sizeof(Loser))
        while group < self.market.n_classes:
            rivals = <Loser*>self.rival_memory.grow(count + 2, sizeof(Loser))
            rivals[count] = Loser(self.market.classes[group].value, self.market.classes[group].smallest)
            group, count = self.next_smaller[group], count + 1
        if self.market.given.floor and not (count and rivals[count - 1].demand == 1):
            # The floor acts as a loser who wants one item.
            rivals[count] = Loser(rivals[count - 1].value if count else last.value, 1)
            rivals[count].value = min(rivals[count].value, self.market.given.floor)
            count += 1
        self.winners.overprices, self.winners.rivals, self.winners.n_rivals = True, rivals, count
        return 0

    cdef int list_head(self) except -1 nogil:
        """Put before the tail the whole classes into which a constraint reaches."""
        cdef const BuyerClass* classes = self.market.classes
        cdef int64_t at, root = self.winners.root
        cdef int64_t first = 0 if self.market.lot_reserve else classes[root].before  # any price may bind
        for at in range(self.n_skipped):
            if self.skipped[at].demand <= self.node.fewest:
                first = min(first, self.node.fewest - self.skipped[at].demand)
        self.head = root
        while classes[self.head].before > first:
            self.head -= 1
        cdef int64_t count = root - self.head
        self.served = <Served*>self.served_memory.grow(self.n_served + count, sizeof(Served))
        memmove(self.served + count, self.served, self.n_served * sizeof(Served))
        for at in range(self.head, root):
            self.served[at - self.head] = Served(
                at, classes[at].before, total_of(classes + at), classes[at].value,
                classes[at - 1].value - classes[at].value if at else 0, self.table.widths[at] - 1, 0
            )
        self.served[count].first_most = self.table.widths[root] - 1
        self.winners.tail, self.n_served = self.served + count, self.n_served + count
        return 0

    cdef int limit_tail(self) except -1 nogil:
        """Set each `rest_slope`, and by it each `first_most` of the tail. Returns 0 if no shift is left."""
        cdef int64_t at, middle, low, rest = 0, room = self.market.n_items - self.node.fewest
        cdef double slope = 0, above = self.table.roots[self.node.root].above
        cdef Served* served
        for at in range(self.n_served - 1, -1, -1):
            served = self.served + at
            slope = (slope_of(served) * served.size + slope * rest) / (served.size + rest)
            slope = served.rest_slope = max(slope, slope_of(served), 0)
            served.first_most, rest = min(served.first_most, room), rest + served.size
        for at in range(self.n_served - self.winners.n_tail, self.n_served if room > FEW_SHIFTS else 0):
            served, low = self.served + at, -1
            rest = self.node.most - served.start
            while low < served.first_most:
                middle = (low + served.first_most + 1) // 2
                if beats(
                    self.incumbent,
                    above + served.rest_slope * total_quality(self.market, served.start + middle, rest)
                ):
                    low = middle
                else:
                    served.first_most = middle - 1
            if low < 0:
                return 0
            above += served.value * total_quality(self.market, served.start, served.size)
            above -= served.drop * served.start * quality_at(self.market, served.start + low)
        return 1
