"""A table with a row for each buyer and item that it values to a sparse market."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd._model.market import UnrelatedMarket
from rmpsd._model.sparse import SparseValuations
from rmpsd.files._markets import carrying, leftovers, listing, related
from rmpsd.files._markets import pairs as naming
from rmpsd.files._markets.limits import Pairs, Stated
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Carried, Read
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables import settling
from rmpsd.files._tables.names import Names, match_key, near_names
from rmpsd.files._tables.table import Table

_ABSENT = -1


@dataclass
class _Side:
    """The buyers or the items, in the order of their own table, or else as they first appear."""

    role: str
    names: list[str]
    of_row: Ints
    """For each valuation, the position of its buyer or item."""
    table: Table | None
    listed: Listing | None


def read(pairs: Table, buyers: Table | None, items: Table | None) -> Read:
    if "demand" not in pairs.roles and buyers is None:
        raise InputError(
            f"{pairs.place} lists valuations in long form without demands: add a column 'demand', name it "
            f"with {column_hint('demand')}, or give a table of buyers, as the other file or with "
            f"{hint('buyers_table', 'FILE')}"
        )
    settling.prepare(pairs)
    listing.require_one_market(pairs)
    tables = {"buyer": buyers, "item": items}
    own = {role: _listed(table, role) for role, table in tables.items() if table is not None}
    found = {}
    for role, (table, listed) in own.items():
        naming.leave_out_with(pairs, role, names := Names(listed.names), [table])
        found[role] = naming.positions(pairs, role, names, table.place)
    values, limits = pairs.amounts(pairs.column("value")), pairs.limits()
    stated: dict[str, Any] = {
        role: pairs.counts(pairs.column(role), least, blank=_ABSENT)
        for role, least in (("demand", 1), ("count", 0))
        if role in pairs.roles
    }
    if "reserve" in pairs.roles:
        stated["reserve"] = pairs.amounts(pairs.column("reserve"), blank=_ABSENT)
    for role in "buyer", "item":
        pairs.names(role)
    pairs.raise_first_fault()
    rows = np.flatnonzero(pairs.kept)
    bidders, lots = (
        _Side(role, own[role][1].names, found[role][rows], *own[role]) if role in own else _side(pairs, role)
        for role in tables
    )
    naming.refuse_repeats(pairs, rows, bidders.of_row * len(lots.names) + lots.of_row)
    if items is not None and items.ignored and pairs.present.sum() == len(bidders.names):
        pairs.notices.append(
            f"{pairs.place} was read as valuations in long form, though each buyer has one row. If it is a "
            f"list of bids, name the qualities in {items.place} with {column_hint('quality')}"
        )
    pairs.notices += leftovers.rows(pairs)
    demands = _attribute(pairs, rows, stated, "demand", bidders, None)
    counts = _attribute(pairs, rows, stated, "count", lots, None)
    reserves = _attribute(pairs, rows, stated, "reserve", lots, 0)
    shape = len(bidders.names), len(lots.names)
    try:
        cells = SparseValuations.from_cells(bidders.of_row, lots.of_row, values[rows], shape)
        market = UnrelatedMarket(cells, demands, bidders.names, lots.names, counts=counts, reserves=reserves)
    except InputError as error:
        raise InputError(f"{pairs.place}: {error}") from None
    by_buyer, by_lot = (None if side.listed is None else side.listed.limits for side in (bidders, lots))
    by_pair = Pairs(pairs, bidders.of_row, lots.of_row, None if limits is None else limits[rows])
    return Read(market, _carried(pairs, rows, bidders, lots), Stated(by_buyer, by_lot, [by_pair]))


def _listed(table: Table, role: str) -> tuple[Table, Listing]:
    listed, _ = related.listed(table)
    listed.names = list(map(table.texts(role).__getitem__, listed.rows.tolist()))
    for _, fault in listing.repeats(listed, Origin.of(table), advise=False):
        raise InputError(fault)
    return table, listed


def _side(pairs: Table, role: str) -> _Side:
    """Without a table of its own."""
    texts = list(compress(pairs.texts(role), pairs.kept.tolist()))
    positions: dict[str, int] = {}
    names: list[str] = []
    codes = {}
    for text in dict.fromkeys(texts):
        codes[text] = positions.setdefault(match_key(text), len(names))
        if len(positions) > len(names):
            names.append(text)
    pairs.notices += near_names(names, role)
    return _Side(role, names, np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts)), None, None)


def _attribute(
    pairs: Table, rows: Ints, stated: dict[str, Any], role: str, side: _Side, default: int | None
) -> Any:
    """A number for each buyer or item. Its rows, and its own table, must agree wherever they state it."""
    known = None
    if side.listed is not None:
        known = side.listed.reserves if role == "reserve" else side.listed.quantities
    if role not in stated:
        return known
    entries = np.flatnonzero(stated[role][rows] != _ABSENT)
    numbers, owners = stated[role][rows[entries]], side.of_row[entries]
    having, firsts = np.unique(owners, return_index=True)
    found = np.full(len(side.names), _ABSENT, numbers.dtype) if known is None else known
    if known is None:
        found[having] = numbers[firsts]
    if (differs := numbers != found[owners]).any():
        at = int(differs.argmax())
        row, owner = int(rows[entries[at]]), owners[at]
        other = Origin.of(pairs).beside(row, int(rows[entries[(owners == owner).argmax()]]))
        if known is not None and side.table is not None and side.listed is not None:
            other = side.table.body.locate(int(side.listed.rows[owner]))
        raise InputError(
            f"{pairs.cell(row, pairs.column(role))}: {side.role} {printable(side.names[owner], 60)!r} has a "
            f"{role} of {numbers[at]:.15g} here, and of {found[owner]:.15g} in {other}"
        )
    if default is None and (found == _ABSENT).any():
        name = printable(side.names[int((found == _ABSENT).argmax())], 60)
        raise InputError(
            f"{pairs.place}, column {pairs.heading(role)!r}: it is empty in every row of {side.role} {name!r}"
        )
    return np.maximum(found, default or 0)


def _carried(pairs: Table, rows: Ints, buyers: _Side, items: _Side) -> Carried:
    """A column of the valuations goes with the items, or else the buyers, if it has one cell for each."""
    carried = {f"{side.role}s": side.listed.carried if side.listed else {} for side in (items, buyers)}
    for heading, cells in carrying.carried(pairs, rows).items():
        for side in items, buyers:
            distinct = {
                (at, cell) for at, cell in zip(side.of_row.tolist(), cells, strict=True) if cell is not None
            }
            if len(by_owner := dict(distinct)) == len(distinct):
                carried[f"{side.role}s"].setdefault(heading, list(map(by_owner.get, range(len(side.names)))))
                break
        else:
            pairs.notices.append(
                f"{pairs.place}: the column {heading!r} describes pairs, so it is not carried"
            )
    return carried
