"""The dates, times of day or numbers of a range and of what must lie within it."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd._model.rules import Rule
from rmpsd.files._controls import Clause
from rmpsd.files._questions import Answer, Question
from rmpsd.files._tables import dates, numerals
from rmpsd.files._tables.table import Table

_Points = NDArray[Any]

_KINDS = {"M": "a date", "m": "a time of day", "f": "a number"}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^(mo|di|mi|do|fr|sa|so)\.?,? ", re.I)
_OFFSET = re.compile(r"(?<=\d\d:\d\d:\d\d)[+-]\d\d:?\d\d$")  # a flight is in the time that the items show
_MOMENT = re.compile(rf"({dates.DAY.pattern})|(?:({dates.DAY.pattern}) )?(\d{{2,9}}):([0-5]\d):(\d\d)")
_DAY, _LATEST_DAWN = np.timedelta64(24, "h"), np.timedelta64(6, "h")


class Cells(NamedTuple):
    """A column with a cell for each buyer or for each lot."""

    table: Table
    at: int
    rows: Ints
    texts: list[str]
    """The distinct ones."""
    codes: Ints

    @property
    def heading(self) -> str:
        return self.table.headings[self.at]

    def spread(self, by_text: list[Any]) -> list[Any]:
        return [by_text[code] for code in self.codes.tolist()]

    def question(self, code: int, cause: str, *answers: Answer) -> Question:
        """About the first cell with this text."""
        row = int(self.rows[(self.codes == code).argmax()])
        return Question(f"{self.table.cell(row, self.at)}: {cause}", *answers)

    def refuse(self, bad: NDArray[np.bool_], cause: str, *answers: Answer) -> None:
        if bad.any():
            text, row = self.texts[self.codes[bad.argmax()]], int(self.rows[bad.argmax()])
            raise Question(f"{self.table.cell(row, self.at)}: {printable(text, 60)!r} {cause}", *answers)


def within(clause: Clause, cells: Cells, ends: list[Cells | None]) -> Rule:
    positions, first, last = _of_one_kind(cells, ends, "point" if clause.exact else None)
    kind, wrap = positions.dtype.kind, clause.exact and "wrapping" in clause.of_buyers[1]
    if kind == "m" and not clause.exact:
        if ends[1]:
            cause = "is also the start, which may mean that moment or the whole day: leave a whole day empty"
            ends[1].refuse((first == last) & np.isin(last, [0 * _DAY, _LATEST_DAWN]), cause)
        return Rule.within(*_on_one_day(positions, first, last), name=clause.name, wrap=True)
    if kind == "M" and not clause.exact and ends[0] and (positions == _days(positions)).all():
        cause = f"has a time of day, and the column {cells.heading!r} of the items has only days"
        ends[0].refuse(first > _days(first), cause)
    if ends[0] and ends[1] and not wrap:
        backwards = (first > last) & (
            last != _days(first) if kind == "M" else True
        )  # a day counts to its end
        ends[1].refuse(backwards, f"is before the start in the column {ends[0].heading!r}")
    return Rule.within(positions, first, last, name=clause.name, wrap=wrap)


def _days(moments: _Points) -> _Points:
    return moments.astype("datetime64[D]")


def _of_one_kind(cells: Cells, ends: list[Cells | None], mark: str | None) -> list[_Points]:
    """The two ends were typed by one hand, so one may settle the order of the other's dates."""
    positions, given = _points(cells, [], mark), [end for end in ends if end]
    cells.refuse(np.isnan(positions), "does not say where the item lies", {"where": [f"{cells.heading}!="]})
    typed, nothing = [text for end in given for text in end.texts], np.full(len(given[0].rows), np.nan)
    zones = [{found[0] for found in map(_OFFSET.search, texts) if found} for texts in (cells.texts, typed)]
    if zones[0] and zones[1] and zones[0].isdisjoint(zones[1]):
        raise cells.question(0, f"the column {given[0].heading!r} is in another time zone: convert one")
    bounds = [_points(end, typed, mark) if end else nothing for end in ends]
    stated = next((one.dtype for one in bounds if not np.isnan(one).all()), positions.dtype)
    if not len(positions):
        positions = np.empty(0, stated)
    if (positions.dtype.kind, stated.kind) == ("M", "m") and (positions != _days(positions)).any():
        positions = positions - _days(positions)
    kind = positions.dtype
    for at, end in enumerate(ends):
        if bounds[at].dtype != kind:
            cause = f"is not {_KINDS[kind.kind]}, as the column {cells.heading!r} of the items has"
            (end or given[0]).refuse(~np.isnan(bounds[at]), cause)
            bounds[at] = np.full(len(nothing), None, kind)
    return [positions, *bounds]


