"""Decides, from each row alone, whether it is a row of the table and whether it is wanted."""

import re
from collections.abc import Sequence

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import counted, listed
from rmpsd.files._formats.cells import Column, Texts, Unknown, filled, listed_cells, text_of
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables import numerals
from rmpsd.files._tables.layout import LITERAL, match_key, plain, without_unit
from rmpsd.files._tables.table import Table

# These headings can mean other things, so they are never read unasked.
_NEAR_HEADINGS = {
    "reserve": re.compile(
        r"(price )?(reserves?|floors?|minimums?|min\.?|reservation(?= price))( (prices?|bid|cpm|rate|value))?"
    ),
    "count": re.compile(r"quantity|quantities|qty\.?|copies"),
}
_MEANINGS = {"reserve": "reserve prices", "count": "the number of copies"}


def screen(table: Table) -> None:
    _refuse_slipped_cells(table)
    if table.body.laid_out:
        _drop_non_rows(table)
    if table.options.hidden == "skip":
        table.leave_out(table.body.hidden_rows, "hidden rows")
    if totals := [row for row in table.body.totals_rows if table.kept[row]]:
        table.leave_out(totals, "sums")
        if table.options.totals != "skip":
            table.notices.append(
                f"{table.body.locate(totals[0])} is the totals row of a table, and was left out"
            )
    if table.options.only_market is not None and "market" in table.roles:
        wanted, markets = match_key(text_of(table.options.only_market)), table.texts("market")
        others = {name for name in set(markets) if name and match_key(name) != wanted}
        table.leave_out(np.flatnonzero([name in others for name in markets]), "rows of other markets")


def _refuse_slipped_cells(table: Table) -> None:
    body = table.body
    if table.options.line_breaks is None:
        for row, lines in body.folded:
            like_rows = sum(_looks_like_a_row(table, cells) for cells in lines) + (row < 0)
            if like_rows > 1 and not (row >= 0 and is_literal(table, row)):
                raise InputError(
                    f"{body.locate(row)}: a quoted cell runs over {len(lines):,} lines that look like rows. "
                    f"Is a quote left open? If not, use {hint('line_breaks', 'keep')}"
                )
    if len(body.overflowing) and (body.delimited or table.layout.wide):
        advice = "A number or a name that holds the delimiter needs double quotes around it"
        raise InputError(
            f"{body.locate(body.overflowing[0])}, column {len(table.headings) + 1}: the row has more cells "
            f"than the header. {advice if body.delimited else 'Each item needs a heading'}"
        )


def _looks_like_a_row(table: Table, cells: list[str]) -> bool:
    if len(cells) <= table.used[-1]:
        return False
    wanted = [cells[at] for at in table.numeric]
    return any(map(numerals.is_number, wanted)) and all(
        numerals.is_number(cell) or numerals.is_missing(cell) for cell in wanted
    )


def is_literal(table: Table, row: int) -> bool:
    return LITERAL in table.roles and plain(table.body.columns[table.column(LITERAL)][row]) == "yes"


def cells_at(column: Column, rows: Ints) -> list[object]:
    if isinstance(column, list):
        return [column[row] for row in rows.tolist()]
    return listed_cells(column.take(rows))


def blank_rows(column: Column) -> Ints:
    if isinstance(column, Texts):
        return np.flatnonzero(column.starts == column.ends)
    if isinstance(column, np.ndarray):
        return np.flatnonzero(np.isnan(column))
    return np.flatnonzero([not filled(cell) for cell in column])


def _drop_non_rows(table: Table) -> None:
    """Empty rows, and the header again. Neither has a number where a row has one."""
    if not table.numeric:
        rows = np.arange(table.size)
    else:
        first = table.numerals[table.numeric[0]]
        rows = np.union1d(np.flatnonzero(first.blank), first.words)
    empty, again, used = rows, rows, set(table.used)
    for at in range(len(table.headings)) if len(rows) else ():
        # A formula without a result says nothing of the row unless it is in a column that counts.
        cells = cells_at(table.body.columns[at], empty)
        empty = empty[
            [not filled(c) or (isinstance(c, Unknown) and at not in used) for c in cells] or slice(0)
        ]
        if at in used:
            heading = plain(table.headings[at])
            again = again[
                [plain(cell) == heading for cell in cells_at(table.body.columns[at], again)] or slice(0)
            ]
    table.leave_out(again, "repeats of the header")
    table.kept[empty] = table.present[empty] = table.present[again] = False


def notices(table: Table) -> list[str]:
    """What must be said of the sheet, once it is known which of its rows are used."""
    said, body, advice = [], table.body, hint("hidden", "skip", "keep")
    if table.options.hidden is None:
        if rows := [row for row in body.hidden_rows if table.kept[row]]:
            said.append(
                f"{_first_of(body.locate(rows[0]), rows, 'row')}: hidden or filtered, and read. Use {advice}"
            )
        if columns := [table.headings[at] for at in table.used if at in table.header.hidden]:
            said.append(f"{table.place}, {listed('column', columns)}: hidden, and read. Use {advice}")
    numeric = set(table.numeric)
    for reason, doubted in body.doubts.items():
        if cells := [(row, column) for row, column in doubted if column in numeric and table.kept[row]]:
            said.append(f"{_first_of(table.cell(*cells[0]), cells, 'cell')}: {reason}")
    return said


def _first_of(place: str, all_places: Sequence[object], noun: str) -> str:
    return place + f" and {counted(len(all_places) - 1, 'more ' + noun)}" * (len(all_places) > 1)


def heading_notices(table: Table) -> list[str]:
    """What must be said of the columns that are ignored."""
    open_roles = set(table.layout.optional) - table.roles.keys() - table.options.columns.keys()
    return [
        f"{table.place}: the column {table.headings[at]!r} is ignored. If it holds {_MEANINGS[role]}, use "
        f"{column_hint(role)}, and otherwise --column {role}=none"
        for at in table.ignored
        for role, pattern in _NEAR_HEADINGS.items()
        if role in open_roles and pattern.fullmatch(without_unit(plain(table.headings[at])))
    ]
