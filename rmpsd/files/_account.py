"""What was read: for each table its source, its rows, the roles of its columns, and what was left out."""

from dataclasses import asdict, dataclass, field
from itertools import zip_longest
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._base.wording import counted, listed, printable

PLACES_KEPT = 5


@dataclass(frozen=True)
class Omission:
    """Rows or columns that were left out for one reason."""

    reason: str
    count: int
    places: tuple[str, ...]
    """Those of the first five."""
    names: tuple[str, ...] = ()
    """What those are called, if they are sums or columns."""

    def _and(self, more: "Omission") -> "Omission":
        places, names = (self.places + more.places)[:PLACES_KEPT], (self.names + more.names)[:PLACES_KEPT]
        return Omission(self.reason, self.count + more.count, places, names)

    def __str__(self) -> str:
        names = [repr(printable(name, 30)) for name in self.names] + ["..."] * (self.count > len(self.names))
        return f"{self.reason} ({self.count:,})" + f": {', '.join(names)}" * any(self.names)


@dataclass(frozen=True)
class TableAccount:
    """How one table was read."""

    table: str
    """`"buyers"`, `"items"`, `"matrix"`, `"valuations"`, `"limits"` or `"booked"`."""
    source: str
    """The file without its folder, and the sheet."""
    rows: int
    """How many were used."""
    columns: dict[str, str]
    """For each role, the heading of the column that plays it."""
    ignored: tuple[str, ...]
    """The headings of the columns that play none, and are not carried."""
    left_out: tuple[Omission, ...]
    item_columns: int = 0
    """How many columns of a matrix are items."""
    target_groups: tuple[str, ...] = ()
    """The headings of the columns of items that are some buyer's quality."""
    controls: tuple[str, ...] = ()
    """Where the table was found and which rows were chosen, such as `header in row 61`."""

    def __str__(self) -> str:
        roles = [
            role if heading.casefold() == role else f"{role}={printable(heading, 30)}"
            for role, heading in self.columns.items()
        ] + [counted(self.item_columns, "item")] * bool(self.item_columns)
        roles += [counted(len(self.target_groups), "target group")] * bool(self.target_groups)
        parts = [f"{self.source}: {counted(self.rows, 'row')}" + f" ({', '.join(roles)})" * bool(roles)]
        parts += map(printable, self.controls)
        if self.ignored:
            parts.append("ignored " + listed("column", [printable(heading, 30) for heading in self.ignored]))
        if self.left_out:
            parts.append("left out " + ", ".join(map(str, self.left_out)))
        return "; ".join(parts)


@dataclass(frozen=True)
class Account:
    """How a market or a batch was read from its tables."""

    tables: tuple[TableAccount, ...]
    notices: tuple[str, ...] = ()
    """Empty, unless an earlier release stored the account."""
    floor: float | None = None
    _carried: dict[str, dict[str, list[Any]]] = field(default_factory=dict, compare=False, repr=False)
    per: float | None = None
    """The market's values are those of the file divided by this."""
    currency: str | None = None
    """The sign or code that the tables show, if they show one currency."""
    _folders: tuple[str, ...] = field(default=(), compare=False, repr=False)
    """Of each table. They are for the terminal, and are never stored."""
    standard_size: int | None = None
    """The market's values and reserves are also divided by this."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_folders": ()}

    @property
    def reads_reserves(self) -> bool:
        """Whether there is a column of reserves or a floor, even if all reserves are 0."""
        return self.floor is not None or any({"reserve", "floor"} & set(one.columns) for one in self.tables)

    def lines(self, folders: bool = True) -> list[str]:
        """One for each table."""
        starts = self._folders if folders else ()
        return [f"{start}{table}" for start, table in zip_longest(starts, self.tables, fillvalue="")]

    def as_dict(self) -> dict[str, Any]:
        """In the types of JSON."""
        tables = [
            _in_json(table) | {"left_out": list(map(_in_json, table.left_out))} for table in self.tables
        ]
        units = {name: unit for name in ("per", "currency", "standard_size") if (unit := getattr(self, name))}
        return {"tables": tables, "floor": self.floor, **units, "notices": list(self.notices)}

    def carried(self, table: str = "items") -> dict[str, list[Any]]:
        """The columns that the option `carry` kept, with a cell for each lot or for each buyer."""
        if table not in ("items", "buyers"):
            raise InputError(f"table must be 'items' or 'buyers', not {table!r}")
        return self._carried.get(table, {})

    def __str__(self) -> str:
        return "\n".join([*self.lines(), *self.notices])


def _in_json(part: Omission | TableAccount) -> dict[str, Any]:
    return {
        name: list(held) if isinstance(held, tuple) else held
        for name, held in asdict(part).items()
        if held or name not in ("names", "target_groups", "controls")
    }


def account_of(read: object) -> Account | None:
    """The account of what `read_market` or `read_batch` returned. None for a market from elsewhere."""
    account = getattr(read, "_account", None)
    return account if isinstance(account, Account) else None
