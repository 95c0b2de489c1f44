"""The best items for the last few units of one winner set, by best-first branch and bound.

A path gives each unit a shift. Its revenue is the least of some linear forms in the qualities, one for each
way to split the last bundle, and each skipped buyer needs such forms to be at least 0. The prefix table
maximises any one form, which bounds every path.
"""

import math
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from rmpsd.reference._numbers import Number
from rmpsd.reference.pricing import top_price_limits
from rmpsd.reference.rows import Table, walk_back


class Box(NamedTuple):
    """The least and the most shift of each unit."""

    least: list[int]
    most: list[int]


@dataclass
class Window:
    table: Table
    start: int
    """How many items are sold above the window."""
    head: list[Number]
    """By shift, the most that those items earn."""
    values: list[Number]
    """Of the owner above the window, then of each unit's owner."""
    rivals: list[Number]
    skipped: list[tuple[Number, int]]
    """Value and demand of the losers above the last winner."""

    def whole(self) -> Box:
        size = len(self.values) - 1
        return Box([0] * size, [len(self.head) - 1] * size)

    def examine(self, box: Box, shared: int) -> tuple[Number, list[tuple[Number, list[int]]], list[Box], int]:
        """A bound on a box, the envy-free paths met, the halves left to search, and the split that binds."""
        bound, near = self._best_path(self._form(self.start + len(box.least), shared), box, self.head)
        feasible, shared, cut = self._judge(near)
        found = [(self.head[near[0]] + self._dot(cut, near), near)] if feasible else []
        reached, far = self._best_path(cut, box, self.head if feasible else [0] * len(self.head))
        if feasible:
            bound = min(bound, reached)
        elif reached < 0:
            return -math.inf, [], [], shared
        return bound, found, self._halves(box, near, far), shared

    def _qualities(self, path: list[int]) -> list[Number]:
        return [self.table.qualities[self.start + unit + shift] for unit, shift in enumerate(path)]

    def _dot(self, weights: list[Number], path: list[int]) -> Number:
        terms = [weight * quality for weight, quality in zip(weights, self._qualities(path), strict=True)]
        return math.fsum(terms) if isinstance(terms[-1], float) else sum(terms)

    def _form(self, count: int, shared: int, less: Number = 0) -> list[Number]:
        """The total price of the last `count` items at one split, less `less` per unit of quality."""
        values, last = self.values, len(self.rivals)
        first, top = len(values) - 1 - count, len(values) - 1 - last
        walked = [
            values[unit + 1] - less - (values[unit] - values[unit + 1]) * (unit - first)
            if unit >= first
            else 0
            for unit in range(top)
        ]
        upper = values[-1] - less - (values[top] - values[-1]) * (count - last) / (last - shared)
        lower = values[-1] - less + (values[-1] - self.rivals[shared]) * (count - last) / (last - shared)
        return walked + [upper] * (last - shared) + [lower] * shared

    def _judge(self, path: list[int]) -> tuple[bool, int, list[Number]]:
        """Whether a path is envy-free, its split, and the form of its revenue or of the envy."""
        last = len(self.rivals)
        limits = top_price_limits(
            self.values[-1], self.values[-last - 1], self._qualities(path)[-last:], self.rivals
        )
        shared = limits.index(min(limits))
        # A skipped buyer's best bundle is the worst items sold.
        for value, demand in self.skipped:
            slack = self._form(demand, shared, value)
            if self._dot(slack, path) < 0:
                return False, shared, slack
        return True, shared, self._form(self.start + len(path), shared)

    def _best_path(self, weights: list[Number], box: Box, head: list[Number]) -> tuple[Number, list[int]]:
        rows = [head]
        for unit, (weight, least, most) in enumerate(zip(weights, *box, strict=True)):
            self.table.tick()
            above, qualities, place = rows[-1], self.table.qualities, self.start + unit
            cells = [above[shift] + weight * qualities[place + shift] for shift in range(least, most + 1)]
            row = [-math.inf] * least + list(accumulate(cells, max))
            rows.append(row + row[-1:] * (len(head) - len(row)))
        path = walk_back(rows[1:], len(head) - 1)
        return head[path[0]] + self._dot(weights, path), path

    def _halves(self, box: Box, near: list[int], far: list[int]) -> list[Box]:
        """Part two paths at a drop in quality, so that equal items are never told apart."""
        pairs = zip(self._qualities(near), self._qualities(far), strict=True)
        differing = [unit for unit, (one, other) in enumerate(pairs) if one != other]
        if not differing:
            return []
        unit = differing[len(differing) // 2]
        qualities, place = self.table.qualities, self.start + unit
        between = range(min(near[unit], far[unit]), max(near[unit], far[unit]))
        drops = [shift for shift in between if qualities[place + shift] > qualities[place + shift + 1]]
        shift = drops[len(drops) // 2]
        return [
            Box(box.least, [min(most, shift) if at <= unit else most for at, most in enumerate(box.most)]),
            Box(
                [max(least, shift + 1) if at >= unit else least for at, least in enumerate(box.least)],
                box.most,
            ),
        ]
