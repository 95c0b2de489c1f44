"""Markets of large lots or with reserves: branch and bound over the winners, then over the counts sold.

It never lists the copies. Its bounds are simple, so it suits a few lots, and takes very long on many.
"""

import heapq
import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import accumulate, count, pairwise
from typing import Any, NamedTuple

from rmpsd._base.types import Clock
from rmpsd.reference import pricing
from rmpsd.reference._book import classes_of
from rmpsd.reference._levels import Box, Curve
from rmpsd.reference._numbers import INDIFFERENT, LEEWAY, Number, plain
from rmpsd.reference.rows import OutOfTime, until_stopped

Entry = tuple[int, int, int, Number]
"""A lot, a buyer, a quantity and the price of one copy."""


class LotMarket:
    """Lots from the best, and classes from the highest."""

    def __init__(
        self,
        values: list[Number],
        demands: list[int],
        qualities: list[Number],
        counts: list[int],
        reserves: Any,
        floor: Number,
        relaxed: bool,
    ) -> None:
        reserves = [0] * len(counts) if reserves is None else plain(reserves)
        self.lots = sorted(
            (lot for lot, n in enumerate(counts) if n), key=lambda lot: (-qualities[lot], reserves[lot])
        )
        self.qualities, self.counts, self.reserves = (
            [row[lot] for lot in self.lots] for row in (qualities, counts, reserves)
        )
        self.drops = [upper - lower for upper, lower in pairwise([*self.qualities, 0])]
        self.n_items, self.floor, self.relaxed = sum(counts), floor, relaxed
        self.demands = [min(demand, self.n_items) for demand in demands] if relaxed else demands
        self.classes = classes_of(values, self.demands, self.n_items, floor) if self.n_items else []


class _Winners(NamedTuple):
    buyers: tuple[int, ...] = ()
    ends: tuple[int, ...] = ()
    """The number of units up to the end of each class served."""
    values: tuple[Number, ...] = ()
    skipped: tuple[tuple[Number, int], ...] = ()
    """Value and demand of the losers above the last winner."""
    rivals: tuple[tuple[Number, int], ...] | None = None
    """Likewise of those below it, if it wins alone and can be overpriced."""

    @property
    def sold(self) -> int:
        return self.ends[-1] if self.ends else 0

    def serving(self, buyers: Any, total: int, value: Number) -> "_Winners":
        if not total:
            return self
        return _Winners(
            (*self.buyers, *buyers), (*self.ends, self.sold + total), (*self.values, value), self.skipped
        )

    def curve(self, pooled: bool) -> Curve:
        return Curve(list(self.ends), list(self.values), pooled)


