"""Settles the decimal mark of each column of numbers."""

from typing import NamedTuple

import numpy as np

from rmpsd.files._formats import arrow
from rmpsd.files._questions import Question
from rmpsd.files._tables import numerals
from rmpsd.files._tables.numerals import MARKS
from rmpsd.files._tables.table import Ask, Table

_BEFORE_THOUSANDS = ("$", "US$", "£", "¥", "₹")  # whoever puts these first has a decimal point
_LARGER, _FAR_LARGER = 5, 32  # at the second, a number is as near to 1,200 as to 1.2


class _Evidence(NamedTuple):
    """Of one column."""

    mark: str | None
    """That of its first cell which makes sense in only one way."""
    doubts: dict[str, tuple[int, str, str]]
    """For each mark, the number of the row, the place and the text of the first cell such as `1,200`."""
    largest_whole: float = 0.0
    least_doubtful: float = np.inf
    all_round: bool = True
    """Whether each doubtful one ends in 0."""
    any_round: bool = False

    def __or__(self, later: "_Evidence") -> "_Evidence":
        return _Evidence(
            self.mark or later.mark,
            later.doubts | self.doubts,
            max(self.largest_whole, later.largest_whole),
            min(self.least_doubtful, later.least_doubtful),
            self.all_round and later.all_round,
            self.any_round or later.any_round,
        )

    def points_may_group(self) -> bool:
        """As in 1.200 beside 800, and unlike 1.125 beside 3."""
        beside = self.largest_whole >= self.least_doubtful * (
            _LARGER if self.largest_whole >= 100 else _FAR_LARGER
        )
        return self.all_round or beside or (self.any_round and self.largest_whole > 0)


def settle(table: Table, ask: Ask) -> None:
    """A column's own cells come first, then the option, and then the other columns of numbers."""
    first, *others = ask(_evidence)
    for piece in others:
        first = {at: own | piece[at] for at, own in first.items()}
    stated, shown = table.options.decimal, {own.mark for own in first.values()} - {None}
    for at, own in first.items():
        mark = stated if stated in own.doubts else own.mark or stated
        if mark is None and own.doubts:
            mark = next(iter(shown)) if len(shown) == 1 else _by_custom(table, own)
        if mark is None and own.doubts:
            _, place, text = min(own.doubts.values())
            point, comma = (f"{float(number or 0):.15g}" for number in numerals.parse(text)[:2])
            answers = [{"decimal": mark} for mark in MARKS]
            raise Question(
                f"{place}: {text!r} can mean {point} or {comma}", *answers[:: -1 if "." in text else 1]
            )
        table.settled.marks[at] = mark or "point"


def _by_custom(table: Table, own: _Evidence) -> str | None:
    """Where commas part the cells, or a program has written them, decimal commas are rare."""
    if table.body.delimiter != "," and table.header.number:
        beside_wholes = (
            table.body.delimiter not in (";", "") and own.largest_whole and "comma" not in own.doubts
        )
        return "point" if beside_wholes and not own.points_may_group() else None
    if "comma" not in own.doubts:
        return None if own.points_may_group() else "point"
    if "point" in own.doubts:
        return None
    text = own.doubts["comma"][2]
    return (
        "point"
        if text.startswith(_BEFORE_THOUSANDS) or (table.body.delimiter and _has_points(table))
        else None
    )


def _has_points(table: Table) -> bool:
    """Whether another column bears that out, and none speaks against it."""
    clear = (table.numerals(at).clear_mark(table.kept) for at in table.unused)
    return set(filter(None, clear)) == {"point"}


def _evidence(table: Table) -> dict[int, _Evidence]:
    return {at: _of_column(table, at) for at in table.numeric}


def _of_column(table: Table, at: int) -> _Evidence:
    cells = table.numerals(at)
    clear = cells.clear_mark(table.kept)
    if clear and table.options.decimal is None:
        return _Evidence(clear, {})
    rows, doubts = np.flatnonzero(doubtful := cells.ambiguous(table.kept)), {}
    if not len(rows) and table.header.number:  # it is in one piece, so nothing else is needed
        return _Evidence(clear, {})
    numbers = cells.read("point")
    largest = np.fmax.reduce(numbers[table.kept & ~doubtful], initial=0)
    if not len(rows):
        return _Evidence(clear, {}, largest)
    texts = arrow.as_text(arrow.take(table.cells(at), rows))
    for mark, sign in MARKS.items():
        for row in rows[arrow.matching(texts, rf"\d[{sign}]\d")[:1]].tolist():
            doubts[mark] = int(table.body.numbers[row]), table.cell(row, at), table.text(row, at)
    n_round = len(arrow.matching(texts, r"\d[.,]\d\d0"))
    least = np.fmin.reduce(numbers[rows], initial=np.inf)
    return _Evidence(clear, doubts, largest, least, n_round == len(rows), n_round > 0)
