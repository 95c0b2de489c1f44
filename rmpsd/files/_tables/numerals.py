"""Numbers as people write them."""

import math
import re
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints
from rmpsd.files._formats.cells import Column, Texts
from rmpsd.files._tables import currencies
from rmpsd.files._tables.names import INVISIBLE

MISSING = {"", "-", "--", "---", "–", "\u2014", "−", "na", "n/a", "n.a.", "n.a", "#n/a", "#n/a n/a", "#na"}
MISSING |= {"<na>", "nan", "-nan", "null", "(null)", "none", "nil", "\\n", "(blank)", "(empty)", "#nv"}
MISSING |= {"k.a.", "n/d"}
"""What programs and people write for a number that they do not have, in lower case."""

_NO_ROWS = np.empty(0, np.int64)
_POWERS = {"k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9}
_SIGN = r"[^\d\s.,+\u2212()-](?:[^\d\s,+\u2212()-]{0,7})"
_DRESSED = re.compile(
    rf"(?P<sign>[-+\u2212]?) ?(?P<before>{_SIGN})? ?(?P<inner>[-+\u2212]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:(?<=[.,])[-–]{1,2}|/-)?(?P<power>[eE][-+]?[0-9]{1,4})?"
    rf"(?: ?(?P<scale>(?i:{'|'.join(_POWERS)}))(?![^\W\d])\.?)?"
    rf" ?(?P<after>{_SIGN})?"
)
_AROUND_DIGITS = re.compile(r"([^0-9]*)[0-9](?:[0-9.,]*[0-9])?([^0-9]*)")
_SAMPLE = 5  # cells that show whether a column has a currency
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}) | INVISIBLE
_SPACES |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.,%$+-"}  # their full-width forms
_LONGEST = 400


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numeral(NamedTuple):
    """What a text means with a decimal point, and with a decimal comma. None where it means nothing."""

    point: Decimal | None = None
    comma: Decimal | None = None
    sign: str = ""
    """Its currency, or `%`."""


def parse(text: str) -> Numeral:
    text = " ".join(text.translate(_SPACES).split())
    negative = text.startswith("(") and text.endswith(")")
    parts = _DRESSED.fullmatch(text[1:-1] if negative else text) if len(text) < _LONGEST else None
    if parts is None or (parts["sign"] and parts["inner"]):
        return Numeral()
    units = [currencies.sign_of(unit) for unit in (parts["before"], parts["after"]) if unit]
    if parts["after"] == "%" and not parts["before"]:
        units = ["%"]
    if "" in units or (len(units) == 2 and not currencies.agree(units[0], units[1])):
        return Numeral()
    sign = "-" if negative or (parts["sign"] or parts["inner"] or "+") != "+" else ""
    power = int((parts["power"] or "e0")[1:]) - 2 * (parts["after"] == "%")
    power += _POWERS.get((parts["scale"] or "").lower(), 0)
    point, comma = (_read(parts["digits"], mark, sign, power) for mark in ".,")
    return Numeral(point, comma, max(units, key=len, default=""))


def _read(digits: str, mark: str, sign: str, power: int) -> Decimal | None:
    if not _GRAMMARS[mark].fullmatch(digits):
        return None
    try:
        return Decimal(f"{sign}{re.sub(f'[^0-9{mark}]', '', digits).replace(mark, '.')}e{power}")
    except InvalidOperation:
        return None


def is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return cell.strip().lower() in MISSING
    return (
        cell is None
        or (isinstance(cell, Decimal) and cell.is_nan())
        or (isinstance(cell, Real) and cell != cell)
    )


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return parse(cell)[:2] != (None, None)
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool) and not is_missing(cell)


