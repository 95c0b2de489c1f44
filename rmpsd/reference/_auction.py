"""The ascending auction by successive shortest paths.

Every buyer who has chosen holds a best bundle, and only the stock can be exceeded. Dijkstra's method raises
the price of an oversold lot, and of each lot that its holders would turn to, until a chain of swaps reaches a
spare copy or a buyer gives way. With sizes a chain can leave other lots oversold, which are relieved in turn.
"""

import math
from heapq import heappop, heappush
from operator import itemgetter

from rmpsd._base.matrix import Bidding, Cells
from rmpsd._base.types import Clock
from rmpsd.reference._cells import ROUNDING, Bundles, best_copies, limits_of, row_of, size_of
from rmpsd.reference._numbers import Number

# After so many searches that gain nothing, items may be going round among tied lots, and prices must rise.
_SHUFFLES = 20


class Auction:
    def __init__(self, cells: Cells, prices: list[Number], stock: list[int], rule: Bidding) -> None:
        self.cells, self.prices, self.stock = cells, prices, stock
        self.whole, self.insisting = cells.complete or cells.closed, rule == Bidding.INSISTING
        self.floor = (
            0 if rule == Bidding.PLAIN else -math.inf if self.whole or self.insisting else -min(prices)
        )
        """No threshold falls below it. A cell that is left out can give no more."""
        self.sold, self.largest = [0] * len(stock), int(cells.sizes.max(initial=1))
        self.holders: list[set[int]] = [set() for _ in stock]
        self.bundles: Bundles = {}
        self.rows: dict[int, dict[int, Number]] = {}
        self.ranked: dict[int, list[tuple[int, Number]]] = {}
        """Each buyer's lots with their gains when it chose, from the highest."""
        self.rooms: dict[int, dict[int, int]] = {}
        self.thresholds: dict[int, Number] = {}
        self.waiting = list(range(len(cells.demands)))[::-1]

    def run(self, clock: Clock | None, searches: float) -> bool:
        """False if it was stopped, or took more than so many searches."""
        while self.waiting:  # only a buyer who leaves for good calls others back
            lots, lowest, shuffles = self._choose(self.waiting.pop()), math.inf, 0
            while not (clock is not None and clock.expired()):
                if not (lots := [lot for lot in dict.fromkeys(lots) if self.sold[lot] > self.stock[lot]]):
                    break
                if (searches := searches - 1) < 0:
                    return False
                source, excess = lots[-1], sum(self.sold[lot] - self.stock[lot] for lot in lots)
                shuffles, lowest = (shuffles + 1) * (excess >= lowest), min(excess, lowest)
                tied = 1000 * ROUNDING * self.rows[min(self.holders[source])][source]
                dearer = self.prices[source] + tied
                lots += self._relieve(source, tied if shuffles >= _SHUFFLES else -math.inf)
                lowest = math.inf if self.prices[source] > dearer else lowest
            else:
                return False
        return True

    def _choose(self, buyer: int) -> list[int]:
        row, room = row_of(self.cells, buyer), limits_of(self.cells, buyer, self.stock)
        gains, demand = (
            {lot: value - self.prices[lot] for lot, value in row.items()},
            int(self.cells.demands[buyer]),
        )
        self.ranked[buyer] = sorted(gains.items(), key=itemgetter(1), reverse=True)
        best = best_copies(gains, room, demand)
        self.rows[buyer], self.rooms[buyer], self.bundles[buyer] = row, room, {}
        self.thresholds[buyer] = min((gains[lot] for lot in best), default=-math.inf)
        gainful = self.insisting or sum((gains[lot] + ROUNDING * row[lot]) * best[lot] for lot in best) > 0
        if not (sum(best.values()) == demand and gainful and self.thresholds[buyer] >= self.floor):
            self._leave(buyer)
            return []
        for lot, copies in best.items():
            self._transfer(buyer, lot, copies)
        return list(best)

    def _transfer(self, buyer: int, lot: int, copies: int) -> None:
        bundle = self.bundles[buyer]
        bundle[lot] = bundle.get(lot, 0) + copies
        self.sold[lot] += copies
        self.holders[lot].add(buyer)
        if not bundle[lot]:
            del bundle[lot]
            self.holders[lot].remove(buyer)

    def _release(self, buyer: int) -> None:
        for lot, copies in list(self.bundles[buyer].items()):
            self._transfer(buyer, lot, -copies)

    def _leave(self, buyer: int) -> None:
        """If the floor has kept the buyer out, its good lots rise until its poor ones cancel them."""
        self._release(buyer)
        del self.ranked[buyer]
        row, room, demand = self.rows.pop(buyer), self.rooms.pop(buyer), int(self.cells.demands[buyer])
        gains = {lot: value - self.prices[lot] for lot, value in row.items() if room[lot]}
        best = best_copies(
            {lot: gain for lot, gain in gains.items() if self.whole or gain > self.floor}, room, demand
        )
        missing, parts = demand - sum(best.values()), [gains[lot] * best[lot] for lot in best]
        if self.floor == -math.inf or (missing and self.whole):
            return
        good, poor = (
            sum(max(part, 0) for part in parts),
            -sum(min(part, 0) for part in [*parts, missing * self.floor]),
        )
        for lot in gains if good > poor else ():
            if gains[lot] * (1 - poor / good) > 10 * ROUNDING * row[lot]:
                self.prices[lot] = row[lot] - gains[lot] * (poor / good)
                for holder in sorted(self.holders[lot]):
                    self._release(holder)
                    self.waiting.append(holder)

    def _relieve(self, source: int, least: float) -> list[int]:
        """One search from an oversold lot, for room from the rise `least` on. Returns the lots it filled.

        A step is a buyer and the lot that it gives up.
        """
        heap: list[tuple[Number, bool, int, tuple[int, int]]] = [(0, False, source, (-1, -1))]
        lots: dict[int, Number] = {}
        buyers: dict[int, Number] = {}
        steps: dict[int, tuple[int, int]] = {}
        budgets: dict[int, list[Number]] = {}
        end, way_out = math.inf, (-1, -1, -1)
        while heap and heap[0][0] < end:
            rise, is_buyer, node, step = heappop(heap)
            if node in (buyers if is_buyer else lots):
                continue
            if is_buyer:
                buyers[node], bundle, level = rise, self.bundles[node], rise + self.thresholds[node]
                if level - self.floor < end:
                    end, way_out = max(level - self.floor, rise), (*step, -1)
                row, size = self.rows[node], size_of(self.cells, node)
                for lot, gain in self.ranked[node]:
                    if level - gain > end:  # prices have only risen, so no later lot is nearer
                        break
                    key = max(level - row[lot] + self.prices[lot], rise)
                    if key <= end and lot not in lots and bundle.get(lot, 0) < self.rooms[node][lot]:
                        if self._has_room(lot, self.largest if key > rise else size) and key >= least:
                            end, way_out = key, (*step, lot)
                        else:
                            heappush(heap, (key, False, lot, step))
                continue
            if self._has_room(node, size_of(self.cells, step[0])) and rise >= least:
                end, way_out = rise, (*step, node)
                break
            lots[node], steps[node] = rise, step
            for buyer in sorted(self.holders[node]):
                slack = self.rows[buyer][node] - self.prices[node] - self.thresholds[buyer]
                heappush(heap, (rise + max(slack, 0), True, buyer, (buyer, node)))
                if not self.insisting:
                    budget, copies = budgets.get(buyer) or [self._utility(buyer), 0]
                    held = self.bundles[buyer][node]
                    budget, copies = budgets[buyer] = [budget + held * rise, copies + held]
                    if budget / copies < end:
                        end, way_out = max(budget / copies, rise), (buyer, node, -1)
        if end == math.inf:  # those who insist cannot all be served
            self._leave(min(self.holders[source]))
            return []
        for lot, rise in lots.items():
            self.prices[lot] += max(end - rise, 0)
        for buyer, rise in buyers.items():
            self.thresholds[buyer] -= max(end - rise, 0)
        if way_out[2] >= 0:
            return self._augment(source, way_out, steps)
        self._leave(way_out[0])
        return []

    def _has_room(self, lot: int, copies: int) -> bool:
        return self.sold[lot] + copies <= self.stock[lot]

    def _utility(self, buyer: int) -> Number:
        """With the benefit of rounding, so that a winner who is indifferent stays."""
        row, bundle = self.rows[buyer], self.bundles[buyer]
        return sum((row[lot] * (1 + 10 * ROUNDING) - self.prices[lot]) * bundle[lot] for lot in bundle)

    def _augment(
        self, source: int, last: tuple[int, int, int], steps: dict[int, tuple[int, int]]
    ) -> list[int]:
        path = [last]
        while path[-1][1] != source:
            path.append((*steps[path[-1][1]], path[-1][1]))
        bounds = [self.sold[source] - self.stock[source], self.stock[last[2]] - self.sold[last[2]]]
        for buyer, given, taken in path:
            bounds += self.bundles[buyer][given], self.rooms[buyer][taken] - self.bundles[buyer].get(taken, 0)
        for buyer, given, taken in path:
            copies = max(min(bounds) // (size := size_of(self.cells, buyer)), 1) * size
            self._transfer(buyer, given, -copies)
            self._transfer(buyer, taken, copies)
        return [taken for _, _, taken in path]
