"""What lets the twins take NumPy arrays and `Fraction`s alike."""

from typing import Any

# A float or a Fraction. The two mix in ways that the type checker cannot follow.
Number = Any


def plain(numbers: Any) -> list[Number]:
    """Python's own numbers, which neither overflow nor warn."""
    return numbers.tolist() if hasattr(numbers, "tolist") else list(numbers)


def bundles_of(owner: Any) -> dict[int, list[int]]:
    """Each winner's items, with the winners in the order of their first item."""
    bundles: dict[int, list[int]] = {}
    for item, buyer in enumerate(plain(owner)):
        if buyer >= 0:
            bundles.setdefault(buyer, []).append(item)
    return bundles
