"""Values to the cells of a workbook: text stays text, and a number keeps all of its digits."""

import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

CELL_LENGTH = 32_767
INK = "1F3864"
_TOO_LONG = 10**15  # a spreadsheet turns the further digits of a whole number into zeros
_FIRST_YEAR = 1900
# XML cannot hold control characters, so the format spells them `_x001B_`.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Pen:
    """Makes cells of one style. A cell is valid until the next, since styling a new one is slow."""

    def __init__(self, sheet: Any, number_format: str = "General", **style: Any) -> None:
        from openpyxl.cell import WriteOnlyCell

        self._cell, self._number_format = WriteOnlyCell(sheet), number_format
        self._cell.number_format = number_format
        for name, setting in style.items():
            setattr(self._cell, name, setting)
        self._dated = False

    def cell(self, value: Any) -> Any:
        if value is None or (isinstance(value, float) and math.isnan(value)):
            return None
        cell = self._cell
        if self._dated:  # openpyxl gave the cell a format for dates
            cell.number_format, self._dated = self._number_format, False
        if isinstance(value, bool):
            cell.value = value
        elif _is_number(value):
            # As text, since openpyxl would write 16 digits, and a float needs 17.
            cell.value, cell.data_type = str(value), "n"
        elif _is_moment(value):
            cell.value, self._dated = value, True
        else:
            cell.value = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
            cell.data_type = "s"  # or a leading = would make it a formula
        return cell


def aligned(numeric: bool) -> Any:
    """Numbers stand to the right, clear of the next column's text and of a filter's button."""
    from openpyxl.styles import Alignment

    return Alignment("right", indent=2) if numeric else Alignment("left")


def heading(sheet: Any, text: str, numeric: bool) -> Any:
    from openpyxl.styles import Font, PatternFill

    font, fill = Font("Calibri", 11, bold=True, color="FFFFFF"), PatternFill("solid", fgColor=INK)
    return Pen(sheet, font=font, fill=fill, alignment=aligned(numeric)).cell(text)


def fit_to_page_width(sheet: Any) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0


def _is_number(value: object) -> bool:
    if isinstance(value, int):
        return abs(value) < _TOO_LONG
    return isinstance(value, float | Decimal) and math.isfinite(value)


def _is_moment(value: object) -> bool:
    """A spreadsheet has no time zones and no early dates."""
    if isinstance(value, datetime | time) and value.tzinfo is not None:
        return False
    return isinstance(value, time) or (isinstance(value, date) and value.year >= _FIRST_YEAR)
