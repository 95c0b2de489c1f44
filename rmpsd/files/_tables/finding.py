"""Finds the sheet and the header of a table."""

from collections.abc import Iterable
from functools import partial
from itertools import chain

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd.files._formats.arrow import text_of
from rmpsd.files._formats.sheets import GridSheet, Header, Sheet
from rmpsd.files._formats.source import Source
from rmpsd.files._options import HEADER_ROWS, ReadOptions, hint
from rmpsd.files._questions import Question
from rmpsd.files._tables import headers, numerals, words
from rmpsd.files._tables.layout import HEADINGS, Layout, is_among, plain
from rmpsd.files._tables.table import Table

_MOST_COLUMNS = 100  # that are looked at to word an error
_MEANT_BY = {"value": "bid", "demand": "stock", "quality": "audience", "price": "bid"}


def search(
    source: Source, layout: Layout, options: ReadOptions, other_than: Iterable[str] = ()
) -> Table | None:
    """The one table of this layout, or of several the one that the options or its sheet's name point to.

    `other_than` has the places of tables that are taken.
    """
    option = "items_sheet" if layout.title == "items" else "buyers_sheet"
    chosen = None if layout.kind in ("prices", "limits") else getattr(options, option)
    named = [sheet for sheet in source.sheets if plain(sheet.name) == plain(chosen or layout.title)]
    if plain(chosen) == "none" and not named:
        chosen = None
    if chosen and not named and any(sheet.name for sheet in source.sheets):
        names = listed("sheet", [sheet.name for sheet in source.sheets])
        raise InputError(f"{source.place} has no sheet {chosen!r}, only {names}")
    for sheets in [named] if chosen and named else [named, source.sheets]:
        free = [
            one for one in sheets if one.place not in other_than and (chosen or _is_offered(one, options))
        ]
        found = [(sheet, table) for sheet in free if (table := _find(sheet, layout, options))]
        if len(found) > 1:
            choose = "ignore" if layout.kind in ("prices", "limits") else option
            raise Question(
                f"{source.place}: {listed('sheet', [sheet.name for sheet, _ in found])} could each hold the "
                f"{layout.title}",
                *({choose: sheet.name} for sheet, _ in sorted(found, key=lambda one: one[0].hidden)[:3]),
            )
        for sheet, table in found:
            if sheet.hidden and not chosen and options.hidden != "keep":
                raise Question(
                    f"{sheet.place} is hidden. If it holds the {layout.title}", {option: sheet.name}
                )
            return table
    return None


def _is_offered(sheet: Sheet, options: ReadOptions) -> bool:
    dismissed = sheet.name and is_among(sheet.name, options.ignore)
    return not dismissed and not (sheet.hidden and options.hidden == "skip")


def require(source: Source, layout: Layout, options: ReadOptions, other_than: Iterable[str] = ()) -> Table:
    if table := search(source, layout, options):
        return table
    wanted = {
        role: options.columns.get(role) or HEADINGS.get(role, role) for role in layout.required or ["item"]
    }
    needed = listed("column", list(wanted.values()))
    if not options.transpose and any(_is_sideways(sheet, layout, options) for sheet in source.sheets):
        raise _sideways(source.place, layout)
    rows, named = options._placing("header_row", layout.kind)
    place = source.place + f", row {rows}" * named
    header = _likeliest(source, layout, options, other_than)
    if header is None:
        raise InputError(f"{place} is empty: it needs a header with {needed}")
    headings = [heading for heading in map(text_of, header.cells) if heading]
    absent = [role for role, name in wanted.items() if not any(is_among(own, name) for own in headings)]
    have = listed("column", [printable(heading, 30) for heading in headings], most=12)
    cause = (
        f"{place}: no header has {needed}; it has {have}. If the header is below row {HEADER_ROWS} or "
        f"in several rows, use {hint('header_row', layout.kind + '=ROW')}. Otherwise name yours"
    )
    free = [heading for heading in headings if not layout.names_a_role(heading, options)]
    likely = {role: _likely(role, free) for role in absent if role not in options.columns}
    answers = [{"columns": {role: likely.get(role) or "NAME" for role in absent or wanted}}]
    answers += [{"columns": {"quality": "none"}}] * ("quality" in absent)  # the items are all alike
    # Any free column of numbers will do to find what else is open.
    below, taken = Table(place, header, layout, {}, options), set(likely.values())
    columns = enumerate(below.headings[: _MOST_COLUMNS if below.size else 0])
    spare = [one for at, one in columns if one in set(free) - taken and numerals.is_number(below.text(0, at))]
    trial = {role: heading or (spare.pop() if spare else None) for role, heading in likely.items()}
    raise Question(cause, *answers, trial={"columns": trial} if trial and all(trial.values()) else {})


def _likely(role: str, headings: list[str]) -> str | None:
    return next((one for one in headings if words.meaning(one) == _MEANT_BY.get(role, role)), None)


def headings_in(source: Source, layout: Layout, options: ReadOptions) -> list[str]:
    header = _likeliest(source, layout, options)
    return [printable(heading, 30) for heading in map(text_of, header.cells if header else ()) if heading]


