"""An outcome as columns, for data frames, notebooks and files."""

from html import escape
from typing import Any, Protocol

import numpy as np

from rmpsd._base import extras
from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._base.wording import money, printable
from rmpsd._model import allocation, room
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket, Market

Columns = dict[str, list[Any]]
_SHOWN = 20


class Priced(Protocol):
    """What the columns need of an `Outcome`."""

    market: AnyMarket

    @property
    def owner(self) -> Ints: ...
    @property
    def prices(self) -> Floats: ...
    @property
    def _blocks(self) -> Blocks: ...
    @property
    def bundles(self) -> dict[Name, tuple[Name, ...]]: ...
    @property
    def payments(self) -> Floats: ...
    @property
    def utilities(self) -> Floats: ...


def buyer_names(market: AnyMarket) -> list[Name]:
    return list(market.buyers or range(market.n_buyers))


def item_names(market: AnyMarket) -> list[Name]:
    if market.has_counts:
        room.require(
            "a table with a row for every copy", market.n_items, "one by lot (`by_lot=True`)", room.NAME_BYTES
        )
    return list(market.items or range(market.n_items))


def finite(numbers: Floats) -> list[float | None]:
    """Infinity becomes an empty cell."""
    cells = numbers.astype(object)
    cells[~np.isfinite(numbers)] = None
    return list(cells.tolist())


def items(outcome: Priced, part: slice = slice(None)) -> Columns:
    market, buyers = outcome.market, [*buyer_names(outcome.market), None]
    return {
        "item": item_names(market)[part],
        **qualities(market, market.lot_of(part)),
        "buyer": [buyers[at] for at in outcome.owner[part].tolist()],
        "price": finite(outcome.prices[part]),
    }


def lots(market: AnyMarket, blocks: Blocks) -> Columns:
    return {
        "item": list(map(market.lot_name, blocks.lot.tolist())),
        **qualities(market, blocks.lot),
        "buyer": [None if at < 0 else market.buyer_name(at) for at in blocks.owner.tolist()],
        "quantity": blocks.quantity.tolist(),
        "price": finite(blocks.price),
    }


def qualities(market: AnyMarket, lots: Ints | slice) -> Columns:
    """A column for these lots, if all buyers agree on one."""
    return {"quality": market.lot_qualities[lots].tolist()} if isinstance(market, Market) else {}


def bids(market: AnyMarket) -> Columns:
    """What each buyer pays at most for a unit of quality, and of which, if the market says."""
    if isinstance(market, Market):
        return {"value": market.values.tolist()}
    groups = market.target_groups
    return {} if groups is None else {"target group": groups.targets, "value": groups.values.tolist()}


def buyers(outcome: Priced, by_lot: bool = False) -> Columns:
    market, names = outcome.market, buyer_names(outcome.market)
    gets: Columns
    if by_lot:
        gets = {"quantity": allocation.held(market, outcome._blocks).tolist()}
    else:
        gets = {"bundle": [list(outcome.bundles.get(name, ())) for name in names]}
    return {
        "buyer": names,
        **bids(market),
        "demand": market.demands.tolist(),
        **({"size": market.sizes.tolist()} if market.has_sizes else {}),
        **gets,
        "payment": finite(outcome.payments),
        "utility": finite(outcome.utilities),
    }


def audiences(outcome: Priced) -> tuple[Floats, Floats] | None:
    """How many units of its own target group each buyer gets, and its price for one in one copy, or NaN."""
    if (groups := outcome.market.target_groups) is None:
        return None
    sold = outcome._blocks.take(outcome._blocks.owner >= 0)
    each = groups.qualities[groups.group[sold.owner], sold.lot] * sold.quantity
    reached = np.bincount(sold.owner, each, len(groups.group)).astype(np.float64)
    rates = np.divide(outcome.payments, reached, out=np.full(len(reached), np.nan), where=reached > 0)
    return reached / outcome.market.sizes, rates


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


def html(outcome: Priced) -> str:
    def row(tag: str, cells: Any) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(shown(cell))}</{tag}>" for cell in cells) + "</tr>"

    market, blocks = outcome.market, outcome._blocks
    columns, more = lots(market, blocks.take(slice(_SHOWN))), len(blocks) - _SHOWN
    if not market.has_counts:
        del columns["quantity"]
    if market.has_reserves:
        columns["reserve price"] = market.reserves[blocks.lot[:_SHOWN]].tolist()
    body = "".join(row("td", cells) for cells in zip(*columns.values(), strict=True))
    # The classes keep MathJax from reading dollar signs in names.
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(repr(outcome))}</caption>'
        f"<thead>{row('th', columns)}</thead><tbody>{body}</tbody></table>"
    ) + (f"<p>and {more:,} more {'rows' if market.has_counts else 'items'}</p>" if more > 0 else "")
