from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.related.prefix.rows cimport Block, Row, Saved
from rmpsd._kernels.related.prefix.traceback cimport Traceback
from rmpsd._kernels.related.prefix.upper_bound cimport CompletionBound
from rmpsd._kernels.related.sale cimport Sale
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef struct Ending:  # a prefix outcome
    double revenue
    int64_t anchor  # classes before this one take the table's shifts, the others take `shift`
    int64_t shift
    int64_t last  # the last class served, or -1 for none
    int64_t served  # of its demand


cdef struct Root:  # the outcomes in which a class is the first that is not served whole, or the last served
    int64_t group
    double bound  # on all of them
    double above  # the most that the classes before it earn


cdef struct Checkpoint:
    int64_t group
    Saved row  # the one above that class


cdef class PrefixTable:
    cdef SortedMarket market
    cdef Watch watch
    cdef Knapsack knapsack
    cdef Traceback traceback
    cdef Sale sale
    cdef CompletionBound completion
    cdef Row row
    cdef int64_t row_group  # after the table is filled: the class that `row` lies above, or -1

    cdef bint searched  # whether a search follows, which needs the roots and the checkpoints
    cdef double gap  # what the table may give away once it has become expensive
    cdef double rounding  # relative differences below this are not told apart
    cdef double margin  # a cell must promise this multiple of the incumbent's revenue
    cdef int64_t work  # so far, in cells

    cdef Ending incumbent
    cdef Ending gapless  # the best ending that withholds only the worst items, and needs no traceback
    cdef double bound  # on every envy-free outcome
    cdef int64_t* widths  # by class, how many shifts of its first unit may beat the incumbent
    cdef Root* roots  # those that may beat the incumbent, from the top down
    cdef int64_t n_roots

    cdef Checkpoint* checkpoints  # from the top down
    cdef int64_t n_checkpoints
    cdef int64_t saved_bytes  # of their rows
    cdef int64_t spacing  # the work between two of them
    cdef int64_t next_checkpoint  # the work at which one is due

    cdef Buffer width_memory, root_memory, block_memory, checkpoint_memory, saved_rows

    cdef int solve(self, double gap, double known) except -1 nogil
    cdef int row_above(self, int64_t group) except -1 nogil
    cdef int begin_sale(self, int64_t root, int64_t traced, int64_t shift) except -1 nogil
    cdef int sell(self) except -1 nogil
    cdef inline Block block_of(self, int64_t group) noexcept nogil

    cdef int fill(self, bint prune) except -1 nogil
    cdef int pass_band(self, int64_t first) except -1 nogil
    cdef int end_at(self, int64_t group) except -1 nogil
    cdef int serve_in_part(self, int64_t group) except -1 nogil
    cdef int64_t fullest(self, int64_t group, int64_t limit, bint insist) except -1 nogil
    cdef int complete(self, int64_t anchor, int64_t shift, double revenue) except -1 nogil
    cdef int complete_likeliest(self, int64_t group) except -1 nogil
    cdef int keep_checkpoint(self, int64_t group) except -1 nogil
    cdef int sell_ending(self, Ending ending) except -1 nogil
