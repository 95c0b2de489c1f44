"""Numbers and lists in sentences."""

from collections.abc import Mapping, Sequence
from itertools import islice

from rmpsd._base.types import Name

_LISTED = 6


def money(amount: float) -> str:
    """Enough digits for any real price, and too few to show rounding."""
    return f"{amount + 0.0:,.12g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(noun: str, names: Sequence[Name]) -> str:
    """Such as `items 'a', 'b' and 3 more`. `repr` keeps control characters out of terminals."""
    shown = [repr(name) for name in names[:_LISTED]]
    if len(names) > _LISTED:
        shown.append(f"{len(names) - _LISTED:,} more")
    if len(shown) < 2:
        return f"{noun} {shown[0]}" if shown else f"no {noun}s"
    return f"{noun}s {', '.join(shown[:-1])} and {shown[-1]}"


def listed_lots(quantities: Mapping[Name, int]) -> str:
    """Such as `300 of lot 'a' and 1 of lot 'b'`."""
    shown = [f"{quantity:,} of lot {name!r}" for name, quantity in islice(quantities.items(), _LISTED)]
    if len(quantities) > _LISTED:
        shown.append(f"copies of {counted(len(quantities) - _LISTED, 'more lot')}")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]])) or "no items"


def printable(name: object, width: int = 10**9) -> str:
    """A user's text with control characters spelt out, cut to `width`."""
    text = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))
    return text if len(text) <= width else text[: width - 3] + "..."
