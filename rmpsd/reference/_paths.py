"""The best path of a linear form over lots of any size, within a box of counts.

An allocation is given as `sold`: for each number of lots from the best, how many items are sold from them.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from rmpsd._base.tuning import KEPT_CORNERS
from rmpsd.reference._numbers import Number
from rmpsd.reference.rows import Block


class Box(NamedTuple):
    fewest: list[int]
    """For each number of lots from the best, the fewest items sold from them."""
    most: list[int]
    stock: list[int]
    """By lot, the copies that may be sold."""

    def tightened(self) -> "Box | None":
        """Counts never fall, and rise by a lot's stock at most. None if that leaves no sale."""
        fewest, most = self.fewest.copy(), self.most.copy()
        for lot, stock in enumerate(self.stock):
            fewest[lot + 1], most[lot + 1] = max(fewest[lot : lot + 2]), min(most[lot + 1], most[lot] + stock)
        for lot, stock in reversed(list(enumerate(self.stock))):
            fewest[lot], most[lot] = max(fewest[lot], fewest[lot + 1] - stock), min(most[lot : lot + 2])
        return Box(fewest, most, self.stock) if all(map(int.__le__, fewest, most)) else None

    def parted(self, lots: int, count: int) -> tuple["Box", "Box"]:
        """At most `count` items are sold from so many lots, or more."""
        return (
            self._replace(most=[*self.most[:lots], count, *self.most[lots + 1 :]]),
            self._replace(fewest=[*self.fewest[:lots], count + 1, *self.fewest[lots + 1 :]]),
        )


class _Stretch(NamedTuple):
    block: Block
    least: int
    """The shifts that it may take."""
    most: int


@dataclass
class _Row:
    """The shifts at which some stretches earn more than at any lower one."""

    shifts: list[int]
    revenues: list[Number]
    below: dict[_Stretch, "_Row"] = field(default_factory=dict)


