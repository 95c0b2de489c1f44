"""XLSX, ODS and XLS workbooks.

calamine reads the values. It tells nothing of hidden rows and columns, of formulas, of how cells look, or of
merges in ODS, so each format has a scan of its own for those.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd.files._formats import ods, xls, xlsx
from rmpsd.files._formats.arrow import text_of
from rmpsd.files._formats.scan import Scan
from rmpsd.files._formats.sheets import Cell, Grid, GridSheet, Sheet
from rmpsd.files._options import MOST_SPARSE_CELLS, SHEET_COLUMNS, SHEET_ROWS

_SCANS: dict[str, Callable[[bytes], dict[str, Callable[[], Scan]]]] = {
    "XLSX": xlsx.scan,
    "ODS": ods.scan,
    "XLS": xls.scan,
}
_UNCOMPUTED = "=?"  # so that the cell is not empty
_CELL_BYTES = 80  # in calamine's two copies of a sheet, and in our list


def read(data: bytes, kind: str, place: str) -> list[Sheet]:
    import python_calamine as calamine

    with _reading(kind, place):
        markups = _SCANS[kind](data)
        places = {name: f"{place}, sheet {name!r}" for name in markups}
        for name in markups if kind != "XLSX" else ():  # of these, calamine loads all sheets at once
            _require_room(markups[name](), places[name])
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            GridSheet(
                sheet.name,
                places[sheet.name],
                partial(_grid, book, sheet.name, markups[sheet.name], kind, places[sheet.name]),
                hidden=sheet.visible != calamine.SheetVisibleEnum.Visible,
            )
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
        ]


def _grid(book: Any, name: str, scan: Callable[[], Scan], kind: str, place: str) -> Grid:
    from python_calamine import CellError

    with _reading(kind, place):
        _require_room(markup := scan(), place)
        sheet = book.get_sheet_by_name(name, load_merged_cells=markup.merges is None)
        rows = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
        merges = sheet.merged_cell_ranges if markup.merges is None else markup.merges
    if CellError in set(map(type, chain.from_iterable(rows))):
        for row, cells in enumerate(rows):
            markup.errors |= {(row, at): one.value for at, one in enumerate(cells) if type(one) is CellError}
    _make_room(rows, [*markup.errors, *markup.formulas, *markup.padded])
    for (row, column), text in markup.errors.items():
        rows[row][column] = text
        markup.mark("error", (row, column))
    for (row, column), digits in markup.padded.items():
        if (text := text_of(rows[row][column])).isdigit():
            rows[row][column] = text.zfill(digits)
    _question_formulas(rows, markup)
    _spread(rows, merges, markup)
    return Grid(rows, markup)


def _make_room(rows: list[list[Any]], cells: list[Cell]) -> None:
    """calamine ends a sheet at its last value, and a formula may have none."""
    if cells:
        rows += [[] for _ in range(max(cells)[0] + 1 - len(rows))]
        width = max(len(rows[0]), max(column for _, column in cells) + 1)
        for row in rows:
            row += [None] * (width - len(row))


def _question_formulas(rows: list[list[Any]], markup: Scan) -> None:
    """Programs that write workbooks store no result, or 0, and converters then keep that 0."""
    computed = any(rows[row][column] for row, column in markup.formulas)
    for row, column in markup.formulas:
        result = rows[row][column]
        if result in (None, "") or (result == 0 and markup.stale and not computed):
            rows[row][column] = _UNCOMPUTED
            markup.mark("uncomputed", (row, column))
        elif result == 0 and (markup.stale or (not computed and len(markup.formulas) > 1)):
            markup.mark("doubtful", (row, column))
        elif type(result) is float:
            rows[row][column] = float(f"{result:.15g}")  # as a spreadsheet shows and compares it


def _spread(rows: list[list[Any]], merges: list[tuple[Cell, Cell]], markup: Scan) -> None:
    """A merged cell counts for each row that has cells of its own. Only numbers spread sideways."""
    in_use = [any(cell not in (None, "") for cell in cells) for cells in rows] if merges else []
    flaws = {cell: name for name in ("error", "uncomputed") for cell in markup.marks.get(name, ())}
    for (top, left), (bottom, right) in merges:
        if top >= len(rows) or left >= len(rows[top]) or (value := rows[top][left]) is None:
            continue
        last = min(right, len(rows[top]) - 1) if isinstance(value, int | float) else left
        for row in filter(in_use.__getitem__, range(top, min(bottom + 1, len(rows)))):
            for column in range(left + (row == top), last + 1):
                rows[row][column] = value
                markup.mark(flaws.get((top, left), "merged"), (row, column))


def _require_room(markup: Scan, place: str) -> None:
    """calamine fills the whole rectangle, and ends the process if it finds no memory for that."""
    if markup.height > SHEET_ROWS or markup.width > SHEET_COLUMNS:
        raise InputError(f"{place} is past the limit of {SHEET_ROWS:,} rows and {SHEET_COLUMNS:,} columns")
    area = markup.height * markup.width
    if area - markup.n_cells > MOST_SPARSE_CELLS:
        raise InputError(
            f"{place} reaches to row {markup.height:,} and column {markup.width:,}, and is mostly empty: "
            "delete the stray cells there"
        )
    np.empty(area * _CELL_BYTES, np.uint8)


@contextmanager
def _reading(kind: str, place: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged workbook raises almost anything, and a panic is no Exception
        raise InputError(f"{place} is not a readable {kind} workbook: {error}") from None
