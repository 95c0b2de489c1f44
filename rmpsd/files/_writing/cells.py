"""Values to the cells of a workbook: text stays text, and a number keeps all of its digits."""

import math
import re
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

CELL_LENGTH = 32_767
INK = "#1F3864"
DATE_FORMAT, MOMENT_FORMAT, TIME_FORMAT = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss"
_TOO_LONG = 10**15  # a spreadsheet turns the further digits of a whole number into zeros
_FIRST_YEAR = 1900
# Blanks after a number, as wide as a filter's button. They also keep it clear of the next column's text.
_PADDING = "_W_)"
# A workbook spells a control character as `_x0001_`, and so too the underscore that begins such a text.
_CONTROL = r"\x00-\x08\x0b-\x1f\ufffe\uffff"
_SPELT = re.compile(rf"[{_CONTROL}]|_(?=x[0-9A-Fa-f]{{4}}[_{_CONTROL}])")


class _Exact(float):
    """XlsxWriter formats a number to 16 digits, and a float needs 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0")


class Pen:
    """Writes cells of one style, which is given as the properties of an XlsxWriter format."""

    def __init__(self, book: Any, sheet: Any, **style: Any) -> None:
        self._book, self._sheet, self._style = book, sheet, style
        self.format = book.add_format(style)
        self._dated: dict[str, Any] = {}

    def write(self, row: int, column: int, value: object) -> None:
        sheet = self._sheet
        if value is None:
            return
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value, self.format)
        elif isinstance(value, int | float | Decimal) and _fits_a_number(value):
            sheet.write_number(row, column, _Exact(value), self.format)
        elif isinstance(value, date | time) and _fits_a_moment(value):
            sheet.write_datetime(row, column, value, self._format_of(value))
        else:
            # Unlike `write`, this never makes a formula or a link.
            sheet.write_string(row, column, encodable(str(value)), self.format)

    def _format_of(self, moment: date | time) -> Any:
        """Without one that shows it as such, a date is only a number."""
        shown = self._style.get("num_format")
        if shown not in (DATE_FORMAT, MOMENT_FORMAT):
            shown = TIME_FORMAT if isinstance(moment, time) else MOMENT_FORMAT
        if shown not in self._dated:
            self._dated[shown] = self._book.add_format(self._style | {"num_format": shown})
        return self._dated[shown]


def fits(text: str) -> bool:
    """XlsxWriter would cut a longer text, and say so only in a return code."""
    return len(text) < CELL_LENGTH // 6 or cut(text, CELL_LENGTH) == encodable(text)


def cut(text: str, most: int) -> str:
    """To a length as a spreadsheet counts it: in units of UTF-16, of which an emoji has two."""
    return encodable(text).encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")


def encodable(text: str) -> str:
    return text.encode("utf-8", "backslashreplace").decode()


def add_sheet(book: Any, title: str) -> Any:
    """XlsxWriter's own spelling misses the second of two that share an underscore, as in `_x0041_x0042_`."""
    sheet = book.add_worksheet(title)
    sheet._escape_control_characters = _spelt
    return sheet


def _spelt(text: Any) -> Any:
    return _SPELT.sub(lambda found: f"_x{ord(found[0]):04X}_", text) if isinstance(text, str) else text


def start_column(
    book: Any, sheet: Any, row: int, column: int, heading: str, number_format: str | None
) -> Pen:
    """Writes the heading, and gives the pen for the cells below it. Text has no `number_format`."""
    numeric = number_format not in (None, DATE_FORMAT, MOMENT_FORMAT)
    side = {"align": "right", "indent": 2} if numeric else {"align": "left"}
    Pen(book, sheet, bold=True, font_color="white", bg_color=INK, **side).write(row, column, heading)
    if numeric:
        return Pen(book, sheet, num_format=f"{number_format}{_PADDING}")
    return Pen(book, sheet, num_format=number_format or "General", align="left")


def _fits_a_number(value: float | Decimal) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and Decimal(f"{float(value):.15g}") == value
    return abs(value) < _TOO_LONG if isinstance(value, int) else math.isfinite(value)


def _fits_a_moment(value: date | time) -> bool:
    """A spreadsheet has no time zones and no early dates."""
    if isinstance(value, datetime | time) and value.tzinfo is not None:
        return False
    return isinstance(value, time) or value.year >= _FIRST_YEAR
