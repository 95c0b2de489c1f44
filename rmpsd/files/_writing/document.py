"""The JSON form of an outcome. It holds the market too, and `_stored.py` reads it back exactly."""

from itertools import pairwise
from typing import Any

import numpy as np

from rmpsd._api.rounding import Rounded
from rmpsd._base.types import Floats
from rmpsd._model import room, tables
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.rules import Rule
from rmpsd._model.solution import Solution
from rmpsd._model.sparse import SparseValuations
from rmpsd.files._stored import (
    FORMAT,
    LIMITS_VERSION,
    LOTS_VERSION,
    PLAIN_VERSION,
    POINTS,
    RULES_VERSION,
    WORDS,
)
from rmpsd.files._tables.layout import RESERVE
from rmpsd.files._writing.formats import Records
from rmpsd.files._writing.ledger import BY_LOT, Ledger

_VALUATION_BYTES = 60  # as an entry of an array, a Python float and text


def facts(outcome: Outcome) -> dict[str, Any]:
    """With rounded prices, the bound, the gap and the status are those of the exact ones."""
    found: dict[str, Any] = {"revenue": outcome.revenue}
    exact = outcome.original if isinstance(outcome, Rounded) else outcome
    if isinstance(exact, Solution):
        found |= {name: getattr(exact, name) for name in ("upper_bound", "gap", *WORDS)}
    if isinstance(outcome, Rounded):
        found |= {name: getattr(outcome, name) for name in ("tick", "revenue_lost", "largest_envy")}
        found["exact_revenue"] = exact.revenue
    return found | {"relaxed": outcome.relaxed}


def version(market: AnyMarket, by_lot: bool) -> int:
    """The oldest that can hold the market."""
    if market.eligible or market.has_sizes:
        return RULES_VERSION
    if market.limits is not None or market.target_groups is not None:
        return LIMITS_VERSION
    unlisted = isinstance(market, UnrelatedMarket) and (
        isinstance(market.lot_valuations, SparseValuations) or not market.counts.all()
    )
    return LOTS_VERSION if by_lot or unlisted or market.has_reserves else PLAIN_VERSION


def require_room_for_valuations(market: AnyMarket, by_lot: bool) -> None:
    if isinstance(market, UnrelatedMarket) and market.n_items > market.n_lots:
        cells = market.n_buyers * market.n_items * (version(market, by_lot) == PLAIN_VERSION)
        room.require("the valuations of every copy", cells, BY_LOT, _VALUATION_BYTES)


def document(outcome: Outcome, by_lot: bool) -> dict[str, Any]:
    market, by_lot = outcome.market, by_lot or outcome.market.has_sizes
    ledger = Ledger.of_outcome(outcome, by_lot)
    items, buyers = ledger.items_table(), ledger.buyers_table(as_text=False)
    format_version = version(market, by_lot)
    plain = format_version == PLAIN_VERSION
    head = {
        "format": FORMAT,
        "format_version": format_version,
        **facts(outcome),
        "related": isinstance(market, Market),
        "named_buyers": market.buyers is not None,
        "named_items": market.lots is not None,
    }
    more: dict[str, Any] = {} if plain else {"by_lot": by_lot}
    if market.has_counts or not plain:
        reserves = {} if plain else {RESERVE: market.reserves.tolist()}
        more["lots"] = Records({**tables.stock(market), "count": market.counts.tolist(), **reserves})
    if isinstance(outcome, Rounded) and by_lot:
        more["exact_items"] = Records(Ledger.of_outcome(outcome.original, by_lot).items_table())
    elif isinstance(outcome, Rounded):
        items["exact_price"] = tables.finite(outcome.original.prices)
    if format_version >= RULES_VERSION:
        buyers["size"], more["rules"] = market.sizes.tolist(), list(map(_rule, market.eligible))
    if format_version >= LIMITS_VERSION:
        more["limits"] = None if market.limits is None else _rows(market.limits)
    if (groups := market.target_groups) is not None:
        more["target_groups"] = Records({"name": list(groups.names), "qualities": groups.qualities.tolist()})
    elif isinstance(market, UnrelatedMarket):
        buyers["valuations"] = _rows(market.valuations if plain else market.lot_valuations)
    return head | {"items": Records(items), "buyers": Records(buyers)} | more


def _rule(rule: Rule) -> dict[str, Any]:
    stored: dict[str, Any] = {"kind": rule.kind, **rule.arguments}
    if rule.kind != "within":
        lists: dict[Any, int] = {}  # buyers may share a long one
        chosen = [lists.setdefault(listed, len(lists)) for listed in stored["lists"]]
        return stored | {"labels": stored["labels"].tolist(), "lists": list(lists), "list": chosen}
    points = next(name for name, kind in POINTS.items() if stored["last"].dtype == kind)
    return stored | {"points": points} | {key: _points(stored[key]) for key in ("positions", "first", "last")}


def _points(column: Any) -> list[Any]:
    """An open end is null. Dates and infinity are text."""
    cells = column.astype({"f": float, "M": str, "m": np.int64}[column.dtype.kind]).astype(object)
    cells[np.isinf(column)], cells[np.isnan(column)] = column[np.isinf(column)].astype(str), None
    return list(cells)


def _rows(matrix: Floats | SparseValuations) -> list[Any]:
    """Those of a sparse matrix list only the lots that it has. Infinity is null."""
    if not isinstance(matrix, SparseValuations):
        return list(matrix.tolist() if np.isfinite(matrix).all() else map(tables.finite, matrix))
    lots, values = matrix.indices.tolist(), matrix.data.tolist()
    return [
        {"lots": lots[start:end], "values": values[start:end]}
        for start, end in pairwise(matrix.indptr.tolist())
    ]
