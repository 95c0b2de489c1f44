"""A stable descending sort."""

from typing import Any

from rmpsd.reference._numbers import Number, plain


def descending(numbers: Any) -> tuple[list[int], list[Number]]:
    """The positions of non-negative numbers from the largest down, ties in order, and those numbers."""
    listed = plain(numbers)
    order = sorted(range(len(listed)), key=lambda at: -listed[at])
    return order, [listed[at] for at in order]
