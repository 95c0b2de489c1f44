"""Finds sums that no label betrays, such as the group rows of a pivot table, from their numbers and place."""

import math
import re

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import listed, printable
from rmpsd.files._tables import sums
from rmpsd.files._tables.table import Table

_MOST_LEVELS = 3
_CHANCE = 0.01
_MOST_WEIGHED = 50_000  # rows among which single sums are sought
_LARGEST = 1e11  # in thousandths, so many of these add up within 64 bits
_NAMED = 50  # rows in the option that the notice suggests

_Group = tuple[int, int, int]
"""The position of a sum, the end of the rows that follow it as its parts, and how often these count it."""


def notices(table: Table, known: list[int]) -> list[str]:
    """`known` has the rows that are sums by their labels."""
    among = table.present.copy()
    among[known] = False
    if (size := np.count_nonzero(among)) < 3 or not table.rates:
        return []
    rate, weight = sums.rates_and_weights(table, table.decimal)
    if size < table.size:
        rate, weight = rate[among], weight[among]
    for step in 1, -1:  # a sum stands above its parts or below them
        search = _Search(rate[::step], weight[::step])
        groups, by_chance = search.groups(below=step < 0)
        if not groups and size > _MOST_WEIGHED:
            continue
        ordered = np.flatnonzero(among)[::step]
        # A last row that is named unlike the others, which are alike, is set apart by more than its number.
        apart = step < 0 and _alike(table, ordered[1], ordered[2])
        sums_at = [at for at, _, _ in groups if apart or not by_chance]
        sums_at = sums_at or _improbable(weight[::step] if "demand" in table.roles else rate[::step])
        if not all(_alike(table, ordered[at], ordered[at + 1]) for at in sums_at[:_NAMED]):
            found = np.sort(ordered[sums_at])
            return _notice(table, found[table.kept[found]])
    return []


def _improbable(sizes: Floats) -> list[int]:
    """The rows that are exactly the sum of several that follow, if chance would hardly give so many.

    By chance, a running total meets a given number about once in as many tries as a row has units.
    """
    if not 0 < sizes.max() < _LARGEST or sizes.min() < 0:
        return []
    units = np.round(sizes * 1000).astype(np.int64)
    units //= max(np.gcd.reduce(units), 1)
    running, at = np.cumsum(units), np.arange(len(units))
    last = np.searchsorted(running, running + units)
    tried = at[(last >= at + 2) & (last < len(units))]
    hits = tried[running[last[tried]] == running[tried] + units[tried]]
    if not len(hits):
        return []
    expected = float(((last - at)[tried] / (running[last[tried]] - running[tried])).sum())
    poisson = len(hits) * math.log(expected) - math.lgamma(len(hits) + 1)
    return list(hits.tolist()) if poisson < math.log(_CHANCE) else []


class _Search:
    """Tries to split all rows into groups that each open with their sum."""

    def __init__(self, rate: Floats, weight: Floats) -> None:
        self._rate, self._weight = rate, weight
        self._weighted = bool(weight[0] or weight.any())
        self._sizes = weight if self._weighted else rate

    def groups(self, below: bool) -> tuple[list[_Group], bool]:
        """Also whether they may be chance, as one sum of two parts is: 3, 2, 1 is an ordinary table."""
        for levels in range(_MOST_LEVELS, 0, -1):
            groups = self._split(0, len(self._sizes), levels)
            parts = [end - at - 1 for at, end, depth in groups if depth == 1]
            if parts and max(parts) > 1:
                return groups, parts == [2] and levels == 1 and not (below and self._weighted)
        return [], False

    def _split(self, start: int, end: int, levels: int) -> list[_Group]:
        """With sums within sums, the rows of a group add up to its own number once for each level."""
        groups: list[_Group] = []
        lone = 0
        while start < end:
            stop = self._end_of(start, end, levels)
            inner = self._split(start + 1, stop, levels - 1) if stop and levels > 1 else []
            # Runs of equal rows are common, and are no groups of one part each.
            lone += 1 if stop == start + levels + 1 else -2
            if not stop or (levels > 1 and not inner) or lone > 4:
                return []
            if levels == 1 and not self._rate_fits(start, stop):
                return []
            groups += [(start, stop, levels), *inner]
            start = stop
        return groups

    def _end_of(self, at: int, end: int, levels: int) -> int:
        """0 if no run of the rows that follow adds up to this one."""
        size, rest, reach = float(self._sizes[at]) * levels, self._sizes[at + 1 : end], 16
        while (running := np.cumsum(rest[:reach])).max(initial=0) <= size * (1 + sums.ROUNDING):
            if reach >= len(rest):  # a sum of all that is left
                return end if len(rest) and sums.close(size, running[-1]) else 0
            reach *= 8
        # Of the nearest, the last, so that rows of 0 belong to the group.
        parts = len(running) - int(np.abs(running - size)[::-1].argmin())
        return at + 1 + parts if sums.close(size, running[parts - 1]) else 0

    def _rate_fits(self, at: int, end: int) -> bool:
        """Beside weights that add up, the rate of a sum is empty, or their sum or mean."""
        if not self._weighted or not self._rate[at]:
            return True
        rates, weights = self._rate[at + 1 : end], self._weight[at + 1 : end]
        product = float(rates @ weights)
        means = [rates.mean(), product / weights.sum()] if len(rates) > 9 or np.ptp(rates) else []
        return any(sums.close(self._rate[at], whole) for whole in (rates.sum(), product, *means))


def _alike(table: Table, row: int, other: int) -> bool:
    """Whether two rows are named as those of one series are, such as `Break 1` and `Break 2`."""
    first, second = (re.sub(r"\d+|\b\w\b", "#", table.name_of(int(at))) for at in (row, other))
    return first == second


def _notice(table: Table, rows: Ints) -> list[str]:
    if not len(rows):
        return []
    first = rows[:_NAMED].tolist()
    names = [printable(table.name_of(row), 40) for row in first] + [""] * (len(rows) - len(first))
    what = (
        "may be sums of the rows next to them, and were"
        if len(rows) > 1
        else "may be a sum of others, and was"
    )
    return [
        f"{table.body.locate(first[0])}: the {listed('row', names)} {what} read as real. Leave such rows out "
        f"with {table.skipping(first)}, or confirm them with --totals keep"
    ]
