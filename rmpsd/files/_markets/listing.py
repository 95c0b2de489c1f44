"""The buyers or the lots that a table lists, as arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import chain, compress
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, PackedNames
from rmpsd._base.wording import printable
from rmpsd.files._markets import carrying
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables.names import match_key
from rmpsd.files._tables.table import Table


@dataclass
class Listing:
    """Each array or list has an entry for each row that is kept. It is None if the table lacks its column."""

    rows: Ints
    """The positions in the whole table."""
    names: Any
    """A list, `PackedNames` or None."""
    amounts: Floats
    """Values or qualities."""
    quantities: Ints | None
    """Demands or counts."""
    reserves: Floats | None
    limits: Floats | None
    markets: list[str] | None = None
    carried: dict[str, list[Any]] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    """In a batch, by row, the first fault of each market."""

    def take(self, entries: Ints) -> "Listing":
        def part(whole: Any) -> Any:
            if isinstance(whole, list):
                return list(map(whole.__getitem__, positions))
            return None if whole is None else whole[entries]

        positions, rows = entries.tolist(), self.rows[entries]
        taken = {name: part(getattr(self, name)) for name in _BY_ROW}
        faulty = rows[np.isin(rows, list(self.faults))].tolist() if self.faults else []
        carried = {heading: part(cells) for heading, cells in self.carried.items()}
        return replace(self, **taken, carried=carried, faults={row: self.faults[row] for row in faulty})

    @classmethod
    def joined(cls, pieces: Sequence["Listing"]) -> "Listing":
        def whole(parts: list[Any]) -> Any:
            if isinstance(parts[0], list):
                return list(chain.from_iterable(parts))
            return None if parts[0] is None else np.concatenate(parts)

        return cls(
            **{name: whole([getattr(piece, name) for piece in pieces]) for name in _BY_ROW},
            carried={
                heading: whole([piece.carried[heading] for piece in pieces]) for heading in pieces[0].carried
            },
            faults={row: cause for piece in pieces for row, cause in piece.faults.items()},
        )


_BY_ROW = [one.name for one in fields(Listing) if one.name not in ("carried", "faults")]


@dataclass(frozen=True)
class Origin:
    """Enough of a table to say where a row of its listing came from."""

    place: str
    title: str
    locate: Callable[[int], str]
    name_heading: str

    @classmethod
    def of(cls, table: Table) -> "Origin":
        key = table.layout.key
        return cls(
            table.place,
            table.layout.title,
            table.body.locate,
            table.heading(key) if key in table.roles else "",
        )

    def beside(self, row: int, other: int) -> str:
        """Where the other row is, for a message that has named this one."""
        (file, _, _), (other_file, _, number) = (self.locate(at).rpartition(", ") for at in (row, other))
        return number if file == other_file else self.locate(other)


def read(table: Table, in_batch: bool = False) -> Listing:
    """Of a table that has been prepared. Outside a batch, its first fault is raised."""
    roles, key, per = table.roles, table.layout.key, table.options.per
    rate = next((table.column(role) for role in ("value", "quality") if role in roles), None)
    amounts = np.zeros(table.size) if rate is None else table.amounts(rate)
    quantities = table.counts(table.column("demand"), 1) if "demand" in roles else None
    if "count" in roles:
        quantities = table.counts(table.column("count"), 0)
    if per is not None and "value" in roles:
        amounts = _finite(table, "value", "divided by --per", lambda: amounts / float(per))
    for at in table.item_columns if table.layout.kind == "items" else ():
        table.amounts(at)  # for their faults and empty cells
    reserves, limits = _reserves(table, amounts), table.limits()
    markets = _markets(table) if in_batch and "market" in roles else None
    names: Any = None
    if key in roles:
        names = (None if in_batch else table.packed_names(key)) or _kept(table.names(key), table)
    faults = _first_faults(table, markets)
    rows = np.flatnonzero(table.kept)
    kept: Any = slice(None) if len(rows) == table.size else rows
    return Listing(
        rows + table.first if table.first else rows,
        names,
        amounts[kept],
        None if quantities is None else quantities[kept],
        None if reserves is None else reserves[kept],
        None if limits is None else limits[kept],
        None if markets is None else _kept(markets, table),
        carrying.carried(table, rows),
        faults,
    )


def _reserves(table: Table, qualities: Floats) -> Floats | None:
    """The highest of an item's reserve price and its floors."""
    options, roles = table.options, table.roles
    reserves = table.amounts(table.column("reserve"), blank=0) if "reserve" in roles else None
    if "quality" not in roles or (options.floor is None and "floor" not in roles):
        return reserves
    own = table.amounts(table.column("floor"), blank=0) if "floor" in roles else 0
    floors = np.maximum(own, float(options.floor or 0))
    # Divided first, as a value is, so that a bid at the floor meets it exactly.
    least = _finite(table, "quality", "times the floor", lambda: floors / float(options.per or 1) * qualities)
    return np.maximum(least, 0 if reserves is None else reserves)


