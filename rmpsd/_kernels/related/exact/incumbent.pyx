"""The best outcome that the search has met. It is envy-free, and is priced in full only when it is sold."""

cimport cython
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.path cimport Path, Step
from rmpsd._kernels.related.prefix.table cimport PrefixTable
from rmpsd._kernels.related.pricing cimport Loser


@cython.final
cdef class Incumbent:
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
