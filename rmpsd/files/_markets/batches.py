"""Tables with a `market` column to a batch."""

from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._model import room
from rmpsd._model.batch import MarketBatch, offsets_of
from rmpsd._model.market import LARGEST_REVENUE
from rmpsd._model.named import MOST_ITEMS
from rmpsd.files._account import Account, announce
from rmpsd.files._markets import accounting, listing
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Carried, Opened, open_tables
from rmpsd.files._options import MOST_ROWS, ReadOptions, column_hint, hint
from rmpsd.files._tables import settling
from rmpsd.files._tables.names import match_key, near_names

OnError = Literal["stop", "skip"]


@dataclass(frozen=True, eq=False, repr=False)
class NamedBatch:
    """The good markets of a pair of tables, in the order in which they first appear."""

    markets: MarketBatch
    buyers: list[Any]
    """The names of all buyers, packed as the batch is. Positions within the market if there are none."""
    items: list[Any]
    """Those of all copies. If the batch has counts, they are built when they are first asked for."""
    errors: dict[str, str]
    """For each market that was left out, what is wrong with it."""
    _sources: tuple[str, ...] = ()
    _account: Account | None = None
    _lots: list[Any] | None = None

    def __post_init__(self) -> None:
        if self._lots is not None and not self.items:
            del vars(self)["items"]

    @property
    def lots(self) -> list[Any]:
        """The names of all lots."""
        return self.items if self._lots is None else self._lots

    def __getattr__(self, name: str) -> list[Any]:
        if name != "items" or self._lots is None:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        markets = self.markets
        room.require(
            "`items`, which names every copy,", int(markets.item_offsets[-1]), "`lots`", room.NAME_BYTES
        )
        copies: list[Any] = [
            lot if count == 1 else f"{lot}#{copy}"
            for lot, count in zip(self._lots, markets.counts.tolist(), strict=True)
            if isinstance(lot, str)
            for copy in range(1, count + 1)
        ]
        vars(self)["items"] = copies or _positions(markets.item_offsets)
        return self.items

    def __repr__(self) -> str:
        return f"NamedBatch({self.markets!r}, {len(self.errors):,} left out)"


class Roster(NamedTuple):
    """The markets of a batch, or of the part of it that one task has."""

    names: list[str]
    """The bad ones too."""
    firsts: list[tuple[int, int]]
    """For each, the table (0 for the buyers) and the row where it first appears."""
    errors: dict[str, str]

    @classmethod
    def joined(cls, parts: list["Roster"]) -> "Roster":
        ordered = sorted(entry for part in parts for entry in zip(part.firsts, part.names, strict=True))
        names, errors = (
            [name for _, name in ordered],
            {name: why for part in parts for name, why in part.errors.items()},
        )
        return cls(
            names, [first for first, _ in ordered], {name: errors[name] for name in names if name in errors}
        )

    def require_good(self, on_error: OnError) -> None:
        if self.errors and on_error == "stop":
            name, cause = next(iter(self.errors.items()))
            more = f" ({len(self.errors) - 1:,} more markets are bad)" if len(self.errors) > 1 else ""
            raise InputError(
                f"market {name!r}: {cause}{more}. To solve the others, use {hint('on_error', 'skip')}"
            )

    def notices(self) -> list[str]:
        return near_names(self.names, "market")


def read_batch(buyers: Any, items: Any = None, *, on_error: OnError = "stop", **options: Any) -> NamedBatch:
    """Read many related markets, as `read_market` reads one. Items without a `market` column are in each.

    A bad market raises an `InputError`, or with `on_error="skip"` is left out and listed in `errors`.
    """
    return batch_from(open_tables(buyers, items, ReadOptions(**options)), on_error)


def require_batch(opened: Opened, on_error: object) -> None:
    if on_error not in ("stop", "skip"):
        raise InputError(f"on_error must be 'stop' or 'skip', not {on_error!r}")
    if opened.options.only_market is not None:
        raise InputError("only_market picks one market, which `read_market` reads")
    if not opened.is_batch:
        raise InputError(
            "a batch needs a table of buyers with the columns 'market' and 'value', and one of items"
        )
    options, roles = opened.options, {role for table in opened.tables.values() for role in table.roles}
    limited = "limit" in roles or "limits" in opened.tables or opened.limits_argument is not None
    if "target" in roles or limited or options.limit is not None or options.unlisted == "forbid":
        raise InputError(
            f"a batch cannot have {'target groups' if 'target' in roles else 'limits'}: solve each market "
            "alone, with --market NAME (only_market= in Python)"
        )


def batch_from(opened: Opened, on_error: OnError, presumed: bool = False) -> NamedBatch:
    """It is `presumed` if the user did not ask for a batch, and only a heading made it one."""
    require_batch(opened, on_error)
    sides = []
    for table in opened.tables.values():
        settling.prepare(table)
        sides.append(listing.read(table, in_batch=True))
    origins = list(map(Origin.of, opened.tables.values()))
    batch, roster, carried = assemble(sides[0], sides[1], origins, opened.options)
    roster.require_good(on_error)
    notices = roster.notices() + (_doubt_of_segments(opened, sides, roster) if presumed else [])
    account = accounting.account(opened, carried, notices)
    announce(account.notices, stacklevel=3)
    return with_account(batch, account, opened.paths)


def with_account(batch: NamedBatch, account: Account, sources: tuple[str, ...] = ()) -> NamedBatch:
    return replace(batch, items=vars(batch).get("items", []), _sources=sources, _account=account)


