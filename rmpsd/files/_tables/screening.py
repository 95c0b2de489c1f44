"""Leaves out the rows that are not asked for, and stops at those that are not what they seem."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import partial

import numpy as np
import pyarrow.compute as pc

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import counted, printable
from rmpsd.files import _controls
from rmpsd.files._controls import Condition
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Mask
from rmpsd.files._questions import Question
from rmpsd.files._tables import dates, numerals
from rmpsd.files._tables.dates import Order
from rmpsd.files._tables.layout import plain, positions
from rmpsd.files._tables.names import loose_key, match_key
from rmpsd.files._tables.table import Ask, Table

SKIPPED = "skipped rows"
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,30})(\.[0-9]+)?")
_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"


def conditions_of(table: Table) -> dict[int, list[Condition]]:
    """By column, those that are about this table."""
    chosen = _controls.conditions(table.options.where)
    cells = list(map(plain, table.headings)) if chosen else []
    found: dict[int, list[Condition]] = {}
    for condition in chosen:
        columns = positions([plain(condition.column)], cells)
        if len(columns) > 1:
            raise InputError(f"{table.place}: --where {str(condition)!r} fits several columns: rename one")
        for at in columns:
            found.setdefault(at, []).append(condition)
    return found


def settle_dates(table: Table, ask: Ask) -> None:
    """For the conditions that name a date."""
    for at, conditions in conditions_of(table).items():
        if any(dates.DAY.search(dates.spelt(one.value, "dmy")) for one in conditions):
            shown = set().union(*ask(partial(_orders_shown, at)))
            table.settled.orders[at] = dates.orders_left(shown, table.options.dates)


def _orders_shown(at: int, table: Table) -> set[Order]:
    return dates.orders_shown(arrow.encoded(table.texts(at))[0])


def screen(table: Table) -> None:
    _refuse_stray_quotes(table)
    _require_all_parts(table)
    _drop_padding(table)
    _skip_by_number(table)
    _refuse_wide_rows(table)
    _drop_unseen(table, skip=True)
    _choose_market(table)
    for at, conditions in conditions_of(table).items():
        _choose(table, at, conditions)
    _drop_unseen(table, skip=False)
    _note_flaws(table)


def _refuse_stray_quotes(table: Table) -> None:
    if table.body.swallowing and not table.options.line_breaks:
        raise Question(
            f"{table.body.locate(min(table.body.swallowing))}: a cell runs over lines that look like rows, "
            "as after a quote left open. Mend it, or if the cell is right",
            {"line_breaks": "keep"},
        )


def _require_all_parts(table: Table) -> None:
    for at in table.used:
        if at in table.body.absent and table.options.empty is None:
            raise Question(
                f"{table.body.absent[at]} lacks the column {table.headings[at]!r}, which other parts have. "
                "If it has it under another heading, rename that. To read its cells as empty",
                {"empty": "skip"},
                {"empty": "zero"},
            )


def _empty_among(table: Table, rows: Ints, columns: list[int]) -> Ints:
    for at in columns:
        if not len(rows):
            break
        rows = rows[arrow.is_empty(arrow.trimmed(arrow.as_text(arrow.take(table.cells(at), rows))))]
    return rows


def _drop_padding(table: Table) -> None:
    """Empty rows, and repeats of the header. A row without a name may be told only by its other columns."""
    first = (table.numeric or table.used)[0]
    columns = table.used if table.layout.key in table.roles else list(range(len(table.headings)))
    doubtful = np.flatnonzero(table.numerals(first).void)
    table.leave_out(_empty_among(table, doubtful, columns), "")
    for at in table.used if len(doubtful) and table.header.number else ():
        texts = arrow.trimmed(arrow.as_text(arrow.take(table.cells(at), doubtful)))
        doubtful = doubtful[arrow.to_numpy(pc.equal(texts, arrow.scalar(table.headings[at])), bool)]
    if len(doubtful) and table.header.number:
        table.leave_out(doubtful[~table.literal[doubtful]], "")


def skipped_rows(table: Table) -> _controls.Rows | None:
    """Rows that are given for all tables do not fit one whose header is among them."""
    rows, named = table.options._placing("skip_rows", table.layout.kind)
    misfit = (
        rows
        and not named
        and not table.header.transposed
        and any(start <= table.header.number <= end for start, end in rows.spans)
    )
    return None if misfit else rows


def _skip_by_number(table: Table) -> None:
    if (rows := skipped_rows(table)) is None or table.header.transposed:
        return
    numbers, everything = table.body.numbers, list(range(len(table.headings)))
    filled = np.delete(numbers, _empty_among(table, np.flatnonzero(~table.kept), everything))
    table.leave_out(np.flatnonzero(rows.among(numbers, filled.max(initial=0))), SKIPPED)


def _refuse_wide_rows(table: Table) -> None:
    """Its cells have moved to the right, unless only delimiters follow a cell that is never empty."""
    body, width = table.body, len(table.headings)
    if body.widths is None:
        return
    rows = np.flatnonzero(body.widths > width)
    if width - 1 in table.item_columns or any(
        table.roles.get(role) == (width - 1,) for role in table.layout.required
    ):
        surplus = [
            arrow.trimmed(arrow.as_text(arrow.take(arrow.whole(one), rows)))
            for one in body.cells.columns[width:]
        ]
        rows = rows[~np.logical_and.reduce(list(map(arrow.is_empty, surplus)))]
    if len(rows := rows[table.kept[rows]]):
        quoting = f". A cell with {body.delimiter!r} in it needs quotes" * bool(body.delimiter)
        cause = (
            f"{table.locate(rows[0])}, column {width + 1}: the row has more cells than the header{quoting}"
        )
        if table.skipping(rows[:1]) and not has_numbers(table, rows[:1], any):
            raise Question(f"{cause}. If the row is a remark", *table.skipping(rows[:1]))
        raise InputError(cause)


def _drop_unseen(table: Table, skip: bool) -> None:
    """They are left out before the conditions, and asked about only if those keep them."""
    struck = {
        row for at, rows in table.marked("struck", table.used) for row in rows.tolist() if table.text(row, at)
    }
    unseen = {
        "hidden": ("hidden", table.rows_among(table.header.markup.hidden_rows)),
        "struck": ("struck-out", np.array(sorted(struck), np.int64)),
    }
    for option, (look, rows) in unseen.items():
        choice = getattr(table.options, option)
        if skip and choice == "skip":
            table.leave_out(rows, f"{look} rows")
        elif not skip and choice is None and len(rows):
            more = f", and so are {counted(len(rows) - 1, 'more row')}" * (len(rows) > 1)
            cause = f"{table.locate(rows[0])} is {look.replace('-', ' ')}{more}"
            raise Question(cause, {option: "skip"}, {option: "keep"})


def _choose_market(table: Table) -> None:
    """A row without a market could belong to any, so it stays to be asked about."""
    if table.options.only_market is not None and "market" in table.roles:
        texts, codes = arrow.encoded(table.names("market"))
        wanted = match_key(str(table.options.only_market).strip())
        others = np.array([match_key(text) not in (wanted, "") for text in texts], bool)[codes]
        table.leave_out(np.flatnonzero(others), "rows of other markets")


def _choose(table: Table, at: int, conditions: list[Condition]) -> None:
    texts, codes = arrow.encoded(table.texts(at))
    having = {one: _having(table, at, texts, one) for one in conditions}
    table.met |= {str(one) for one, found in having.items() if found.any()}
    wanted = [found for one, found in having.items() if one.equal]
    chosen = np.logical_or.reduce(wanted) if wanted else np.ones(len(texts), bool)
    for one, found in having.items():
        chosen = chosen if one.equal else chosen & ~found
    if table.layout.kind == "prices":  # an unsold item has no buyer to choose it by
        chosen |= np.array([not text for text in texts], bool)
    earlier = len(table.faults)
    _note_errors(table, [at])
    for rows, error in table.faults[earlier:]:  # a cell that chooses rows cannot wait for its turn
        raise error(int(rows[0]))
    table.leave_out(np.flatnonzero(~chosen[codes]), "rows that --where excludes")


def _having(table: Table, at: int, texts: list[str], condition: Condition) -> Mask:
    """Which of the texts are the condition's value. A day is that of all its moments."""
    readings = []
    for order in table.settled.orders.get(at, dates.ORDERS[:1]):
        wanted = _key(condition.value, order)
        day = f"{wanted} " if dates.DAY.fullmatch(wanted) else None
        keys = (_key(text, order) for text in texts)
        readings.append([key == wanted or bool(day and key.startswith(day)) for key in keys])
    if readings[0] != readings[-1]:
        raise Question(
            f"{table.place}: what --where {str(condition)!r} chooses depends on whether days or months come "
            "first",
            *({"dates": order} for order in dates.ORDERS),
        )
    return np.array(readings[0], bool)


