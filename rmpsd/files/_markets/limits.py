"""Gives a market its limits: for all, by buyer, by lot and by pair. The lowest holds."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._model import room
from rmpsd._model.market import AnyMarket
from rmpsd._model.sparse import SparseValuations
from rmpsd._model.validate import MOST_ITEMS
from rmpsd.files._markets import listing, pairs
from rmpsd.files._options import ReadOptions, hint
from rmpsd.files._tables import settling
from rmpsd.files._tables.layout import UNLISTED
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.table import Table

_FORBIDS = {"forbid": True, "forbidden": True, "allow": False, "allowed": False, "": None}


class Pairs(NamedTuple):
    """The rows of a table by buyer and item."""

    table: Table
    buyers: Ints
    lots: Ints
    limits: Floats | None


@dataclass
class Stated:
    """The limits that the tables of a market state."""

    by_buyer: Floats | None = None
    by_lot: Floats | None = None
    by_pair: list[Pairs] = field(default_factory=list)


def read_pairs(table: Table, market: AnyMarket, others: list[Table]) -> Pairs:
    """Of a table of limits. A row goes out with its buyer or item, if the `others` leave that out."""
    sides = {"buyer": Names(market.buyers, market.n_buyers), "item": Names(market.lots, market.n_lots)}
    settling.prepare(table)
    listing.require_one_market(table)
    for role, names in sides.items():
        pairs.leave_out_with(table, role, names, others)
    limits = table.limits()
    buyers, lots = (pairs.positions(table, role, names, "the market") for role, names in sides.items())
    table.raise_first_fault()
    rows = np.flatnonzero(table.kept)
    pairs.refuse_repeats(table, rows, buyers[rows] * market.n_lots + lots[rows])
    return Pairs(table, buyers[rows], lots[rows], None if limits is None else limits[rows])


def from_arguments(market: AnyMarket, given: Any, place: str) -> AnyMarket:
    """The argument `limits` in JSON, where null stands for no limit."""

    def filled(part: Any) -> Any:
        return list(map(filled, part)) if isinstance(part, list) else np.inf if part is None else part

    try:
        return market.replace(limits=filled(given))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def impose(market: AnyMarket, stated: Stated, options: ReadOptions) -> AnyMarket:
    if options.unlisted == "forbid" and not stated.by_pair:
        raise InputError(
            f"{hint('unlisted', 'forbid')} needs valuations in long form, or {hint('limits_table', 'FILE')}"
        )
    shape = market.n_buyers, market.n_lots
    broad = [
        np.reshape(np.asarray(limits, np.float64), axes)
        for limits, axes in ((options.limit, (1, 1)), (stated.by_lot, (1, -1)), (stated.by_buyer, (-1, 1)))
        if limits is not None and np.isfinite(np.asarray(limits, np.float64)).any()
    ]
    closed = [each for each in stated.by_pair if _forbids_others(each, each is stated.by_pair[-1])]
    limited = [each for each in stated.by_pair if each.limits is not None and np.isfinite(each.limits).any()]
    if not (broad or closed or limited):
        return market
    if market.limits is not None:
        raise InputError("this market has limits of its own, so it takes no others")
    if closed:
        return market.replace(limits=_sparse(closed, limited, broad, shape))
    if limited or (stated.by_lot is not None and stated.by_buyer is not None):
        instead = f"a row for each pair that is allowed, and {hint('unlisted', 'forbid')}"
        room.require("the limits for each buyer and lot", shape[0] * shape[1], instead, 16)
    limits = reduce(np.minimum, broad, np.full(shape if limited else (1, 1), np.inf))
    for _, buyers, lots, own in limited:
        assert own is not None
        limits[buyers, lots] = np.minimum(limits[buyers, lots], own)
    return market.replace(limits=limits)


def _sparse(closed: list[Pairs], limited: list[Pairs], broad: list[Floats], shape: tuple[int, int]) -> Any:
    """Only the pairs that each of the `closed` tables lists are allowed."""
    keys = reduce(np.intersect1d, [np.sort(each.buyers * shape[1] + each.lots) for each in closed])
    buyers, lots = np.divmod(keys, max(shape[1], 1))
    limits = np.full(len(keys), float(MOST_ITEMS))
    for each in broad:
        limits = np.minimum(limits, np.broadcast_to(each, shape)[buyers, lots])
    for _, its_buyers, its_lots, own in limited:
        assert own is not None
        _, here, there = np.intersect1d(keys, its_buyers * shape[1] + its_lots, True, True)
        limits[here] = np.minimum(limits[here], own[there])
    return SparseValuations.from_cells(buyers, lots, limits, shape)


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
    texts = table.texts(UNLISTED)
    said = {_FORBIDS.get(texts[row].lower(), "?") for row in np.flatnonzero(table.kept).tolist()} - {None}
    if len(said) > 1 or "?" in said:
        raise InputError(
            f"{table.place}, column {UNLISTED!r}: it must say 'forbid' in its rows, or else 'allow'"
        )
    table.controls |= {"unlisted": "unlisted pairs forbidden"} if True in said else {}
    return True in said
