"""What every format gives: sheets, the rows that could head a table, and an Arrow table below each."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import islice, zip_longest
from typing import Any, NamedTuple, Protocol

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import text_of
from rmpsd.files._options import HEADER_ROWS, MOST_ROWS

Cell = tuple[int, int]
"""A row and a column, from 0."""


@dataclass
class Markup:
    """What a workbook says of a sheet beside the values of its cells."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    marks: dict[str, list[Cell]] = field(default_factory=dict)
    """The cells that are `struck`, `annotated` by a raised or struck part, `summing` their column, filled
    from a `merged` cell, an `error`, a formula that is `uncomputed`, or one with a `doubtful` 0."""
    formats: dict[str, list[Cell]] = field(default_factory=dict)
    """The cells whose number is shown with each text, such as `€` or `%`."""

    def mark(self, name: str, cell: Cell) -> None:
        self.marks.setdefault(name, []).append(cell)

    def transposed(self) -> "Markup":
        marks, formats = (
            {name: [(column, row) for row, column in cells] for name, cells in each.items()}
            for each in (self.marks, self.formats)
        )
        return Markup(self.hidden_columns, self.hidden_rows, marks, formats)


@dataclass
class Body:
    """The rows below a header."""

    cells: Any
    """An Arrow table, at least as wide as the header."""
    numbers: Ints
    """Of each row in its file, from 1."""
    locate: Callable[[int], str]
    """The place of the row with this number."""
    widths: Ints | None = None
    """How many cells each row spells out, if some have more than the header."""
    delimiter: str = ""
    swallowing: Sequence[int] = ()
    """The numbers of the rows in which a quoted cell holds lines that look like rows."""
    absent: dict[int, str] = field(default_factory=dict)
    """For each column that some part of the table lacks, the place of the first such part."""
    from_cells: bool = False
    """Whether it was made of Python's cells, whose dates and times have become text."""


class Header(NamedTuple):
    """A row that could be the header of a table."""

    place: str
    cells: Sequence[Any]
    body: Callable[[], Body]
    number: int = 0
    """Of its row. It is 0 in a format whose columns have names."""
    markup: Markup = Markup()
    transposed: bool = False
    frame_index: Collection[int] = ()
    """The columns that are the index of a data frame."""
    labels: int | None = None
    """The one of them that has no name, and holds text."""


class Sheet(Protocol):
    name: str
    place: str
    hidden: bool

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        """For each way to cut the sheet into cells, its filled rows from the number `first`."""

    def grids(self) -> Iterator["Grid"]:
        """For each such way, all its cells."""


def row_of(place: str, number: int) -> str:
    return f"{place}, row {number}"


def require_rows(count: int, place: str) -> None:
    if count > MOST_ROWS:
        raise InputError(f"{place} has {count:,} rows: the limit is {MOST_ROWS:,}")


class Grid(NamedTuple):
    rows: Sequence[Sequence[Any]]
    markup: Markup = Markup()

    def transposed(self, without: Collection[int]) -> "Grid":
        """The rows `without` become empty columns, so that the others keep their numbers."""
        kept = ([] if at in without else cells for at, cells in enumerate(self.rows))
        return Grid(list(zip_longest(*kept)), self.markup.transposed())


@dataclass
class GridSheet:
    """Rows of Python's cells, with the header somewhere near the top. They are loaded when first needed."""

    name: str
    place: str
    load: Callable[[], Grid]
    hidden: bool = False
    transposed: bool = False

    def __post_init__(self) -> None:
        self._bodies: dict[int, Body] = {}

    @cached_property
    def _grid(self) -> Grid:
        return self.load()

    def grids(self) -> Iterator[Grid]:
        yield self._grid

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        rows, markup = islice(enumerate(self._grid.rows, 1), first - 1, None), self._grid.markup
        filled = ((number, cells) for number, cells in rows if any(map(text_of, cells)))
        yield (
            Header(self._locate(number), cells, partial(self._body, number), number, markup, self.transposed)
            for number, cells in islice(filled, HEADER_ROWS)
        )

    def _locate(self, number: int) -> str:
        return f"{self.place}, {'column' if self.transposed else 'row'} {number}"

    def _body(self, top: int) -> Body:
        if top not in self._bodies:
            rows, width = self._grid.rows[top:], len(self._grid.rows[top - 1])
            columns: list[Sequence[Any]] = list(zip_longest(*rows))
            widths = np.fromiter(map(len, rows), np.int64) if len(columns) > width else None
            columns += [[None] * len(rows)] * (width - len(columns))
            cells = arrow.table_of(list(map(arrow.from_cells, columns)))
            self._bodies[top] = Body(
                cells, np.arange(len(rows)) + top + 1, self._locate, widths, from_cells=True
            )
        return self._bodies[top]


@dataclass
class ColumnSheet:
    """Columns that have names, with one header for each way to read them."""

    name: str
    place: str
    ways: Callable[[], Sequence[Header]]
    hidden: bool = False

    @classmethod
    def of(cls, name: str, place: str, *ways: Header) -> "ColumnSheet":
        return cls(name, place, lambda: ways)

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        return ([header] for header in self.ways())

    def grids(self) -> Iterator[Grid]:
        header = self.ways()[0]
        columns = [arrow.as_cells(arrow.whole(column)) for column in header.body().cells.columns]
        yield Grid([header.cells, *zip(*columns, strict=True)])


def named_columns(
    place: str, headings: Sequence[Any], columns: Callable[[], Any], from_cells: bool = False, **marks: Any
) -> Header:
    """`columns` gives an Arrow array for each heading. `marks` are as in `Header`."""

    def body() -> Body:
        arrays = columns()
        if len(set(map(len, arrays))) > 1:
            lengths = ", ".join(f"{text_of(name)!r} {len(one):,}" for name, one in zip(headings, arrays))  # noqa: B905
            raise InputError(f"{place}: the columns have different lengths: {lengths}")
        cells = arrow.table_of(arrays)
        require_rows(len(cells), place)
        return Body(cells, np.arange(len(cells)) + 1, partial(row_of, place), from_cells=from_cells)

    return Header(place, headings, cache(body), **marks)
