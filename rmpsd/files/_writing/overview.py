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
_TITLE = {"bold": True, "font_color": cells.INK}
_TERMS = (
    "Terms",
    "Prices are envy-free if no buyer would rather have any other bundle. A buyer keeps what its bundle is "
    "worth to it, less what it pays. The other sheets list all items and buyers.",
)


def write(book: Any, page: Page) -> None:
    sheet, widths = book.add_worksheet("overview"), _widths(page.listings)
    for at, width in enumerate(widths):
        sheet.set_column(at, at, width)
    sheet.hide_gridlines(2)
    sheet.fit_to_pages(1, 1)
    sheet.activate()

    sheet.write_string(0, 0, "Prices and winners", book.add_format(_TITLE | {"font_size": 16}))
    label, row = book.add_format({"bold": True, "valign": "top"}), 2
    if page.revenue is not None:
        figure = {"bold": True, "align": "left", "num_format": page.precision.spreadsheet_format}
        _write_row(sheet, row, ["Revenue", page.revenue], [label, book.add_format(figure)])
        row += 1
    sentence = book.add_format({"valign": "top", "text_wrap": True})
    for name, text in [*page.facts, _TERMS]:
        # A merged cell does not grow with its text by itself.
        sheet.set_row(row, _LINE_POINTS * max(1, math.ceil(len(text) / sum(widths[1:]))))
        sheet.merge_range(row, 1, row, len(widths) - 1, "", sentence)
        _write_row(sheet, row, [name, cells.cut(printable(text), cells.CELL_LENGTH)], [label, sentence])
        row += 1
    for listing in page.listings:
        row = _write_listing(book, sheet, row + 1, listing)


def _write_listing(book: Any, sheet: Any, row: int, listing: Listing) -> int:
    """Gives the first row below it."""
    sheet.write_string(row, 0, listing.title, book.add_format(_TITLE | {"font_size": 13}))
    styles = (
        cells.styles(one.precision.spreadsheet_format if one.precision else None) for one in listing.columns
    )
    headings, body = (list(map(book.add_format, part)) for part in zip(*styles, strict=True))
    _write_row(
        sheet, row + 1, [one.heading[:1].upper() + one.heading[1:] for one in listing.columns], headings
    )
    row += 2
    for values in zip(*map(_values, listing.columns), strict=True):
        _write_row(sheet, row, values, body)
        row += 1
    if listing.rest:
        sheet.write_string(row, 0, f"... {listing.rest}", book.add_format({"italic": True}))
    return row + bool(listing.rest)


def _write_row(sheet: Any, row: int, values: Sequence[Any], formats: Sequence[Any]) -> None:
    """Unlike XlsxWriter's `write`, this never makes a formula or a link."""
    for at, (value, style) in enumerate(zip(values, formats, strict=True)):
        if isinstance(value, int | float) and math.isfinite(value):
            sheet.write_number(row, at, value, style)
        elif value:
            sheet.write_string(row, at, str(value), style)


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
