# The best outcome that the search has met. It is envy-free, and is priced in full only when it is sold.


cdef struct Served:  # the consecutive units that one class gets
    int64_t group
    int64_t start  # the first of them
    int64_t size
    double value
    double drop  # in value from the class served above it, or 0
    int64_t first_most  # the largest shift of its first unit that may beat the incumbent
    double rest_slope  # from its first unit on, no outcome earns more for a unit of quality


cdef struct Winners:
    const Served* tail  # from the root on; the classes before the root win whole
    int64_t n_tail
    int64_t root
    bint overprices  # whether the last class is a lone winner of several items
    const Loser* rivals  # of that winner
    int64_t n_rivals


cdef inline double needed_by(Incumbent incumbent) noexcept nogil:
    return incumbent.revenue * incumbent.margin


cdef inline bint beats(Incumbent incumbent, double bound) noexcept nogil:
    """Whether a bound is worth following. One that is not still counts towards the final upper bound."""
    if bound > needed_by(incumbent):
        return True
    if bound > incumbent.dropped:
        incumbent.dropped = bound
    return False


@cython.final
cdef class Incumbent:
    cdef double revenue
    cdef double margin  # what must be beaten, as a multiple of the revenue
    cdef double dropped  # the highest bound of anything given up as not worth a look
    cdef bint found  # whether the search holds an outcome; if not, the revenue is the table's

    cdef Winners winners
    cdef Path path
    cdef int64_t traced  # the classes before this one are not in the path, and take the table's best shifts
    cdef Buffer winner_memory, step_memory

    def __cinit__(self):
        self.winner_memory, self.step_memory = Buffer(), Buffer()

    cdef int keep(
        self, double revenue, const Winners* winners, const Path* path, int64_t traced
    ) except -1 nogil:
        """Copy an outcome that earns more."""
        cdef int64_t at
        cdef Served* tail = <Served*>self.winner_memory.grow(
            winners.n_tail + winners.n_rivals, sizeof(Served)
        )
        cdef Loser* rivals = <Loser*>(tail + winners.n_tail)
        self.path = Path(<Step*>self.step_memory.grow(path.n_steps, sizeof(Step)), path.n_steps, path.end)
        memcpy(self.path.steps, path.steps, path.n_steps * sizeof(Step))
        memcpy(tail, winners.tail, winners.n_tail * sizeof(Served))
        for at in range(winners.n_rivals):
            rivals[at] = winners.rivals[at]
        self.winners = Winners(
            tail, winners.n_tail, winners.root, winners.overprices, rivals, winners.n_rivals
        )
        self.revenue, self.traced, self.found = revenue, traced, True
        return 0

    cdef int sell(self, PrefixTable table) except -1 nogil:
        """Write the outcome to the table's sale, or return 0 if the watch stops that."""
        cdef int64_t at
        cdef const Served* tail = self.winners.tail
        if not table.begin_sale(self.winners.root, self.traced, self.path.steps[0].shift):
            return 0
        for at in range(self.winners.n_tail):
            if not table.sale.serve(tail[at].group, tail[at].size):
                return 0
        for at in range(self.path.n_steps):
            table.sale.place(self.path.steps[at].start, self.path.steps[at].shift)
        table.sale.write(self.winners.overprices, self.winners.rivals, self.winners.n_rivals)
        return 1
