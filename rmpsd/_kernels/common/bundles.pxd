from libc.stdint cimport int64_t

from rmpsd._kernels.common.form cimport Reader


cdef struct Offer:
    double utility  # of one copy
    int64_t copies
    int64_t place  # the caller's name for it


cdef struct Bundle:
    Offer* offers  # the caller's memory, with room for every offer
    int64_t size, limit  # how many offers it holds, and at how many it is trimmed
    int64_t demand
    int64_t missing  # after `trim`: how many copies it is short of the demand
    double cutoff  # only a better offer counts. After `trim`, if none is missing: the worst utility in it


cdef struct Shelf:  # what is on offer, by lot
    const double* prices  # of one copy
    const int64_t* stock  # in copies
    # Sparse rows are completed with the lots that they leave out, unless `by_price` is NULL.
    const double* least  # at most the prices
    const int64_t* by_price  # the lots, by rising `least`


cdef void begin(Bundle* bundle, int64_t demand, double cutoff) noexcept nogil
cdef void add(Bundle* bundle, double utility, int64_t copies, int64_t place) noexcept nogil
cdef void trim(Bundle* bundle) noexcept nogil
cdef double total_utility(const Bundle* bundle) noexcept nogil
cdef int64_t choose(
    Bundle* bundle, Reader market, int64_t buyer, const Shelf* shelf, int64_t demand, double cutoff
) noexcept nogil
