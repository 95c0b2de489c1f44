from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.incumbent cimport Incumbent, Served
from rmpsd._kernels.related.exact.labels cimport Labels, Stage
from rmpsd._kernels.related.exact.winner_sets cimport Subproblem
from rmpsd._kernels.related.path cimport Path
from rmpsd._kernels.related.pricing cimport BundlePrices, LastBundle
from rmpsd._kernels.related.sorted_market cimport SortedMarket


cdef class ReserveBound:
    cdef Subproblem problem
    cdef SortedMarket market
    cdef Incumbent incumbent
    cdef Labels labels
    cdef Path path  # through the window, where the bound is reached, if the winners are known
    cdef double earned  # by the best outcome with that path, or minus infinity if there is none
    cdef Buffer step_memory, outcome_memory, piece_memory, scratch

    cdef int bound(self) except -1 nogil
    cdef void bound_only_path(self) noexcept nogil
    cdef int64_t label_window(self, int64_t n_served) except -2 nogil
    cdef Stage stage_in(self, const Served* served, int64_t limit) noexcept nogil
    cdef double least_quality(self) noexcept nogil
    cdef double least_margin(self, int64_t position) noexcept nogil
    cdef double fill_last(self, int64_t position, double margin, Path* path) except? -2 nogil
    cdef double offer(self, int64_t label, double margin) except? -1 nogil
    cdef double judge(self) except? -1 nogil
    cdef int64_t best_head(self, double owed, LastBundle* bundle, BundlePrices* prices) noexcept nogil
    cdef double surplus_above(self, double surplus) except? -2 nogil
    cdef int keep(self, int64_t label, double revenue) except -1 nogil
