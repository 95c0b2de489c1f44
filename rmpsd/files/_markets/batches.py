"""Tables with a `market` column to a batch."""

from dataclasses import dataclass, replace
from itertools import compress, pairwise
from typing import Any, Literal, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._model import room
from rmpsd._model.batch import MarketBatch, offsets_of
from rmpsd._model.market import LARGEST_REVENUE, AnyMarket
from rmpsd._model.named import MOST_ITEMS
from rmpsd.files._account import Account
from rmpsd.files._formats import arrow
from rmpsd.files._markets import accounting, listing, single
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Carried, Opened, read_with
from rmpsd.files._options import MOST_ROWS, ReadOptions, hint
from rmpsd.files._questions import Question
from rmpsd.files._tables import preparing, unused
from rmpsd.files._tables.names import match_key, may_repeat, refuse_slips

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
    errors: dict[str, InputError]

    @classmethod
    def joined(cls, parts: list["Roster"]) -> "Roster":
        ordered = sorted(entry for part in parts for entry in zip(part.firsts, part.names, strict=True))
        names = [name for _, name in ordered]
        errors = {name: why for part in parts for name, why in part.errors.items()}
        in_order = {name: errors[name] for name in names if name in errors}
        return cls(names, [first for first, _ in ordered], in_order)

    def require_good(self, on_error: OnError, options: ReadOptions, place: str) -> dict[str, str]:
        """Gives what is wrong with each market that may be left out."""
        if not options.repeats:
            refuse_slips(self.names, "market", place)
        if self.errors and on_error == "stop":
            name, error = next(iter(self.errors.items()))
            more = f" ({len(self.errors) - 1:,} more markets are bad)" * (len(self.errors) > 1)
            cause, answers = (error.cause, error.answers) if isinstance(error, Question) else (error, ())
            others = f"{hint('on_error', 'skip')} solves the others{'. To read this one' * bool(answers)}"
            raise Question(f"market {name!r}: {cause}{more}. {others}", *answers)
        return {name: str(error) for name, error in self.errors.items()}


def read_batch(buyers: Any, items: Any = None, *, on_error: OnError = "stop", **options: Any) -> NamedBatch:
    """Read many related markets, as `read_market` reads one. Items without a `market` column are in each.

    A bad market raises an `InputError`, or with `on_error="skip"` is left out and listed in `errors`.
    """
    return read_with(lambda opened: _batch_from(opened, on_error), buyers, items, ReadOptions(**options))


def read_market_or_batch(
    buyers: Any, items: Any, on_error: OnError, options: ReadOptions
) -> AnyMarket | NamedBatch:
    """Whichever the headings call for."""

    def read(opened: Opened) -> AnyMarket | NamedBatch:
        return _batch_from(opened, on_error, presumed=True) if opened.is_batch else single.market_from(opened)

    return read_with(read, buyers, items, options)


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
    refused = {
        "target groups": "target" in roles,
        "limits": limited or options.limit is not None or options.unlisted == "forbid",
        "sizes": "size" in roles,
        "rules (--within, --match)": options.within
        or options.match
        or any(map(unused.of_rules, opened.tables.values())),
        "bookings (--booked)": options.booked,
    }
    for name in compress(refused, refused.values()):
        raise InputError(
            f"a batch cannot have {name}: solve each market alone, with --market NAME "
            "(only_market= in Python)"
        )


def _batch_from(opened: Opened, on_error: OnError, presumed: bool = False) -> NamedBatch:
    """It is `presumed` if the user did not ask for a batch, and only a heading made it one."""
    require_batch(opened, on_error)
    sides = []
    for table in opened.tables.values():
        preparing.prepare(table)
        sides.append(listing.read(table, in_batch=True))
    origins = list(map(Origin.of, opened.tables.values()))
    batch, roster, carried = assemble(sides[0], sides[1], origins, opened.options)
    errors = roster.require_good(on_error, opened.options, origins[0].place)
    if presumed and len(roster.names) > 1:
        _refuse_segments(opened, *sides)
    batch.errors.update(errors)
    return with_account(batch, accounting.account(opened, carried), opened.paths)


def with_account(batch: NamedBatch, account: Account, sources: tuple[str, ...] = ()) -> NamedBatch:
    return replace(batch, items=vars(batch).get("items", []), _sources=sources, _account=account)


