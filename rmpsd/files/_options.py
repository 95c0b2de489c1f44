"""What a user can say about a file, and the limits on its size."""

import codecs
import copy
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from rmpsd._base.errors import InputError
from rmpsd._model import validate
from rmpsd.files import _controls, _settings

MOST_ROWS = 200_000_000
MOST_BYTES = 16 << 30  # of CSV and Parquet
MOST_UNPACKED_BYTES = 2 << 30  # of any other file, and of what it unpacks to
FREELY_UNPACKED_BYTES = 256 << 20
MOST_EXPANSION = 200  # beyond that size. Tables shrink 3 to 30 times, and a run of one byte 1,000 times.
MOST_SPARSE_CELLS = 50_000_000  # empty cells between the corners of a sheet
MOST_NESTING = 64
SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384
HEADER_ROWS = 50

ROLES = (
    "buyer", "value", "demand", "target", "item", "quality", "count", "reserve", "floor", "limit", "market",
    "price", "quantity", "size",
)  # fmt: skip
CHOICES = {
    "decimal": ("point", "comma"),
    "dates": ("dmy", "mdy"),
    "totals": ("skip", "keep"),
    "empty": ("skip", "zero"),
    "hidden": ("skip", "keep"),
    "struck": ("skip", "keep"),
    "repeats": ("number",),
    "line_breaks": ("keep",),
    "unlisted": ("allow", "forbid"),
    "unknown": ("allow",),
}
LISTS = ("ignore", "within", "match", "booked")
"""The options that take one thing or several, and add up."""


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what a file leaves open. Nothing needs to be set for a file that is clear."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    """Our column names to the file's, such as `{"value": "Max CPM"}`.

    `"series+episode"` builds a name from several columns, and `"none"` or None turns a role off.
    """
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal["point", "comma"] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    """Whether the day or the month comes first in 02/03/2027, where its column does not tell."""
    ignore: str | Sequence[str] | None = None
    """The headings of columns and the names of sheets that have no role."""
    totals: Literal["skip", "keep"] | None = None
    """Whether a row named `Total` or the like is a sum to skip, or a real buyer or item."""
    empty: Literal["skip", "zero"] | None = None
    """Whether a row with an empty number is left out, or the number is 0."""
    buyers_sheet: str | None = None
    items_sheet: str | None = None
    only_market: str | None = None
    """Read only the rows of this market from files with a `market` column."""
    hidden: Literal["skip", "keep"] | None = None
    """Whether hidden rows, and hidden columns of a matrix, are left out or read."""
    struck: Literal["skip", "keep"] | None = None
    """The same for those that are struck out."""
    repeats: Literal["number"] | None = None
    """Whether rows with the same name become `name`, `name (2)` and so on. By default they are an error."""
    line_breaks: Literal["keep"] | None = None
    """Whether a quoted cell of CSV may hold lines that look like rows. By default that is a stray quote."""
    matrix: bool = False
    """Whether every column but the buyer and the demand is an item, whatever its heading."""
    buyers_table: Any = None
    """Beside valuations in long form, a file or a frame with each buyer's demand."""
    floor: float | None = None
    """A reserve for each unit of quality. Where an item has a reserve of its own, the higher one holds."""
    per: float | None = None
    """Values and floors are for each so many units of quality: 1000 for a CPM beside impressions."""
    limit: float | None = None
    """The most copies of one lot that one buyer may take. If a table has a limit too, the lower holds."""
    limits_table: Any = None
    """A file or a frame with the columns `buyer`, `item` and `limit per buyer`."""
    unlisted: Literal["allow", "forbid"] | None = None
    """Whether a buyer may have an item if the table of limits, or else the long form, has no row for them."""
    within: str | Sequence[str] | None = None
    """Such as `"Date=From..To"`: a buyer may have only the items whose `Date` lies between its two ends."""
    match: str | Sequence[str] | None = None
    """Such as `"Channel=Channels"`: a buyer may have only the items whose `Channel` is in its list."""
    unknown: Literal["allow"] | None = None
    """Whether a list or a booking may name what no row of the items has. By default that is a mistake."""
    standard_size: int | None = None
    """With a column of sizes, values, floors and reserves are for so many copies, such as 30 seconds."""
    booked: Any = None
    """A price list or solution that is already sold, or a list of them. The market is what is left."""
    where: str | Sequence[str] | Mapping[str, Any] | None = None
    """Such as `"Status=Confirmed"` or `"Status!=Cancelled"`: the rows to keep, of tables with that column."""
    header_row: int | str | Mapping[str, int | str] | None = None
    """The number of the header's row, or rows such as `"3-4"`. For one table, such as `{"items": 61}`."""
    skip_rows: int | str | Sequence[int | str] | Mapping[str, Any] | None = None
    """The numbers of rows to leave out, such as `"2,7-9"`. -1 is the last. Also by table."""
    transpose: bool | str | Sequence[str] | Mapping[str, bool] | None = None
    """Whether the headings run down the first column, or the names of the tables where they do."""
    settings: Any = field(default=None, compare=False)
    """The path of a TOML file with more of these options. Those given here add to its lists, or else win."""
    carry: bool | Sequence[str] | None = None
    """Keep the ignored columns, or those with these headings, for `Account.carried`."""
    progress: Callable[[str, int, int | None], object] | None = field(default=None, compare=False)
    """Hears what is being read, how much of it is done, and how much there is if that is known."""

    # What the file of settings gave: its own path, and the conditions that need not meet a row.
    _files = ()  # type: tuple[str, ...]
    _standing = ()  # type: tuple[str, ...]

    def __post_init__(self) -> None:
        if not isinstance(self.columns, Mapping):
            raise InputError(f"columns must map our column names to the file's, not be {self.columns!r}")
        if self.booked is not None and not isinstance(self.booked, list | tuple):
            vars(self)["booked"] = [self.booked]  # a frame or a stream is one, although it can be iterated
        if self.settings is not None:
            self._take_settings()
        _controls.conditions(self.where)
        _controls.clauses(self)
        if self.standard_size is not None:
            validate.count("standard_size", self.standard_size, 1)
        for name in _controls.PLACING:
            _controls.by_table(name, getattr(self, name))
        if not all(isinstance(name, str) for name in _controls.each(self.ignore)):
            raise InputError(f"ignore must be a heading or a list of headings, not {self.ignore!r}")
        for name, allowed in CHOICES.items():
            if (given := getattr(self, name)) is not None and given not in allowed:
                raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {given!r}")
        validate.flag("matrix", self.matrix)
        if self.floor is not None and validate.amount("floor", self.floor) == math.inf:
            raise InputError("floor must be a finite number of at least 0, not inf")
        if self.per is not None and not 0 < validate.amount("per", self.per) < math.inf:
            raise InputError(f"per must be a finite number above 0, not {self.per!r}")
        if self.limit is not None and validate.amount("limit", self.limit) % 1 > 0:
            raise InputError(f"limit must be a whole number of at least 0, not {self.limit!r}")
        if isinstance(self.carry, str) or not isinstance(self.carry, bool | Sequence | None):
            raise InputError(f"carry must be True or a list of headings, not {self.carry!r}")
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress must be a function, not {type(self.progress).__name__}")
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

    def _take_settings(self) -> None:
        stored = _settings.load(self.settings, _STORED)
        try:
            ReadOptions(**stored)
        except InputError as error:
            raise InputError(f"{self.settings}: {error}") from None
        given = _controls.conditions(self.where)
        standing = [
            one for one in _controls.conditions(stored.get("where")) if not one.equal and one not in given
        ]
        vars(self).update(
            combined(stored, self._stated()),
            settings=None,
            _files=(os.path.abspath(self.settings),),
            _standing=tuple(map(str, standing)),
        )

    def _with(self, more: dict[str, Any]) -> "ReadOptions":
        options = copy.copy(self)
        vars(options).update(combined(self._stated(), more))
        return options

    def _stated(self) -> dict[str, Any]:
        """The options that are set, of those that a file of settings can hold."""
        chosen = {name: getattr(self, name) for name in _STORED}
        unset = {"columns": not self.columns, "matrix": self.matrix is False}
        return {name: choice for name, choice in chosen.items() if not unset.get(name, choice is None)}

    def _placing(self, option: str, kind: str) -> tuple[Any, bool]:
        """`header_row`, `skip_rows` or `transpose` for a kind of table, and whether it names that table."""
        chosen = _controls.by_table(option, getattr(self, option))
        for name in kind, "buyers" if kind == "matrix" else kind:
            if name in chosen:
                return chosen[name], True
        return chosen.get(_controls.EVERY), False

    def _of_price_list(self) -> "ReadOptions":
        """Where the market's tables are says nothing of where the prices are."""
        options = copy.copy(self)
        for name in _controls.PLACING:
            choice, named = self._placing(name, "prices")
            vars(options)[name] = (
                {"prices": choice if name == "transpose" else str(choice)} if named else None
            )
        return options

    @property
    def _divisor(self) -> float:
        """From a bid or a floor to that for one unit of quality and one copy."""
        return float(self.per or 1) * (self.standard_size or 1)

    def report(self, what: str, done: int, total: int | None) -> None:
        if self.progress is not None:
            self.progress(what, done, total)