def _doubt_of_segments(opened: Opened, sides: list[Listing], roster: Roster) -> list[str]:
    """A buyer that is listed in several markets shows that they are markets."""
    (bids, stock), table = sides, opened.tables["buyers"]
    recurs = bids.names is not None and len(set(bids.names)) < len(bids.names)
    if stock.markets is not None or len(roster.names) < 2 or recurs or "market" in opened.options.columns:
        return []
    heading = table.heading("market")
    return [
        f"{table.place}: the column {heading!r} makes {len(roster.names):,} markets, and every item is "
        f"sold once in each. If it only describes the buyers, use {column_hint('market', 'none')}, "
        f"and otherwise --column market={heading!r}"
    ]


def assemble(
    bids: Listing, stock: Listing, origins: list[Origin], options: ReadOptions
) -> tuple[NamedBatch, Roster, Carried]:
    """From all the rows of some markets."""
    roster = Roster([], [], {})
    faults: dict[int, str] = {}
    codes: dict[str, int] = {}
    members = []
    for side, (rows, origin) in enumerate(zip((bids, stock), origins, strict=True)):
        members.append(_encode(rows, side, codes, roster))
        for code, cause in _faults(rows, members[-1], origin, options):
            faults.setdefault(code, cause)
    count = len(roster.names)
    if stock.markets is None:
        if count * len(stock.rows) > MOST_ROWS:
            raise InputError(
                f"{origins[1].place}: these items in every market are past the limit of {MOST_ROWS:,}"
            )
        members[1] = np.repeat(np.arange(count), len(stock.rows))
        stock = stock.take(np.tile(np.arange(len(stock.rows)), count))
    faults = _faults_of_size(bids, stock, members, origins, count) | faults
    roster.errors.update((roster.names[code], faults[code]) for code in sorted(faults))
    good = np.ones(count, bool)
    good[list(faults)] = False
    bids, stock = (
        rows.take(_grouped(markets, good)) for rows, markets in zip((bids, stock), members, strict=True)
    )
    starts = [offsets_of(np.bincount(markets, minlength=count)[good].tolist()) for markets in members]
    arrays = bids.amounts, bids.quantities, stock.amounts, starts[0], starts[1]
    markets = MarketBatch(
        *arrays, compress(roster.names, good), counts=stock.quantities, reserves=stock.reserves
    )
    buyers, lots = bids.names or _positions(starts[0]), stock.names or _positions(starts[1])
    items, by_lot = ([], lots) if markets.has_counts else (lots, None)
    batch = NamedBatch(markets, buyers, items, roster.errors, _lots=by_lot)
    return batch, roster, {"buyers": bids.carried, "items": stock.carried}


def _encode(rows: Listing, side: int, codes: dict[str, int], roster: Roster) -> Ints:
    """The position of each row's market in the roster, which gains those that are new."""
    if rows.markets is None:
        return np.zeros(len(rows.rows), np.int64)
    known, spellings = len(codes), {}
    for name in dict.fromkeys(rows.markets):
        spellings[name] = codes.setdefault(match_key(name), len(codes))
        if len(codes) > len(roster.names):
            roster.names.append(name)
    members = np.fromiter(map(spellings.__getitem__, rows.markets), np.int64, len(rows.markets))
    present, firsts = np.unique(members, return_index=True)
    roster.firsts.extend((side, row) for row in rows.rows[firsts[present >= known]].tolist())
    return members


def _faults(rows: Listing, members: Ints, origin: Origin, options: ReadOptions) -> list[tuple[int, str]]:
    """Each with its market, in the order of the rows. One among items that all markets share is raised."""
    groups = members.tolist()
    if options.repeats:
        listing.number_repeats(rows, groups)
    found = dict(
        zip(np.searchsorted(rows.rows, list(rows.faults)).tolist(), rows.faults.values(), strict=True)
    )
    for at, cause in listing.repeats(rows, origin, groups):
        if rows.markets is None:
            raise InputError(cause)
        found.setdefault(at, cause)
    return [(groups[at], found[at]) for at in sorted(found)]


def _faults_of_size(
    bids: Listing, stock: Listing, members: list[Ints], origins: list[Origin], count: int
) -> dict[int, str]:
    n_buyers, n_items = (
        np.bincount(members[0], minlength=count),
        np.bincount(members[1], stock.quantities, count),
    )
    top_value, top_quality = np.zeros((2, count))
    np.maximum.at(top_value, members[0], bids.amounts)
    np.maximum.at(top_quality, members[1], stock.amounts)
    with np.errstate(over="ignore", invalid="ignore"):
        overflows = (top_value + 1) * (top_quality + 1) * n_items > LARGEST_REVENUE
    causes = {
        "its values times its qualities overflow a 64-bit float: use larger units": overflows,
        "its counts add up to more than 2**53": n_items > MOST_ITEMS,
        f"{origins[1].place} has no items for it": n_items == 0,
        f"{origins[0].place} has no buyers for it": n_buyers == 0,
    }
    return {code: cause for cause, bad in causes.items() for code in np.flatnonzero(bad).tolist()}


def _grouped(markets: Ints, good: Any) -> Any:
    order = np.argsort(markets, kind="stable")
    return order[good[markets[order]]]


def _positions(offsets: Ints) -> list[Any]:
    return [at for start, end in pairwise(offsets.tolist()) for at in range(end - start)]
