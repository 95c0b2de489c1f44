"""Decides, from each row alone, whether it is a row of the table and whether it is wanted."""

from collections.abc import Sequence

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import counted, listed, printable
from rmpsd.files import _controls
from rmpsd.files._formats.cells import Column, Texts, Unknown, cells_at, filled, listed_cells, text_of
from rmpsd.files._options import hint
from rmpsd.files._tables import numerals
from rmpsd.files._tables.layout import LITERAL, plain, positions
from rmpsd.files._tables.names import loose_key, match_key
from rmpsd.files._tables.table import Table


def screen(table: Table) -> None:
    if table.body.laid_out:
        _drop_non_rows(table)
    _skip_rows(table)
    _refuse_slipped_cells(table)
    for at, conditions in conditions_of(table).items():
        _keep_where(table, at, conditions)
    if table.options.hidden == "skip":
        table.leave_out(table.body.hidden_rows, "hidden rows")
    if table.options.struck == "skip":
        table.leave_out(_struck_rows(table), "struck-out rows")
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


def _skip_rows(table: Table) -> None:
    chosen, named = table.options._placing("skip_rows", table.layout.kind)
    if chosen is None or table.header.transposed or not table.present.any():
        return
    if not named and chosen.first_left() > table.header.number > 0:  # that is the top of another table
        return
    rows = np.flatnonzero(chosen.among(table.numbers, table.numbers[table.present][-1]) & table.present)
    table.leave_out(rows, "skipped rows")
    table.present[rows] = False
    if named or len(rows):
        table.controls["skip_rows"] = f"without rows {chosen}"


def conditions_of(table: Table) -> dict[int, list[_controls.Condition]]:
    """Those of `where` that are about this table, by column. A role stands for its column."""
    found: dict[int, list[_controls.Condition]] = {}
    for condition in _controls.conditions(table.options.where):
        name = plain(condition.column)
        columns = positions([name], list(map(plain, table.headings))) or table.roles.get(name, ())
        if len(columns) > 1:
            raise InputError(
                f"{table.place}: several columns are {condition.column!r}, so --where is unclear"
            )
        for at in table.aligned(columns):
            found.setdefault(at, []).append(condition)
    return found


def _keep_where(table: Table, column: int, conditions: list[_controls.Condition]) -> None:
    """A row needs one of the values that are asked for, and none of those that are barred."""
    cells = listed_cells(table.body.columns[column])
    unknown = [row for row, cell in enumerate(cells) if isinstance(cell, Unknown) and table.kept[row]]
    if unknown:
        raise InputError(f"{table.cell(unknown[0], column)}: {cells[unknown[0]].cause}")
    texts = list(map(text_of, cells))
    keys = {text: plain(loose_key(match_key(text))) for text in set(texts)}
    wanted, barred = set[str](), set[str]()
    for condition in conditions:
        key, number = plain(loose_key(match_key(condition.value))), numerals.parse(condition.value).point
        equal = {text for text in keys if keys[text] == key}
        if number is not None:
            equal |= {text for text in keys if numerals.parse(text).point == number}
        (wanted if condition.equal else barred).update(equal)
        table.met.update([str(condition)] if equal else [])
    allowed = (wanted if any(condition.equal for condition in conditions) else set(keys)) - barred
    table.leave_out(np.flatnonzero([text not in allowed for text in texts]), "other rows")


def _struck_rows(table: Table) -> list[int]:
    """In a matrix, a single valuation that is struck out says nothing of its buyer."""
    own = set(table.used).difference(table.item_columns)
    return sorted({row for row, column in table.body.struck if column in own})


def _refuse_slipped_cells(table: Table) -> None:
    body = table.body
    if table.options.line_breaks is None:
        for row, lines in body.folded:
            like_rows = sum(_looks_like_a_row(table, cells) for cells in lines) + (row < 0)
            if like_rows > 1 and not (row >= 0 and (is_literal(table, row) or not table.kept[row])):
                raise InputError(
                    f"{body.locate(row)}: a quoted cell runs over {len(lines):,} lines that look like rows. "
                    f"Is a quote left open? If not, use {hint('line_breaks', 'keep')}"
                )
    if body.delimited or table.layout.wide:
        unskipped = np.ones(table.size, bool)
        unskipped[table.rows_left_out.get("skipped rows", [])] = False
        for row in body.overflowing(unskipped):
            advice = "A number or a name that holds the delimiter needs double quotes around it"
            raise InputError(
                f"{body.locate(row)}, column {len(table.headings) + 1}: the row has more cells than the "
                f"header. {advice if body.delimited else 'Each item needs a heading'}{table.if_no_row(row)}"
            )


def _looks_like_a_row(table: Table, cells: list[str]) -> bool:
    if len(cells) <= max(table.used, default=0):
        return False
    wanted = [cells[at] for at in table.numeric]
    return any(map(numerals.is_number, wanted)) and all(
        numerals.is_number(cell) or numerals.is_missing(cell) for cell in wanted
    )


def is_literal(table: Table, row: int) -> bool:
    return LITERAL in table.roles and plain(table.body.columns[table.column(LITERAL)][row]) == "yes"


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
    said, body, struck_rows = [], table.body, _struck_rows(table)
    for option, state, all_rows, all_columns in (
        ("hidden", "hidden or filtered", body.hidden_rows, table.header.hidden),
        ("struck", "struck out", struck_rows, table.header.struck),
    ):
        if getattr(table.options, option) is not None:
            continue
        advice = f"and read. Use {hint(option, 'skip', 'keep')}"
        if rows := [row for row in all_rows if table.kept[row]]:
            name = f" ({printable(table.name_of(rows[0]), 40)!r})" * (option == "struck")
            said.append(f"{_first_of(body.locate(rows[0]) + name, rows, 'row')}: {state}, {advice}")
        if columns := [table.headings[at] for at in table.used if at in all_columns]:
            said.append(f"{table.place}, {listed('column', columns)}: {state.split(' or ')[0]}, {advice}")
    numeric, whole_rows = set(table.numeric), set(struck_rows)
    struck = [
        cell for cell in body.struck if cell[0] not in whole_rows and cell[1] not in table.header.struck
    ]
    for reason, doubted in {**body.doubts, "struck out, and read": struck}.items():
        if cells := [(row, column) for row, column in doubted if column in numeric and table.kept[row]]:
            said.append(f"{_first_of(table.cell(*cells[0]), cells, 'cell')}: {reason}")
    return said


def _first_of(place: str, all_places: Sequence[object], noun: str) -> str:
    return place + f" and {counted(len(all_places) - 1, 'more ' + noun)}" * (len(all_places) > 1)