def _on_one_day(positions: _Points, first: _Points, last: _Points) -> list[_Points]:
    """25:30 is the same time as 01:30. If the items run past 24:00, their day starts in the morning."""
    dawn = min(positions.min(), _LATEST_DAWN) if (positions >= _DAY).any() else 0 * _DAY
    always, closed = last - first >= _DAY, ~np.isnan(first) & ~np.isnan(last)

    def placed(times: _Points) -> _Points:
        with np.errstate(invalid="ignore"):
            return np.asarray((times - dawn) % _DAY + dawn)

    ends = (np.where(closed | (end < dawn), placed(end), end) for end in (first, last))
    return [placed(positions), *(np.where(always, np.timedelta64("NaT", "s"), end) for end in ends)]


def _points(cells: Cells, beside: list[str], mark: str | None) -> _Points:
    """NaN or NaT for an empty cell."""
    table = cells.table
    own = table.texts(cells.at).unique().to_pylist()  # rows that are left out are evidence too
    orders = dates.orders_left(dates.orders_shown(own) or dates.orders_shown(beside), table.options.dates)
    # A sheet makes dates of what it can read in its own order, and leaves the rest as text.
    swappable = [text[8:10] <= "12" for text in own if dates.DAY.match(text) and text[5:7] != text[8:10]]
    if (
        table.body.from_cells
        and dates.orders_shown(own)
        and swappable
        and all(swappable)
        and not table.options.dates
    ):
        cause = (
            "has dates and texts, so the sheet may have swapped days and months. Retype it, or if it is right"
        )
        raise Question(f"{table.place}: the column {cells.heading!r} {cause}", {"dates": orders[0]})
    mark = mark or table.numerals(cells.at).clear_mark(table.kept) or table.options.decimal
    found: list[Any] = []
    for code, text in enumerate(cells.texts):
        moments = list(dict.fromkeys(_moment(text, order) for order in orders))
        numeral = numerals.parse(text)
        numbers = {getattr(numeral, one) for one in ([mark] if mark else numerals.MARKS)} - {None}
        numbers = {-np.inf} if text == "-inf" else numbers
        if len(moments) > 1:
            raise cells.question(code, f"{text!r} could be two dates", *({"dates": one} for one in orders))
        if len(numbers) > 1:
            answers = ({"decimal": one} for one in numerals.MARKS)
            raise cells.question(code, f"{text!r} could be two numbers", *answers)
        found.append(np.float64(numbers.pop()) if moments[0] is None and numbers else moments[0])
        if found[-1] is None and (not numerals.is_missing(text) or text.lower() in numerals.FAILED):
            cause = "is no date with its year, time of day or number"
            raise cells.question(code, f"{printable(text, 60)!r} {cause}")
    kind = next((point.dtype for point in found if point is not None), np.dtype(float))
    odd = np.array([point is not None and point.dtype != kind for point in found], bool)
    cells.refuse(odd[cells.codes], f"is not {_KINDS[kind.kind]}, as the cells above it are")
    return np.asarray(np.array(found, kind)[cells.codes])


def _moment(text: str, order: dates.Order) -> Any:
    if found := _MOMENT.fullmatch(dates.spelt(_WEEKDAY.sub("", _OFFSET.sub("", text)), order)):
        hours, minutes, seconds = (int(part or 0) for part in found.groups()[2:])
        clock, day = np.timedelta64(3600 * hours + 60 * minutes + seconds, "s"), found[1] or found[2]
        with suppress(ValueError):
            return np.datetime64(day) + clock if day else clock
    return None
