"""The buyers or the lots that a table lists, as arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, PackedNames
from rmpsd._base.wording import counted, printable
from rmpsd._model.market import AnyMarket
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Column
from rmpsd.files._markets import carrying
from rmpsd.files._questions import Question
from rmpsd.files._tables import lengths, names, preparing
from rmpsd.files._tables.table import Table

_TYPED = 20_000  # rows up to which a table may have been typed, and its names are compared by meaning
_MAY_BE_RESPELT = r"(?i)[^\x00-\x7f]|\d[-/.:, ]|[-., ]\d|\d[ap]"  # an accent, a date or a time


@dataclass
class Listing:
    """Each array or list has an entry for each row that is kept."""

    rows: Ints
    """Their numbers in the file."""
    numbers: dict[str, Any]
    """By role. Floors have become reserves."""
    names: Column | None = None
    markets: Column | None = None
    """Only in a batch."""
    carried: dict[str, list[Any]] = field(default_factory=dict)
    faults: dict[int, InputError] = field(default_factory=dict)
    """In a batch, by row, the first fault of each market."""
    stems: list[str] | None = None
    """The names as the file has them, if repeats have been numbered."""

    def take(self, entries: Ints) -> "Listing":
        rows = self.rows[entries]
        faulty = rows[np.isin(rows, list(self.faults))].tolist() if self.faults else []
        return Listing(
            rows,
            {role: numbers[entries] for role, numbers in self.numbers.items()},
            None if self.names is None else arrow.take(self.names, entries),
            None if self.markets is None else arrow.take(self.markets, entries),
            {heading: [cells[at] for at in entries.tolist()] for heading, cells in self.carried.items()},
            {row: self.faults[row] for row in faulty},
        )

    @classmethod
    def joined(cls, pieces: Sequence["Listing"]) -> "Listing":
        first = pieces[0]
        return cls(
            np.concatenate([piece.rows for piece in pieces]),
            {role: np.concatenate([piece.numbers[role] for piece in pieces]) for role in first.numbers},
            None if first.names is None else pa.concat_arrays([piece.names for piece in pieces]),
            None if first.markets is None else pa.concat_arrays([piece.markets for piece in pieces]),
            {name: [cell for piece in pieces for cell in piece.carried[name]] for name in first.carried},
            {row: error for piece in pieces for row, error in piece.faults.items()},
        )

    @property
    def texts(self) -> list[str]:
        return [] if self.names is None else list(self.names.to_pylist())

    @property
    def packed(self) -> Any:
        """`PackedNames` for a market, once they are known to be distinct."""
        if self.names is None:
            return None
        return PackedNames(arrow.unpacked(self.names)[1].to_pybytes(), self.names.to_pylist)

    @property
    def stock(self) -> dict[str, Any]:
        """As the arguments of a market."""
        return {"counts": self.numbers.get("count"), "reserves": self.numbers.get("reserve")}


class Origin(NamedTuple):
    """Enough of a table to say where a row of its listing came from."""

    place: str
    key: str
    locate: Callable[[int], str]
    name_heading: str

    @classmethod
    def of(cls, table: Table) -> "Origin":
        key = table.layout.key
        return cls(table.place, key, table.body.locate, table.heading(key) if key in table.roles else "")

    def beside(self, row: int, other: int) -> str:
        """Where the other row is, for a message that has named this one."""
        (file, _, _), (other_file, _, number) = (self.locate(at).rpartition(", ") for at in (row, other))
        return number if file == other_file else self.locate(other)


def of_one_market(table: Table, numbering: bool = True) -> Listing:
    """Prepares and reads the table. Without `numbering`, other tables refer to its rows by their names."""
    preparing.prepare(table)
    require_one_market(table)
    rows = read(table)
    if numbering and table.options.repeats:
        rows = numbered(rows)
    suspects = table.may_repeat if rows.names is not None and len(rows.rows) == table.size else None
    for _, error in repeats(rows, Origin.of(table), advise=numbering, suspects=suspects):
        raise error
    typed = len(rows.rows) <= _TYPED and not table.options.repeats and not table.literal.any()
    typed = typed and rows.names is not None and len(arrow.matching(rows.names, _MAY_BE_RESPELT)) > 0
    if typed and (pair := names.first_alike(rows.texts, names.match_key)):
        cause = (
            f"{table.place}: {pair[0]!a} and {pair[1]!a} spell one name. If they are two {table.layout.key}s"
        )
        raise Question(cause, {"repeats": "number"})
    return rows


def read(table: Table, in_batch: bool = False) -> Listing:
    """Of a table that has been prepared. Outside a batch, its first fault is raised."""
    roles, key, divisor = table.roles, table.layout.key, table.options._divisor
    preparing.drop_empty_orders(table)
    numbers: dict[str, Any] = {
        role: table.amounts(table.column(role)) for role in ("value", "quality") if role in roles
    }
    numbers |= {role: lengths.counts(table, role) for role in ("demand", "count", "size") if role in roles}
    if divisor != 1 and "value" in roles:
        numbers["value"] = _finite(table, "value", "divided by --per", lambda: numbers["value"] / divisor)
    if "quality" in table.layout.optional:
        numbers.setdefault("quality", np.ones(table.size))
    for at in table.item_columns:
        table.amounts(at)  # for their faults and empty cells
    numbers |= {"reserve": _reserves(table, numbers.get("quality")), "limit": table.limits()}
    markets = table.require_names("market") if in_batch and "market" in roles else None
    own = table.require_names(key) if key in roles else None
    numbers = {role: one for role, one in numbers.items() if one is not None}
    whole = Listing(table.body.numbers, numbers, own, markets, faults=_first_faults(table, markets))
    rows = np.flatnonzero(table.kept)
    return replace(
        whole if len(rows) == table.size else whole.take(rows), carried=carrying.carried(table, rows)
    )


def _reserves(table: Table, qualities: Floats | None) -> Floats | None:
    """The highest of an item's reserve price and its floors."""
    options, roles = table.options, table.roles
    standard = options.standard_size or 1
    reserves = table.amounts(table.column("reserve"), blank=0) / standard if "reserve" in roles else None
    if qualities is None or (options.floor is None and "floor" not in roles):
        return reserves
    own = table.amounts(table.column("floor"), blank=0) if "floor" in roles else 0
    floors = np.maximum(own, float(options.floor or 0))
    # Divided first, as a value is, so that a bid at the floor meets it exactly.
    least = _finite(table, "quality", "times the floor", lambda: floors / options._divisor * qualities)
    return np.maximum(least, 0 if reserves is None else reserves)


