"""Numbers as people write them.

A column has few shapes, such as `$1,111.11`, however many numbers it has. So Python parses each shape once,
and Arrow converts the digits of all cells together.
"""

import math
import re
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rmpsd._base.types import Floats, Ints
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Mask
from rmpsd.files._tables import currencies
from rmpsd.files._tables.names import INVISIBLE

FAILED = {"#n/a", "#n/a n/a", "#na", "#nv"}
"""What a lookup that failed leaves in a text file."""
MISSING = {
    "",
    "-",
    "--",
    "---",
    "–",
    "\u2014",
    "−",
    "na",
    "n/a",
    "n.a.",
    "n.a",
    "<na>",
    "nan",
    "-nan",
    *FAILED,
}
MISSING |= {"null", "(null)", "none", "nil", "\\n", "(blank)", "(empty)", "k.a.", "n/d"}
"""What programs and people write for a number that they do not have, in lower case."""
MARKS = {"point": ".", "comma": ","}

_POWERS = {"k": 3, "m": 6, "mm": 6, "mn": 6, "mio": 6, "b": 9, "bn": 9}
_SIGN = r"[^\d\s.,+\u2212()-](?:[^\d\s,+\u2212()-]{0,7})"
_DRESSED = re.compile(
    rf"(?P<sign>[-+\u2212]?) ?(?P<before>{_SIGN})? ?(?P<inner>[-+\u2212]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?:(?<=[.,])[-–]{1,2}|/-)?(?P<power>[eE][-+]?[0-9]{1,4})?"
    rf"(?: ?(?P<scale>(?i:{'|'.join(_POWERS)}))(?![^\W\d])\.?)?"
    rf" ?(?P<after>{_SIGN})?"
)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}) | INVISIBLE
_SPACES |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.,%$+-"}  # their full-width forms
_DIGITS = b"0123456789"
_SHAPE = bytes.maketrans(_DIGITS, b"1" * 10)
_LONGEST = 400
_SAMPLE = 20_000  # rows from which the shortcuts for long columns pay
_TOP = 30  # rows that mostly tell what a column is like


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way.
    grouped = rf"[1-9]\d{{0,2}}([{other}' ])(?:\d{{3}}\1)*\d{{3}}|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


class Numeral(NamedTuple):
    """What a text means with a decimal point, and with a decimal comma. None where it means nothing."""

    point: Decimal | None = None
    comma: Decimal | None = None
    sign: str = ""
    """Its currency, or `%`."""
    power: int = 0
    """Of ten, by which its digits are multiplied."""


@lru_cache(maxsize=4096)
def parse(text: str) -> Numeral:
    text = " ".join(text.translate(_SPACES).split())
    if text.lower() in ("inf", "infinity"):
        return Numeral(Decimal("inf"), Decimal("inf"))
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
    point, comma = (
        Decimal(f"{sign}{re.sub(f'[^0-9{mark}]', '', parts['digits']).replace(mark, '.')}e{power}")
        if _GRAMMARS[name].fullmatch(parts["digits"])
        else None
        for name, mark in MARKS.items()
    )
    return Numeral(point, comma, max(units, key=len, default=""), power)


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def is_number(cell: Any) -> bool:
    return (
        parse(cell)[:2] != (None, None) if isinstance(cell, str) else arrow.is_number(cell) and cell == cell
    )


class _Shapes:
    """Texts with each digit as a 1."""

    def __init__(self, texts: arrow.Column) -> None:
        # Where cells repeat, as amounts in cents do, all that follows is done once for each.
        self._cells: Ints | slice = slice(None)
        if len(texts) > _SAMPLE and 2 * len(texts[:_SAMPLE].unique()) < _SAMPLE:
            coded = texts.dictionary_encode()
            texts, self._cells = coded.dictionary, arrow.to_numpy(coded.indices, np.int32)
        self._size = len(texts) if isinstance(self._cells, slice) else len(self._cells)
        self._texts, (self._offsets, data) = texts, arrow.unpacked(texts)
        self._data = data.to_pybytes()
        self.shapes, self._codes = arrow.encoded(arrow.packed(self._offsets, self._data.translate(_SHAPE)))
        self.numerals = list(map(parse, self.shapes))
        self._open = [None not in one[:2] and one.point != one.comma for one in self.numerals]

    def rows(self, by_shape: list[bool]) -> Mask:
        return self._spread(self._having(by_shape))

    def _having(self, by_shape: list[bool]) -> Mask:
        return np.asarray(np.array(by_shape, bool).take(self._codes))

    def _spread(self, by_text: Mask) -> Mask:
        return by_text[self._cells] if by_text.any() != by_text.all() else np.full(self._size, by_text.any())

    @cached_property
    def _opening_zeros(self) -> Mask:
        """Of the cells that have the shape of 1,200, those such as 0,125, which have no thousands."""
        found = self._having(self._open)
        if any(self._open):
            digits = np.array([shape.encode().find(b"1") for shape in self.shapes])
            at = (self._offsets[:-1] + digits[self._codes])[found]
            found[found.copy()] = np.frombuffer(self._data, np.uint8)[at] == ord("0")
        return found

    def only(self, mark: str) -> Mask:
        """The cells that make sense with this decimal mark alone."""
        return self._spread(self._only(mark))

    def _only(self, mark: str) -> Mask:
        own = self._having([getattr(one, mark) is not None and None in one[:2] for one in self.numerals])
        return own | self._opening_zeros & self._having(
            [f"1{MARKS[mark]}1" in shape for shape in self.shapes]
        )

    def ambiguous(self) -> Mask:
        return self._spread(self._having(self._open) & ~self._opening_zeros)

    def read(self, mark: str) -> Floats:
        kept = _DIGITS + MARKS[mark].encode()
        stripping = bytes.maketrans(b",", b"."), bytes(set(range(256)) - set(kept))
        bare = [shape.encode().translate(*stripping).decode() for shape in self.shapes]
        valid = [getattr(one, mark) is not None for one in self.numerals]
        # Such as `Rs. 20`, `-3` and `1e6` are more than their digits.
        regular = [
            fits
            and text.count(".") < 2
            and "1" in text
            and Decimal(f"{text}e{one.power}") == getattr(one, mark)
            for fits, text, one in zip(valid, bare, self.numerals, strict=True)
        ]
        offsets = np.zeros_like(self._offsets)
        np.cumsum(np.array(list(map(len, bare)), np.int64)[self._codes], out=offsets[1:])
        digits = arrow.packed(offsets, self._data.translate(*stripping))
        if any(one.power for one in self.numerals):
            powers = arrow.take(arrow.from_texts([f"e{one.power}" for one in self.numerals]), self._codes)
            digits = pc.binary_join_element_wise(digits, powers, arrow.scalar(""))
        if all(regular):
            numbers = arrow.to_numpy(digits)
        else:
            numbers, rows = np.full(len(self._codes), np.nan), np.flatnonzero(self._having(regular))
            numbers[rows] = arrow.to_numpy(arrow.take(digits, rows))
            rows = np.flatnonzero(
                self._having([fits > plain for fits, plain in zip(valid, regular, strict=True)])
            )
            texts, codes = arrow.encoded(arrow.take(self._texts, rows))
            numbers[rows] = np.array([getattr(parse(text), mark) for text in texts], np.float64)[codes]
        if self._opening_zeros.any():
            numbers = np.where(self._opening_zeros & ~self._only(mark), np.nan, numbers)
        return numbers[self._cells]


