"""XLSX, ODS and XLS workbooks.

calamine reads the values. It tells nothing of hidden rows or columns, of formulas or of merges in ODS, and
it gives an error such as `#REF!` as an empty cell. So each format has a scan of its own for that `Markup`.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd.files._formats import ods, xls, xlsx
from rmpsd.files._formats.cells import Sheet
from rmpsd.files._formats.grid import Grid, GridSheet, Markup
from rmpsd.files._options import MOST_SPARSE_CELLS, SHEET_COLUMNS, SHEET_ROWS

_SCANS: dict[str, Callable[[bytes], dict[str, Callable[[], Markup]]]] = {
    "XLSX": xlsx.scan,
    "ODS": ods.scan,
    "XLS": xls.scan,
}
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


def _grid(book: Any, name: str, scan: Callable[[], Markup], kind: str, place: str) -> Grid:
    with _reading(kind, place):
        _require_room(markup := scan(), place)
        sheet = book.get_sheet_by_name(name, load_merged_cells=False)
        return Grid(sheet.to_python(skip_empty_area=False), markup)


def _require_room(markup: Markup, place: str) -> None:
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
