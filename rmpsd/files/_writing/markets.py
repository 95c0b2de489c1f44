"""Markets to files, in the plainest layout that reads back equal."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import printable
from rmpsd._model import room
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket, refuse_limits, require_market
from rmpsd._model.sparse import as_sparse
from rmpsd._model.tables import Columns
from rmpsd.files._markets import single
from rmpsd.files._markets.opening import open_tables
from rmpsd.files._options import SHEET_COLUMNS, ReadOptions
from rmpsd.files._tables.layout import LITERAL, RESERVE, plain
from rmpsd.files._writing.atomic import replacing
from rmpsd.files._writing.formats import dump_json, format_of, write_sheets

_Sheets = dict[str, Columns]


def write_market(market: AnyMarket, buyers: Any, items: Any = None) -> None:
    """Write a market as `read_market` reads it. A related market needs two files, unless XLSX or JSON.

    A matrix goes in one file. It is written in long form if it is sparse, has counts or reserves, or has
    items named like our headings. A second file then takes the table of items. Names read back as text.
    """
    require_market(market)
    refuse_limits(market, "write_market", "a pickle")
    paths = [buyers] if items is None else [buyers, items]
    forms = set(map(format_of, paths))
    _require_writable_names(market, delimited=not forms.isdisjoint(("csv", "tsv")))
    if isinstance(market, UnrelatedMarket) and forms == {"json"} and not market.n_buyers * market.n_lots:
        _write_arguments(market, buyers)
        return
    layouts = (
        [_related(market)] if isinstance(market, Market) else _unrelated(market, len(paths), "xlsx" in forms)
    )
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
    return counts | ({RESERVE: market.reserves[lots].tolist()} if market.has_reserves else {})


def _related(market: Market) -> _Sheets:
    buyers, lots = _names(market)
    return {
        "buyers": {"buyer": buyers, "value": market.values.tolist(), "demand": market.demands.tolist()},
        "items": {"item": lots, "quality": market.lot_qualities.tolist(), **_stock(market)},
    }


def _unrelated(market: UnrelatedMarket, n_files: int, workbook: bool) -> Iterator[_Sheets]:
    (buyers, lots), valuations = _names(market), market.lot_valuations
    fits = n_files == 1 and not (workbook and market.n_lots + 3 > SHEET_COLUMNS)
    if fits and isinstance(valuations, np.ndarray) and not market.has_counts and not market.has_reserves:
        columns = dict(zip(map(str, lots), valuations.T.tolist(), strict=True))
        if columns.keys().isdisjoint(("buyer", "demand", LITERAL)):
            yield {"buyers": {"buyer": buyers, "demand": market.demands.tolist(), **columns}}
    cells, n_lots = as_sparse(valuations), max(market.n_lots, 1)
    room.require("the table of valuations", len(cells.data), "a pickle", room.NAME_BYTES)
    # Rows of zeros name the buyers that value nothing, and the first buyer lists all items in their order.
    idle = np.flatnonzero(np.diff(cells.indptr) == 0) * n_lots
    keys = np.unique(
        np.concatenate([cells.rows * n_lots + cells.indices, idle, np.arange(n_lots * (n_files == 1))])
    )
    buyer, lot = np.divmod(keys[: len(keys) * bool(market.n_buyers * market.n_lots)], n_lots)
    pairs = {
        "buyer": [buyers[at] for at in buyer.tolist()],
        "item": [lots[at] for at in lot.tolist()],
        "value": cells.at(buyer, lot).tolist(),
        "demand": market.demands[buyer].tolist(),
    }
    if n_files == 1:
        yield {"valuations": pairs | _stock(market, lot)}
    else:
        yield {"valuations": pairs, "items": {"item": lots, **_stock(market)}}


def _with_literal_names(sheets: _Sheets) -> _Sheets:
    """For names such as `Total`."""
    return {
        name: columns | {LITERAL: ["yes"] * len(next(iter(columns.values())))}
        for name, columns in sheets.items()
    }


def _reads_back(sheets: _Sheets, market: AnyMarket) -> bool:
    if market.buyers is None and market.lots is None and market.n_buyers and market.n_lots:
        return True
    try:
        back = single.quietly(open_tables(sheets, None, ReadOptions()))
    except InputError:
        return False
    names = [list(map(str, side)) for side in _names(market)]
    return type(back) is type(market) and [list(back.buyers or ()), list(back.lots or ())] == names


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