def _likeliest(
    source: Source, layout: Layout, options: ReadOptions, taken: Iterable[str] = ()
) -> Header | None:
    """The row of a free sheet with the most headings that would fit, and then with the most words."""
    chosen, named = options._placing("header_row", layout.kind)
    title = plain(options.items_sheet if layout.title == "items" else options.buyers_sheet) or layout.title

    def score(sheet: Sheet, header: Header) -> tuple[bool, bool, int, int]:
        cells = map(text_of, header.cells[:_MOST_COLUMNS])
        headings = [text for text in cells if text and not numerals.is_number(text)]
        fitting = sum(
            any(is_among(one, [role, options.columns.get(role, role)]) for one in headings)
            or bool(_likely(role, headings))
            for role in layout.required
        )
        return (
            sheet.place not in taken,
            plain(sheet.name) == title,
            fitting * (len(headings) > 1),
            len(headings),
        )

    first = chosen.spans[0][0] if named else 1
    rows = [(sheet, row) for sheet in source.sheets for row in chain(*sheet.headers(first)) if len(row.cells)]
    return max(rows, key=lambda found: score(*found))[1] if rows else None


def refuse_sideways(table: Table) -> None:
    """A row such as `demand,1,2` passes for a header. Then names are over it, or words below it."""
    cells = [at for at, heading in enumerate(table.headings) if heading]
    if (
        len(cells) < 2
        or cells[0] not in table.numeric
        or not all(numerals.is_number(table.headings[at]) for at in cells[1:])
    ):
        return
    named = any(
        plain(row.cells[cells[0]]) in ("buyer", "item") for row in table.above if len(row.cells) > cells[-1]
    )
    if (named and not table.header.transposed) or (table.size and table.numerals(cells[0]).void.all()):
        raise _sideways(table.place, table.layout)


def _is_sideways(sheet: Sheet, layout: Layout, options: ReadOptions) -> bool:
    """Whether the first cells of its rows would make a header."""
    firsts = ([next(filter(None, map(text_of, row.cells)), "") for row in way] for way in sheet.headers())
    return any(len(cells) > 1 and layout.match(cells, options, sheet.place) for cells in firsts)


def _sideways(place: str, layout: Layout) -> Question:
    return Question(f"{place} seems to have its headings down a column", {"transpose": [layout.kind]})


def _find(sheet: Sheet, layout: Layout, options: ReadOptions) -> Table | None:
    """A control that names no table holds for each that it fits."""
    transpose, named = options._placing("transpose", layout.kind)
    turned = _transposed(sheet, layout, options) if transpose else None
    if transpose and named:
        return turned
    return max(filter(None, [turned, _upright(sheet, layout, options)]), key=_plausibility, default=None)


def _plausibility(table: Table) -> tuple[int, bool]:
    return len(table.roles), not any(map(numerals.is_number, table.header.cells))


def _best(tables: Iterable[Table | None]) -> Table | None:
    """Of the ways to read a sheet, the one that gives the most roles, and then the most columns."""
    return max(
        filter(None, tables), key=lambda table: (len(table.roles), len(table.header.cells)), default=None
    )


def _upright(sheet: Sheet, layout: Layout, options: ReadOptions) -> Table | None:
    chosen, named = options._placing("header_row", layout.kind)
    if chosen is not None:
        first, last = chosen.spans[0]
        table = _best(
            headers.ending_at(sheet.place, rows, last, layout, options) for rows in sheet.headers(first)
        )
        if table:
            table.controls["header_row"] = f"header in row{'s' * (last > first)} {chosen}"
        if table or named:
            return table
    skipped, named = options._placing("skip_rows", layout.kind)
    top = skipped.first_left() if skipped else 1
    for first in [top] if named or top == 1 else [top, 1]:
        if table := _best(headers.first(sheet.place, rows, layout, options) for rows in sheet.headers(first)):
            if first > 1 and table.header.number:
                table.controls["skip_rows"] = f"without rows {skipped}"
            return table
    return None


def _transposed(sheet: Sheet, layout: Layout, options: ReadOptions) -> Table | None:
    """`header_row` and `skip_rows` count the rows of the file, so they apply before it is turned."""
    start, skipped = (options._placing(option, layout.kind)[0] for option in ("header_row", "skip_rows"))
    found = []
    for grid in sheet.grids():
        sizes = np.array([sum(map(bool, map(text_of, cells))) for cells in grid.rows] or [0])
        numbers = np.arange(len(sizes)) + 1
        without = numbers < (start.spans[0][0] if start else np.argmax(sizes > 1) + 1)  # titles
        if skipped:
            without |= skipped.among(numbers, numbers[sizes > 0].max(initial=0))
        load = partial(grid.transposed, set(np.flatnonzero(without).tolist()))
        (rows,) = GridSheet(sheet.name, sheet.place, load, transposed=True).headers()
        found.append(headers.first(sheet.place, rows, layout, options))
    if table := _best(found):
        table.controls["transpose"] = "transposed"
        table.controls |= {"header_row": f"from row {start}"} if start else {}
        table.controls |= {"skip_rows": f"without rows {skipped}"} if skipped else {}
    return table
