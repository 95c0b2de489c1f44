"""The sheet that a workbook opens on: the summary, laid out for someone who did not run the command."""

import math
from collections.abc import Sequence
from typing import Any

from rmpsd._base.wording import printable
from rmpsd._report.page import Column, Listing, Page
from rmpsd.files._writing import cells

ROWS_SHOWN = 25
_LEAST_COLUMNS = 6
_NARROWEST, _WIDEST = 16, 60  # of a column, in characters
_LINE_POINTS = 15
_TERMS = (
    "Terms",
    "Prices are envy-free if no buyer would rather have any other bundle. A buyer keeps what its bundle is "
    "worth to it, less what it pays. The other sheets list all items and buyers.",
)


def write(sheet: Any, page: Page) -> None:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    widths = _widths(page.listings)
    for at, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(at)].width = width
    sheet.sheet_view.showGridLines, sheet.sheet_view.tabSelected = False, True
    cells.fit_to_page_width(sheet)

    title = cells.Pen(sheet, font=Font("Calibri", 16, bold=True, color=cells.INK))
    label = cells.Pen(sheet, font=Font("Calibri", 11, bold=True), alignment=Alignment(vertical="top"))
    sentence = cells.Pen(sheet, alignment=Alignment("left", "top", wrap_text=True))
    sheet.append([title.cell("Prices and winners")])
    sheet.append([])
    row = 2
    if page.revenue is not None:
        look = {"font": Font("Calibri", 11, bold=True), "alignment": Alignment("left")}
        figure = cells.Pen(sheet, page.precision.spreadsheet_format, **look)
        sheet.append([label.cell("Revenue"), figure.cell(page.revenue)])
        row += 1
    for name, text in [*page.facts, _TERMS]:
        row += 1
        # A merged cell does not grow with its text by itself.
        sheet.merged_cells.add(f"B{row}:{get_column_letter(len(widths))}{row}")
        sheet.row_dimensions[row].height = _LINE_POINTS * max(1, math.ceil(len(text) / sum(widths[1:])))
        sheet.append([label.cell(name or None), sentence.cell(printable(text, cells.CELL_LENGTH))])
    for listing in page.listings:
        sheet.append([])
        _write_listing(sheet, listing)


def _write_listing(sheet: Any, listing: Listing) -> None:
    from openpyxl.styles import Font

    sheet.append([cells.Pen(sheet, font=Font("Calibri", 13, bold=True, color=cells.INK)).cell(listing.title)])
    pens, headings = [], []
    for column in listing.columns:
        numeric = column.precision is not None
        number_format = column.precision.spreadsheet_format if column.precision else "General"
        pens.append(cells.Pen(sheet, number_format, alignment=cells.aligned(numeric)))
        headings.append(cells.heading(sheet, column.heading.capitalize(), numeric))
    sheet.append(headings)
    for row in zip(*map(_values, listing.columns), strict=True):
        sheet.append([pen.cell(value) for pen, value in zip(pens, row, strict=True)])
    if listing.rest:
        sheet.append([cells.Pen(sheet, font=Font("Calibri", 11, italic=True)).cell(f"... {listing.rest}")])


def _values(column: Column) -> Sequence[Any]:
    return column.cells if column.precision else [printable(cell, _WIDEST) for cell in column.cells]


def _widths(listings: Sequence[Listing]) -> list[int]:
    """The listings stand one below the other, and so share their columns."""
    widths = [_NARROWEST] * max([_LEAST_COLUMNS, *(len(listing.columns) for listing in listings)])
    for listing in listings:
        for at, column in enumerate(listing.columns):
            show = column.precision.text if column.precision else str
            texts = [column.heading, *(show(cell) for cell in _values(column) if cell is not None)]
            widths[at] = max(widths[at], max(map(len, texts)) + 4)
    return widths
