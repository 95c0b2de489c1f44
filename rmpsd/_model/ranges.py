"""Eligible lots as ranges: those of one rule, and those that several rules leave together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.form import Ranges
from rmpsd._base.types import Ints
from rmpsd._model import room
from rmpsd._model.sparse import spans

_BYTES_PER_RANGE = 64  # while they are made


class RankRanges(NamedTuple):
    """One rule. It ranks the lots, and allows each buyer some ranges of ranks."""

    rank: Ints
    """For each lot. Lots that no buyer tells apart share one."""
    row: Ints
    """For each buyer. Those with the same ranges can share one."""
    width: int
    """More than any rank, and than the end of any range."""
    keys: Ints
    """`row * width + rank` for each range's first rank and the one after its last, in turn. They rise."""

    @classmethod
    def of(cls, rank: Ints, row: Ints, rows: Ints, begin: Ints, end: Ints) -> "RankRanges":
        """From ranges that come in order, each with its row."""
        rows, bounds = _joined(rows, begin, end)
        cuts = np.unique(bounds)
        width = len(cuts) + 1
        keys = rows.repeat(2) * width + cuts.searchsorted(bounds, "right")
        return cls(cuts.searchsorted(rank, "right"), row, width, keys)

    def allows(self, buyers: Ints | int, lots: Ints | int) -> NDArray[np.bool_]:
        """The positions broadcast."""
        return np.asarray(
            self.keys.searchsorted(self.row[buyers] * self.width + self.rank[lots], "right") % 2 == 1
        )


def intersection(rules: Sequence[RankRanges]) -> Ranges:
    """Sorts the lots by the coarsest rule first and the finest last, which leaves a buyer few ranges.

    A class is a run of lots that the rules so far rank alike. Each rule splits the classes that are left to a
    row, so the work follows the ranges that come out.
    """
    rules = sorted(rules, key=lambda rule: rule.width)
    order, row = np.lexsort([rule.rank for rule in reversed(rules)]), np.zeros_like(rules[0].row)
    for rule in rules:
        _, sample, row = np.unique(
            row * (rule.row.max() + 1) + rule.row, return_index=True, return_inverse=True
        )
    class_of, rows = np.zeros_like(order), np.arange(len(sample))
    begin, end = np.zeros_like(rows), np.ones_like(rows)
    for rule in rules:
        rows, classes = _spread(rows, begin, end - begin)
        own = rule.row[sample] * rule.width
        first, last = (rule.keys.searchsorted(key)[rows] // 2 for key in (own, own + rule.width))
        entry, at = _spread(np.arange(len(rows)), first, last - first)
        keys, class_of = np.unique(class_of * rule.width + rule.rank[order], return_inverse=True)
        rows, base = rows[entry], classes[entry] * rule.width
        begin, end = (keys.searchsorted(base + rule.keys[2 * at + side] % rule.width) for side in (0, 1))
    places = class_of.searchsorted(np.arange(len(keys) + 1))
    rows, bounds = _joined(rows, places[begin], places[end])
    return Ranges(row, order, 2 * rows.searchsorted(np.arange(len(sample) + 1)), bounds)


def _spread(owners: Ints, starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Every number of some spans, and its span's owner."""
    room.require("the ranges of eligible lots", int(sizes.sum()), "fewer or coarser rules", _BYTES_PER_RANGE)
    return owners.repeat(sizes), spans(starts, sizes)


def _joined(rows: Ints, begin: Ints, end: Ints) -> tuple[Ints, Ints]:
    """The row of each range and its two bounds, without empty ranges, and with those that touch joined."""
    rows, begin, end = (column[begin < end] for column in (rows, begin, end))
    opens = np.ones(len(rows), bool)
    opens[1:] = (rows[1:] != rows[:-1]) | (begin[1:] > end[:-1])
    return rows[opens], np.column_stack([begin[opens], end[np.roll(opens, -1)]]).ravel()