class LotSearch:
    """If the clock stops it, `entries` and `bound` are still an outcome and a bound."""

    def __init__(
        self, market: LotMarket, known: Number, exact: bool, gap: Number, clock: Clock | None
    ) -> None:
        self.market, self.revenue, self._exact, self._clock = market, known, exact, clock
        self.entries: list[Entry] = []
        self._queue: list[tuple[Number, int, Callable[[], None]]] = []
        self._tickets, self._unsearched = count(), 0
        self.bound = sum(map(math.prod, zip(market.qualities, market.counts, strict=True)))
        self.bound *= market.classes[0][0] if market.classes else 0
        self._offer_gapless()
        with until_stopped(clock):
            self._add_roots()
            while self._queue and -self._queue[0][0] > self.revenue * (1 + 0.999 * gap * exact + 1e-13):
                self.bound = min(self.bound, max(-self._queue[0][0], self._unsearched))
                heapq.heappop(self._queue)[2]()
                self._tick()
            self.bound = min(self.bound, max(-self._queue[0][0] if self._queue else 0, self._unsearched))

    def _tick(self) -> None:
        if self._clock is not None and self._clock.expired():
            raise OutOfTime

    def _add(self, bound: Number, step: Callable[..., None], *arguments: object) -> None:
        if bound > self.revenue:
            task: Callable[[], None] = partial(step, *arguments)
            heapq.heappush(self._queue, (-bound, -next(self._tickets), task))

    def _box(self, fewest: int, most: int) -> Box:
        n_lots = len(self.market.lots)
        return Box([0] * n_lots + [fewest], [0] + [most] * n_lots, self.market.counts)

    def _offer_gapless(self) -> None:
        """A first outcome: the best items go to the whole classes up to the peak of the revenue curve."""
        market = self.market
        ends = list(accumulate(sum(market.demands[at] for at in buyers) for _, buyers in market.classes))
        heights = [
            end * value for end, (value, _) in zip(ends, market.classes, strict=True) if end <= market.n_items
        ]
        if heights:
            served = market.classes[: heights.index(max(heights)) + 1]
            buyers = tuple(buyer for _, members in served for buyer in members)
            winners = _Winners(buyers, tuple(ends[: len(served)]), tuple(value for value, _ in served))
            sold = [min(count, winners.sold) for count in accumulate(market.counts, initial=0)]
            self._offer(winners, winners.curve(False), sold)

    def _add_roots(self) -> None:
        """One for each class that can be the last served, or the first not served whole."""
        whole = _Winners()
        for at, (value, buyers) in enumerate(self.market.classes):
            total = sum(self.market.demands[buyer] for buyer in buyers)
            left = min(total, self.market.n_items - whole.sold)
            if self.market.relaxed:
                self._add_box(
                    whole.serving(buyers, left, value), self._box(whole.sold + 1, whole.sold + left)
                )
            else:
                self._add_open(whole, at, left)
            whole = whole.serving(buyers, total, value)
            if whole.sold >= self.market.n_items:
                break
            self._tick()

    def _add_open(self, above: _Winners, at: int, left: int) -> None:
        """Up to `left` more items go to the classes from `at` on. One buyer of the first would pay most."""
        classes, demands = self.market.classes, self.market.demands
        while at < len(classes) and (smallest := min(demands[buyer] for buyer in classes[at][1])) > left:
            above, at = above._replace(skipped=(*above.skipped, (classes[at][0], smallest))), at + 1
        if at < len(classes):
            winners = above.serving((), left, classes[at][0])
            box = self._box(above.sold + 1, winners.sold).tightened()
            assert box is not None
            bound = self._bound(winners, winners.curve(True), box)
            self._add(bound, self._serve, above, at, left, bound)

    def _serve(self, above: _Winners, at: int, left: int, bound: Number) -> None:
        """Try each total of a class, made up so that its smallest loser is largest."""
        (value, buyers), demands = self.market.classes[at], self.market.demands
        ways: dict[int, tuple[Number, tuple[int, ...]]] = {0: (math.inf, ())}
        for buyer in buyers:
            self._tick()
            wins = {
                total + demands[buyer]: (loser, (*chosen, buyer)) for total, (loser, chosen) in ways.items()
            }
            ways = {total: (min(loser, demands[buyer]), chosen) for total, (loser, chosen) in ways.items()}
            ways |= {total: max(way, ways.get(total, way)) for total, way in wins.items() if total <= left}
        if not self._exact:
            self._unsearched = max(self._unsearched, bound)
            if above.skipped:
                return
        for total, (loser, chosen) in ways.items():
            self._tick()
            winners = above.serving(chosen, total, value)
            if total:
                alone = self._exact and total == min(demands[buyer] for buyer in buyers)
                rivals = self._rivals(at, total) if alone else None
                self._add_box(winners._replace(rivals=rivals), self._box(winners.sold, winners.sold))
            if self._exact and (rest := min(left - total, loser - 1)):
                self._add_open(winners._replace(skipped=(*winners.skipped, (value, loser))), at + 1, rest)

    def _rivals(self, at: int, size: int) -> tuple[tuple[Number, int], ...]:
        market = self.market
        losers = [
            (value, min(market.demands[buyer] for buyer in buyers))
            for value, buyers in market.classes[at + 1 :]
        ]
        rivals: list[tuple[Number, int]] = []
        for value, demand in [*losers, (min(market.floor, market.classes[at][0]), 1)]:
            if demand < (rivals[-1][1] if rivals else size):
                rivals.append((value, demand))
        return tuple(rivals)

    def _bound(self, winners: _Winners, curve: Curve, box: Box) -> Number:
        sold = box.fewest[-1]
        for value, demand in winners.skipped:
            if demand <= sold and curve.bound(self.market.drops, box, sold - demand, value * INDIFFERENT) < 0:
                return -math.inf
        return curve.bound(self.market.drops, box)

    def _add_box(self, winners: _Winners, given: Box, split: tuple[int, Number] = (0, 0)) -> None:
        curve = winners.curve(winners.rivals is not None)
        if (box := self._within_reserves(curve, given)) is not None:
            curves = [curve, replace(curve, split=split[0], rival=split[1])][: 1 + bool(split[0])]
            self._add(min(self._bound(winners, curve, box) for curve in curves), self._search, winners, box)

    def _within_reserves(self, curve: Curve, given: Box) -> Box | None:
        """Withhold the lots that cannot reach their reserve. None if the last bundle cannot pay its own."""
        market, box = self.market, given.tightened()
        if box is None or not any(market.reserves):
            return box
        stock, price, margin = box.stock.copy(), 0, 0
        for lot in reversed(range(len(stock))):
            price += market.drops[lot] * curve.best(curve.price, box.fewest[lot + 1], box.most[lot + 1])[0]
            if box.most[lot + 1] <= curve.walked and price * LEEWAY < market.reserves[lot]:
                stock[lot] = 0
            gain = curve.values[-1] * market.qualities[lot] * LEEWAY - market.reserves[lot]
            lower, upper = (
                (box.fewest[lot], box.most[lot + 1]) if gain > 0 else (box.most[lot], box.fewest[lot + 1])
            )
            margin += gain * max(min(upper - max(lower, curve.walked), stock[lot]), 0)
        return box._replace(stock=stock).tightened() if margin >= 0 else None

    def _search(self, winners: _Winners, box: Box) -> None:
        """Try a likely sale of the box, and halve the range that leaves most open."""
        curve, sold = winners.curve(winners.rivals is not None), [0]
        for stock, fewest, most in zip(box.stock, box.fewest[1:], box.most[1:], strict=True):
            sold.append(curve.best(curve.paid, max(fewest, sold[-1]), min(most, sold[-1] + stock))[1])
        split = self._offer(winners, curve, sold)
        spans = [most - fewest for fewest, most in zip(box.fewest[1:], box.most[1:], strict=True)]
        # A count matters by the drop below its lot, and through reserves even where there is none.
        weights = [drop + 1e-3 * self.market.qualities[0] + 1e-300 for drop in self.market.drops]
        at = 1 + max(range(len(spans)), key=lambda lot: spans[lot] * weights[lot])
        if box.fewest[at] < box.most[at]:
            middle = (box.fewest[at] + box.most[at]) // 2
            self._add_box(winners, box._replace(most=[*box.most[:at], middle, *box.most[at + 1 :]]), split)
            self._add_box(
                winners, box._replace(fewest=[*box.fewest[:at], middle + 1, *box.fewest[at + 1 :]]), split
            )

    def _offer(self, winners: _Winners, curve: Curve, sold: list[int]) -> tuple[int, Number]:
        """Price a sale exactly, and keep it if it is the best. Returns the split that bounds it best."""
        market, rivals = self.market, winners.rivals or ()
        point = Box(sold, sold, market.counts)
        sizes = {
            0,
            *(demand for _, demand in rivals),
            *(sold[-1] - end for end in sold if rivals and end > curve.walked),
        }
        splits = [(size, next((value for value, demand in rivals if demand <= size), 0)) for size in sizes]
        earned, split = min(
            (replace(curve, split=s, rival=r).bound(market.drops, point), (s, r)) for s, r in splits
        )
        if earned <= self.revenue:
            return split
        held = list(accumulate(market.demands[buyer] for buyer in winners.buyers))
        spans = list(pairwise(sorted({*sold, *(end for end in held if end < sold[-1])})))
        lots = [bisect_right(sold, start) - 1 for start, _ in spans]
        prices = pricing.lot_prices(
            [curve.values[bisect_right(curve.ends, start)] for start, _ in spans],
            [market.qualities[lot] for lot in lots],
            [end - start for start, end in spans],
            [market.reserves[lot] for lot in lots],
            sum(start >= curve.walked for start, _ in spans),
            [value for value, _ in rivals],
            [demand for _, demand in rivals],
        )
        if prices is not None:
            priced = list(zip(spans, lots, prices, strict=True))
            if not any(self._envies(*loser, priced) for loser in winners.skipped):
                self._keep(winners, held, priced)
        return split

    def _envies(self, value: Number, demand: int, priced: list[tuple[tuple[int, int], int, Number]]) -> bool:
        first = priced[-1][0][1] - demand
        gains = (
            max(end - max(start, first), 0) * (value * INDIFFERENT * self.market.qualities[lot] - price)
            for (start, end), lot, price in priced
        )
        return first >= 0 and sum(gains) > 0

    def _keep(
        self, winners: _Winners, held: list[int], priced: list[tuple[tuple[int, int], int, Number]]
    ) -> None:
        revenue = sum((end - start) * price for (start, end), _, price in priced)
        if revenue > self.revenue:
            price_of = {lot: price for _, lot, price in priced}
            self.revenue, self.entries = (
                revenue,
                [
                    (
                        self.market.lots[lot],
                        winners.buyers[bisect_right(held, start)],
                        end - start,
                        price_of[lot],
                    )
                    for (start, end), lot, _ in priced
                ],
            )
