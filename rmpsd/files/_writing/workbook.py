"""Tables to an XLSX workbook, with filters, widths and number formats."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._model.tables import Columns
from rmpsd._report import figures
from rmpsd._report.page import Page
from rmpsd.files._options import SHEET_COLUMNS, SHEET_ROWS
from rmpsd.files._writing import cells, overview
from rmpsd.files._writing.cells import CELL_LENGTH

_MONEY = {
    *("price", "reserve price", "payment", "utility"),
    *("revenue", "upper_bound", "exact_revenue", "revenue_lost", "largest_envy"),
}
_COUNTS = {"demand", "count", "quantity"}
_ROWS_PER_REPORT = 2000
_ROWS_MEASURED = 1000  # for the width of a column of text
_MARGIN = 5  # characters, for the indent or the filter's button
_WIDEST = 50


def write(
    sheets: dict[str, Columns], file: IO[bytes], page: Page | None, progress: Callable[[int, int], None]
) -> None:
    """`page` becomes the last sheet, so that programs still find the first, and the one that opens."""
    import openpyxl

    for title, columns in sheets.items():
        _require_fit(title, columns)
    book, done = openpyxl.Workbook(write_only=True), 0
    total = sum(_height(columns) for columns in sheets.values())
    for title, columns in sheets.items():
        sheet = book.create_sheet(title)
        pens = _start_table(sheet, columns)
        for row in zip(*columns.values(), strict=True):
            sheet.append([pen.cell(value) for pen, value in zip(pens, row, strict=True)])
            if (done := done + 1) % _ROWS_PER_REPORT == 0:
                progress(done, total)
    if page is not None:
        sheet = book.create_sheet("overview")
        book.active = len(sheets)
        overview.write(sheet, page)
    book.save(file)


def require_room(title: str, rows: int) -> None:
    if rows >= SHEET_ROWS:
        raise InputError(f"the {rows:,} {title} do not fit on a sheet: write CSV or JSON instead")


def _height(columns: Columns) -> int:
    return max(map(len, columns.values()), default=0)


def _require_fit(title: str, columns: Columns) -> None:
    require_room(title, _height(columns))
    if len(columns) > SHEET_COLUMNS:
        raise InputError(f"the columns of the {title} do not fit on a sheet: write CSV or JSON instead")
    if any(isinstance(cell, str) and len(cell) > CELL_LENGTH for texts in columns.values() for cell in texts):
        raise InputError(f"a text among the {title} is too long for a cell: write CSV or JSON instead")


def _start_table(sheet: Any, columns: Columns) -> list[cells.Pen]:
    """Lays out the sheet and writes the headings. Gives a pen for each column."""
    from openpyxl.utils import get_column_letter

    pens, headings = [], []
    for at, (heading, values) in enumerate(columns.items(), 1):
        number_format, width = _look(heading, values)
        width, numeric = max(width, len(heading)) + _MARGIN, number_format != "General"
        sheet.column_dimensions[get_column_letter(at)].width = min(width, _WIDEST)
        pens.append(cells.Pen(sheet, number_format, alignment=cells.aligned(numeric)))
        headings.append(cells.heading(sheet, heading, numeric))
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{_height(columns) + 1}"
    sheet.print_title_rows = "1:1"
    cells.fit_to_page_width(sheet)
    sheet.append(headings)
    return pens


def _look(heading: str, values: Sequence[Any]) -> tuple[str, int]:
    """The number format of a column, and how many characters its cells then take."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and all(issubclass(kind, date) for kind in kinds):
        timed = any(isinstance(value, datetime) and value.time() != time() for value in values)
        return ("yyyy-mm-dd hh:mm:ss", 19) if timed else ("yyyy-mm-dd", 10)
    if heading == "gap" and kinds == {float}:
        return "0.0000%", 9
    # Other whole numbers may be names, years or codes, and get no separators.
    if kinds <= {int, float} and (float in kinds or heading in _COUNTS):
        precision = figures.for_money(values) if heading in _MONEY else figures.for_measures(values)
        largest = max((abs(value) for value in values if value is not None), default=0)
        return precision.spreadsheet_format, len(precision.text(-largest))
    return "General", max((len(str(value)) for value in values[:_ROWS_MEASURED] if value), default=0)
