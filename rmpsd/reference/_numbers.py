"""What lets the twins take NumPy arrays and `Fraction`s alike."""

from typing import Any

# A float or a Fraction. The two mix in ways that the type checker cannot follow.
Number = Any


def plain(numbers: Any) -> list[Number]:
    """Python's own numbers, which neither overflow nor warn."""
    return numbers.tolist() if hasattr(numbers, "tolist") else list(numbers)
