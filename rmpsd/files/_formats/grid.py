"""Rows of cells as a spreadsheet holds them, with the difference between what it shows and what it holds."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property, partial
from itertools import islice, zip_longest
from typing import Any

import numpy as np

from rmpsd._base.types import Ints
from rmpsd.files._formats.cells import Body, Header, Lazy, Unknown, filled
from rmpsd.files._options import HEADER_ROWS

Cell = tuple[int, int]
"""A row and a column, from 0."""

_RECALCULATE = "open the workbook in a spreadsheet program, recalculate it and save it"
_NO_RESULT = Unknown(f"the formula has no saved result: {_RECALCULATE}")
_PLACEHOLDER = Unknown(f"the formula was never computed, and its 0 is a placeholder: {_RECALCULATE}")


@dataclass
class Markup:
    """What a workbook says of a sheet beside the values of its cells."""

    height: int = 0
    """Of the area from the first cell to the last filled row and column, or a bound on it."""
    width: int = 0
    n_cells: int = 0
    """How many cells the file spells out."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[tuple[Cell, Cell]] = field(default_factory=list)
    """The first and the last cell of each."""
    formulas: list[Cell] = field(default_factory=list)
    """Those that must have a result, so not those whose result is declared to be text."""
    stale: bool = False
    """Whether the workbook asks for its formulas to be computed when it is opened."""
    summing_cells: list[Cell] = field(default_factory=list)
    totals_rows: set[int] = field(default_factory=set)
    shown: dict[Cell, str] = field(default_factory=dict)
    """Errors such as `#REF!`, and numbers such as 007."""
    struck: list[Cell] = field(default_factory=list)
    annotated: list[Cell] = field(default_factory=list)
    """Those of which a part is raised or struck out."""
    formats: dict[str, list[Cell]] = field(default_factory=dict)
    """The cells whose number is shown with each text, such as `€` or `%`."""


class Grid:
    def __init__(self, rows: list[list[Any]], markup: Markup | None = None) -> None:
        """Takes over `rows`, and writes into them what the markup means for their cells."""
        self.rows, self.markup = rows, markup or Markup()
        self.doubts: dict[str, list[Cell]] = {}
        for cell, text in self.markup.shown.items():
            self._put(cell, text)
        self._question_formulas()
        self._spread_merges()

    def transposed(self, without: Collection[int]) -> "Grid":
        """The rows `without` become empty columns, so that the others keep their numbers."""

        def turned(cells: Iterable[Cell]) -> list[Cell]:
            return [(column, row) for row, column in cells if row not in without]

        old, kept = self.markup, ([] if at in without else cells for at, cells in enumerate(self.rows))
        markup = Markup(
            hidden_rows=old.hidden_columns,
            hidden_columns=old.hidden_rows,
            struck=turned(old.struck),
            annotated=turned(old.annotated),
            formats={text: turned(cells) for text, cells in old.formats.items()},
        )
        grid = Grid(list(map(list, zip_longest(*kept, fillvalue=""))), markup)
        grid.doubts = {reason: turned(cells) for reason, cells in self.doubts.items()}
        return grid

    def cell(self, cell: Cell) -> Any:
        row, column = cell
        return self.rows[row][column] if row < len(self.rows) and column < len(self.rows[row]) else ""

    def _put(self, cell: Cell, value: Any) -> None:
        row, column = cell
        self.rows += [[] for _ in range(row + 1 - len(self.rows))]
        self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
        self.rows[row][column] = value

    def _question_formulas(self) -> None:
        """Programs that write workbooks store no result, or 0, and converters then keep that 0."""
        results = list(map(self.cell, self.markup.formulas))
        zeros = [cell for cell, result in zip(self.markup.formulas, results, strict=True) if result == 0]
        missing = [cell for cell, result in zip(self.markup.formulas, results, strict=True) if result == ""]
        computed = len(zeros) + len(missing) < len(results)
        for cell in missing:
            self._put(cell, _NO_RESULT)
        if self.markup.stale and not computed:
            for cell in zeros:
                self._put(cell, _PLACEHOLDER)
        elif self.markup.stale or not computed:
            self.doubts[f"the formula's 0 may be a placeholder: if so, {_RECALCULATE}"] = zeros

    def _spread_merges(self) -> None:
        """A merged cell counts for each row that has cells of its own. Only numbers spread sideways."""
        in_use: dict[int, bool] = {}
        spread = []
        for (top, left), (bottom, right) in self.markup.merges:
            value = self.cell((top, left))
            for row in range(top, min(bottom + 1, len(self.rows))) if filled(value) else ():
                if row not in in_use:
                    in_use[row] = any(map(filled, self.rows[row]))
                last = min(right, len(self.rows[top]) - 1) if isinstance(value, int | float) else left
                for column in range(left, last + 1) if in_use[row] else ():
                    if (row, column) != (top, left):
                        self._put((row, column), value)
                        spread.append((row, column))
        self.doubts["the cell is merged with others, and its number is read in full for each"] = spread


