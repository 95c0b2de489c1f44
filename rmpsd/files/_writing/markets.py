"""Markets to files."""

from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._model import tables
from rmpsd._model.market import AnyMarket, Market, require_market
from rmpsd.files._writing.formats import write_sheets


def write_market(market: AnyMarket, buyers: Any, items: Any = None) -> None:
    """Write a market as `read_market` reads it. A related market needs two files, unless XLSX or JSON."""
    require_market(market)
    sheets, names, demands = {}, tables.buyer_names(market), market.demands.tolist()
    if isinstance(market, Market):
        sheets["buyers"] = {"buyer": names, "value": market.values.tolist(), "demand": demands}
        sheets["items"] = {"item": tables.item_names(market), "quality": market.qualities.tolist()}
    else:
        columns = zip(map(str, tables.item_names(market)), market.valuations.T.tolist(), strict=True)
        sheets["buyers"] = {"buyer": names, "demand": demands, **dict(columns)}
        if len(sheets["buyers"]) < market.n_items + 2 or items is not None:
            raise InputError("a matrix goes in one file, and no item of it may be named 'buyer' or 'demand'")
    write_sheets(sheets, [buyers] if items is None else [buyers, items], market._sources)
