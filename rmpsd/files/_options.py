"""What a user can say about a file, and the limits on its size."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from rmpsd._base.errors import InputError

MOST_ROWS = 200_000_000
MOST_COPIES = 50_000_000
MOST_TEXT_BYTES = 16 << 30
MOST_DOCUMENT_BYTES = 2 << 30  # of JSON, and of a workbook once unpacked
MOST_NESTING = 64
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
HEADER_ROWS = 50

ROLES = ("buyer", "value", "demand", "item", "quality", "count", "market", "price")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what a file leaves open. Nothing needs to be set for a file that is clear."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """Our column names to the file's, such as `{"value": "Max CPM"}`."""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    totals: Literal["skip", "keep"] | None = None
    """Whether a row named `Total` or the like is a sum to skip, or a real buyer or item."""
    empty: Literal["skip", "zero"] | None = None
    """Whether a row with an empty number is left out, or the number is 0."""
    buyers_sheet: str | None = None
    items_sheet: str | None = None
    only_market: str | None = None
    """Read only the rows of this market from files with a `market` column."""

    def __post_init__(self) -> None:
        for name, allowed in ("decimal", "point comma"), ("totals", "skip keep"), ("empty", "skip zero"):
            if (given := getattr(self, name)) is not None and given not in allowed.split():
                raise InputError(f"{name} must be {' or '.join(map(repr, allowed.split()))}, not {given!r}")
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map our column names to the file's, not be {self.columns!r}")
        for role in self.columns:
            if role not in ROLES:
                raise InputError(f"columns has {role!r}, which is none of {', '.join(ROLES)}")
        delimiter = self.delimiter
        if delimiter is not None and (
            not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n'
        ):
            raise InputError(f"delimiter must be one character, and no quote or line end, not {delimiter!r}")
        try:
            if self.encoding is not None:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"encoding {self.encoding!r} is not known: try 'utf-8' or 'cp1252'") from None


def hint(name: str, *choices: str) -> str:
    """An option as both the command line and the library spell it."""
    return " or ".join(f"--{name.replace('_', '-')} {choice}" for choice in choices) + f" ({name}= in Python)"
