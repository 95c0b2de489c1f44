"""Finds the sheet and the header of a table."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd.files._account import GUESSED_ENCODING
from rmpsd.files._formats.cells import Sheet, filled, text_of
from rmpsd.files._formats.grid import Grid, GridSheet
from rmpsd.files._formats.source import Source
from rmpsd.files._options import HEADER_ROWS, ReadOptions, column_hint, hint
from rmpsd.files._tables import headers, numerals, screening
from rmpsd.files._tables.layout import LIMIT, TARGET, Layout, plain
from rmpsd.files._tables.table import Table

_MOST_ROWS_TRIED = 20_000  # of a file that is turned only to word an error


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
        free = [sheet for sheet in sheets if sheet.place not in other_than]
        found = [(sheet, table) for sheet in free if (table := _find(sheet, layout, options))]
        if len(found) > 1:
            raise InputError(
                f"{source.place}: {listed('sheet', [sheet.name for sheet, _ in found])} could each hold the "
                f"{layout.title}: choose with {hint(option, 'NAME')}"
            )
        for sheet, table in found:
            table.notices += sheet.notices
            for at, conditions in (screening.conditions_of(table) if options.where else {}).items():
                table.controls[f"where {at}"] = "where " + ", ".join(map(str, conditions))
            if sheet.hidden and not chosen and options.hidden != "keep":
                table.notices.append(
                    f"{sheet.place} is hidden, and was read: confirm it with {hint(option, 'NAME')}"
                )
            if source.guessed_encoding:
                table.notices.append(
                    f"{source.place} {GUESSED_ENCODING} {source.guessed_encoding}. "
                    f"If names look wrong, use {hint('encoding', 'NAME')}"
                )
            return table
    return None


def require(source: Source, layout: Layout, options: ReadOptions) -> Table:
    if table := search(source, layout, options):
        return table
    headings = headings_in(source)
    spelt = {"limit": LIMIT, "target": TARGET}
    wanted = [options.columns.get(role) or spelt.get(role, role) for role in layout.required]
    if not options.transpose and any(_transposed(sheet, layout, options, True) for sheet in source.sheets):
        raise InputError(_sideways(source.place, layout))
    if (rows := options._placing("header_row", layout.kind))[1]:
        raise InputError(f"{source.place}, row {rows[0]}: there is no header with {listed('column', wanted)}")
    if not headings:
        raise InputError(f"{source.place} is empty: it needs a header with {listed('column', wanted)}")
    have = set(map(plain, headings))
    groups = ", or the buyers' target groups with --column target=NAME" * ("quality" in layout.required)
    absent = [role for role, name in zip(layout.required, wanted, strict=True) if plain(name) not in have]
    raise InputError(
        f"{source.place}: no header has {listed('column', wanted)}; it has {listed('column', headings)}. "
        f"Name yours with {column_hint((absent or layout.required)[0])}{groups}. If the header is below row "
        f"{HEADER_ROWS} or in several rows, use {hint('header_row', layout.kind + '=ROW')}"
    )


def headings_in(source: Source) -> list[str]:
    """Of the row in each sheet that is most likely its header."""
    cells = (cell for sheet in source.sheets for cell in _likeliest(sheet))
    return [printable(text_of(cell), 30) for cell in cells if filled(cell)]


def refuse_sideways(table: Table) -> None:
    """A row such as `demand,1,2` passes for a header, but then no number stands below it."""
    cells = list(filter(filled, table.header.cells))
    first = next(at for at, cell in enumerate(table.header.cells) if filled(cell))
    if len(cells) > 1 and first in table.numeric and all(map(numerals.is_number, cells[1:])):
        column = table.body.columns[first]
        if not any(numerals.is_number(column[row]) for row in range(len(column))):
            raise InputError(_sideways(table.place, table.layout))


def _sideways(place: str, layout: Layout) -> str:
    return f"{place} seems to have its headings down a column: use {hint('transpose', layout.kind)}"


def _likeliest(sheet: Sheet) -> Any:
    rows = (header.cells for rows in sheet.headers() for header in rows)
    return max(rows, key=lambda cells: sum(map(filled, cells)), default=())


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
            table.controls |= (
                {"skip_rows": f"without rows {skipped}"} if first > 1 and table.header.number else {}
            )
            return table
    return None


def _transposed(sheet: Sheet, layout: Layout, options: ReadOptions, on_trial: bool = False) -> Table | None:
    """`header_row` and `skip_rows` count the rows of the file, so they apply before it is turned."""
    if on_trial and any(any(True for _ in rows) for rows in sheet.headers(_MOST_ROWS_TRIED)):
        return None
    start, skipped = (options._placing(option, layout.kind)[0] for option in ("header_row", "skip_rows"))
    found = []
    for grid in (one if isinstance(one, Grid) else Grid(one) for one in sheet.grids()):
        sizes = np.array([sum(map(filled, cells)) for cells in grid.rows] or [0])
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
