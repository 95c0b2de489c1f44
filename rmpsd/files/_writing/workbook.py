"""Tables to an XLSX workbook, with filters, widths and number formats."""

import io
import traceback
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from tempfile import TemporaryDirectory
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._model.tables import Columns
from rmpsd._report import figures
from rmpsd._report.page import Page
from rmpsd.files._options import SHEET_COLUMNS, SHEET_ROWS
from rmpsd.files._writing import cells, overview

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
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    for title, columns in sheets.items():
        _require_fit(title, columns)
    done, total = 0, sum(map(_height, sheets.values()))
    # The rows wait in files of their own, which an error must not leave behind.
    with TemporaryDirectory(prefix="rmpsd-", ignore_cleanup_errors=True) as scratch:
        packed = io.BytesIO()  # a half-written archive could not be closed on a full disk
        book = Workbook(packed, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        for title, columns in sheets.items():
            pens = _start_table(
                book, cells.add_sheet(book, title), columns, page.precision.currency if page else ""
            )
            for row, values in enumerate(zip(*columns.values(), strict=True), 1):
                for at, value in enumerate(values):
                    pens[at].write(row, at, value)
                if (done := done + 1) % _ROWS_PER_REPORT == 0:
                    progress(done, total)
        if page is not None:
            overview.write(book, page)
        try:
            book.close()
        except FileCreateError as error:
            cause: OSError = error.args[0]
            traceback.clear_frames(cause.__traceback__)  # closes the archive while `packed` is still open
            raise cause from None
    file.write(packed.getvalue())


def require_room(title: str, rows: int) -> None:
    if rows >= SHEET_ROWS:
        raise InputError(f"the {rows:,} {title} do not fit on a sheet: write CSV or JSON instead")


def _height(columns: Columns) -> int:
    return max(map(len, columns.values()), default=0)


def _require_fit(title: str, columns: Columns) -> None:
    require_room(title, _height(columns))
    if len(columns) > SHEET_COLUMNS:
        raise InputError(f"the columns of the {title} do not fit on a sheet: write CSV or JSON instead")
    texts = (
        cell
        for column in (columns, *columns.values())
        for cell in column
        if not isinstance(cell, int | float)
    )
    if not all(cells.fits(str(text)) for text in texts):
        raise InputError(f"a text among the {title} is too long for a cell: write CSV or JSON instead")


def _start_table(book: Any, sheet: Any, columns: Columns, currency: str) -> list[cells.Pen]:
    """Lays out the sheet and writes the headings. Gives a pen for each column."""
    pens = []
    for at, (heading, values) in enumerate(columns.items()):
        number_format, width = _look(heading, values, currency)
        sheet.set_column(at, at, min(max(width, len(heading)) + _MARGIN, _WIDEST))
        pens.append(cells.start_column(book, sheet, 0, at, heading, number_format))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, _height(columns), len(columns) - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)
    return pens


def _look(heading: str, values: Sequence[Any], currency: str) -> tuple[str | None, int]:
    """The number format of a column, if it has one, and how many characters its cells then take."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds and all(issubclass(kind, date) for kind in kinds):
        timed = any(isinstance(value, datetime) and value.time() != time() for value in values)
        return (cells.MOMENT_FORMAT, 19) if timed else (cells.DATE_FORMAT, 10)
    if heading == "gap" and kinds == {float}:
        return "0.0000%", 9
    # Other whole numbers may be names, years or codes, and get no separators.
    if kinds <= {int, float} and (float in kinds or heading in _COUNTS):
        money = heading in _MONEY or heading.startswith("price per ")
        precision = figures.for_money(values, None, currency) if money else figures.for_measures(values)
        largest = max((abs(value) for value in values if value is not None), default=0)
        return precision.spreadsheet_format, len(precision.text(-largest))
    return None, max((len(str(value)) for value in values[:_ROWS_MEASURED] if value), default=0)
