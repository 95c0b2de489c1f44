"""Values to the cells of a sheet, in XML: text stays text, and a number keeps all of its digits."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from html import escape
from typing import Any, NamedTuple

from rmpsd.files._writing import texts

CELL_LENGTH = 32_767
SHORT = CELL_LENGTH // 6
"""So many letters fit a cell however they are spelt."""
INK = "#1F3864"
DATE_FORMAT, MOMENT_FORMAT, TIME_FORMAT = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss"
_TOO_LONG = 10**15  # a spreadsheet turns the further digits of a whole number into zeros
_EPOCH, _FIRST_YEAR = datetime(1899, 12, 31), 1900
_LEAP_DAY = 60  # which spreadsheets believe that 1900 had
# Blanks after a number, as wide as a filter's button. They also keep it clear of the next column's text.
_PADDING = "_W_)"
# A workbook spells a control character as `_x0001_`, and so too the underscore that begins such a text.
_CONTROL = r"\x00-\x08\x0b-\x1f\ufffe\uffff"
_SPELT = re.compile(rf"[{_CONTROL}]|_(?=x[0-9A-Fa-f]{{4}}[_{_CONTROL}])")
_SPECIAL = re.compile(rf"[{_CONTROL}_&<>]")


class Styles(NamedTuple):
    """The attribute that gives a cell of one column its format."""

    usual: str
    moment: str
    clock: str


def styles(number_format: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """XlsxWriter's properties for a heading, and for the cells below it. Text has no `number_format`."""
    heading = {"bold": True, "font_color": "white", "bg_color": INK}
    if number_format in (None, DATE_FORMAT, MOMENT_FORMAT, TIME_FORMAT):
        return heading | {"align": "left"}, {"num_format": number_format or "General", "align": "left"}
    return heading | {"align": "right", "indent": 2}, {"num_format": f"{number_format}{_PADDING}"}


def elements(values: Sequence[Any], style: Styles) -> list[str]:
    """Each cell from its address on."""
    kinds, usual = texts.kinds(values), style.usual
    if kinds == {str} and not _SPECIAL.search("".join(spelt := texts.spelt(values))):
        start = f'{usual} t="inlineStr"><is><t xml:space="preserve">'
        return [f"{start}{text}</t></is></c>" if text else "/>" for text in spelt]
    short = kinds == {int} and max(map(abs, filter(None, values)), default=0) < _TOO_LONG
    if (short or kinds == {float}) and "n" not in "".join(spelt := texts.spelt(values)):  # as in `inf`
        return [f"{usual}><v>{text}</v></c>" if text else "/>" for text in spelt]
    return [_element(value, style) for value in values]


def _element(value: Any, style: Styles) -> str:
    if value is None:
        return "/>"
    if isinstance(value, bool):
        return f'{style.usual} t="b"><v>{value:d}</v></c>'
    if isinstance(value, int | float | Decimal) and _fits_a_number(value):
        return f"{style.usual}><v>{float(value)!r}</v></c>"
    # A spreadsheet has no time zones and no early dates.
    if isinstance(value, time) and value.tzinfo is None:
        return f"{style.clock}><v>{(datetime.combine(_EPOCH, value) - _EPOCH) / timedelta(1)!r}</v></c>"
    if isinstance(value, date) and getattr(value, "tzinfo", None) is None and value.year >= _FIRST_YEAR:
        days = (value - (_EPOCH if isinstance(value, datetime) else _EPOCH.date())) / timedelta(1)
        return f"{style.moment}><v>{days + (days >= _LEAP_DAY)!r}</v></c>"
    text = _SPELT.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(str(value), quote=False))
    return f'{style.usual} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _fits_a_number(value: float | Decimal) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and Decimal(f"{float(value):.15g}") == value
    return abs(value) < _TOO_LONG if isinstance(value, int) else math.isfinite(value)


def fits(text: str) -> bool:
    return len(text) < SHORT or cut(text, CELL_LENGTH) == texts.encodable(text)


def cut(text: str, most: int) -> str:
    """To a length as a spreadsheet counts it: in units of UTF-16, of which an emoji has two."""
    return texts.encodable(text).encode("utf-16-le")[: 2 * most].decode("utf-16-le", "ignore")
