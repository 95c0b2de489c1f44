"""What the scan of a workbook's own records finds of a sheet, and what the styles of Excel show."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from rmpsd.files._formats.sheets import Cell, Markup

# The formats that a workbook need not spell out. Excel does spell out those of other currencies.
BUILT_IN = dict.fromkeys((5, 6, 7, 8, 42, 44), "$0") | dict.fromkeys((9, 10), "0%")

# Signs that several currencies share, with the Windows locale that settles which.
_OF_LOCALE = {
    ("$", "409"): "US$", ("$", "1009"): "CAD", ("$", "C0C"): "CAD", ("$", "C09"): "AUD", ("$", "1409"): "NZD",
    ("$", "80A"): "MXN", ("¥", "411"): "JPY", ("¥", "804"): "CNY", ("kr", "414"): "NOK", ("kr", "41D"): "SEK",
    ("kr.", "406"): "DKK",
}  # fmt: skip

# A currency with its locale, a colour or a condition, quoted text, an escaped letter, padding, or one letter
_PART = re.compile(r'\[\$([^\]-]*)-?([^\]]*)\]|\[[^\]]*\]|"([^"]*)"|\\(.)|[_*].|(.)', re.S)


class Style(NamedTuple):
    sign: str
    """What it shows beside a number."""
    digits: int
    """To which it pads a number, as in 007."""
    struck: bool

    @classmethod
    def of(cls, number_format: str, struck: bool) -> "Style":
        padding = len(number_format) if re.fullmatch("00+", number_format) else 0
        return cls(_sign(number_format), padding, struck)


@dataclass
class Scan(Markup):
    height: int = 0
    """Of the area from the first cell to the last filled row and column, or a bound on it."""
    width: int = 0
    n_cells: int = 0
    """How many cells the file spells out."""
    merges: list[tuple[Cell, Cell]] | None = field(default_factory=list)
    """The first and the last cell of each. None if calamine is to find them."""
    formulas: list[Cell] = field(default_factory=list)
    """Without those that are known to have given an empty text."""
    stale: bool = False
    """Whether the workbook asks for its formulas to be computed when it is opened."""
    padded: dict[Cell, int] = field(default_factory=dict)
    errors: dict[Cell, str] = field(default_factory=dict)

    def style(self, cell: Cell, style: Style, is_number: bool) -> None:
        if style.struck:
            self.mark("struck", cell)
        if style.sign and is_number:
            self.formats.setdefault(style.sign, []).append(cell)
        if style.digits and is_number:
            self.padded[cell] = style.digits


def _sign(code: str) -> str:
    """For a positive number, such as `€`, or `%` if it is shown as a percentage."""
    text = ""
    for currency, locale, quoted, escaped, bare in _PART.findall(code):
        if bare == "%":
            return "%"
        if bare == ";":
            break
        text += (
            _OF_LOCALE.get((currency, locale.upper().lstrip("0")), currency)
            + (quoted + escaped).replace("%", "")
            + (bare if bare == "$" or not bare.isascii() else "")
        )
    return text.strip(" \xa0()-+")