class Stock:
    """Lots from the best, followed by endless items of quality 0. A unit that lands on those is not sold."""

    def __init__(self, qualities: list[Number], counts: list[int], tick: Callable[[], None]) -> None:
        self.counts, self._qualities, self._tick = counts, [*qualities, 0], tick
        self._starts = list(accumulate(counts, initial=0))
        self._above = list(accumulate(map(math.prod, zip(qualities, counts, strict=True)), initial=0))
        self._top, self._kept = _Row([0], [0]), 0

    def best_path(self, blocks: list[Block], fewest: int, box: Box | None = None) -> tuple[Number, list[int]]:
        """The most that the blocks earn with at least `fewest` items in a tightened box, and their shifts."""
        rows, stretches = self._rows(blocks, fewest, box)
        shift, steps = rows[-1].shifts[-1], []
        for row, stretch in zip(rows[::-1], stretches[::-1], strict=False):
            shift = row.shifts[bisect_right(row.shifts, shift) - 1]
            steps.append((stretch.block, shift))
        sold: list[int] = []
        for block, shift in reversed(steps):
            end = bisect_left(self._starts, block.start + block.size + shift)
            sold += [max(start - shift, block.start) for start in self._starts[len(sold) : end]]
        sold += [blocks[-1].start + blocks[-1].size] * (len(self._starts) - len(sold))
        return self.value_of(blocks, sold), sold

    def bound(self, blocks: list[Block], fewest: int, needed: Number) -> Number:
        """On what the blocks earn. It is their best, unless a quick estimate is no more than `needed`."""
        *above, last = blocks
        if above and last.value >= 0:
            hope = self._rows(above, fewest, None)[0][-1].revenues[-1]
            hope += self.value_of([last._replace(rent=0)], self._starts)
            if hope <= needed:
                return hope
        return self._rows(blocks, fewest, None)[0][-1].revenues[-1]

    def value_of(self, blocks: list[Block], sold: list[int]) -> Number:
        """Term by term, since a difference of running totals could lose the digits that decide a tie."""
        terms = []
        for start, size, value, rent in blocks:
            first, end = bisect_right(sold, start) - 1, min(bisect_left(sold, start + size), len(sold) - 1)
            terms.append(-rent * self._qualities[first])
            for lot in range(first, end):
                copies = min(sold[lot + 1], start + size) - max(sold[lot], start)
                terms.append(value * copies * self._qualities[lot])
        return math.fsum(terms) if any(isinstance(term, float) for term in terms) else sum(terms)

    def _rows(self, blocks: list[Block], fewest: int, box: Box | None) -> tuple[list[_Row], list[_Stretch]]:
        """Rows are kept, so the classes that many nodes share are placed once."""
        if self._kept > KEPT_CORNERS:
            self._top, self._kept = _Row([0], [0]), 0
        rows, stretches = [self._top], self._stretches(blocks, fewest, box)
        for at, stretch in enumerate(stretches):
            if stretch.block.value < 0:  # it wants to be late, and so moves with those below it
                shifts = self._corners(rows[-1], stretches[at:])
                for later in stretches[at:]:
                    rows.append(self._advance(rows[-1], later, shifts))
                break
            if stretch not in rows[-1].below:
                rows[-1].below[stretch] = self._advance(rows[-1], stretch, self._corners(rows[-1], [stretch]))
                self._kept += len(rows[-1].below[stretch].shifts)
            rows.append(rows[-1].below[stretch])
        return rows, stretches

    def _stretches(self, blocks: list[Block], fewest: int, box: Box | None) -> list[_Stretch]:
        """Cut the blocks wherever the box limits the shifts."""
        room, end = self._starts[-1] - fewest, blocks[-1].start + blocks[-1].size
        leasts: dict[int, int] = {}  # the shifts from a unit on
        mosts: dict[int, int] = {}  # and before a unit
        least = 0
        for start, low, high in zip(self._starts, box.fewest, box.most, strict=True) if box else ():
            if high < end and start - high > least:
                leasts[high] = least = start - high
            if low and start - low < room:
                mosts.setdefault(low, start - low)
        cuts, stretches, least = sorted({*leasts, *mosts, *([fewest] if blocks[-1].value < 0 else [])}), [], 0
        for block in blocks:
            start, end = block.start, block.start + block.size
            for stop in [*cuts[bisect_right(cuts, start) : bisect_left(cuts, end)], end]:
                least, most = leasts.get(start, least), mosts.get(stop, self._starts[-1] - min(stop, fewest))
                rent = block.rent if start == block.start else 0
                stretches.append(_Stretch(Block(start, stop - start, block.value, rent), least, most))
                start = stop
        return stretches

    def _corners(self, above: _Row, stretches: list[_Stretch]) -> list[int]:
        """The shifts between which the stretches' gains are linear. Alone, one that gains by quality only
        needs those at which it starts a lot.
        """
        shifts = set(above.shifts)
        for block, least, most in stretches:
            edges = {block.start}
            if stretches[0].block.value < 0:
                edges |= {block.start + 1, block.start + block.size}
                shifts.add(most)
            for edge in edges:
                first, end = bisect_left(self._starts, edge + least), bisect_right(self._starts, edge + most)
                shifts.update([start - edge for start in self._starts[first:end]])
            shifts.add(least)
        return sorted(shifts)

    def _advance(self, above: _Row, stretch: _Stretch, shifts: list[int]) -> _Row:
        self._tick()
        (start, size, value, rent), starts, qualities = stretch.block, self._starts, self._qualities
        row, best = _Row([], []), -math.inf
        for shift in shifts[bisect_left(shifts, max(stretch.least, above.shifts[0])) :]:
            if shift > stretch.most:
                break
            place, end = start + shift, start + shift + size
            first, last = bisect_right(starts, place) - 1, bisect_right(starts, end - 1) - 1
            total = qualities[first] * size
            if first < last:
                total = qualities[first] * (starts[first + 1] - place) + qualities[last] * (
                    end - starts[last]
                )
                total += self._above[last] - self._above[first + 1]
            revenue = above.revenues[bisect_right(above.shifts, shift) - 1]
            revenue += value * total - rent * qualities[first]
            if revenue > best:
                best = revenue
                row.shifts.append(shift)
                row.revenues.append(revenue)
        return row
