"""The best items for the last few units of one winner set, by branch and bound.

A path gives each unit a shift. Its revenue is the least of some linear forms in the qualities, one for each
way to split the last bundle, and each skipped buyer needs such forms to be at least 0. Any blend of them is
maximised by the prefix table, and bounds every path.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from rmpsd._kernels.related.sorted_market cimport Book
from rmpsd._kernels.related.pricing cimport LastBundle, top_price
from rmpsd._kernels.common.support cimport Buffer, Watch
from rmpsd._kernels.related.prefix.traceback cimport Block, Tracer

cdef enum:
    ROUNDS = 6
    BLEND_STEPS = 12

# A skipped buyer who is indifferent in exact arithmetic must not be counted as envious.
cdef double INDIFFERENT = 1 - 4e-14


cdef struct Sum:
    double total
    double lost


cdef inline void add(Sum* running, double term) noexcept nogil:
    cdef double total = running.total + term, taken = total - running.total
    running.lost += (running.total - (total - taken)) + (term - taken)
    running.total = total


@cython.final
cdef class Window:
    def __cinit__(self, Book book not None, Tracer tracer not None, Watch watch not None):
        self.book, self.tracer, self.watch = book, tracer, watch
        self.memory, self.block_memory, self.branch_memory = Buffer(), Buffer(), Buffer()

    cdef int open(self, int64_t start, int64_t size, int64_t reach) except -1 nogil:
        self.start, self.size, self.reach = start, size, reach
        self.head = <double*>self.memory.reserve(reach + 2 + 13 * size, 8)
        self.value = self.head + reach + 2
        self.rival, self.weights, self.cut = self.value + size, self.value + 2 * size, self.value + 3 * size
        self.trial, self.quality, self.limits = self.cut + size, self.cut + 2 * size, self.cut + 3 * size
        self.best = <int64_t*>(self.limits + size)
        self.least, self.most, self.near = self.best + size, self.best + 2 * size, self.best + 3 * size
        self.far, self.middle = self.near + size, self.near + 2 * size
        return 0

    cdef double search(self, double bound, int64_t effort) except? -1 nogil:
        """Visit up to `effort` boxes depth first. Returns a bound on what is left, or minus infinity."""
        cdef Branch* branches = NULL
        cdef Branch branch
        cdef int64_t at, depth = 0
        self.improved, self.shared = False, 0
        while effort > 0:
            effort -= 1
            self.confine(branches, depth)
            branch.bound = self.bound_box(bound)
            if self.watch.stopped:
                break
            if beats(self.record, branch.bound) and self.choose_branch(&branch):
                branches = <Branch*>self.branch_memory.grow(depth + 1, sizeof(Branch))
                branches[depth] = branch
                depth += 1
            else:
                while (
                    depth
                    and (branches[depth - 1].second or not beats(self.record, branches[depth - 1].bound))
                ):
                    depth -= 1
                if depth == 0:
                    return -INFINITY
                branches[depth - 1].second = True
            bound = branches[depth - 1].bound
        for at in range(depth):
            if not branches[at].second:
                return branches[at].bound
        return bound

    cdef void confine(self, const Branch* branches, int64_t depth) noexcept nogil:
        cdef int64_t at, unit
        for unit in range(self.size):
            self.least[unit], self.most[unit] = 0, self.reach
        for at in range(depth):
            if branches[at].second:
                self.least[branches[at].unit] = branches[at].shift + 1
            else:
                self.most[branches[at].unit] = branches[at].shift
        for unit in range(1, self.size):
            self.least[unit] = max(self.least[unit], self.least[unit - 1])
        for unit in range(self.size - 2, -1, -1):
            self.most[unit] = min(self.most[unit], self.most[unit + 1])

    cdef double bound_box(self, double bound) except? -1 nogil:
        """Lower the bound on the box. If it still beats the record, `near` and `far` disagree on it."""
        cdef int64_t unit, _
        cdef double before
        self.write_cut(self.weights, self.start + self.size, 0)
        bound = min(bound, self.best_path(self.weights, True, self.near))
        for _ in range(ROUNDS):
            if self.watch.stopped or not beats(self.record, bound):
                break
            before = bound
            if self.judge(self.near):
                if not beats(self.record, bound):
                    break
                bound = min(bound, self.best_path(self.cut, True, self.far))
                for unit in range(self.size):
                    self.cut[unit] -= self.weights[unit]
                if self.dot(self.cut, self.far) <= 0:
                    for unit in range(self.size):
                        self.weights[unit] += self.cut[unit]
                    self.near, self.far = self.far, self.near
                    continue
            elif self.best_path(self.cut, False, self.far) < 0:
                return -INFINITY
            bound = self.blend(bound)
            if self.watch.stopped or not beats(self.record, bound):
                break
            self.judge(self.far)
            if before - bound < 0.25 * (before - self.record.revenue):
                break
        return bound

    cdef double blend(self, double bound) except? -1 nogil:
        """Add to the weights the multiple of the cut that bounds best. `near` loses by it, `far` gains."""
        cdef double near = self.head[self.near[0]] + self.dot(self.weights, self.near)
        cdef double far = self.head[self.far[0]] + self.dot(self.weights, self.far)
        cdef double falls = self.dot(self.cut, self.near), rises = self.dot(self.cut, self.far)
        cdef double step, found, slope
        cdef int64_t unit, _
        if not falls < 0 <= rises:
            return bound
        for _ in range(BLEND_STEPS):
            step = max((near - far) / (rises - falls), 0)
            for unit in range(self.size):
                self.trial[unit] = self.weights[unit] + step * self.cut[unit]
            found = self.best_path(self.trial, True, self.middle)
            bound = min(bound, found)
            if (
                not beats(self.record, bound)
                or not found - (near + step * falls) > 0.01 * (bound - self.record.revenue)
            ):
                break
            slope = self.dot(self.cut, self.middle)
            if slope < 0:
                near, falls, self.near, self.middle = found - step * slope, slope, self.middle, self.near
            else:
                far, rises, self.far, self.middle = found - step * slope, slope, self.middle, self.far
        self.weights, self.trial = self.trial, self.weights
        return bound

    cdef bint choose_branch(self, Branch* branch) noexcept nogil:
        """Part `near` from `far` at a drop in quality, so that equal items are never told apart."""
        cdef const double* quality = self.book.quality + self.start
        cdef int64_t unit, shift, differing = 0
        for unit in range(self.size):
            differing += quality[unit + self.near[unit]] != quality[unit + self.far[unit]]
        if differing == 0:
            return False  # two paths of equal qualities disagree only by rounding
        differing //= 2
        for unit in range(self.size):
            differing -= quality[unit + self.near[unit]] != quality[unit + self.far[unit]]
            if differing < 0:
                break
        cdef int64_t last = max(self.near[unit], self.far[unit])
        shift = (self.near[unit] + self.far[unit]) // 2
        while quality[unit + shift] == quality[unit + last]:
            shift -= 1
        while quality[unit + shift] == quality[unit + shift + 1]:
            shift += 1
        branch.unit, branch.shift, branch.second = unit, shift, False
        return True

    cdef double best_path(self, const double* weights, bint with_head, int64_t* path) except? -1 nogil:
        """The most that a linear form reaches in the box, or infinity if the watch stops it."""
        cdef Block* blocks = <Block*>self.block_memory.reserve(self.size, sizeof(Block))
        cdef int64_t unit, count = 0
        # Neighbours of equal weight gain nothing by parting, so they move as one block.
        for unit in range(self.size):
            if (
                unit and weights[unit] == weights[unit - 1] and self.least[unit] == self.least[unit - 1]
                and self.most[unit] == self.most[unit - 1]
            ):
                blocks[count - 1].size += 1
            else:
                blocks[count] = Block(
                    self.start + unit, 1, weights[unit], 0, self.least[unit], self.most[unit]
                )
                count += 1
        if self.watch.expired(32 * self.size + 64) or not self.tracer.trace(
            blocks, count, self.head if with_head else NULL, path
        ):
            memcpy(path, self.least, self.size * 8)
            return INFINITY
        for unit in range(self.size - 1, -1, -1):
            count -= unit + self.start < blocks[count - 1].start
            path[unit] = path[count - 1]
        return self.dot(weights, path) + (self.head[path[0]] if with_head else 0)

    cdef double dot(self, const double* weights, const int64_t* path) noexcept nogil:
        cdef Sum running = Sum(0, 0)
        cdef int64_t unit
        for unit in range(self.size):
            add(&running, weights[unit] * self.book.quality[self.start + unit + path[unit]])
        return running.total + running.lost

    cdef void write_cut(self, double* weights, int64_t count, double less) noexcept nogil:
        """The total price of the last `count` items at the current split, less `less` per unit of quality."""
        cdef const double* value = self.value
        cdef int64_t unit, first = self.size - count, top = self.size - self.last_size
        cdef double share = (count - self.last_size) / <double>(self.last_size - self.shared)
        for unit in range(top):
            weights[unit] = (
                0 if unit < first else value[unit] - less - (value[unit - 1] - value[unit]) * (unit - first)
            )
        for unit in range(top, self.size - self.shared):
            weights[unit] = value[top] - less - share * (value[top - 1] - value[top])
        for unit in range(self.size - self.shared, self.size):
            weights[unit] = value[top] - less + share * (value[top] - self.rival[self.shared])

    cdef bint judge(self, const int64_t* path) noexcept nogil:
        """Price a path. If it is envy-free, offer it and cut with its revenue; else cut with the envy."""
        cdef double* quality = self.quality
        cdef int64_t unit, at, top = self.size - self.last_size, envious = -1
        for unit in range(self.size):
            quality[unit] = self.book.quality[self.start + unit + path[unit]]
        cdef LastBundle bundle = LastBundle(
            quality + top, self.rival, self.last_size, self.value[top], self.value[top - 1]
        )
        cdef double price = top_price(&bundle, self.limits, &self.shared), envy, most = 0

        # A skipped buyer's best bundle is the worst items sold. The smallest demand is listed last.
        cdef Sum worth = Sum(0, 0), paid = Sum(0, 0)
        unit = self.size
        for at in range(self.n_skipped - 1, -1, -1):
            while unit > self.size - self.skipped[at].demand:
                unit -= 1
                if unit < top:
                    price += self.value[unit] * (quality[unit] - quality[unit + 1])
                add(&worth, quality[unit])
                add(&paid, price if unit < top else bundle.value * quality[unit])
            envy = (
                INDIFFERENT * self.skipped[at].value * (worth.total + worth.lost) - (paid.total + paid.lost)
            )
            if envy > most:
                most, envious = envy, at
        if envious >= 0:
            self.write_cut(self.cut, self.skipped[envious].demand, INDIFFERENT * self.skipped[envious].value)
            if self.dot(self.cut, path) < 0:
                return False

        self.write_cut(self.cut, self.start + self.size, 0)
        cdef double revenue = self.head[path[0]] + self.dot(self.cut, path)
        if revenue > self.record.revenue:
            self.record.revenue, self.improved = revenue, True
            memcpy(self.best, path, self.size * 8)
        return True
