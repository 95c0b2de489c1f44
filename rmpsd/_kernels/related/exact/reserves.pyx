"""The bound on a node under reserves, and the exact prices of a path under them.

The labels of the whole classes are extended through the window. That respects every reserve above the last
class, but not the skipped buyers, and in an overpriced last bundle only what each item must satisfy alone.
So it is a relaxation, and branching on the limits closes what it leaves. See docs/derivations.md#labels.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from rmpsd._kernels.common.support cimport Buffer
from rmpsd._kernels.related.exact.forms cimport envy_form, last_surplus, list_last_bundle, window_sum
from rmpsd._kernels.related.exact.incumbent cimport Served, needed_by
from rmpsd._kernels.related.exact.labels cimport Label, Labels, Selection, Stage, margin_of
from rmpsd._kernels.related.exact.winner_sets cimport Form, Subproblem, end_of_limit, slope_of
from rmpsd._kernels.related.path cimport Path, append_step, last_shift, list_pieces, position_of, units_above
from rmpsd._kernels.related.pricing cimport (
    BundlePrices, LastBundle, Piece, keeps_owner, price_bundle, with_leeway
)
from rmpsd._kernels.related.sorted_market cimport quality_at, start_of_lot, total_quality


cdef inline bint may_overprice(Subproblem problem) noexcept nogil:
    """Whether an item of the last class may cost more than it is worth."""
    return problem.undecided >= 0 or problem.winners.overprices


@cython.final
cdef class ReserveBound:
    def __cinit__(self, Subproblem problem not None):
        self.problem, self.market, self.incumbent = problem, problem.market, problem.incumbent
        self.labels = Labels(problem.table, problem.incumbent)
        self.step_memory, self.outcome_memory = Buffer(), Buffer()
        self.piece_memory, self.scratch = Buffer(), Buffer()

    cdef int bound(self) except -1 nogil:
        """Lower the bound of the framed node, and offer the outcomes met."""
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef bint pooled = may_overprice(self.problem)
        cdef double least = self.least_quality() if pooled else 0
        self.path.n_steps, self.earned = 0, INFINITY
        if least < 0:
            self.problem.node.bound = -INFINITY
            return 0
        cdef int64_t source = self.label_window(self.problem.n_served - pooled)
        if source < 0:
            return 0
        cdef int64_t at, best = -1, filled_at = -1
        cdef double revenue, affordable, quality = 0, highest = -INFINITY
        cdef const Label* label
        for at in range(self.labels.stages[source].begin, self.labels.stages[source].end):
            label = self.labels.labels + at
            revenue = label.revenue
            if pooled:
                if label.end != filled_at:
                    quality = self.fill_last(label.end, self.least_margin(label.end), NULL)
                    filled_at = label.end
                affordable = label.allowance * last.size / last.drop if last.drop else INFINITY
                if quality < 0 or with_leeway(affordable) < least:
                    continue
                revenue += slope_of(last) * min(quality, affordable)
            if revenue > highest:
                highest, best = revenue, at
        self.problem.table.watch.expired(
            8 * (self.labels.stages[source].end - self.labels.stages[source].begin)
        )
        self.problem.node.bound = min(self.problem.node.bound, highest + self.labels.stages[source].slack)
        if self.problem.undecided < 0 and self.problem.node.bound > needed_by(self.incumbent):
            if pooled:
                self.offer(best, 0)  # the walk's prices meet these reserves, should the better items fail
            self.earned = self.offer(best, self.least_margin(self.labels.labels[best].end))
        return 0

    cdef void bound_only_path(self) noexcept nogil:
        """The limits leave the node no path that could do better than `path`."""
        cdef double slack = self.labels.stages[self.problem.head].slack
        self.problem.node.bound = min(self.problem.node.bound, self.earned + slack)

    cdef int64_t label_window(self, int64_t n_served) except -2 nogil:
        """Label so many classes of the window. Returns the last stage, or -1 on a stop."""
        cdef int64_t at, limit, source = self.problem.head
        cdef Stage stage
        self.labels.n_stages = self.labels.n_whole
        for at in range(n_served):
            for limit in range(self.problem.n_limits):
                stage = self.stage_in(self.problem.served + at, limit)
                if stage.size > 0:
                    if not self.labels.extend(source, stage):
                        return -1
                    source = self.labels.n_stages - 1
        return source

    cdef Stage stage_in(self, const Served* served, int64_t limit) noexcept nogil:
        """The units of a class that lie under one limit. If there are none, the size is 0 or less."""
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef int64_t start = max(served.start, self.problem.limits[limit].start)
        cdef int64_t most = self.problem.limits[limit].most
        cdef int64_t end = min(served.start + served.size, end_of_limit(self.problem, limit))
        cdef double rest_slope = served[1].rest_slope if served < last else 0
        if end < served.start + served.size:
            rest_slope = served.value
        return Stage(
            start, end - start, served.value, served.drop if start == served.start else 0, last.value,
            self.problem.limits[limit].least, most,
            min(most, served.first_most) if start == served.start else most,
            rest_slope, self.problem.node.most - end, 0, 0, 0
        )

    cdef double least_quality(self) noexcept nogil:
        """That the limits allow the last class, or -1 if no items within them can pay their reserves."""
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef int64_t limit, lot, first_lot, needed, last_position
        cdef double best, margins = 0, quality = 0
        cdef Stage stage
        for limit in range(self.problem.n_limits):
            stage, best = self.stage_in(last, limit), -INFINITY
            if stage.size <= 0:
                continue
            needed = max(min(stage.size, self.problem.node.fewest - stage.start), 0)
            last_position = min(stage.start + stage.size + stage.most, self.market.n_items) - 1
            if stage.start + stage.least <= last_position:
                first_lot = self.market.lot_at(stage.start + stage.least)
                for lot in range(first_lot, self.market.lot_at(last_position) + 1):
                    best = max(best, margin_of(self.market, lot, last.value))
            margins += best * stage.size if best > 0 else best * needed if needed else 0
            quality += total_quality(self.market, stage.start + stage.most, needed) if needed else 0
        return quality if margins >= 0 else -1

    cdef double least_margin(self, int64_t position) noexcept nogil:
        """Below this margin, a reserve would drive the last winner to the item before this position."""
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        if self.problem.undecided >= 0 or last.start == 0:
            return -INFINITY
        cdef int64_t worst = self.problem.node.most - 1 + self.problem.limits[self.problem.n_limits - 1].most
        cdef double above = quality_at(self.market, position - 1)
        cdef double price = (last.value + last.drop) * above - last.drop * quality_at(self.market, worst)
        return last.value * above - with_leeway(price)

    cdef double fill_last(self, int64_t position, double margin, Path* path) except? -2 nogil:
        """Give the last class the best items from a position on. Returns their quality, or -1."""
        cdef int64_t limit
        cdef double quality = 0
        cdef Selection found
        cdef Stage stage
        for limit in range(self.problem.n_limits):
            stage = self.stage_in(self.problem.served + self.problem.n_served - 1, limit)
            if stage.size > 0:
                position = max(position, stage.start + stage.least)
                self.labels.select(&stage, position, margin, &found, path, self.step_memory)
                if found.size < min(stage.size, self.problem.node.fewest - stage.start):
                    return -1
                position, quality = found.end, quality + found.quality
        return quality

    cdef double offer(self, int64_t label, double margin) except? -1 nogil:
        """Make `path` that of a label and a last bundle of this margin, and judge it."""
        self.path = Path(NULL, 0, self.problem.node.most)
        self.labels.trace(label, self.problem.served[0].start, &self.path, self.step_memory)
        cdef int64_t end = self.labels.labels[label].end
        if may_overprice(self.problem) and self.fill_last(end, margin, &self.path) < 0:
            return -INFINITY
        return self.judge()

    cdef double judge(self) except? -1 nogil:
        """The most that an outcome with this path through the window earns. It is offered."""
        cdef const Path* path = &self.path
        cdef const Served* last = self.problem.served + self.problem.n_served - 1
        cdef Form envy, revenue = Form(0, 0, 0, 0, 0)
        cdef LastBundle bundle
        cdef BundlePrices prices
        cdef double surplus = last_surplus(self.problem, &revenue, path)
        cdef bint tempted = False  # whether the last winner could prefer an item of the winner above
        if self.problem.winners.overprices:
            list_last_bundle(self.problem, path, self.piece_memory, &bundle)
            if not price_bundle(&bundle, &prices, self.scratch):
                return -INFINITY
            surplus = bundle.above * bundle.pieces[0].quality - prices.top
            tempted = last.start > 0 and prices.excess > 0
        if tempted and self.problem.n_served > 1:
            if not keeps_owner(&bundle, &prices, quality_at(self.market, position_of(path, last.start - 1))):
                return -INFINITY
            tempted = False
        cdef int64_t at
        for at in range(self.problem.n_skipped):
            envy = envy_form(self.problem.skipped[at], 0, 0)
            if window_sum(self.problem, &envy, path, surplus) < 0:
                return -INFINITY
        cdef double owed = self.surplus_above(surplus)
        cdef int64_t best = self.best_head(owed, &bundle if tempted else NULL, &prices) if owed >= 0 else -1
        if best < 0:
            return -INFINITY
        cdef double earned = window_sum(self.problem, &revenue, path, surplus)
        earned += self.labels.labels[best].revenue
        if earned > self.incumbent.revenue:
            self.keep(best, earned)
        return earned

    cdef int64_t best_head(self, double owed, LastBundle* bundle, BundlePrices* prices) noexcept nogil:
        """The best label above the path that allows this surplus and keeps any bundle's owner, or -1."""
        cdef const Stage* head = self.labels.stages + self.problem.head
        cdef const Label* labels = self.labels.labels
        cdef int64_t at, best = -1, start = self.path.steps[0].start
        # The window's first items may as well be the last copies of their lot.
        cdef int64_t lot = self.market.lot_at(start + self.path.steps[0].shift)
        cdef int64_t latest = start_of_lot(self.market, lot + 1)
        latest -= units_above(&self.path, latest) - start
        for at in range(head.begin, head.end):
            if labels[at].end > latest:
                break
            if labels[at].allowance >= owed and (best < 0 or labels[at].revenue > labels[best].revenue):
                if bundle == NULL or keeps_owner(bundle, prices, quality_at(self.market, labels[at].end - 1)):
                    best = at
        return best

    cdef double surplus_above(self, double surplus) except? -2 nogil:
        """Carry the last surplus up through the window, or return -1 if a price misses its reserve."""
        cdef int64_t at, piece, n_pieces, last = self.problem.n_served - 1
        cdef double owed = 0
        cdef const Served* served
        cdef const Piece* pieces
        for at in range(last, -1, -1):
            served = self.problem.served + at
            if at < last or not self.problem.winners.overprices:
                n_pieces = list_pieces(
                    self.market, &self.path, served.start, served.start + served.size, self.scratch
                )
                pieces = <Piece*>self.scratch.data
                for piece in range(n_pieces):
                    if with_leeway(served.value * pieces[piece].quality) - pieces[piece].reserve < owed:
                        return -1
            if at < last:
                surplus = served.drop * quality_at(self.market, position_of(&self.path, served.start))
            owed += surplus
        return max(owed, 0)

    cdef int keep(self, int64_t label, double revenue) except -1 nogil:
        cdef Path whole = Path(NULL, 0, self.path.end)
        cdef int64_t at, shift
        self.labels.trace(label, 0, &whole, self.outcome_memory)
        for at in range(self.path.n_steps):
            shift = max(self.path.steps[at].shift, last_shift(&whole))
            append_step(&whole, self.outcome_memory, self.path.steps[at].start, shift)
        return self.incumbent.keep(revenue, &self.problem.winners, &whole, 0)