@dataclass
class GridSheet:
    """The header is somewhere near the top. The cells are loaded when the sheet is first looked at."""

    name: str
    place: str
    load: Callable[[], Grid]
    hidden: bool = False
    notices: list[str] = field(default_factory=list)
    transposed: bool = False
    """Whether its rows are the columns of the file."""

    @cached_property
    def _grid(self) -> Grid:
        return self.load()

    def grids(self) -> Iterator[Grid]:
        yield self._grid

    def headers(self, first: int = 1) -> Iterator[Iterable[Header]]:
        rows = islice(enumerate(self._grid.rows), first - 1, None)
        yield islice((self._header(at) for at, cells in rows if any(map(filled, cells))), HEADER_ROWS)

    def _locate(self, row: int) -> str:
        return f"{self.place}, {'column' if self.transposed else 'row'} {row + 1}"

    def _header(self, at: int) -> Header:
        markup, cells = self._grid.markup, _as_timestamps(self._grid.rows[at])
        struck = {column for row, column in markup.struck if row == at}
        header = Header(self._locate(at), cells, partial(self._body, at + 1), markup.hidden_columns)
        return header._replace(number=at + 1, transposed=self.transposed, struck=struck)

    def _body(self, top: int, width: int) -> Body:
        def below(cells: Iterable[Cell]) -> list[Cell]:
            return sorted((row - top, column) for row, column in cells if top <= row < end)

        def column(at: int) -> list[Any]:
            return _as_timestamps([cells[at] if at < len(cells) else None for cells in rows])

        markup, rows, end = self._grid.markup, self._grid.rows[top:], len(self._grid.rows)
        signs: dict[int, dict[str, Ints]] = {}
        for text, cells in markup.formats.items():
            placed = np.array(below(cells), np.int64).reshape(-1, 2)
            for at in np.unique(placed[:, 1]).tolist():
                signs.setdefault(at, {})[text] = placed[placed[:, 1] == at, 0]
        return Body(
            Lazy(column),
            lambda row: self._locate(top + row),
            lambda: np.arange(top, end) + 1,
            laid_out=True,
            overflowing=lambda among: (
                row
                for row, cells in enumerate(rows)
                if len(cells) > width and among[row] and any(map(filled, cells[width:]))
            ),
            struck=below(cell for cell in markup.struck if filled(self._grid.cell(cell))),
            annotated=below(markup.annotated),
            signs=signs,
            hidden_rows=sorted(row - top for row in markup.hidden_rows if top <= row < end),
            totals_rows=sorted(row - top for row in markup.totals_rows if top <= row < end),
            summing_cells=below(markup.summing_cells),
            doubts={reason: below(cells) for reason, cells in self._grid.doubts.items()},
        )


def _as_timestamps(cells: list[Any]) -> list[Any]:
    """A spreadsheet has one type for days and moments, so a name must not depend on the time of day."""
    if date not in set(map(type, cells)):
        return cells
    return [datetime(cell.year, cell.month, cell.day) if type(cell) is date else cell for cell in cells]
