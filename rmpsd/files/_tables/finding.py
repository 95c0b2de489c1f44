"""What every format is read into: sheets, in which a table of some layout may be found."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd.files._options import HEADER_ROWS, ReadOptions, hint
from rmpsd.files._tables.layout import Layout, plain
from rmpsd.files._tables.table import Table

Row = tuple[int, Sequence[Any]]


class Sheet(Protocol):
    name: str
    place: str

    def find(self, layout: Layout, options: ReadOptions) -> Table | None: ...

    def headings(self) -> Sequence[Any]:
        """The likeliest header, for a message."""


class Lazy(dict[int, Any]):
    """Columns by position, each made when it is first used. The others may be huge or of odd types."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make = make

    def __missing__(self, at: int) -> Any:
        return self.setdefault(at, self._make(at))


@dataclass
class ColumnSheet:
    """From a format that knows its columns."""

    name: str
    place: str
    header: list[str]
    columns: Any

    def find(self, layout: Layout, options: ReadOptions) -> Table | None:
        roles = layout.match(self.header, options, self.place)
        if roles is None:
            return None
        return Table(self.place, self.header, self.columns, self.locate, layout, roles, options, "point")

    def locate(self, row: int) -> str:
        return f"{self.place}, row {row + 1}"

    def headings(self) -> Sequence[Any]:
        return self.header


@dataclass
class GridSheet:
    """Numbered rows of cells, with the header somewhere near the top."""

    name: str
    place: str
    rows: list[Row]

    def find(self, layout: Layout, options: ReadOptions) -> Table | None:
        rows = iter(self.rows)
        found = find_header(rows, layout, options, self.place)
        return found and tabulate(rows, *found[1:], layout, options, self.place, ragged=True)

    def headings(self) -> Sequence[Any]:
        return fullest(cells for _, cells in self.rows[:HEADER_ROWS])


def filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def fullest(rows: Iterable[Sequence[Any]]) -> Sequence[Any]:
    return max(rows, key=lambda cells: sum(map(filled, cells)), default=())


def find_header(
    rows: Iterator[Row], layout: Layout, options: ReadOptions, place: str
) -> tuple[int, list[str], dict[str, int]] | None:
    """Consumes the rows up to the header, and returns its number, its headings and their roles."""
    for number, cells in islice(rows, HEADER_ROWS):
        roles = layout.match(cells, options, f"{place}, row {number}")
        if roles is not None and (not layout.wide or len(cells) > 1):
            return number, ["" if cell is None else str(cell).strip() for cell in cells], roles
    return None


def tabulate(
    rows: Iterator[Row],
    header: list[str],
    roles: dict[str, int],
    layout: Layout,
    options: ReadOptions,
    place: str,
    ragged: bool,
) -> Table:
    """Unless rows may be `ragged`, a cell past the header is an error: others may have slipped."""
    width, numbers, body = max(at for at, heading in enumerate(header) if heading) + 1, [], []
    header, probe = header[:width], roles[layout.required[0]]
    for number, cells in rows:
        if len(cells) != width:
            if any(map(filled, cells[width:])) and (layout.wide or not ragged):
                raise InputError(
                    f"{place}, row {number}, column {width + 1}: the row has more cells than the header. "
                    "A number or a name that holds the delimiter needs double quotes around it"
                )
            cells = [*cells[:width], *[None] * (width - len(cells))]
        repeated = cells[probe] == header[probe] and list(map(plain, cells)) == list(map(plain, header))
        if not repeated and (filled(cells[probe]) or any(map(filled, cells))):
            numbers.append(number)
            body.append(cells)
    columns = list(zip(*body, strict=True)) or [()] * width
    return Table(place, header, columns, lambda row: f"{place}, row {numbers[row]}", layout, roles, options)


def search(sheets: list[Sheet], layout: Layout, options: ReadOptions, place: str) -> Table | None:
    """The one table of this layout, or of several the one that the options or its sheet's name point to."""
    option = f"{layout.title}_sheet"
    chosen = None if "price" in layout.required else getattr(options, option)
    named = [sheet for sheet in sheets if plain(sheet.name) == plain(chosen or layout.title)]
    if chosen and not named and any(sheet.name for sheet in sheets):
        raise InputError(f"{place} has no sheet {chosen!r}, only {listed('sheet', [s.name for s in sheets])}")
    for candidates in [named] if chosen and named else [named, sheets]:
        tables = {sheet.name: table for sheet in candidates if (table := sheet.find(layout, options))}
        if len(tables) > 1:
            raise InputError(
                f"{place}: {listed('sheet', list(tables))} could each hold the {layout.title}: "
                f"choose with {hint(option, 'NAME')}"
            )
        if tables:
            return tables.popitem()[1]
    return None


def require(sheets: list[Sheet], layout: Layout, options: ReadOptions, place: str) -> Table:
    if table := search(sheets, layout, options, place):
        return table
    headings = [printable(cell, 30) for sheet in sheets for cell in sheet.headings() if filled(cell)]
    wanted = [options.columns.get(role, role) for role in layout.required]
    if not headings:
        raise InputError(f"{place} is empty: it needs a header with {listed('column', wanted)}")
    absent = [
        role for role in layout.required if plain(options.columns.get(role, role)) not in map(plain, headings)
    ]
    raise InputError(
        f"{place}: no header has {listed('column', wanted)}; it has {listed('column', headings)}. "
        f"Name yours with --column {(absent or layout.required)[0]}=NAME (columns= in Python)"
    )
