"""A page for people to read, which the terminal prints and the workbook opens on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from rmpsd._report.figures import WHOLE, Precision

Fact = tuple[str, str]
"""A label, and a sentence or a figure."""


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Any]
    precision: Precision | None = None
    """None for a column of text."""


@dataclass(frozen=True)
class Listing:
    """The first rows of a table."""

    title: str
    columns: Sequence[Column]
    rest: str = ""
    """What the rows leave out, such as `and 57 more winners`."""


@dataclass(frozen=True)
class Page:
    facts: Sequence[Fact]
    listings: Sequence[Listing] = ()
    revenue: float | None = None
    """It stands above the facts, and in a workbook it is a number."""
    precision: Precision = WHOLE
    """Of the revenue."""
