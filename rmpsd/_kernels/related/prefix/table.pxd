from libc.stdint cimport int64_t

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.knapsack cimport Knapsack
from rmpsd._kernels.related.prefix.upper_bound cimport Outlook
from rmpsd._kernels.related.sale cimport Sale
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.prefix.traceback cimport Block, Tracer


cdef enum:
    GRACE = 400000000  # cells allowed after a stop to trace the best outcome: a few tenths of a second


cdef struct Ending:
    double revenue
    int64_t anchor  # classes before this one take the table's shifts, the others take `shift`
    int64_t shift
    int64_t last
    int64_t served  # of the last class's demand


cdef struct Prospect:
    int64_t group  # the first class that is not served whole, or the last that is served
    double bound


cdef class Prefix:
    cdef Book book
    cdef Watch watch
    cdef Knapsack knapsack
    cdef Tracer tracer
    cdef Sale sale
    cdef Outlook outlook
    cdef Buffer row_memory, width_memory, prospect_memory, block_memory
    cdef Ending best
    cdef double bound
    cdef double rounding  # relative differences below this are not told apart
    cdef int64_t* widths  # for each class, how many shifts were kept
    cdef Prospect* prospects
    cdef int64_t n_prospects

    cdef int solve(self) except -1 nogil
    cdef int fill_table(self, bint prune) except -1 nogil
    cdef int64_t pass_band(self, int64_t first, double* row, double* out, int64_t count) noexcept nogil
    cdef int end_at(self, int64_t group, const double* row, int64_t count) except -1 nogil
    cdef int complete(self, int64_t anchor, int64_t shift, double revenue) except -1 nogil
    cdef int complete_likeliest(self, int64_t group, const double* row, int64_t count) except -1 nogil
    cdef void lay_out(self, Block* blocks, int64_t first, int64_t end) noexcept nogil
    cdef int sell(self, Ending ending) except -1 nogil
