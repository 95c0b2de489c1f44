"""Finds the sheet and the header of a table."""

from collections.abc import Iterable
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd.files._account import GUESSED_ENCODING
from rmpsd.files._formats.cells import Header, Sheet, filled, text_of
from rmpsd.files._formats.source import Source
from rmpsd.files._options import ReadOptions, column_hint, hint
from rmpsd.files._tables import numerals
from rmpsd.files._tables.layout import LITERAL, Layout, plain, turned_off
from rmpsd.files._tables.table import Table


def search(
    source: Source, layout: Layout, options: ReadOptions, other_than: Iterable[str] = ()
) -> Table | None:
    """The one table of this layout, or of several the one that the options or its sheet's name point to.

    `other_than` has the places of tables that are taken.
    """
    option = "items_sheet" if layout.title == "items" else "buyers_sheet"
    chosen = None if layout.kind == "prices" else getattr(options, option)
    named = [sheet for sheet in source.sheets if plain(sheet.name) == plain(chosen or layout.title)]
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
    headings = [
        printable(text_of(cell), 30) for sheet in source.sheets for cell in _likeliest(sheet) if filled(cell)
    ]
    wanted = [options.columns.get(role) or role for role in layout.required]
    if not headings:
        raise InputError(f"{source.place} is empty: it needs a header with {listed('column', wanted)}")
    have = set(map(plain, headings))
    absent = [role for role, name in zip(layout.required, wanted, strict=True) if plain(name) not in have]
    raise InputError(
        f"{source.place}: no header has {listed('column', wanted)}; it has {listed('column', headings)}. "
        f"Name yours with {column_hint((absent or layout.required)[0])}"
    )


def _likeliest(sheet: Sheet) -> Any:
    rows = (header.cells for headers in sheet.headers() for header in headers)
    return max(rows, key=lambda cells: sum(map(filled, cells)), default=())


def _find(sheet: Sheet, layout: Layout, options: ReadOptions) -> Table | None:
    """Of the ways to read a sheet, the one that gives the most roles, and then the most columns."""
    tables = [table for headers in sheet.headers() if (table := _first(sheet, headers, layout, options))]
    return max(tables, key=lambda table: (len(table.roles), len(table.header.cells)), default=None)


def _first(sheet: Sheet, headers: Iterable[Header], layout: Layout, options: ReadOptions) -> Table | None:
    above: list[Header] = []
    for header in headers:
        hidden = header.hidden if options.hidden == "skip" else ()
        cells = [None if at in hidden else cell for at, cell in enumerate(header.cells)]
        roles = layout.match(cells, options, header.place)
        if roles is None or (layout.wide and len(cells) < 2):
            if LITERAL in cells:  # this is the header of another kind of table, and names follow
                return None
            above.append(header)
            continue
        if header.labels is not None and not turned_off(layout.key, options):
            roles.setdefault(layout.key, (header.labels,))
        table = Table(sheet.place, header, layout, roles, options)
        if stray := next((row for row in above if _is_row_of(table, row)), None):
            table.notices.append(
                f"{stray.place} has numbers like a row of the table, but is above its header"
            )
        return table
    return None


def _is_row_of(table: Table, row: Header) -> bool:
    """A title may have a sum or a date beside it, so it takes two numbers and a name that is no label."""
    cells = dict(enumerate(row.cells))
    name = text_of(cells.get(table.column(table.layout.key))) if table.layout.key in table.roles else ""
    numbers = [numerals.is_number(cells.get(at)) for at in table.numeric]
    return (
        len(numbers) > 1 and all(numbers) and bool(name) and not name.casefold().startswith(("total", "sum"))
    )
