"""A market's limits: for all, by buyer, by lot and by pair. The lowest holds."""

import math
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._model import room
from rmpsd._model.market import AnyMarket
from rmpsd._model.rules import Rule
from rmpsd._model.sparse import SparseValuations
from rmpsd._model.validate import MOST_ITEMS
from rmpsd.files._formats import arrow
from rmpsd.files._markets import listing, pairs
from rmpsd.files._markets.listing import Listing
from rmpsd.files._options import ReadOptions, hint
from rmpsd.files._questions import Question
from rmpsd.files._tables import preparing, words
from rmpsd.files._tables.layout import UNLISTED
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.table import Table

_MOST_CELLS = 4_000_000  # of a matrix of limits that only forbids some pairs
_CELLS_PER_ENTRY = 8  # that take as much memory as one entry in the lists of a rule
_FORBIDS = {"forbid": True, "forbidden": True, "allow": False, "allowed": False, "": None}


class Pairs(NamedTuple):
    """The rows of a table by buyer and item."""

    table: Table
    buyers: Ints
    lots: Ints
    limits: Floats | None


def read_pairs(table: Table, market: AnyMarket, others: list[Table], bids: Listing, stock: Listing) -> Pairs:
    """Of a table of limits. A row goes out with its buyer or item, if the `others` leave that out."""
    order = table.options.dates
    sides = {
        "buyer": Names(market.buyers, market.n_buyers, order),
        "item": Names(market.lots, market.n_lots, order),
    }
    _refuse_numbers_for_names(table, others)
    preparing.prepare(table, known=sides["buyer"])
    listing.require_one_market(table)
    buyers, lots = (
        pairs.positions(table, role, names, "the market", others) for role, names in sides.items()
    )
    limits = _limits(table)
    table.raise_first_fault()
    rows = np.flatnonzero(table.kept)
    pairs.refuse_repeats(table, rows, buyers[rows] * market.n_lots + lots[rows])
    entries, buyers = _with_namesakes(buyers[rows], bids)
    more, lots = _with_namesakes(lots[rows[entries]], stock)
    return Pairs(table, buyers[more], lots, None if limits is None else limits[rows[entries[more]]])


def _refuse_numbers_for_names(table: Table, others: list[Table]) -> None:
    """Rows without names go by their positions, and the limits may mean the numbers in a column of theirs."""
    for other in (other for other in others if other.layout.key not in other.roles):
        key = other.layout.key
        for heading in (other.headings[at] for at in other.unused if not other.is_dismissed(at)):
            if words.meaning(heading) == key or words.plain(heading) in ("id", "no", "nr"):
                cause = (
                    f"{table.place} names {key}s, which in {other.place} have positions or the column "
                    f"{heading!r}"
                )
                raise Question(cause, {"columns": {key: heading}}, {"ignore": [heading]})


def _limits(table: Table) -> Floats | None:
    """A row without a limit says nothing, unless it allows a pair that would be forbidden."""
    closed = UNLISTED in table.roles or table.options.unlisted == "forbid"
    if "limit" not in table.roles or closed or table.literal.any():
        return table.limits()
    at = table.column("limit")
    if table.options.empty is None:
        cause = "the cell is empty. For a ban, or for no limit"
        table.fault(table.numerals(at).blank, at, cause, {"empty": "zero"}, {"empty": "skip"})
    return table.wholes(at, 0 if table.options.empty == "zero" else np.inf, infinite=True)


def _with_namesakes(named: Ints, listed: Listing) -> tuple[Ints, Ints]:
    """A rule for a name holds for every row of that name. Gives each pair of a rule and a row."""
    if listed.stems is None:
        return np.arange(len(named)), named
    namesakes: dict[str, list[int]] = {}
    for at, stem in enumerate(listed.stems):
        namesakes.setdefault(stem, []).append(at)
    names = listed.texts
    found = [
        (entry, at) for entry, own in enumerate(named.tolist()) for at in namesakes.get(names[own], [own])
    ]
    entries, positions = np.array(found, np.int64).reshape(-1, 2).T
    return entries, positions