def _finite(table: Table, role: str, how: str, compute: Callable[[], Floats]) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        numbers = compute()
    table.fault(np.flatnonzero(~np.isfinite(numbers)), table.column(role), f"{how}, it overflows")
    return numbers


def _kept(cells: list[str], table: Table) -> list[str]:
    return cells if table.kept.all() else list(compress(cells, table.kept.tolist()))


def _markets(table: Table) -> list[str]:
    """A row without a market could belong to any."""
    markets = table.texts("market")
    empty = [row for row, name in enumerate(markets) if not name] if "" in markets else []
    if table.options.empty == "skip":
        table.leave_out(empty, "rows with an empty market")
    cause = f"the name is empty: fill it, or leave such rows out with {hint('empty', 'skip')}"
    table.fault(empty, table.column("market"), cause)
    return markets


def _first_faults(table: Table, markets: list[str] | None) -> dict[int, str]:
    faults, spoilt = {}, set()
    for fault in table.faults():
        if markets is None or fault.of_table or not markets[fault.row]:
            raise InputError(fault.message())
        if markets[fault.row] not in spoilt:
            spoilt.add(markets[fault.row])
            faults[table.first + fault.row] = fault.message()
    return faults


def require_one_market(table: Table) -> str:
    """Its name, if it has one. The rows of others have been left out if the user chose it."""
    if "market" not in table.roles:
        return ""
    wanted = table.options.only_market
    markets = _markets(table) if wanted is not None else table.texts("market")
    distinct = set(map(match_key, set(_kept(markets, table))))
    if wanted is not None and not distinct - {""}:
        raise InputError(f"{table.place} has no market {wanted!r}")
    if wanted is None and len(distinct) > 1:
        count, empty = len(distinct - {""}), " and rows where it is empty" * ("" in distinct)
        raise InputError(
            f"{table.place} holds {count:,} market{'s' * (count > 1)}{empty}: pick one with --market NAME "
            "(only_market= in Python), or read all with `read_batch`. If the column "
            f"{table.heading('market')!r} only describes the rows, use {column_hint('market', 'none')}"
        )
    return max(distinct, default="")


def repeats(
    listing: Listing, origin: Origin, groups: Sequence[int] | None = None, advise: bool = True
) -> Iterator[tuple[int, str]]:
    """Each entry whose name an earlier one of its group has, with the fault. Copies have names too."""
    if listing.names is None:
        return
    names = listing.names.unpack() if isinstance(listing.names, PackedNames) else listing.names
    keys = list(zip(groups or [0] * len(names), names, strict=True))
    counts = listing.quantities if origin.title == "items" else None
    if len(set(keys)) == len(keys) and (counts is None or "#" not in "".join(names)):
        return
    advice = (
        f". Number such rows with {hint('repeats', 'number')}, or build the name from several columns with "
        f"--column {origin.title[:-1]}=A+B"
    )
    first = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
    for at, (group, name) in enumerate(keys):
        earlier, whose = first[group, name], "the name"
        stem, _, copy = name.rpartition("#")
        if (
            earlier == at
            and counts is not None
            and (group, stem) in first
            and is_copy(copy, counts[first[group, stem]])
        ):
            earlier, whose = first[group, stem], "the name of a copy of the lot"
        if earlier != at:
            row = int(listing.rows[at])
            cell = f"{origin.locate(row)}, column {origin.name_heading!r}"
            other = origin.beside(row, int(listing.rows[earlier]))
            yield at, f"{cell}: {printable(name, 60)!r} repeats {whose} in {other}{advice * advise}"


def is_copy(number: str, count: int) -> bool:
    """Whether a lot with this count has a copy whose name ends so, after its `#`."""
    plain = number.isascii() and number.isdigit() and number[0] != "0" and len(number) < 20
    return plain and count > 1 and int(number) <= count


def number_repeats(listing: Listing, groups: Sequence[int] | None = None) -> None:
    """The second `name` of a group becomes `name (2)`, unless that is taken."""
    if not isinstance(listing.names, list):
        return
    keys = list(zip(groups or [0] * len(listing.names), listing.names, strict=True))
    taken, last = set(keys), dict.fromkeys(keys, 0)
    listing.names = []
    for group, name in keys:
        number = last[group, name] + 1
        while number > 1 and (group, f"{name} ({number})") in taken:
            number += 1
        last[group, name] = number
        listing.names.append(f"{name} ({number})" if number > 1 else name)
