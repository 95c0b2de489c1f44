"""Settles what no row can settle alone: the decimal mark, the currencies, and which rows are sums.

A table on a cluster is in pieces. So `settle` only ever puts a question to all pieces and joins their
answers, and a table that is read here is one piece.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.wording import listed, printable
from rmpsd.files._formats.cells import Texts, cells_at
from rmpsd.files._options import hint
from rmpsd.files._tables import labels, numerals, screening, subtotals, sums
from rmpsd.files._tables.labels import Suspect
from rmpsd.files._tables.numerals import Numerals
from rmpsd.files._tables.table import Table

Ask = Callable[[Callable[[Table], Any]], list[Any]]
"""Puts a question to each screened piece of a table, and lists the answers in order."""

_LIKE_A_DATE = 32  # 12.03 may be a day and a month, or a time
_SAMPLE = 20


@dataclass
class Settled:
    decimal: str | None
    currencies: dict[int, str]
    sums: list[Suspect] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


class _Survey(NamedTuple):
    marks: dict[int, str]
    """By column, the decimal mark of its first number that allows only one."""
    currencies: dict[int, str]
    unsettled: bool
    has_suspects: bool


class _Hints(NamedTuple):
    """From a column that plays no role."""

    marks: set[str]
    """Those that its numbers need, and `"text"` if it has anything but numbers."""
    largest: float


def prepare(table: Table, real_names: Container[str] = ()) -> None:
    """All that comes before reading the columns of a whole table. No row with a real name is a sum."""
    screening.screen(table)
    settled = settle(table, lambda question: [question(table)], real_names)
    table.notices += settled.notices
    apply(table, settled)
    if table.options.totals != "keep" and table.layout.kind in ("buyers", "items", "matrix"):
        table.notices += subtotals.notices(table, [one.row for one in settled.sums])


def settle(table: Table, ask: Ask, real_names: Container[str] = ()) -> Settled:
    """`table` needs only its header, and to locate any row."""
    surveys: list[_Survey] = ask(_survey)
    marks = {at: mark for survey in reversed(surveys) for at, mark in survey.marks.items()}
    currencies = {at: sign for survey in reversed(surveys) for at, sign in survey.currencies.items()}
    shown = [marks[at] for at in table.numeric if at in marks]
    decimal = table.options.decimal or (shown[0] if shown else None)
    settled = Settled(decimal, currencies)
    if decimal is None and any(survey.unsettled for survey in surveys):
        _consult_other_columns(table, ask(_hints), settled)
    if any(survey.has_suspects for survey in surveys):
        ledgers = ask(partial(sums.ledger, decimal=settled.decimal))
        verdict = sums.judge([entry for ledger in ledgers for entry in ledger])
        names = table.texts(table.layout.key) if real_names else None
        settled.sums = [one for one in verdict.sums if names is None or names[one.row] not in real_names]
        if (unproven := verdict.unproven) and names is None and table.options.totals == "skip":
            texts = list(dict.fromkeys(printable(one.text, 60) for one in unproven))
            settled.notices.append(
                f"{table.body.locate(unproven[0].row)}: left out the {listed('row', texts)} as a sum. If "
                f"that is a real {table.layout.key}, use --totals keep, and {hint('skip_rows', 'ROWS')} for "
                "the sums"
            )
        for one in verdict.doubtful[:1] if names is None else ():
            more = f" (so do {len(verdict.doubtful) - 1:,} more)" * (len(verdict.doubtful) > 1)
            settled.notices.append(
                f"{table.cell(one.row, one.column)}: {printable(one.text, 60)!r} was read as a real "
                f"{table.layout.key}, but looks like a sum of other rows{more}. Remove it, or confirm it "
                f"with {hint('totals', 'keep')}"
            )
    return settled


def apply(table: Table, settled: Settled) -> None:
    table.decimal, table.currencies = settled.decimal, settled.currencies
    own = {one.row - table.first: one for one in settled.sums if 0 <= one.row - table.first < table.size}
    if table.options.only_market is not None and "market" in table.roles:
        markets = table.texts("market")  # the sum of all markets is not in the one that is wanted
        table.leave_out([row for row in own if not markets[row]], "sums")
    if table.options.totals == "skip":
        table.leave_out(list(own), "sums")
        return
    for row, one in own.items():
        what = repr(printable(one.text, 60)) if one.text else "this row has no name, and"
        cause = f"{what} may be a sum of other rows or a real {table.layout.key}"
        table.fault([row], one.column, f"{cause}: say which with {hint('totals', 'skip', 'keep')}")


def _survey(table: Table) -> _Survey:
    marks, currencies, unsettled = {}, {}, False
    for at in table.numeric:
        read: Numerals = table.numerals[at]
        if (row := read.first_clear(table.kept)) is not None:
            marks[at] = "comma" if np.isnan(read.point[row]) else "point"
        elif table.kept[table.unsettled(at)].any():
            unsettled = True
        whole = table.kept.all()
        shown = [(rows if whole else rows[table.kept[rows]], sign) for sign, rows in read.signs.items()]
        if firsts := [(rows[0], sign) for rows, sign in shown if len(rows) and sign != "%"]:
            currencies[at] = min(firsts)[1]
    return _Survey(
        marks, currencies, unsettled, table.options.totals != "keep" and labels.may_have_suspects(table)
    )


def _hints(table: Table) -> dict[int, _Hints]:
    hints = {}
    for at in table.aligned(table.ignored):
        column, rows = table.body.columns[at], np.flatnonzero(table.kept)
        sample = cells_at(column, rows[:_SAMPLE])
        if not all(numerals.is_number(cell) or numerals.is_missing(cell) for cell in sample):
            hints[at] = _Hints({"text"}, 0)
            continue
        read = Numerals.of(column.take(rows) if isinstance(column, Texts) else cells_at(column, rows))
        commas = np.isnan(read.point[clear := read.clear()])
        found = {"comma": commas.any(), "point": not commas.all(), "text": len(read.words) > 0}
        largest = np.fmax(read.point[clear], read.comma[clear]).max(initial=0)
        hints[at] = _Hints({mark for mark in found if found[mark]}, float(largest))
    return hints


def _consult_other_columns(table: Table, answers: list[dict[int, _Hints]], settled: Settled) -> None:
    """Those that hold nothing but numbers, if they all agree."""
    witnesses: dict[int, _Hints] = {}
    for at in table.ignored:
        hints = [answer[at] for answer in answers if at in answer]
        marks = {mark for one in hints for mark in one.marks}
        if marks and "text" not in marks:
            witnesses[at] = _Hints(marks, max(one.largest for one in hints))
    if len(marks := {mark for one in witnesses.values() for mark in one.marks}) != 1:
        return
    settled.decimal = marks.pop()
    if settled.decimal == "point" and all(one.largest < _LIKE_A_DATE for one in witnesses.values()):
        settled.notices.append(
            f"{table.place}: numbers such as 1,200 were read with a decimal point, as the column "
            f"{table.headings[min(witnesses)]!r} suggests. If that holds dates, use "
            f"{hint('decimal', 'comma')}"
        )