def from_arguments(market: AnyMarket, given: Any, place: str) -> AnyMarket:
    """The argument `limits` in JSON, where null stands for no limit."""

    def filled(part: Any) -> Any:
        return list(map(filled, part)) if isinstance(part, list) else np.inf if part is None else part

    return listing.made(lambda: market.replace(limits=filled(given)), place)


def terms(
    market: AnyMarket, bids: Listing, stock: Listing, by_pair: list[Pairs], options: ReadOptions
) -> tuple[Any, list[Rule]]:
    """The argument `limits`, and a rule for the forbidden pairs if a matrix would be large."""
    if options.unlisted == "forbid" and not by_pair:
        raise InputError(
            f"{hint('unlisted', 'forbid')} needs valuations in long form, or {hint('limits_table', 'FILE')}"
        )
    given = (
        (options.limit, (1, 1)),
        (stock.numbers.get("limit"), (1, -1)),
        (bids.numbers.get("limit"), (-1, 1)),
    )
    broad = [np.array(one, np.float64).reshape(axes) for one, axes in given if one is not None]
    broad = [one for one in broad if np.isfinite(one).any()]
    shape, width = (market.n_buyers, market.n_lots), max(market.n_lots, 1)
    closed = [one.buyers * width + one.lots for one in by_pair if _forbids_others(one, one is by_pair[-1])]
    keys, own = np.zeros(0, np.int64), np.zeros(0)
    for _, buyers, lots, limits in by_pair:
        if limits is not None:
            keys = np.append(keys, (buyers * width + lots)[limits < np.inf])
            own = np.append(own, limits[limits < np.inf])
    if market.limits is not None and (broad or closed or len(keys)):
        raise InputError("this market has limits of its own, so it takes no others")
    if closed:
        allowed = reduce(np.intersect1d, map(np.unique, closed))
        pairs, there = np.divmod(allowed, width), np.isin(keys, allowed)
        cells = (np.broadcast_to(one, shape)[pairs] for one in broad)
        limits = reduce(np.minimum, cells, np.full(len(allowed), float(MOST_ITEMS)))
        np.minimum.at(limits, allowed.searchsorted(keys[there]), own[there])
        return SparseValuations.from_cells(*pairs, limits, shape), []
    buyers, lots = np.divmod(keys, width)
    if len(keys) and not own.any() and math.prod(shape) > max(_MOST_CELLS, _CELLS_PER_ENTRY * len(keys)):
        return reduce(np.minimum, broad) if broad else None, [_bans(buyers, lots, shape)]
    full = shape if len(keys) else np.broadcast_shapes(*(one.shape for one in broad))
    instead = f"a row for each pair that is allowed, and {hint('unlisted', 'forbid')}"
    room.require("the limits for each buyer and lot", math.prod(full), instead, 16)
    limits = reduce(np.minimum, broad, np.full(full, np.inf))
    if len(keys):
        np.minimum.at(limits, (buyers, lots), own)
    return limits if full else None, []


def _bans(buyers: Ints, lots: Ints, shape: tuple[int, int]) -> Rule:
    lists: list[list[int]] = [[] for _ in range(shape[0])]
    for buyer, lot in zip(buyers.tolist(), lots.tolist(), strict=True):
        lists[buyer].append(lot)
    return Rule.outside(range(shape[1]), lists, name="forbidden pairs")


def _forbids_others(listed: Pairs, is_last: bool) -> bool:
    """The option is about the table of limits, if there is one beside the valuations."""
    table = listed.table
    if is_last and table.options.unlisted is not None:
        table.controls["unlisted"] = (
            f"unlisted pairs {'forbidden' if table.options.unlisted == 'forbid' else 'allowed'}"
        )
        return table.options.unlisted == "forbid"
    if UNLISTED not in table.roles:
        return False
    texts, _ = arrow.encoded(arrow.take(table.names(UNLISTED), np.flatnonzero(table.kept)))
    said = {_FORBIDS.get(text.lower(), "?") for text in texts} - {None}
    if len(said) > 1 or "?" in said:
        raise InputError(
            f"{table.place}, column {UNLISTED!r}: it must say 'forbid' in its rows, or else 'allow'"
        )
    table.controls |= {"unlisted": "unlisted pairs forbidden"} if True in said else {}
    return True in said