def _finite(table: Table, role: str, how: str, compute: Callable[[], Floats]) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        numbers = compute()
    table.fault(~np.isfinite(numbers), table.roles.get(role, table.used)[0], f"{how}, it overflows")
    return numbers


def _first_faults(table: Table, markets: Column | None) -> dict[int, InputError]:
    """A row without a market could belong to any, so its fault is raised."""
    if markets is None or not table.faults:
        table.raise_first_fault()
        return {}
    texts, members = arrow.encoded(markets)
    firsts: dict[int, tuple[int, Callable[[int], InputError]]] = {}
    for rows, error in table.faults:
        rows = rows[table.kept[rows]]
        for row in rows[np.unique(members[rows], return_index=True)[1]].tolist():
            if row < firsts.get(members[row], (table.size,))[0]:
                firsts[members[row]] = row, error
    if "" in texts and (first := firsts.get(texts.index(""))):
        raise first[1](first[0])
    return {int(table.body.numbers[row]): error(row) for row, error in firsts.values()}


def made(make: Callable[[], AnyMarket], place: str, *sides: tuple[Table, Listing]) -> AnyMarket:
    """Places what only the market itself finds at fault."""
    try:
        return make()
    except InputError as error:
        argument, at = error._entry or ("", 0)
        for table, rows in sides:
            if (role := argument.removesuffix("s")) in ("count", "reserve") and role in table.roles:
                place = f"{table.body.locate(int(rows.rows[at]))}, column {table.heading(role)!r}"
        raise InputError(f"{place}: {error}") from None


