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


def write(book: Any, page: Page) -> None:
    sheet, widths = cells.add_sheet(book, "overview"), _widths(page.listings)
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 1)
    sheet.activate()

    cells.Pen(book, sheet, bold=True, font_size=16, font_color=cells.INK).write(0, 0, "Prices and winners")
    label, row = cells.Pen(book, sheet, bold=True, valign="top"), 2
    if page.revenue is not None:
        figure = cells.Pen(book, sheet, bold=True, align="left", num_format=page.precision.spreadsheet_format)
        label.write(row, 0, "Revenue")
        figure.write(row, 1, page.revenue)
        row += 1
    sentence = cells.Pen(book, sheet, valign="top", text_wrap=True)
    for name, text in [*page.facts, _TERMS]:
        # A merged cell does not grow with its text by itself.
        sheet.set_row(row, _LINE_POINTS * max(1, math.ceil(len(text) / sum(widths[1:]))))
        label.write(row, 0, name or None)
        sheet.merge_range(row, 1, row, len(widths) - 1, "", sentence.format)
        sentence.write(row, 1, cells.cut(printable(text), cells.CELL_LENGTH))
        row += 1
    for listing in page.listings:
        row = _write_listing(book, sheet, row + 1, listing)


def _write_listing(book: Any, sheet: Any, row: int, listing: Listing) -> int:
    """Gives the first row below it."""
    cells.Pen(book, sheet, bold=True, font_size=13, font_color=cells.INK).write(row, 0, listing.title)
    pens = []
    for at, column in enumerate(listing.columns):
        number_format = column.precision.spreadsheet_format if column.precision else None
        pens.append(cells.start_column(book, sheet, row + 1, at, column.heading.capitalize(), number_format))
    row += 2
    for values in zip(*map(_values, listing.columns), strict=True):
        for at, value in enumerate(values):
            pens[at].write(row, at, value)
        row += 1
    if listing.rest:
        cells.Pen(book, sheet, italic=True).write(row, 0, f"... {listing.rest}")
    return row + bool(listing.rest)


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