@dataclass
class Numerals:
    """A column as numbers, with a decimal point and with a decimal comma. NaN where a cell is none."""

    point: Floats
    comma: Floats
    blank: NDArray[np.bool_]
    signs: dict[str, Ints] = field(default_factory=dict)
    """The rows that have each currency, or `%`, in order."""

    @classmethod
    def of(cls, column: Column) -> "Numerals":
        if isinstance(column, np.ndarray):
            numbers = np.asarray(column, np.float64)
            return cls(numbers, numbers, np.isnan(numbers))
        if isinstance(column, Texts):
            return cls._of_texts(column)
        numbers, texts = _typed(column)
        read = cls(numbers, numbers.copy(), np.zeros(len(numbers), bool))
        written = cls._of_texts(Texts.of(column[row] for row in texts))
        read.point[texts], read.comma[texts], read.blank[texts] = written.point, written.comma, written.blank
        read.signs = {sign: np.array(texts)[rows] for sign, rows in written.signs.items()}
        others = np.isnan(numbers)
        others[texts] = False
        read.blank[others] = [is_missing(column[row]) for row in np.flatnonzero(others).tolist()]
        return read

    @classmethod
    def _of_texts(cls, column: Texts) -> "Numerals":
        """The scanner reads the plain ones, also once a currency that many share has been taken off."""
        spread = range(0, len(column), len(column) // _SAMPLE + 1)
        dress = next(filter(None, (_dress(column[row]) for row in spread)), None)
        has, bare = column.between(*dress[:2]) if dress else (True, column)
        point, comma = bare.numbers()
        if _is_full(point) or _is_full(comma):
            signed = {dress[2]: np.arange(len(column))} if dress else {}
            return cls(point, comma, np.zeros(len(column), bool), signed)
        read = cls(point, comma, column.starts == column.ends)
        rows, signs = read.words, []
        if dress and len(its := np.flatnonzero(has & ~(np.isnan(point) & np.isnan(comma)))):
            signs.append((dress[2], its))
        if dress and len(rows):  # those without that sign may be plain
            read.point[rows], read.comma[rows] = column.take(rows).numbers()
            rows = rows[np.isnan(read.point[rows]) & np.isnan(read.comma[rows])]
        if texts := column.take(rows).tolist():
            meanings = {text: _meaning(text) for text in set(texts)}
            points, commas, blank, units = zip(*map(meanings.__getitem__, texts), strict=True)
            read.point[rows], read.comma[rows], read.blank[rows] = points, commas, blank
            signs += [(unit, rows[np.array(units) == unit]) for unit in dict.fromkeys(units) if unit]
        for sign, its in signs:
            read.signs[sign] = np.union1d(read.signs[sign], its) if sign in read.signs else its
        del read.words
        return read

    def read_with(self, decimal: str | None) -> Floats:
        return self.comma if decimal == "comma" else self.point

    def clear(self, rows: slice = slice(None)) -> NDArray[np.bool_]:
        """For each row, whether it makes sense with only one of the two marks."""
        return np.asarray(np.isnan(self.point[rows]) != np.isnan(self.comma[rows]))

    def first_clear(self, among: NDArray[np.bool_]) -> int | None:
        """It is mostly near the top."""
        for rows in () if self.point is self.comma else (slice(1000), slice(None)):
            if (clear := self.clear(rows) & among[rows]).any():
                return int(clear.argmax())
        return None

    @cached_property
    def ambiguous(self) -> Ints:
        """The rows such as `1,200`."""
        if self.point is self.comma:
            return _NO_ROWS
        return np.flatnonzero((self.point < self.comma) | (self.point > self.comma))

    @cached_property
    def words(self) -> Ints:
        """The rows that are filled, and no number with either mark."""
        if _is_full(self.point) or _is_full(self.comma):
            return _NO_ROWS
        return np.flatnonzero(np.isnan(self.point) & np.isnan(self.comma) & ~self.blank)


def _is_full(numbers: Floats) -> bool:
    return not (len(numbers) and (np.isnan(numbers[0]) or np.isnan(numbers.max())))


def _dress(text: str) -> tuple[bytes, bytes, str] | None:
    """What stands before and after the digits, and its currency, if that is all it says."""
    around = None if text[:1].isdigit() and text[-1].isdigit() else _AROUND_DIGITS.fullmatch(text)
    if around is None or (around[1][-1:] in (".", ",") and not currencies.sign_of(around[1])):
        return None
    point, comma, sign = parse(f"{around[1]}1.5{around[2]}")
    plain = point == 1.5 and comma is None and sign not in ("", "%")
    return (around[1].encode(), around[2].encode(), sign) if plain else None


def _typed(cells: list[Any]) -> tuple[Floats, list[int]]:
    """The cells that are numbers already, with NaN for the others, and the rows of those that are text."""
    if set(map(type, cells)) <= {float}:
        return np.array(cells, np.float64), []
    numbers = [cell if type(cell) is float else _as_float(cell) for cell in cells]
    return np.array(numbers, np.float64), [row for row, cell in enumerate(cells) if isinstance(cell, str)]


def _as_float(cell: Any) -> float:
    if type(cell) is not int and (isinstance(cell, str) or not is_number(cell)):
        return math.nan
    try:
        return float(cell)
    except OverflowError:
        return math.inf


def _meaning(text: str) -> tuple[float, float, bool, str]:
    """With a point, with a comma, whether it counts as empty, and its sign."""
    if text.strip().lower() in ("inf", "infinity"):
        return math.inf, math.inf, False, ""
    numeral = parse(text)
    point, comma = (math.nan if number is None else float(number) for number in numeral[:2])
    return point, comma, is_missing(text), numeral.sign
