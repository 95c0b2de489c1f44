"""Best-first branch and bound over the winners, and then over how many items are sold from the best lots.

It never lists the copies. Its bounds take one linear form at a time and no multipliers, so it is slow where
skipped buyers or reserves bind on large lots or on many. docs/derivations.md#winner-sets has the rule by
which it lists the winners.
"""

import heapq
import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate, count

from rmpsd._base.tuning import GAP_USED, SAME_REVENUE
from rmpsd._base.types import Clock
from rmpsd.reference._numbers import Number
from rmpsd.reference._paths import Box, Stock
from rmpsd.reference._winners import Entry, LotMarket, Winners
from rmpsd.reference.knapsack import Knapsack
from rmpsd.reference.rows import Block, tick, until_stopped


class Search:
    """If the clock stops it, `entries` and `bound` are still an outcome and a bound.

    Unless it is `exact`, it only seeks the best prefix, and bounds the rest.
    """

    def __init__(
        self, market: LotMarket, known: Number, exact: bool, gap: Number, clock: Clock | None
    ) -> None:
        self.market, self.revenue, self._exact = market, known, exact
        self._tick = partial(tick, clock)
        self.entries: list[Entry] = []
        self._stock = Stock(market.qualities, market.counts, self._tick)
        self._queue: list[tuple[Number, int, Callable[[], None]]] = []
        self._tickets, self._unsearched = count(), 0
        self._rounding = SAME_REVENUE if market.floats else 0
        margin = 1 + self._rounding + (GAP_USED * gap if exact and gap else 0)
        self.bound = self._bound_by_records()
        self._offer_gapless()
        with until_stopped(clock):
            self._add_roots()
            while True:
                self.bound = min(self.bound, max(-self._queue[0][0] if self._queue else 0, self._unsearched))
                if not self._queue or -self._queue[0][0] <= self.revenue * margin:
                    break
                if clock is not None:
                    clock.report(self.revenue, self.bound)
                self._tick()
                heapq.heappop(self._queue)[2]()
        if self.bound - self.revenue <= self._rounding * self.bound:
            self.bound = self.revenue

    def _add(self, bound: Number, step: Callable[..., None], *arguments: object) -> None:
        """The step gets the bound first."""
        if bound > self.revenue:
            task: Callable[[], None] = partial(step, bound, *arguments)
            heapq.heappush(self._queue, (-bound, -next(self._tickets), task))

    def _offer(self, winners: Winners, sold: list[int]) -> None:
        entries = self.market.price(winners, sold)
        if entries and (revenue := sum(copies * price for *_, copies, price in entries)) > self.revenue:
            self.revenue, self.entries = revenue, entries

    def _bound_by_records(self) -> Number:
        """The revenue if each unit added what it adds to the record of the revenue curve."""
        market, rises, sold, peak = self.market, [], 0, 0
        for value, buyers in market.classes:
            size = min(sum(market.demands[at] for at in buyers), market.n_items - sold)
            if size and (height := value * (sold + size)) > peak:
                rises.append(Block(sold, size, (height - peak) / size, 0))
                peak = height
            sold += size
        return self._stock.value_of(rises, list(accumulate(market.counts, initial=0)))

    def _offer_gapless(self) -> None:
        """A first outcome: the classes up to the revenue curve's peak get the best lots they can pay."""
        market = self.market
        totals = [sum(market.demands[at] for at in buyers) for _, buyers in market.classes]
        ends = [end for end in accumulate(totals) if end <= market.n_items]
        for _, last in sorted(((-end * market.classes[at][0], at) for at, end in enumerate(ends)))[:1]:
            lots = zip(market.qualities, market.counts, market.reserves, strict=True)
            value, winners = market.classes[last][0], Winners()
            starts = list(accumulate((n * (value * quality >= low) for quality, n, low in lots), initial=0))
            for (value, buyers), total, end in zip(market.classes, totals, ends[: last + 1], strict=False):
                winners = winners.serving(buyers, total, value) if end <= starts[-1] else winners
            if winners.blocks:
                self._offer(winners, [min(start, winners.sold) for start in starts])

    def _add_roots(self) -> None:
        """One for each class that can be the last served, or the first not served whole."""
        whole = Winners()
        for at, (value, buyers) in enumerate(self.market.classes):
            total = sum(self.market.demands[buyer] for buyer in buyers)
            left = min(total, self.market.n_items - whole.sold)
            if self.market.relaxed:
                self._add_box(whole.serving(buyers, left, value), whole.sold + 1)
            else:
                self._add_tail(whole, at, left)
            whole = whole.serving(buyers, total, value)
            if whole.sold >= self.market.n_items:
                break

    def _add_tail(self, above: Winners, at: int, left: int) -> None:
        """Up to `left` more items go to the classes from `at` on. One buyer of the first would pay most."""
        classes, demands = self.market.classes, self.market.demands
        while self._exact and at < len(classes):
            if (smallest := min(demands[buyer] for buyer in classes[at][1])) <= left:
                break
            above, at = above._replace(skipped=(*above.skipped, (classes[at][0], smallest))), at + 1
        if at < len(classes):
            stand_in = above.serving((), left, classes[at][0])._replace(rivals=())
            if stand_in.blocks[-1].value * left > stand_in.blocks[-1].rent:  # else it only loses
                self._add(self._bound(stand_in, above.sold + 1), self._serve, above, at, left)

    def _bound(self, winners: Winners, fewest: int) -> Number:
        """On a sale of at least so many of the winners' items, reserves aside."""
        for value, demand in winners.skipped:
            if demand <= fewest:
                envy = winners.form(0, fewest - demand, self.market.bid(value))
                if self._stock.best_path(envy, fewest)[0] < 0:
                    return -math.inf
        return self._stock.bound(winners.form(), fewest, self.revenue)

    def _serve(self, bound: Number, above: Winners, at: int, left: int) -> None:
        """The class is the last, or its smallest members win and the next wants more than the whole tail."""
        market, (value, buyers) = self.market, self.market.classes[at]
        rising = sorted(buyers, key=market.demands.__getitem__)
        demands = [market.demands[buyer] for buyer in rising]
        knapsack = Knapsack(demands, left, self._tick)
        totals = knapsack.totals[1:]
        if not self._exact:
            self._unsearched = max(self._unsearched, bound)
        elif demands[0] > 1:
            alone = above.serving(rising[:1], totals.pop(0), value)
            self._add_box(alone._replace(rivals=market.rivals_of(at, demands[0])), alone.sold)
        if totals:
            self._add(bound, self._end, above, value, rising, knapsack, totals)
        for n_winners, total in enumerate(accumulate(demands, initial=0) if self._exact else ()):
            loser = demands[n_winners : n_winners + 1]
            if (rest := min([left, *(demand - 1 for demand in loser)]) - total) > 0:
                winners = above.serving(rising[:n_winners], total, value)
                skipped = (*winners.skipped, *((value, demand) for demand in loser))
                self._add_tail(winners._replace(skipped=skipped), at + 1, rest)

    def _end(
        self,
        _: Number,
        above: Winners,
        value: Number,
        buyers: list[int],
        knapsack: Knapsack,
        totals: list[int],
    ) -> None:
        """The last class gets one of some totals, at the walk's prices."""
        if len(totals) == 1:
            winners = above.serving([buyers[at] for at in knapsack.winners(totals[0])], totals[0], value)
            self._add_box(winners, winners.sold)
            return
        for half in totals[: len(totals) // 2], totals[len(totals) // 2 :]:
            bound = self._bound(above.serving((), half[-1], value), above.sold + half[0])
            self._add(bound, self._end, above, value, buyers, knapsack, half)

    def _add_box(self, winners: Winners, fewest: int) -> None:
        self._add(self._bound(winners, fewest), self._open, winners, fewest)

    def _open(self, bound: Number, winners: Winners, fewest: int) -> None:
        n_lots = len(self.market.lots)
        box = Box([0] * n_lots + [fewest], [0] + [winners.sold] * n_lots, self.market.counts)
        self._search(bound, winners, box, 0)

    def _search(self, bound: Number, winners: Winners, given: Box, split: int) -> None:
        """Offer the best path at one split, and part it from the best path of the form that it violates."""
        market, box = self.market, self.market.within_reserves(winners, given)
        if box is None:
            return
        stock = self._stock if box.stock == market.counts else Stock(market.qualities, box.stock, self._tick)
        reached, near = stock.best_path(winners.form(split), box.fewest[-1], box)
        bound, far = min(bound, reached), near
        if bound <= self.revenue:
            return
        earned, split = min((stock.value_of(winners.form(size), near), size) for size in winners.splits(near))
        forms = [
            winners.form(split, winners.sold - demand, market.bid(value))
            for value, demand in winners.skipped
            if demand <= winners.sold
        ]
        if envy := next((form for form in forms if stock.value_of(form, near) < 0), None):
            slack, far = stock.best_path(envy, box.fewest[-1], box)
            if slack < 0:
                return
        else:
            if earned > self.revenue:
                self._offer(winners, near)
            if bound <= self.revenue * (1 + self._rounding):
                return
            if earned < reached:
                reached, far = stock.best_path(winners.form(split), box.fewest[-1], box)
                bound = min(bound, reached)
        for half in self._halves(box, near, far):
            self._add(bound, self._search, winners, half, split)

    def _halves(self, box: Box, near: list[int], far: list[int]) -> tuple[Box, ...]:
        """Part two paths at a drop in quality. If they are alike, halve the range that leaves most open."""
        drops = self.market.drops
        if parting := [lot + 1 for lot, drop in enumerate(drops) if drop and near[lot + 1] != far[lot + 1]]:
            lots = parting[len(parting) // 2]
            return box.parted(lots, (near[lots] + far[lots] - 1) // 2)
        # A count matters by the drop below its lot, and through reserves even where there is none.
        least = self.market.qualities[0] / 1000 or 1
        spans = [most - fewest for fewest, most in zip(box.fewest, box.most, strict=True)]
        lots = 1 + max(range(len(drops)), key=lambda lot: spans[lot + 1] * (drops[lot] + least))
        return box.parted(lots, box.fewest[lots] + spans[lots] // 2) if spans[lots] else ()
