"""A table with a row for each buyer and item that it values to a sparse market."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd._model.market import UnrelatedMarket
from rmpsd._model.sparse import SparseValuations
from rmpsd.files._formats import arrow
from rmpsd.files._markets import carrying, listing
from rmpsd.files._markets import pairs as naming
from rmpsd.files._markets.limits import Pairs
from rmpsd.files._markets.listing import Listing
from rmpsd.files._markets.opening import Read
from rmpsd.files._options import column_hint, hint
from rmpsd.files._questions import Question
from rmpsd.files._tables import lengths, preparing, words
from rmpsd.files._tables.names import Names, match_key, refuse_slips
from rmpsd.files._tables.table import Table

_ABSENT = -1


@dataclass
class _Side:
    """The buyers or the items, in the order of their own table, or else as they first appear."""

    role: str
    listed: Listing
    of_row: Ints
    """For each valuation, the position of its buyer or item."""
    table: Table | None


def read(pairs: Table, buyers: Table | None, items: Table | None) -> Read:
    if "demand" not in pairs.roles and buyers is None:
        raise InputError(
            f"{pairs.place} lists valuations in long form without demands: add a column 'demand', name it "
            f"with {column_hint('demand')}, or give a table of buyers, as the other file or with "
            f"{hint('buyers_table', 'FILE')}"
        )
    preparing.prepare(pairs)
    listing.require_one_market(pairs)
    sides = {
        role: _from_table(pairs, role, table) for role, table in (("buyer", buyers), ("item", items)) if table
    }
    _drop_empty_orders(pairs)
    values, limits = pairs.amounts(pairs.column("value")) / pairs.options._divisor, pairs.limits()
    wholes = [role for role in ("demand", "size", "count") if role in pairs.roles]
    stated: dict[str, Any] = {role: lengths.counts(pairs, role, _ABSENT) for role in wholes}
    if "reserve" in pairs.roles:
        reserves = pairs.amounts(pairs.column("reserve"), blank=_ABSENT)
        stated["reserve"] = np.where(reserves < 0, reserves, reserves / pairs.options._divisor)
    for role in "buyer", "item":
        pairs.require_names(role)
    pairs.raise_first_fault()
    rows = np.flatnonzero(pairs.kept)
    for side in sides.values():
        side.of_row = side.of_row[rows]
    bidders, lots = (sides.get(role) or _from_pairs(pairs, role, rows) for role in ("buyer", "item"))
    shape = len(bidders.listed.rows), len(lots.listed.rows)
    naming.refuse_repeats(pairs, rows, bidders.of_row * shape[1] + lots.of_row)
    if items is not None and len(rows) == shape[0]:
        _refuse_bid_list(pairs, items)
    for role, numbers in stated.items():
        _attribute(pairs, rows, role, numbers[rows], bidders if role in ("demand", "size") else lots)
    _carry(pairs, rows, lots, bidders)
    cells = SparseValuations.from_cells(bidders.of_row, lots.of_row, values[rows], shape)
    given = cells, bidders.listed.numbers["demand"], bidders.listed.packed, lots.listed.packed
    market = listing.made(lambda: UnrelatedMarket(*given, **lots.listed.stock), pairs.place)
    by_pair = Pairs(pairs, bidders.of_row, lots.of_row, None if limits is None else limits[rows])
    return Read(market, bidders.listed, lots.listed, (by_pair,))


def _from_table(pairs: Table, role: str, table: Table) -> _Side:
    listed = listing.of_one_market(table, numbering=False)
    names = Names(listed.texts, order=table.options.dates)
    return _Side(role, listed, naming.positions(pairs, role, names, table.place, [table]), table)


def _from_pairs(pairs: Table, role: str, rows: Ints) -> _Side:
    texts, codes = arrow.encoded(arrow.take(pairs.names(role), rows))
    keys, literal = list(map(match_key, texts)), pairs.literal.any()
    first = dict(zip(reversed(keys), reversed(texts), strict=True))
    names = [text for key, text in zip(keys, texts, strict=True) if first[key] == text]
    if not pairs.options.repeats and not literal:
        refuse_slips(names, role, pairs.place)
    positions = {name: at for at, name in enumerate(names)}
    of_row = np.array([positions[first[key]] for key in keys], np.int64)[codes]
    return _Side(role, Listing(np.zeros(len(names), np.int64), {}, arrow.from_texts(names)), of_row, None)


def _drop_empty_orders(pairs: Table) -> None:
    """Those of a buyer whose rows state no other demand than 0."""
    if "demand" in pairs.roles and ((demands := pairs.numbers(pairs.column("demand"))) == 0).any():
        _, codes = arrow.encoded(pairs.names("buyer"))
        idle = np.setdiff1d(codes[pairs.kept & (demands == 0)], codes[pairs.kept & (demands > 0)])
        pairs.leave_out(np.flatnonzero(np.isin(codes, idle)), "orders for no items")


def _refuse_bid_list(pairs: Table, items: Table) -> None:
    """Bids that each name one item are valuations, unless the items have audiences that they are for."""
    for heading in (items.headings[at] for at in items.unused if not items.is_dismissed(at)):
        if words.meaning(heading) == "audience":
            raise Question(
                f"{pairs.place} may be valuations in long form, or bids for each unit of {heading!r} in "
                f"{items.place}",
                {"columns": {"quality": heading}},
                {"ignore": [heading]},
            )


def _attribute(pairs: Table, rows: Ints, role: str, stated: Any, side: _Side) -> None:
    """A number for each buyer or item. Its rows, and its own table, must agree wherever they state it."""
    at, known = pairs.column(role), side.listed.numbers.get(role)
    owned = naming.Owned(pairs, rows, side.of_row)
    chosen = owned.one_each(at, stated, stated != _ABSENT, len(side.listed.rows))
    found = np.append(stated, _ABSENT)[chosen]
    if known is not None and side.table is not None:
        for owner in np.flatnonzero((found != _ABSENT) & (found != known)):
            place = side.table.body.locate(int(side.listed.rows[owner]))
            raise owned.differs(int(rows[chosen[owner]]), at, f"{known[owner]:.15g}", place)
        return
    if role != "reserve" and (found == _ABSENT).any():
        name = printable(side.listed.texts[int((found == _ABSENT).argmax())], 60)
        raise InputError(
            f"{pairs.place}, column {pairs.heading(role)!r}: it is empty in every row of {side.role} {name!r}"
        )
    side.listed.numbers[role] = np.maximum(found, 0)


def _carry(pairs: Table, rows: Ints, *sides: _Side) -> None:
    """A column of the valuations goes with the first side for which it has one cell each."""
    for heading, cells in carrying.carried(pairs, rows).items():
        for side in sides:
            distinct = {
                (at, cell) for at, cell in zip(side.of_row.tolist(), cells, strict=True) if cell is not None
            }
            if len(by_owner := dict(distinct)) == len(distinct):
                side.listed.carried.setdefault(heading, list(map(by_owner.get, range(len(side.listed.rows)))))
                break
        else:
            if pairs.options.carry is not True:
                raise InputError(
                    f"{pairs.place}: the column {heading!r} describes pairs, so it cannot be carried"
                )