def market_of(table: Table) -> list[str]:
    """The markets that its rows name."""
    if "market" not in table.roles:
        return []
    texts, _ = arrow.encoded(arrow.take(table.names("market"), np.flatnonzero(table.kept)))
    return list(dict.fromkeys(map(names.match_key, texts)))


def require_one_market(table: Table) -> None:
    """The rows of others have been left out if the user chose it."""
    if "market" not in table.roles:
        return
    if (wanted := table.options.only_market) is not None:
        table.require_names("market")
        if not any(market_of(table)) and table.layout.kind != "limits":
            raise InputError(f"{table.place} has no market {wanted!r}")
    elif len(markets := market_of(table)) > 1:
        named, empty = list(filter(None, markets)), " and rows where it is empty" * ("" in markets)
        cause = (
            f"{table.place} holds {counted(len(named), 'market')}{empty}, which only `solve` and "
            f"`read_batch` take together. To pick one, or if the column {table.heading('market')!r} only "
            "describes the rows"
        )
        raise Question(cause, {"only_market": named[0]}, {"columns": {"market": "none"}})


def repeats(
    listing: Listing,
    origin: Origin,
    groups: Ints | None = None,
    advise: bool = True,
    suspects: Ints | None = None,
) -> Iterator[tuple[int, InputError]]:
    """Each entry whose name an earlier one of its group has, with the fault. Copies have names too.

    `suspects` are those of `may_repeat`, if they are known.
    """
    if listing.names is None:
        return
    entries = names.may_repeat(listing.names, groups) if suspects is None else suspects
    counts = listing.numbers.get("count")
    if counts is not None and len(arrow.matching(listing.names, r"#\d+$", "#")):
        entries = np.arange(len(listing.rows))
    members = [0] * len(entries) if groups is None else groups[entries].tolist()
    keys = list(zip(members, arrow.take(listing.names, entries).to_pylist(), strict=True))
    first = dict(zip(reversed(keys), reversed(entries.tolist()), strict=True))
    for at, (group, name) in zip(entries.tolist(), keys, strict=True):
        stem, _, copy = name.rpartition("#")
        earlier, lot = first[group, name], first.get((group, stem))
        whose, answers = "the name", [{"repeats": "number"}] * advise
        if earlier == at and counts is not None and lot is not None and is_copy(copy, counts[lot]):
            earlier, whose, answers = lot, "the name of a copy of the lot", []
        if earlier != at:
            row, other = listing.rows[[at, earlier]].tolist()
            cell = f"{origin.locate(row)}, column {origin.name_heading!r}"
            cause = f"{cell}: {printable(name, 60)!r} repeats {whose} in {origin.beside(row, other)}"
            advice = f". Join columns into a name with --column {origin.key}=A+B, or to number such rows"
            yield at, Question(cause + advice * bool(answers), *answers)


def is_copy(number: str, count: int) -> bool:
    """Whether a lot with this count has a copy whose name ends so, after its `#`."""
    plain = number.isascii() and number.isdigit() and number[0] != "0" and len(number) < 20
    return plain and count > 1 and int(number) <= count


def numbered(listing: Listing, groups: Ints | None = None) -> Listing:
    """The second `name` of a group becomes `name (2)`, unless that is taken."""
    if listing.names is None or not len(names.may_repeat(listing.names, groups)):
        return listing
    stems, texts = listing.texts, []
    keys = list(zip([0] * len(stems) if groups is None else groups.tolist(), stems, strict=True))
    last = dict.fromkeys(keys, 0)
    for group, name in keys:
        number = last[group, name] + 1
        while number > 1 and (group, f"{name} ({number})") in last:
            number += 1
        last[group, name] = number
        texts.append(f"{name} ({number})" if number > 1 else name)
    return replace(listing, names=arrow.from_texts(texts), stems=stems)
