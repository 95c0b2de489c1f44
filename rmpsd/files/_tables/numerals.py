"""Numbers as people write them.

A column has few shapes, such as `$1,111.11`, however many numbers it has. So Python parses each shape once,
and Arrow converts the digits of all cells together.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Mask
from rmpsd.files._tables import currencies
from rmpsd.files._tables.names import INVISIBLE

FAILED = {"#n/a", "#n/a n/a", "#na", "#nv"}
"""What a lookup that failed leaves in a text file."""
MISSING = {"", "-", "--", "---", "–", "\u2014", "−", "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan"}
MISSING |= {"null", "(null)", "none", "nil", "\\n", "(blank)", "(empty)", "k.a.", "n/d", *FAILED}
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
_SAMPLE = 20_000  # rows that tell whether cells repeat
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


class Numerals:
    """A column as numbers."""

    def __init__(self, column: arrow.Column) -> None:
        self._typed, self._size = arrow.as_numbers(column), len(column)
        self._read: dict[str, Floats] = {}
        self._cells: Ints | slice = slice(None)
        """For each cell, which of the texts it has."""
        self.integers: Ints | None = None
        """If every cell is only digits."""
        self._plain = self._typed
        """The numbers with a decimal point, if no cell needs our own parsing."""
        if self._typed is not None and column.type != arrow.MIXED:
            self._texts = arrow.from_texts([])
            return
        self._texts = arrow.as_text(column)
        if self._typed is not None:
            untyped = arrow.from_numpy(np.isnan(self._typed).view(np.uint8)).cast(pa.bool_())
            self._texts = pc.if_else(untyped, self._texts, arrow.scalar(""))
        plain = _as_plain(self._texts)
        self.integers = plain if plain is not None and plain.dtype == np.int64 else None
        self._plain = None if plain is None else plain.astype(float, copy=False)
        # Where cells repeat, as amounts in cents do, all that follows is done once for each.
        if self._plain is None and self._size > _SAMPLE > 2 * len(self._texts[:_SAMPLE].unique()):
            coded = self._texts.dictionary_encode()
            self._texts, self._cells = coded.dictionary, arrow.to_numpy(coded.indices, np.int32)

    @cached_property
    def _letters(self) -> bytes:
        return bytes(arrow.unpacked(self._texts)[1])

    @cached_property
    def _shapes(self) -> tuple[list[str], Ints]:
        """Each digit is a 1, but for a 0 before a mark: 0,125 has no thousands."""
        letters = np.frombuffer(self._letters, np.uint8)
        shapes = np.frombuffer(bytearray(self._letters.translate(_SHAPE)), np.uint8)
        marks = (letters[1:] == ord(".")) | (letters[1:] == ord(","))
        shapes[:-1] -= marks & (letters[:-1] == ord("0"))
        return arrow.encoded(arrow.packed(arrow.unpacked(self._texts)[0], shapes))

    def _rows(self, fits: Callable[[str], bool]) -> Mask:
        """The cells that are text of a shape that fits."""
        shapes, codes = self._shapes
        fitting = np.array(list(map(fits, shapes)), bool)
        if not fitting.any() or (fitting.all() and self._typed is None):
            return np.full(self._size, fitting.any())
        rows = fitting.take(codes)[self._cells]
        return np.asarray(rows if self._typed is None else rows & np.isnan(self._typed))

    @cached_property
    def _has_marks(self) -> bool:
        return self.integers is None and (b"." in self._letters or b"," in self._letters)

    def read(self, mark: str | None) -> Floats:
        """NaN where a cell is no number. The array must not be written."""
        mark = "comma" if mark == "comma" and self._has_marks else "point"
        if mark == "point" and self._plain is not None:
            return self._plain
        if mark not in self._read:
            numbers = self._converted(mark)[self._cells]
            self._read[mark] = numbers if self._typed is None else np.fmax(self._typed, numbers)
        return self._read[mark]

    def _converted(self, mark: str) -> Floats:
        shapes, codes = self._shapes
        stripping = bytes.maketrans(b",", b"."), bytes(set(range(256)) - set(_DIGITS + MARKS[mark].encode()))
        bare = [shape.encode().translate(*stripping).decode() for shape in shapes]
        meant, powers = [getattr(parse(one), mark) for one in shapes], [parse(one).power for one in shapes]
        # Such as `Rs. 20`, `-3` and `1e6` are more than their digits, and are parsed one by one.
        regular = np.array(list(map(_is_regular, bare, powers, meant)), bool)
        offsets = np.append(0, np.array(list(map(len, bare)), np.int64)[codes].cumsum())
        digits = arrow.packed(offsets, self._letters.translate(*stripping))
        if any(powers):
            exponents = arrow.take(arrow.from_texts([f"e{power}" for power in powers]), codes)
            digits = pc.binary_join_element_wise(digits, exponents, arrow.scalar(""))
        if regular.all():
            return arrow.to_numpy(digits)
        numbers, rows = np.full(len(codes), np.nan), np.flatnonzero(regular[codes])
        numbers[rows] = arrow.to_numpy(arrow.take(digits, rows))
        rows = np.flatnonzero((np.array([one is not None for one in meant]) & ~regular)[codes])
        texts, which = arrow.encoded(arrow.take(self._texts, rows))
        numbers[rows] = np.array([getattr(parse(text), mark) for text in texts], np.float64)[which]
        return numbers

    @cached_property
    def blank(self) -> Mask:
        return self._rows(is_missing) if self._plain is None else np.isnan(self._plain)

    @property
    def void(self) -> Mask:
        """The cells that are no number with either mark."""
        return self._rows(lambda shape: not is_number(shape)) if self._plain is None else self.blank

    @cached_property
    def signs(self) -> dict[str, Mask]:
        """The cells that have each currency, or `%`."""
        signs = dict.fromkeys(parse(shape).sign for shape in (self._shapes[0] if self._plain is None else ()))
        return {sign: self._rows(partial(_has_sign, sign)) for sign in signs if sign}

    def clear_mark(self, among: Mask) -> str | None:
        """The decimal mark of the first of these cells that makes sense with only one."""
        if not self._has_marks:
            return None
        # The top rows mostly tell, and spare a plain column its shapes.
        for row in np.flatnonzero(among[:_TOP]).tolist():
            if mark := _only_mark(self._text(row)):
                return mark
        clear = self._rows(lambda shape: bool(_only_mark(shape))) & among
        return _only_mark(self._text(int(clear.argmax()))) if clear.any() else None

    def _text(self, row: int) -> str:
        return str(self._texts[row if isinstance(self._cells, slice) else self._cells[row]].as_py())

    def ambiguous(self, among: Mask) -> Mask:
        """The cells such as `1,200`."""
        return self._rows(_is_ambiguous) & among if self._has_marks else np.zeros(len(among), bool)


def _as_plain(texts: arrow.Column) -> NDArray[Any] | None:
    """If Arrow reads every cell."""
    with suppress(pa.ArrowInvalid):
        texts[:_TOP].cast(pa.float64())  # each cell that fails takes time, so a few are tried first
        letters = np.frombuffer(arrow.unpacked(texts)[1], np.uint8)
        # Whole numbers convert twice as fast, but Arrow would take 0x1F for one.
        if len(letters) and ord("0") <= letters.min() and letters.max() <= ord("9"):
            with suppress(pa.ArrowInvalid):
                return arrow.to_numpy(texts, np.int64)
        return arrow.to_numpy(texts)
    return None


def _is_regular(digits: str, power: int, number: Decimal | None) -> bool:
    return digits.count(".") < 2 and "1" in digits and Decimal(f"{digits}e{power}") == number


def _has_sign(sign: str, text: str) -> bool:
    return parse(text).sign == sign


def _only_mark(text: str) -> str | None:
    marks = [mark for mark in MARKS if getattr(parse(text), mark) is not None]
    return marks[0] if len(marks) == 1 else None


def _is_ambiguous(text: str) -> bool:
    point, comma = parse(text)[:2]
    return point != comma and None not in (point, comma)
