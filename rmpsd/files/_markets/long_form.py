"""A table with a row for each buyer and item that it values to a sparse market."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import printable
from rmpsd._model.market import AnyMarket, UnrelatedMarket
from rmpsd._model.sparse import SparseValuations
from rmpsd.files._markets import carrying, listing, related
from rmpsd.files._markets.listing import Listing, Origin
from rmpsd.files._markets.opening import Carried
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables import settling
from rmpsd.files._tables.layout import match_key, near_names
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


def read(pairs: Table, buyers: Table | None, items: Table | None) -> tuple[AnyMarket, Carried]:
    if "demand" not in pairs.roles and buyers is None:
        raise InputError(
            f"{pairs.place} lists valuations in long form without demands: add a column 'demand', name it "
            f"with {column_hint('demand')}, or give a table of buyers, as the other file or with "
            f"{hint('buyers_table', 'FILE')}"
        )
    settling.prepare(pairs)
    listing.require_one_market(pairs)
    values = pairs.amounts(pairs.column("value"))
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
    bidders, lots = _side(pairs, rows, "buyer", buyers), _side(pairs, rows, "item", items)
    _refuse_repeated_pairs(pairs, rows, bidders, lots)
    if items is not None and items.ignored and len(rows) == len(bidders.names):
        pairs.notices.append(
            f"{pairs.place} was read as valuations in long form, though each buyer has one row. If it is a "
            f"list of bids, name the qualities in {items.place} with {column_hint('quality')}"
        )
    demands = _attribute(pairs, rows, stated, "demand", bidders, None)
    counts = _attribute(pairs, rows, stated, "count", lots, None)
    reserves = _attribute(pairs, rows, stated, "reserve", lots, 0)
    shape = len(bidders.names), len(lots.names)
    try:
        cells = SparseValuations.from_cells(bidders.of_row, lots.of_row, values[rows], shape)
        market = UnrelatedMarket(cells, demands, bidders.names, lots.names, counts=counts, reserves=reserves)
    except InputError as error:
        raise InputError(f"{pairs.place}: {error}") from None
    return market, _carried(pairs, rows, bidders, lots)


def _side(pairs: Table, rows: Ints, role: str, table: Table | None) -> _Side:
    texts = list(compress(pairs.texts(role), pairs.kept.tolist()))
    positions: dict[str, int] = {}
    names: list[str] = []
    listed = None if table is None else related.listed(table)[0]
    if table is not None and listed is not None:
        names = listed.names = list(map(table.texts(role).__getitem__, listed.rows.tolist()))
        for _, fault in listing.repeats(listed, Origin.of(table), advise=False):
            raise InputError(fault)
        positions = {match_key(name): at for at, name in enumerate(names)} | {
            name: at for at, name in enumerate(names)
        }
    codes = {}
    for text in dict.fromkeys(texts):
        if (at := positions.get(text, positions.get(match_key(text)))) is None:
            if table is not None:
                cell = pairs.cell(int(rows[texts.index(text)]), pairs.column(role))
                raise InputError(f"{cell}: {table.place} has no {role} {printable(text, 60)!r}")
            at = positions[match_key(text)] = len(names)
            names.append(text)
        codes[text] = at
    pairs.notices += near_names(names, role) if table is None else []
    return _Side(role, names, np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts)), table, listed)


def _refuse_repeated_pairs(pairs: Table, rows: Ints, buyers: _Side, items: _Side) -> None:
    keys = buyers.of_row * len(items.names) + items.of_row
    ordered = np.sort(keys)
    if (ordered[1:] == ordered[:-1]).any():
        _, firsts, cell = np.unique(keys, return_index=True, return_inverse=True)
        at = int((firsts[cell] != np.arange(len(keys))).argmax())
        buyer, item = (printable(side.names[side.of_row[at]], 60) for side in (buyers, items))
        row, earlier = int(rows[at]), int(rows[firsts[cell[at]]])
        raise InputError(
            f"{pairs.body.locate(row)}: buyer {buyer!r} and item {item!r} are listed twice, here "
            f"and in {Origin.of(pairs).beside(row, earlier)}. Keep one of the two"
        )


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
