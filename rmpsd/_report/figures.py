"""Numbers for people: one precision for a column, and bounds and gaps that are never understated."""

import math
from collections.abc import Iterable
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

import numpy as np

from rmpsd._base.wording import printable

_CENTS = 2
_GIVEN_DECIMALS = 4  # a quality or a value with no more than these is shown as it was typed
_SMALLEST_DIGITS = 3  # significant digits of the smallest entry of a column
_LARGEST_DIGITS = 9  # significant digits of the largest, past which the smallest gives way
_NOISE = 1e-12  # the relative error that adding up prices can leave
_FIXED_RANGE = (1e-6, 1e15)  # outside it, the zeros would hide the digits


class Precision(NamedTuple):
    """How all the numbers of one column are written."""

    decimals: int
    scientific: bool = False
    currency: str = ""
    """A sign stands before the number, and a code or a word after it."""

    def text(self, number: float) -> str:
        if isinstance(number, int) and not self.decimals:
            digits = f"{number:,}"  # a count can have more digits than a float
        else:
            digits = format(number, f"z,.{self.decimals}{'e' if self.scientific else 'f'}")
        before, after = self._around
        return f"{'-' * digits.startswith('-')}{before}{digits.lstrip('-')}{after}"

    @property
    def _around(self) -> tuple[str, str]:
        currency = printable(self.currency)
        return ("", f" {currency}") if currency[-1:].isalpha() or currency.endswith(".") else (currency, "")

    def text_above(self, number: float) -> str:
        """Rounded up, so that a bound stays true as it is shown."""
        if not math.isfinite(number):
            return self.text(number)
        exact = Decimal(repr(float(number)))
        last_place = (exact.adjusted() if self.scientific else 0) - self.decimals
        steps = exact.scaleb(-last_place).to_integral_value(ROUND_CEILING)
        return self.text(float(steps.scaleb(last_place)))

    @property
    def spreadsheet_format(self) -> str:
        fraction = "." * (self.decimals > 0) + "0" * self.decimals
        before, after = (
            f'"{text}"' * bool(text) for text in (part.replace('"', "") for part in self._around)
        )
        return before + (f"0{fraction}E+00" if self.scientific else f"#,##0{fraction}") + after


WHOLE = Precision(0)


def for_money(amounts: Iterable[float | None], tick: float | None = None, currency: str = "") -> Precision:
    """Whole units if that is exact, else cents, or more for tiny amounts or to show every `tick`."""
    precision = _precision(amounts, _CENTS if tick is None else _decimals_of(tick))
    return (Precision(_CENTS) if precision == Precision(1) else precision)._replace(currency=currency)


def for_measures(numbers: Iterable[float | None]) -> Precision:
    """For qualities, values and whatever else a user typed."""
    return _precision(numbers, _GIVEN_DECIMALS)


def for_values(numbers: Iterable[float | None], currency: str) -> Precision:
    """For what a user typed as money for a unit of quality."""
    precision = for_measures(numbers)
    return (
        Precision(_CENTS, currency=currency)
        if currency and precision == Precision(1)
        else precision._replace(currency=currency)
    )


def money(amount: float, currency: str = "") -> str:
    return for_money([amount], None, currency).text(amount)


def measure(number: float) -> str:
    return for_measures([number]).text(number)


def brief(number: float) -> str:
    """For a round number on an axis, such as `25,000` or `1.5B`."""
    for suffix, unit in ("T", 1e12), ("B", 1e9), ("M", 1e6):
        if unit <= abs(number) < _FIXED_RANGE[1]:
            return f"{number / unit:.6g}{suffix}"
    return f"{number:z,.6g}"


def percent(share: float) -> str:
    """To a tenth of a percent, or to two digits below 1%."""
    hundredths = 100 * share
    if hundredths >= 1:
        return f"{hundredths:,.1f}%"
    return f"{np.format_float_positional(hundredths, 2, fractional=False, trim='-')}%"


def share_in_words(gap: float) -> str:
    """What a gap leaves certain, such as `at least 99.65%`. It is rounded down."""
    if gap <= 1e-6:
        return "within a millionth"
    share = 1 - rounded_up_gap(gap)
    return f"at least {(share * 100).normalize():f}%" if share > 0 else "perhaps under 1%"


def rounded_up_gap(gap: float) -> Decimal:
    """To two significant digits."""
    exact = Decimal(repr(float(gap)))
    return exact.quantize(Decimal(1).scaleb(exact.adjusted() - 1), ROUND_CEILING).normalize()


def _precision(numbers: Iterable[float | None], exact_up_to: int) -> Precision:
    """The fewest decimals that show all exactly, if they are few. Else enough to tell the smallest."""
    sizes = np.abs(np.array(list(numbers), np.float64))
    sizes = sizes[np.isfinite(sizes)]
    largest = float(sizes.max(initial=0))
    if largest == 0:
        return WHOLE
    if not _FIXED_RANGE[0] <= largest < _FIXED_RANGE[1]:
        return Precision(_SMALLEST_DIGITS, scientific=True)
    sizes = sizes[sizes > largest * _NOISE]
    wanted = _SMALLEST_DIGITS - _whole_digits(float(sizes.min()))
    enough = max(_CENTS, min(wanted, _LARGEST_DIGITS - _whole_digits(largest)))
    for decimals in range(max(enough, exact_up_to) + 1):
        if np.all(np.abs(sizes - sizes.round(decimals)) <= largest * _NOISE):
            return Precision(decimals)
    return Precision(enough)


def _whole_digits(size: float) -> int:
    """Before the point. It is 0 for 0.5 and -1 for 0.05."""
    return math.floor(math.log10(size)) + 1


def _decimals_of(tick: float) -> int:
    return min(max(_CENTS, -int(Decimal(repr(tick)).as_tuple().exponent)), _LARGEST_DIGITS)
