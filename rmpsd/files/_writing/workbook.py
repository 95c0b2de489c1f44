"""Tables to an XLSX workbook, with filters, widths and number formats.

XlsxWriter lays the workbook out. It takes microseconds for a cell, so the tables' rows are put in afterwards.
"""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time
from typing import IO, Any

from rmpsd._base.errors import InputError
from rmpsd._model.tables import Columns
from rmpsd._report import figures
from rmpsd._report.page import Page
from rmpsd.files._options import SHEET_COLUMNS, SHEET_ROWS
from rmpsd.files._writing import cells, overview, texts

_MONEY = re.compile(
    r"(reserve |list )?price( (per|for) .*)?|payment|utility|"
    r"(exact_)?revenue(_lost)?|upper_bound|largest_envy"
)
_COUNTS = {"demand", "count", "quantity", "sold", "left"}
_SHARES = {"gap": "0.0000%", "share sold": "0.0%"}
_ROWS_AT_ONCE = 4000
_ROWS_MEASURED = 1000  # for the width of a column of text
_MARGIN = 5  # characters, for the indent or the filter's button
_WIDEST = 50


def write(
    sheets: dict[str, Columns], file: IO[bytes], page: Page | None, progress: Callable[[int, int], None]
) -> None:
    """`page` becomes the last sheet, so that programs still find the first, and the one that opens."""
    from zipfile import ZIP_DEFLATED, ZipFile

    from xlsxwriter import Workbook

    frame, packed = io.BytesIO(), io.BytesIO()  # a half-written archive could not be closed on a full disk
    with Workbook(frame, {"in_memory": True}) as book:
        for title, columns in sheets.items():
            _require_fit(title, columns)
            _lay_out(book, book.add_worksheet(title), columns, page.precision.currency if page else "")
        if page is not None:
            overview.write(book, page)
    tables = {f"xl/worksheets/sheet{at}.xml": columns for at, columns in enumerate(sheets.values(), 1)}
    done, total = 0, sum(map(_height, sheets.values()))
    with ZipFile(frame) as source, ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name in source.namelist():
            parts = []
            for part, rows in _filled(source.read(name), tables[name]) if name in tables else ():
                parts.append(part)
                progress(done := done + rows, total)
            archive.writestr(name, b"".join(parts) or source.read(name))
    file.write(packed.getvalue())


def _filled(sheet: bytes, columns: Columns) -> Iterator[tuple[bytes, int]]:
    """The parts of a sheet that `_lay_out` began, with the table for its blanks, and the rows in each."""
    head, blanks, tail = re.split("</?sheetData>", sheet.decode())
    found, width, height = (
        re.findall(r'<c r="([A-Z]+)\d"( s="\d+")?/>', blanks),
        len(columns),
        _height(columns),
    )
    letters, formats = zip(*found, strict=True)
    headings, *body = (formats[start : start + width] for start in range(0, len(formats), width))

    def rows(first: int, values: Sequence[Sequence[Any]], *styles: Sequence[str]) -> bytes:
        numbers = list(map(str, range(first, first + len(values[0]))))
        pieces: list[str | list[str]] = ['<row r="', numbers, '">']
        for letter, column, *style in zip(letters, values, *styles, strict=False):
            pieces += [f'<c r="{letter}', numbers, '"', cells.elements(column, cells.Styles(*style))]
        return texts.rows([*pieces, "</row>"], len(numbers))

    head = re.sub("<dimension [^>]*>", f'<dimension ref="A1:{letters[-1]}{height + 1}"/>', head)
    yield f"{head}<sheetData>".encode() + rows(1, [[name] for name in columns], *[headings] * 3), 0
    for start in range(0, height, _ROWS_AT_ONCE):
        part = [column[start : start + _ROWS_AT_ONCE] for column in columns.values()]
        yield rows(start + 2, part, *body), len(part[0])
    yield f"</sheetData>{tail}".encode(), 0


def require_room(title: str, rows: int) -> None:
    if rows >= SHEET_ROWS:
        raise InputError(f"the {rows:,} {title} do not fit on a sheet: write CSV or JSON instead")


def _height(columns: Columns) -> int:
    return max(map(len, columns.values()), default=0)


def _require_fit(title: str, columns: Columns) -> None:
    require_room(title, _height(columns))
    if len(columns) > SHEET_COLUMNS:
        raise InputError(f"the columns of the {title} do not fit on a sheet: write CSV or JSON instead")
    worded = (
        texts.spelt(column) for column in (list(columns), *columns.values()) if str in texts.kinds(column)
    )
    if not all(max(map(len, some)) < cells.SHORT or all(map(cells.fits, some)) for some in worded):
        raise InputError(f"a text among the {title} is too long for a cell: write CSV or JSON instead")


def _lay_out(book: Any, sheet: Any, columns: Columns, currency: str) -> None:
    """Four rows of blanks hold the formats: that of a column's heading, and then its `Styles`."""
    for at, (heading, values) in enumerate(columns.items()):
        shown, width = _look(heading, values, currency)
        sheet.set_column(at, at, min(max(width, len(heading)) + _MARGIN, _WIDEST))
        moment = shown if shown == cells.DATE_FORMAT else cells.MOMENT_FORMAT
        styles = [*cells.styles(shown), cells.styles(moment)[1], cells.styles(cells.TIME_FORMAT)[1]]
        for row, style in enumerate(styles):
            sheet.write_blank(row, at, None, book.add_format(style))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, _height(columns), len(columns) - 1)
    sheet.repeat_rows(0)
    sheet.fit_to_pages(1, 0)


def _look(heading: str, values: Sequence[Any], currency: str) -> tuple[str | None, int]:
    """The number format of a column, if it has one, and how many characters its cells then take."""
    kinds = texts.kinds(values)
    if kinds and all(issubclass(kind, date) for kind in kinds):
        timed = any(isinstance(value, datetime) and value.time() != time() for value in values)
        return (cells.MOMENT_FORMAT, 19) if timed else (cells.DATE_FORMAT, 10)
    if heading in _SHARES and kinds == {float}:
        return _SHARES[heading], 9
    # Other whole numbers may be names, years or codes, and get no separators.
    if kinds <= {int, float} and (float in kinds or heading in _COUNTS):
        money = _MONEY.fullmatch(heading)
        precision = figures.for_money(values, None, currency) if money else figures.for_measures(values)
        largest = max(map(abs, filter(None, values)), default=0)
        return precision.spreadsheet_format, len(precision.text(-largest))
    return None, max((len(str(value)) for value in values[:_ROWS_MEASURED] if value), default=0)
