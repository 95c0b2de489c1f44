"""Eligible lots as ranges: those of one rule, and those that several rules leave together."""

from collections.abc import Sequence
from functools import reduce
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

    def gaps(self) -> tuple[Ints, Ints, Ints]:
        """What lies between the ranges: the row of each gap, and its ends among the lots in order of rank."""
        edges = self.width * np.arange(max(self.row.max(), self.keys.max(initial=0) // self.width) + 1)
        keys = np.sort(np.concatenate([self.keys, edges, edges + self.width]))
        rows, before = keys[::2] // self.width, np.sort(self.rank).searchsorted(np.arange(self.width + 1))
        return rows, before[keys[::2] - rows * self.width], before[keys[1::2] - rows * self.width]

    def bars_few(self) -> bool:
        """Whether the lots between its ranges are no more than their ends, as with bans of single pairs."""
        _, begin, end = self.gaps()
        return bool((end - begin).sum() <= len(self.keys))


def intersection(rules: Sequence[RankRanges]) -> Ranges:
    """A rule that bars few lots would split every class for nothing, so its lots are cut out afterwards."""
    coarsest, *others = sorted(rules, key=lambda rule: rule.width)
    broad, narrow = [coarsest], list[RankRanges]()
    for rule in others:
        (narrow if rule.bars_few() else broad).append(rule)
    return reduce(_cut_out, narrow, _by_classes(broad))


def _cut_out(ranges: Ranges, rule: RankRanges) -> Ranges:
    sample, row = _shared_rows(ranges.row, rule.row)
    old, own, width = ranges.row[sample], rule.row[sample], len(ranges.order) + 1
    rows, at = _spread(np.arange(len(sample)), ranges.starts[old], np.diff(ranges.starts)[old])
    keys = rows * width + ranges.bounds[at]
    gap_rows, begin, end = rule.gaps()
    first, last = gap_rows.searchsorted(own), gap_rows.searchsorted(own, "right")
    rows, gaps = _spread(np.arange(len(sample)), first, last - first)
    rows, ranked = _spread(rows, begin[gaps], (end - begin)[gaps])
    barred = rows * width + np.argsort(ranges.order)[np.argsort(rule.rank)[ranked]]
    barred = barred[keys.searchsorted(barred, "right") % 2 == 1]
    rows, places = np.divmod(np.sort(np.concatenate([keys, barred, barred + 1])), width)
    return _as_ranges(row, ranges.order, rows[::2], places[::2], places[1::2])


def _shared_rows(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """One buyer for each pair of rows that some have, and the number of each buyer's pair."""
    return np.unique(first * (second.max() + 1) + second, return_index=True, return_inverse=True)[1:]


def _by_classes(rules: list[RankRanges]) -> Ranges:
    """Sorts the lots by the coarsest rule first and the finest last, which leaves a buyer few ranges.

    A class is a run of lots that the rules so far rank alike. Each rule splits the classes that are left to a
    row, so the work follows the ranges that come out.
    """
    order, row = np.lexsort([rule.rank for rule in reversed(rules)]), np.zeros_like(rules[0].row)
    for rule in rules:
        sample, row = _shared_rows(row, rule.row)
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
    return _as_ranges(row, order, rows, places[begin], places[end])


def _as_ranges(row: Ints, order: Ints, rows: Ints, begin: Ints, end: Ints) -> Ranges:
    """From ranges that come in order, each with its row. Every row is some buyer's."""
    rows, bounds = _joined(rows, begin, end)
    return Ranges(row, order, 2 * rows.searchsorted(np.arange(row.max() + 2)), bounds)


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