def _key(text: str, order: Order) -> str:
    return (
        str(Decimal(text).normalize()) if _PLAIN_NUMBER.fullmatch(text) else loose_key(match_key(text, order))
    )


def _note_errors(table: Table, columns: list[int]) -> None:
    for at, rows in table.marked("error", columns):
        table.fault(rows, at, partial(_error_in, table, at))
    for at, rows in table.marked("uncomputed", columns):
        table.fault(rows, at, f"the formula has no saved result, or only 0 as a placeholder: {_RECALCULATE}")


def _note_flaws(table: Table) -> None:
    """Of cells that do not hold what they seem to."""
    _note_errors(table, table.used)
    for at, rows in table.marked("doubtful", table.numeric) if table.options.empty != "zero" else ():
        cause = f"the formula's 0 may be a placeholder: {_RECALCULATE}. If it is right"
        table.fault(rows, at, cause, {"empty": "zero"})
    for at, rows in table.marked("annotated", table.numeric):
        cause = "a part of the text may be raised or struck out, as a footnote mark is: enter it as a number"
        table.fault(rows[~table.numerals(at).void[rows]], at, cause)
    shared = [table.column(role) for role in ("demand", "count", "quantity") if role in table.roles]
    for at, rows in table.marked("merged", shared) if table.layout.kind != "valuations" else ():
        table.fault(
            rows, at, "the cell is merged with others, so its number may be for each or for all: unmerge it"
        )


def _error_in(table: Table, at: int, row: int) -> str:
    return f"{printable(table.text(row, at), 60)!r} is an error of the sheet, and no empty cell"


def has_numbers(table: Table, rows: Ints, how: Callable[[Iterable[bool]], bool] = all) -> bool:
    """Whether one of these rows has all the numbers that the table needs, or else `any`."""
    needed = [table.column(role) for role in table.layout.required if table.column(role) in table.numeric]
    return any(how(numerals.is_number(table.text(row, at)) for at in needed) for row in rows[:100].tolist())
