"""Numbers and lists in sentences."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Decimal
from itertools import islice

from rmpsd._base.types import Name

_LISTED = 6
_DIGITS = 4  # the fewest significant ones in an amount
_FIXED_RANGE = (1e-6, 1e15)  # outside it, the zeros would hide the digits


def money(amount: float, up: bool = False) -> str:
    """In cents unless it is whole, with more decimals only for the first digits of a small amount.

    With `up` it is rounded up, for an amount that must be reached.
    """
    if not _FIXED_RANGE[0] <= abs(amount) < _FIXED_RANGE[1]:
        return f"{amount + 0.0:.{_DIGITS}g}"
    exact = Decimal(f"{amount:.15g}" if abs(amount) > 1e9 else f"{amount:.12g}")  # without rounding noise
    decimals = max(2, _DIGITS - 1 - exact.adjusted())
    shown = exact.quantize(Decimal(1).scaleb(-decimals), ROUND_CEILING if up else ROUND_HALF_EVEN)
    whole, _, fraction = f"{shown:,f}".rstrip("0").partition(".")
    return f"{whole}.{fraction:0<2}" if fraction else whole


def told_apart(first: float, second: float) -> tuple[str, str]:
    """Two amounts, in full if `money` would show them alike."""
    shown = money(first), money(second)
    return shown if shown[0] != shown[1] else (f"{first:,.12g}", f"{second:,.12g}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(noun: str, names: Sequence[Name], most: int = _LISTED) -> str:
    """Such as `items 'a', 'b' and 3 more`. `repr` keeps control characters out of terminals."""
    shown = [repr(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    if len(shown) < 2:
        return f"{noun} {shown[0]}" if shown else f"no {noun}s"
    return f"{noun}s {', '.join(shown[:-1])} and {shown[-1]}"


def listed_lots(quantities: Mapping[Name, int], spots: bool = False) -> str:
    """Such as `300 of lot 'a' and 1 of lot 'b'`."""
    shown = [
        f"{counted(quantity, 'spot')} in lot {name!r}" if spots else f"{quantity:,} of lot {name!r}"
        for name, quantity in islice(quantities.items(), _LISTED)
    ]
    if len(quantities) > _LISTED:
        shown.append(
            f"{'spots in' if spots else 'copies of'} {counted(len(quantities) - _LISTED, 'more lot')}"
        )
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]])) or "no items"


def printable(name: object, width: int = 10**9) -> str:
    """A user's text with control characters spelt out, cut to `width`."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))
    return text if len(text) <= width else text[: width - 3] + "..."
