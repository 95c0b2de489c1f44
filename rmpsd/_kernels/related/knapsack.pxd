from libc.stdint cimport int32_t, int64_t, uint64_t, uint8_t

from rmpsd._kernels.common.support cimport Buffer, Watch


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

    cdef int64_t largest(
        self, const int64_t* demands, int64_t count, int64_t limit, bint insist
    ) except -1 nogil
    cdef const uint8_t* choose(self, int64_t total) except NULL nogil
    cdef int take(self, const int64_t* demands, int64_t count) except -1 nogil
    cdef void list_batches(self, int64_t capacity) noexcept nogil
    cdef int fill_bitset(self, int64_t capacity) except -1 nogil
    cdef int64_t largest_listed(self, int64_t limit) noexcept nogil
    cdef int64_t search(self, int64_t limit) except -1 nogil
    cdef int64_t approach(self, int64_t first, int64_t end, int64_t aim) except -1 nogil
    cdef int64_t meet_in_the_middle(self, int64_t first, int64_t end, int64_t limit) except -1 nogil
    cdef int64_t smallest_loser(self, int64_t total) noexcept nogil
    cdef void admit(self, Batch batch) noexcept nogil
    cdef int64_t completing(self, int64_t total) noexcept nogil


cdef int64_t common_divisor(int64_t one, int64_t other) noexcept nogil
