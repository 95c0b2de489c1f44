"""The options that say where a table is and which of its rows count, from each of their spellings."""

import re
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints

TABLES = ("buyers", "items", "matrix", "valuations", "limits", "prices")
EVERY = "all"
"""In place of a table's name."""
PLACING = ("header_row", "skip_rows", "transpose")

_SPAN = re.compile(r"(-?[0-9]{1,12})(-([0-9]{1,12})?)?")
_END = 10**12
_MOST_HEADER_ROWS = 5


class Condition(NamedTuple):
    column: str
    equal: bool
    value: str

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.equal else '!='}{self.value}"


class Clause(NamedTuple):
    """One `--within` or `--match`."""

    option: str
    name: str
    of_items: str
    of_buyers: tuple[str, ...]
    """The heading of the list, or those of the two ends, of which one may be empty."""
    exact: bool = False
    """Whether `write_market` wrote it, so that its cells are what they say."""


class Rows(NamedTuple):
    """Rows by their numbers in the file."""

    spans: tuple[tuple[int, int], ...]
    """The first and the last of each. A negative number counts from the end."""

    def among(self, numbers: Ints, last: int) -> NDArray[np.bool_]:
        found = np.zeros(len(numbers), bool)
        for span in self.spans:
            start, end = (number if number > 0 else last + 1 + number for number in span)
            found |= (numbers >= start) & (numbers <= end)
        return found

    def first_left(self) -> int:
        """The number of the first row that is not among them."""
        first = 1
        for start, end in sorted(self.spans):
            first = max(first, end + 1) if 0 < start <= first else first
        return first

    def __str__(self) -> str:
        return ",".join(
            f"{start}" if start == end else f"{start}-{'' if end == _END else end}"
            for start, end in self.spans
        )


def conditions(where: Any) -> list[Condition]:
    if isinstance(where, Mapping):
        return [
            Condition(str(column), True, "" if value is None else str(value))
            for column, values in where.items()
            for value in ([None] if values is None else each(values))
        ]
    found = []
    for text in each(where):
        parts = (
            re.fullmatch(r"([^=]*?[^=!<>\s])\s*(!=|==?)(.*)", text, re.S) if isinstance(text, str) else None
        )
        if parts is None:
            raise InputError(f"where needs NAME=VALUE or NAME!=VALUE, such as Status=Confirmed, not {text!r}")
        found.append(Condition(parts[1].strip(), parts[2] != "!=", parts[3].strip()))
    return found


def clauses(options: Any) -> list[Clause]:
    found = []
    for option, example in ("within", "Date=From..To"), ("match", "Channel=Channels"):
        for text in each(getattr(options, option)):
            ours, _, theirs = text.partition("=") if isinstance(text, str) else ("", "", "")
            headings = tuple(map(str.strip, theirs.rsplit("..", 1) if option == "within" else [theirs]))
            if not (ours.strip() and any(headings)) or len(headings) != 1 + example.count(".."):
                raise InputError(
                    f"{option} needs the items' heading and the buyers', as in {example}, not {text!r}"
                )
            found.append(Clause(option, text, ours.strip(), headings))
    return found


def by_table(option: str, given: Any) -> dict[str, Any]:
    """One of `PLACING`, for each table that it names or for `EVERY`: `Rows`, or whether to transpose."""
    if given is None or given is False:
        return {}
    if option == "transpose" and not isinstance(given, bool | Mapping):
        given = dict.fromkeys(map(str, each(given)), True)
    found = {}
    for table, choice in given.items() if isinstance(given, Mapping) else [(EVERY, given)]:
        if table not in (*TABLES, EVERY):
            raise InputError(f"{option} names the table {table!r}, which is none of {', '.join(TABLES)}")
        if option == "transpose" and not isinstance(choice, bool):
            raise InputError(f"transpose must be True or False for a table, not {choice!r}")
        found[table] = choice if option == "transpose" else _rows(option, choice)
    return found


def both(option: str, older: Any, newer: Any) -> dict[str, Any]:
    """One of `PLACING`, given twice. Rows to skip add up, and otherwise the newer choice for a table wins."""
    old, new = (
        {
            table: choice if option == "transpose" else str(choice)
            for table, choice in by_table(option, given).items()
        }
        for given in (older, newer)
    )
    twice = old.keys() & new.keys() if option == "skip_rows" else ()
    return old | new | {table: f"{old[table]},{new[table]}" for table in twice}


def each(given: Any) -> list[Any]:
    """Of an option that takes one thing or several."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _rows(option: str, given: Any) -> Rows:
    parts = [
        str(part) if isinstance(part, str | Integral) else "?"
        for part in (given.split(",") if isinstance(given, str) else each(given))
    ]
    found = [_SPAN.fullmatch(part.replace(" ", "")) for part in parts]
    spans = [(int(one[1]), int(one[3] or _END) if one[2] else int(one[1])) for one in found if one]
    good = len(spans) == len(parts) and all(start and start <= end for start, end in spans)
    if option == "header_row":
        if not good or len(spans) != 1 or spans[0][0] < 0 or spans[0][1] - spans[0][0] >= _MOST_HEADER_ROWS:
            raise InputError(f"header_row must be a row's number from 1, or a few such as 3-4, not {given!r}")
    elif not good:
        raise InputError(
            f"{option} must be numbers of rows from 1, such as 2,7-9, or 40- to the end, or -1 for the last, "
            f"not {given!r}"
        )
    return Rows(tuple(spans))