class Numerals:
    """A column as numbers."""

    def __init__(self, column: arrow.Column) -> None:
        self._typed = arrow.as_numbers(column)
        self._texts = arrow.as_text(column) if self._typed is None or column.type == arrow.MIXED else None
        self._read: dict[str, Floats] = {}
        if self._typed is not None and self._texts is not None:
            rows = arrow.from_numpy(np.isnan(self._typed).view(np.uint8)).cast(pa.bool_())
            self._texts = pc.if_else(rows, self._texts, arrow.scalar(""))
        elif self._texts is not None:
            with suppress(pa.ArrowInvalid):  # each cell that fails takes time, so a few are tried first
                self._texts[:_TOP].cast(pa.float64())
                whole = len(self._texts) > _SAMPLE and arrow.unpacked(self._texts)[1].to_pybytes().isdigit()
                self._read["point"] = arrow.to_numpy(self._texts.cast(pa.int64()) if whole else self._texts)
        self._is_plain = self._texts is None or bool(self._read)

    @cached_property
    def _shapes(self) -> _Shapes:
        return _Shapes(self._texts)

    @cached_property
    def _has_marks(self) -> bool:
        """Whether the decimal mark can matter."""
        return self._texts is not None and (
            not self._is_plain or b"." in arrow.unpacked(self._texts)[1].to_pybytes()
        )

    def read(self, mark: str | None) -> Floats:
        """NaN where a cell is no number. The array must not be written."""
        if self._texts is None:
            assert self._typed is not None
            return self._typed
        mark = mark if mark and self._has_marks else "point"
        if mark not in self._read:
            numbers = self._shapes.read(mark)
            self._read[mark] = numbers if self._typed is None else np.fmax(self._typed, numbers)
        return self._read[mark]

    @cached_property
    def blank(self) -> Mask:
        if self._is_plain:
            return np.asarray(np.isnan(self.read(None)))
        blank = self._shapes.rows(list(map(is_missing, self._shapes.shapes)))
        return blank if self._typed is None else blank & np.isnan(self._typed)

    @property
    def void(self) -> Mask:
        """The cells that are no number with either mark."""
        if self._is_plain:
            return self.blank
        void = self._shapes.rows([one[:2] == (None, None) for one in self._shapes.numerals])
        return void if self._typed is None else void & np.isnan(self._typed)

    @cached_property
    def signs(self) -> dict[str, Mask]:
        """The cells that have each currency, or `%`."""
        signs = [] if self._is_plain else [one.sign for one in self._shapes.numerals]
        return {
            sign: self._shapes.rows([own == sign for own in signs]) for sign in dict.fromkeys(signs) if sign
        }

    def clear_mark(self, among: Mask) -> str | None:
        """The decimal mark of the first of these cells that makes sense with only one."""
        if not self._has_marks:
            return None
        assert self._texts is not None
        top = compress(self._texts[:_TOP].to_pylist(), among[:_TOP].tolist()) if self._is_plain else ()
        if any("." in text and parse(text).comma is None for text in top):
            return "point"
        clear = {mark: self._shapes.only(mark) & among for mark in MARKS}
        return min(
            (mark for mark in MARKS if clear[mark].any()), key=lambda mark: clear[mark].argmax(), default=None
        )

    def ambiguous(self, among: Mask) -> Mask:
        """The cells such as `1,200`."""
        return self._shapes.ambiguous() & among if self._has_marks else np.zeros(len(among), bool)


def is_whole(numbers: Floats) -> Mask:
    """As far as a spreadsheet shows, whose 7 may be 7.000000000000001."""
    return np.asarray(abs(numbers - np.rint(numbers)) <= 4 * math.ulp(1.0) * numbers)
