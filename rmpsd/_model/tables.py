"""An outcome as columns, for data frames, notebooks and files."""

from html import escape
from typing import Any

import numpy as np

from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._base.wording import money, printable
from rmpsd._model import room
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market

Columns = dict[str, list[Any]]
_SHOWN = 20


def buyer_names(market: AnyMarket) -> list[Name]:
    return list(market.buyers or range(market.n_buyers))


def finite(numbers: Floats) -> list[float | None]:
    """Infinity becomes an empty cell."""
    cells = numbers.astype(object)
    cells[~np.isfinite(numbers)] = None
    return list(cells.tolist())


def stock(market: AnyMarket) -> Columns:
    return {"item": list(market.lots or range(market.n_lots)), **qualities(market, slice(None))}


def lots(market: AnyMarket, blocks: Blocks) -> Columns:
    return {
        "item": list(map(market.lot_name, blocks.lot.tolist())),
        **qualities(market, blocks.lot),
        "buyer": [None if at < 0 else market.buyer_name(at) for at in blocks.owner.tolist()],
        "quantity": blocks.quantity.tolist(),
        "price": finite(blocks.price),
    }


def items(market: AnyMarket, blocks: Blocks) -> Columns:
    room.require(
        "a table of every copy", market.n_items * market.has_counts, "`by_lot=True`", room.NAME_BYTES
    )
    columns = lots(market, blocks.take(np.arange(len(blocks)).repeat(blocks.quantity)))
    del columns["quantity"]
    return columns | {"item": list(market.items or range(market.n_items))}


def qualities(market: AnyMarket, lots: Ints | slice) -> Columns:
    """A column for these lots, if all buyers agree on one."""
    return {"quality": market.lot_qualities[lots].tolist()} if isinstance(market, Market) else {}


def bids(market: AnyMarket) -> Columns:
    """What each buyer pays at most for a unit of quality, and of which, if the market says."""
    if isinstance(market, Market):
        return {"value": market.values.tolist()}
    groups = market.target_groups
    return {} if groups is None else {"target group": groups.targets, "value": groups.values.tolist()}


def orders(market: AnyMarket, values: Columns) -> Columns:
    """With the `bids`, in whatever unit."""
    sizes = {"size": market.sizes.tolist()} if market.has_sizes else {}
    return {"buyer": buyer_names(market), **values, "demand": market.demands.tolist(), **sizes}


def frame(columns: Columns, library: str) -> Any:
    if library not in ("pandas", "polars"):
        raise InputError(f"library must be 'pandas' or 'polars', not {library!r}")
    module = extras.require(library, "A data frame")
    if library == "polars":
        return module.DataFrame(columns, strict=False)
    # pandas would turn the positions of buyers into floats beside an unsold item.
    return module.DataFrame({**columns, "buyer": module.Series(columns["buyer"], dtype=object)})


def shown(cell: object) -> str:
    return "" if cell is None else money(cell) if isinstance(cell, float) else printable(cell, 40)


def html(market: AnyMarket, blocks: Blocks, caption: str) -> str:
    def row(tag: str, cells: Any) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(shown(cell))}</{tag}>" for cell in cells) + "</tr>"

    columns, more = lots(market, blocks.take(slice(_SHOWN))), len(blocks) - _SHOWN
    if not market.has_counts:
        del columns["quantity"]
    if market.has_reserves:
        columns["reserve price"] = market.reserves[blocks.lot[:_SHOWN]].tolist()
    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    # The classes keep MathJax from reading dollar signs in names.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
        f"<thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"
    ) + (f"<p>and {more:,} more {'rows' if market.has_counts else 'items'}</p>" if more > 0 else "")