_STORED = [one.name for one in fields(ReadOptions) if one.name not in ("settings", "progress")]


def combined(older: dict[str, Any], newer: dict[str, Any]) -> dict[str, Any]:
    """Options by name. Those that can be repeated add up, and of the others the newer one wins."""
    both = older | newer
    for name in older.keys() & newer.keys():
        old, new = older[name], newer[name]
        if name == "columns":
            both[name] = {**old, **new}
        elif name == "where":
            both[name] = list(dict.fromkeys(map(str, _controls.conditions(old) + _controls.conditions(new))))
        elif name in (*LISTS, "carry") and not (isinstance(old, bool) or isinstance(new, bool)):
            earlier = _controls.each(old)
            both[name] = earlier + [one for one in _controls.each(new) if str(one) not in map(str, earlier)]
        elif name in _controls.PLACING and new is not False:
            both[name] = _controls.both(name, old, new)
    carried = older.get("carry"), newer.get("carry")
    named = [one for one in carried if one and one is not True]
    if True in carried and named:  # all are carried, and those that are named have no role
        both |= {"carry": True, "ignore": [*_controls.each(both.get("ignore")), *named[0]]}
    return both


def column_hint(role: str, choice: str = "NAME") -> str:
    return f"--column {role}={choice} (columns= in Python)"


def hint(name: str, *choices: str) -> str:
    """An option as both the command line and the library spell it."""
    return " or ".join(f"--{name.replace('_', '-')} {choice}" for choice in choices) + f" ({name}= in Python)"