def _refuse_segments(opened: Opened, bids: Listing, stock: Listing) -> None:
    """A buyer that is listed in several markets shows that they are markets, and so do items of their own."""
    if stock.markets is None and "market" not in opened.options.columns and bids.names is not None:
        table = opened.tables["buyers"]
        if not len(may_repeat(bids.names)):
            raise Question(
                f"{table.place}: the column {table.heading('market')!r} may only describe the buyers, or "
                "make several markets that each sell every item",
                {"columns": {"market": "none"}},
                {"columns": {"market": table.heading("market")}},
            )


def assemble(
    bids: Listing, stock: Listing, origins: list[Origin], options: ReadOptions
) -> tuple[NamedBatch, Roster, Carried]:
    """From all the rows of some markets."""
    roster = Roster([], [], {})
    faults: dict[int, InputError] = {}
    codes: dict[str, int] = {}
    members = [_encode(rows, side, codes, roster) for side, rows in enumerate((bids, stock))]
    if options.repeats:
        bids, stock = map(listing.numbered, (bids, stock), members)
    for side in zip((bids, stock), members, origins, strict=True):
        for code, error in _faults(*side):
            faults.setdefault(code, error)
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
    arrays = bids.numbers["value"], bids.numbers["demand"], stock.numbers["quality"], starts[0], starts[1]
    markets = MarketBatch(*arrays, compress(roster.names, good), **stock.stock)
    buyers, lots = bids.texts or _positions(starts[0]), stock.texts or _positions(starts[1])
    items, by_lot = ([], lots) if markets.has_counts else (lots, None)
    batch = NamedBatch(markets, buyers, items, {}, _lots=by_lot)
    return batch, roster, {"buyers": bids.carried, "items": stock.carried}


def _encode(rows: Listing, side: int, codes: dict[str, int], roster: Roster) -> Ints:
    """The position of each row's market in the roster, which gains those that are new."""
    if rows.markets is None:
        return np.zeros(len(rows.rows), np.int64)
    known, (names, spelt) = len(codes), arrow.encoded(rows.markets)
    spellings = []
    for name in names:
        spellings.append(codes.setdefault(match_key(name), len(codes)))
        if len(codes) > len(roster.names):
            roster.names.append(name)
    members: Ints = np.array(spellings, np.int64)[spelt]
    present, firsts = np.unique(members, return_index=True)
    roster.firsts.extend((side, row) for row in rows.rows[firsts[present >= known]].tolist())
    return members


def _faults(rows: Listing, members: Ints, origin: Origin) -> list[tuple[int, InputError]]:
    """Each with its market, in the order of the rows. One among items that all markets share is raised."""
    found = dict(
        zip(np.searchsorted(rows.rows, list(rows.faults)).tolist(), rows.faults.values(), strict=True)
    )
    for at, error in listing.repeats(rows, origin, members):
        if rows.markets is None:
            raise error
        found.setdefault(at, error)
    return [(int(members[at]), found[at]) for at in sorted(found)]


def _faults_of_size(
    bids: Listing, stock: Listing, members: list[Ints], origins: list[Origin], count: int
) -> dict[int, InputError]:
    n_buyers = np.bincount(members[0], minlength=count)
    n_items = np.bincount(members[1], stock.numbers.get("count"), count)
    top_value, top_quality = np.zeros((2, count))
    np.maximum.at(top_value, members[0], bids.numbers["value"])
    np.maximum.at(top_quality, members[1], stock.numbers["quality"])
    with np.errstate(over="ignore", invalid="ignore"):
        overflows = (top_value + 1) * (top_quality + 1) * n_items > LARGEST_REVENUE
    causes = {
        "its values times its qualities overflow a 64-bit float: use larger units": overflows,
        "its counts add up to more than 2**53": n_items > MOST_ITEMS,
        f"{origins[1].place} has no items for it": n_items == 0,
        f"{origins[0].place} has no buyers for it": n_buyers == 0,
    }
    return {code: InputError(cause) for cause, bad in causes.items() for code in np.flatnonzero(bad).tolist()}


def _grouped(markets: Ints, good: Any) -> Any:
    order = np.argsort(markets, kind="stable")
    return order[good[markets[order]]]


def _positions(offsets: Ints) -> list[Any]:
    return [at for start, end in pairwise(offsets.tolist()) for at in range(end - start)]
