"""Markets to files, in the plainest layout that reads back equal."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import listed, printable
from rmpsd._model import limits, room, tables
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket, require_market
from rmpsd._model.sparse import SparseValuations, as_sparse
from rmpsd._model.tables import Columns
from rmpsd._model.validate import MOST_ITEMS
from rmpsd.files._formats.arrow import text_of
from rmpsd.files._formats.source import Files
from rmpsd.files._markets import single
from rmpsd.files._markets.opening import open_tables
from rmpsd.files._options import SHEET_COLUMNS, ReadOptions
from rmpsd.files._tables.layout import LIMIT, LITERAL, RESERVE, UNLISTED, plain
from rmpsd.files._tables.words import SIZE
from rmpsd.files._writing.atomic import replacing
from rmpsd.files._writing.formats import dump_json, format_of, write_sheets

_Sheets = dict[str, Columns]
_LISTS = {"among": "list", "outside": "barred list"}


def write_market(market: AnyMarket, buyers: Any, items: Any = None) -> None:
    """Write a market as `read_market` reads it. A related market needs two files, unless XLSX or JSON.

    A matrix goes in one file. It is written in long form if it is sparse, has counts or reserves, or has
    items named like our headings. A second file then takes the table of items. Names read back as text.

    Target groups are written like a related market. Limits stand among the items or the buyers if they vary
    only by those. Otherwise they are by pair: in the long form, or in a third table in XLSX or JSON.
    Each rule is a column of the items and one or two of the buyers. Values are for one copy.
    """
    require_market(market)
    paths = [buyers] if items is None else [buyers, items]
    forms = set(map(format_of, paths))
    _require_writable_names(market, delimited=not forms.isdisjoint(("csv", "tsv")))
    empty = not market.n_buyers * market.n_lots
    if empty and (market.eligible or market.has_sizes):
        raise InputError("a file cannot hold rules or sizes without a buyer and an item: use a pickle")
    if empty and isinstance(market, UnrelatedMarket) and forms == {"json"}:
        _write_arguments(market, buyers)
        return
    whole = len(paths) == 1 and not forms.isdisjoint(("xlsx", "json"))  # one file for all tables
    if isinstance(market, Market) or market.target_groups is not None:
        layouts: Iterable[_Sheets] = [_related(market, whole)]
    else:
        layouts = _unrelated(market, len(paths), "xlsx" in forms, whole)
    # The trial below has no text to split or header to seek. In a file, a name with a line break may look
    # like a stray quote, and in long form one such as `quality` like the header of a table of items.
    texts = [str(name) for names in (market.buyers, market.lots) for name in names or ()]
    breaks = any("\n" in text for text in texts)
    for sheets in layouts:
        risky = breaks or ("valuations" in sheets and any(plain(text).startswith("qualit") for text in texts))
        for literal in (True,) if risky else (False, True):
            tried = _with_literal_names(sheets) if literal else sheets
            if _reads_back(tried, market):
                write_sheets(tried, paths, market._sources)
                return
    raise InputError(
        f"{printable(buyers)} is not written, since this market would not read back equal: it needs a "
        "buyer and an item, or else JSON, and names that differ in more than the kind of their spaces"
        + ", and target groups that are not named like our headings"
        * (market.target_groups is not None)
        + f", and in the {listed('rule', [rule.name for rule in market.eligible])} labels that are not empty "
        "or padded, and times in whole seconds" * bool(market.eligible)
    )


def _require_writable_names(market: AnyMarket, delimited: bool) -> None:
    for role, names in ("buyer", market.buyers), ("item", market.lots):
        texts = list(map(str, names or ()))
        if len(set(texts)) < len(texts):
            raise InputError(f"two {role}s have the same name as text, so a table could not tell them apart")
        for text in texts:
            if not text or text != text.strip() or (delimited and ("\r" in text or "\0" in text)):
                raise InputError(
                    f"the {role} {text!r} would not read back: a name in a table is not empty or padded, and "
                    "in CSV it has no carriage return or NUL"
                )


def _names(market: AnyMarket) -> tuple[list[Any], list[Any]]:
    return list(market.buyers or range(market.n_buyers)), list(market.lots or range(market.n_lots))


def _stock(market: AnyMarket, lots: Any = slice(None)) -> Columns:
    counts = {"count": market.counts[lots].tolist()} if market.has_counts else {}
    reserves = {RESERVE: market.reserves[lots].tolist()} if market.has_reserves else {}
    return counts | reserves | _rules(market, "_by_lot", lots)


def _orders(market: AnyMarket, buyers: Any = slice(None)) -> Columns:
    sizes = {SIZE: market.sizes[buyers].tolist()} if market.has_sizes else {}
    return {"demand": market.demands[buyers].tolist()} | sizes | _rules(market, "_by_buyer", buyers)


def _rules(market: AnyMarket, side: str, rows: Any) -> Columns:
    columns = {}
    for number, rule in enumerate(market.eligible, 1):
        parts = {
            "first": "first",
            "last": "wrapping last" if rule.arguments.get("wrap") else "last",
            "lists": "open " * rule.arguments.get("allow_unknown", 0) + _LISTS.get(rule.kind, ""),
        }
        for name, entries in getattr(rule, side).items():
            cells = entries[rows].tolist()
            spelt = {cell: _spelt(cell) for cell in set(cells) if cell == cell}
            columns[f"rule {number}: {parts.get(name, f'[{rule.name}]')}"] = list(map(spelt.get, cells))
    return columns


def _spelt(entry: Any) -> Any:
    """A label, a list of them, or a point of a range."""
    if isinstance(entry, tuple):
        texts = list(map(str, entry))
        is_plain = all(text and text == text.strip() and not re.search(r"[;\n\r\[]", text) for text in texts)
        return ";".join(texts) if is_plain else json.dumps(texts, ensure_ascii=False)
    return repr(entry).removesuffix(".0") if isinstance(entry, float) else text_of(entry)


def _limits(market: AnyMarket, axis: int) -> Columns:
    """The column for the table of buyers (axis 0) or of items (1), if the limits vary by nothing else."""
    given, length = market.limits, market.n_lots if axis else market.n_buyers
    if not isinstance(given, np.ndarray) or given.shape[1 - axis] > 1 or (given.size == 1 and not axis):
        return {}
    return {LIMIT: _whole_numbers(np.broadcast_to(given.ravel(), length))}


def _whole_numbers(given: Floats) -> list[int | None]:
    return [int(most) if most < MOST_ITEMS else None for most in given.tolist()]


def _pairs(market: AnyMarket, keys: Ints, with_limits: bool) -> tuple[Ints, Ints, Columns]:
    """Rows for these positions in the flattened matrix, and `with_limits` for all that those need."""
    given, width, columns = market.limits if with_limits else None, max(market.n_lots, 1), Columns()
    if isinstance(given, SparseValuations):
        keys = np.append(keys, given.rows * width + given.indices)
    elif given is not None:
        limited = np.broadcast_to(given < np.inf, (market.n_buyers, market.n_lots))
        room.require("the table of limits", int(limited.sum()), "XLSX, JSON or a pickle", room.NAME_BYTES)
        keys = np.append(keys, np.flatnonzero(limited))
    buyer, lot = np.divmod(np.unique(keys)[: market.n_buyers * market.n_lots], width)
    if given is not None:
        columns[LIMIT] = _whole_numbers(np.broadcast_to(limits.at(given, buyer, lot), len(buyer)))
    if isinstance(given, SparseValuations):
        columns[UNLISTED] = ["forbid"] * len(buyer)
    buyers, lots = _names(market)
    named = {"buyer": [buyers[at] for at in buyer.tolist()], "item": [lots[at] for at in lot.tolist()]}
    return buyer, lot, named | columns


def _related(market: AnyMarket, whole: bool) -> _Sheets:
    (buyers, lots), by_buyer, by_lot = _names(market), _limits(market, 0), _limits(market, 1)
    bids, qualities = tables.bids(market), tables.qualities(market, slice(None))
    if (groups := market.target_groups) is not None:
        qualities = dict(zip(map(str, groups.names), groups.qualities.tolist(), strict=True))
    sheets = {
        "buyers": {"buyer": buyers, **bids, **_orders(market), **by_buyer},
        "items": {"item": lots, **qualities, **_stock(market), **by_lot},
    }
    if market.limits is None or by_buyer or by_lot:
        return sheets
    if not whole:
        raise InputError(
            "this market has limits by pair, which need a third table: write one XLSX or JSON file"
        )
    return sheets | {"limits": _pairs(market, np.zeros(0, np.int64), True)[2]}


def _unrelated(market: UnrelatedMarket, n_files: int, workbook: bool, whole: bool) -> Iterator[_Sheets]:
    (buyers, lots), valuations = _names(market), market.lot_valuations
    by_buyer, by_lot = _limits(market, 0), _limits(market, 1)
    fits = n_files == 1 and not (workbook and market.n_lots + 3 + len(by_buyer) > SHEET_COLUMNS)
    if (
        fits
        and isinstance(valuations, np.ndarray)
        and not _stock(market)
        and (by_buyer or market.limits is None)
    ):
        columns = dict(zip(map(str, lots), valuations.T.tolist(), strict=True))
        if columns.keys().isdisjoint(("buyer", "demand", LIMIT, LITERAL, SIZE)):
            yield {"buyers": {"buyer": buyers, **_orders(market), **by_buyer, **columns}}
    cells, n_lots = as_sparse(valuations), max(market.n_lots, 1)
    room.require("the table of valuations", len(cells.data), "a pickle", room.NAME_BYTES)
    apart = n_files > 1 or (whole and bool(by_lot))  # whether the items get a table
    # Rows of zeros name the buyers that value nothing, and the first buyer lists all items in their order.
    idle = np.flatnonzero(np.diff(cells.indptr) == 0) * n_lots
    keys = np.concatenate([cells.rows * n_lots + cells.indices, idle, np.arange(n_lots * (not apart))])
    buyer, lot, pairs = _pairs(market, keys, not (apart and by_lot))
    pairs |= {"value": cells.at(buyer, lot).tolist(), **_orders(market, buyer)}
    if apart:
        yield {"valuations": pairs, "items": {"item": lots, **_stock(market), **by_lot}}
    else:
        yield {"valuations": pairs | _stock(market, lot)}


def _with_literal_names(sheets: _Sheets) -> _Sheets:
    """For names such as `Total`."""
    return {
        name: columns | {LITERAL: ["yes"] * len(next(iter(columns.values())))}
        for name, columns in sheets.items()
    }


def _reads_back(sheets: _Sheets, market: AnyMarket) -> bool:
    try:
        back = single.market_from(open_tables(sheets, None, ReadOptions(), Files()))
    except InputError:
        return False
    names = [list(map(str, side)) for side in _names(market)]
    if type(back) is not type(market) or [list(back.buyers or ()), list(back.lots or ())] != names:
        return False
    # A target group that is named like a heading would be read as that, and a time may have been rounded.
    if market.target_groups is None and not market.eligible:
        return True
    same_kind = (back.target_groups is None) == (market.target_groups is None)
    return same_kind and back == market.replace(buyers=names[0], items=names[1])


def _write_arguments(market: UnrelatedMarket, path: Any) -> None:
    """A matrix without buyers or without items has no records to hold the names of the others."""
    buyers, lots = _names(market)
    document = {
        "valuations": [[]] * market.n_buyers,
        "demands": market.demands.tolist(),
        "buyers": buyers,
        "items": lots,
    }
    with replacing(path, market._sources) as file:
        dump_json(document | {"counts": market.counts.tolist(), "reserves": market.reserves.tolist()}, file)
