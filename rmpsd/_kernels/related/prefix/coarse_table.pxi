# A second completion bound, for qualities that fall smoothly: a table from the last class up, by stages of
# classes and buckets of shifts.
#
# It charges a valley by the least drop within reach of each bucket, where the first bound must take the least
# of all. Its rows never rise. See docs/derivations.md#the-coarse-table.


@cython.final
cdef class CoarseTable:
    cdef SortedMarket market
    cdef int64_t first  # the class that opens the first stage
    cdef int64_t stride  # classes in a stage
    cdef int64_t bucket  # shifts in a bucket, and positions in a stretch; 0 until the table is filled
    cdef double* bounds  # by stage and bucket: the most that the rises earn from there on, less the valleys
    cdef double* peaks  # by stage, the record of the revenue curve before it
    cdef double* areas  # by stage, how far the curve lies below its record, summed over the units
    cdef double* steps  # by stretch of positions from the first class on, the least drop
    cdef Buffer memory

    def __cinit__(self, SortedMarket market not None):
        self.market, self.memory = market, Buffer()

    cdef bint suits(self, int64_t position) noexcept nogil:
        """Whether the least of the next few drops is near their mean. The qualities are padded so far."""
        cdef const double* quality = self.market.quality + position
        cdef double least = INFINITY
        cdef int at
        for at in range(FIRST_PADDING):
            least = min(least, quality[at] - quality[at + 1])
        return 2 * FIRST_PADDING * least > quality[0] - quality[FIRST_PADDING]

    cdef int fill(self, int64_t first, int64_t end, double peak) except -1 nogil:
        """For the classes from `first` to the last rise, before `end`. `peak` is the record so far."""
        cdef const BuyerClass* classes = self.market.classes
        cdef const double* quality = self.market.quality + classes[first].before
        cdef int64_t at, size, stage, room = self.market.n_items - classes[first].before
        self.first, self.stride, self.bucket = first, (end - first) // STAGES + 1, room // BUCKETS + 1
        cdef int64_t n_stages = (end - first - 1) // self.stride + 1
        self.bounds = <double*>self.memory.reserve((n_stages + 2) * (BUCKETS + 2), 8)
        self.steps = self.bounds + (n_stages + 1) * BUCKETS
        self.peaks, self.areas = self.steps + BUCKETS, self.steps + BUCKETS + n_stages + 1
        memset(self.bounds + n_stages * BUCKETS, 0, (2 * BUCKETS + 2 * n_stages + 1) * 8)
        for stage in range(BUCKETS):
            self.steps[stage] = INFINITY
            for at in range(stage * self.bucket, min((stage + 1) * self.bucket, room)):
                self.steps[stage] = min(self.steps[stage], quality[at] - quality[at + 1])
        self.peaks[0] = peak
        for at in range(first, end):
            stage, size = (at - first) // self.stride, fitting(self.market, classes + at)
            if classes[at].value * (classes[at].before + size) > peak:
                peak = classes[at].value * (classes[at].before + size)
            else:
                self.areas[stage] += size * (peak - mean_height(classes + at))
            self.peaks[stage + 1] = peak
        for stage in range(n_stages - 1, -1, -1):
            at = first + stage * self.stride
            self.fill_row(stage, classes[at].before, classes[min(at + self.stride, end - 1)].before)
        return 0

    cdef void fill_row(self, int64_t stage, int64_t start, int64_t end) noexcept nogil:
        """An outcome ends in the stage, or pays for its valleys and leaves it in no earlier bucket."""
        cdef double* row = self.bounds + stage * BUCKETS
        cdef double step = INFINITY, best = 0, gain = self.peaks[stage + 1] - self.peaks[stage]
        cdef int64_t at, base = self.market.classes[self.first].before
        cdef int64_t stretch = (start - base) // self.bucket, reach = (end - base) // self.bucket + 1
        for at in range(BUCKETS):
            while stretch <= min(reach + at, BUCKETS - 1):
                step, stretch = min(step, self.steps[stretch]), stretch + 1
            row[at] = row[BUCKETS + at] - self.areas[stage] * step
        for at in range(BUCKETS - 1, -1, -1):
            best = max(best, row[at])
            row[at] = best + gain * self.market.quality[min(start + at * self.bucket, self.market.n_items)]

    cdef inline double ahead(self, int64_t group, double peak, int64_t shift) noexcept nogil:
        """From a class on, whose record is `peak`. The shift opens a bucket, and leaves it an item."""
        cdef int64_t later = (group - self.first) // self.stride + 1
        cdef double quality = self.market.quality[self.market.classes[group].before + shift]
        return (self.peaks[later] - peak) * quality + self.bounds[later * BUCKETS + shift // self.bucket]
