"""Tables with a `market` column to a batch, and its solutions back to tables."""

import warnings
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any, Literal
from unicodedata import normalize

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._model.batch import MarketBatch, offsets_of
from rmpsd._model.market import LARGEST_REVENUE
from rmpsd.files._markets.single import Side, open_tables, read_buyers, read_items, unpacked
from rmpsd.files._options import MOST_ROWS, ReadOptions, hint
from rmpsd.files._tables.table import Table

OnError = Literal["stop", "skip"]


@dataclass(frozen=True, eq=False, repr=False)
class NamedBatch:
    """The good markets of a pair of tables, in the order in which they first appear."""

    markets: MarketBatch
    buyers: list[Any]
    """The names of all buyers, packed as the batch is. Positions within the market if there are none."""
    items: list[Any]
    errors: dict[str, str]
    """For each market that was left out, what is wrong with it."""
    _sources: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"NamedBatch({self.markets!r}, {len(self.errors):,} left out)"


def read_batch(buyers: Any, items: Any = None, *, on_error: OnError = "stop", **options: Any) -> NamedBatch:
    """Read many related markets, as `read_market` reads one. Items without a `market` column are in each.

    A bad market raises an `InputError`, or with `on_error="skip"` is left out and listed in `errors`.
    """
    return batch_from(*open_tables(buyers, items, ReadOptions(**options)), on_error)


def checked_on_error(on_error: object) -> None:
    if on_error not in ("stop", "skip"):
        raise InputError(f"on_error must be 'stop' or 'skip', not {on_error!r}")


def refusal(errors: dict[str, str]) -> str:
    name, cause = next(iter(errors.items()))
    more = f" ({len(errors) - 1:,} more markets are bad)" if len(errors) > 1 else ""
    return f"market {name!r}: {cause}{more}. To solve the others, use {hint('on_error', 'skip')}"


def batch_from(buyers: Any, items: Table | None, paths: tuple[str, ...], on_error: OnError) -> NamedBatch:
    checked_on_error(on_error)
    if items is None or "market" not in buyers.roles:
        raise InputError(
            "a batch needs a table of buyers with the columns 'market' and 'value', and one of items"
        )
    if buyers.options.only_market is not None:
        raise InputError("only_market picks one market, which `read_market` reads")
    codes: dict[str, int] = {}
    faults: dict[int, str] = {}
    shared = "market" not in items.roles
    bids, bid_markets = _read(buyers, read_buyers, codes, faults)
    if shared:
        stock = read_items(items)
        stock.fault_repeats()
        if len(codes) * len(stock.rows) > MOST_ROWS:
            raise InputError(
                f"{items.place}: these items in every market are past the limit of {MOST_ROWS:,}"
            )
        item_markets = np.repeat(np.arange(len(codes)), len(stock.rows))
    else:
        stock, item_markets = _read(items, read_items, codes, faults)
    item_rows = np.arange(len(item_markets)) % max(len(stock.rows), 1)
    sizes = [np.bincount(markets, minlength=len(codes)) for markets in (bid_markets, item_markets)]
    for size, table in zip(sizes, (buyers, items), strict=True):
        for code in np.flatnonzero(size == 0).tolist():
            faults.setdefault(code, f"{table.place} has no {table.layout.title} for it")
    top_value, top_quality = np.zeros((2, len(codes)))
    np.maximum.at(top_value, bid_markets, bids.amounts)
    np.maximum.at(top_quality, item_markets, stock.amounts[item_rows])
    with np.errstate(over="ignore", invalid="ignore"):
        for code in np.flatnonzero((top_value + 1) * (top_quality + 1) * sizes[1] > LARGEST_REVENUE).tolist():
            faults.setdefault(
                code, "its values times its qualities overflow a 64-bit float: use larger units"
            )

    names, good = list(codes), np.ones(len(codes), bool)
    _warn_of_near_names(names)
    errors = {names[code]: faults[code] for code in sorted(faults)}
    if errors and on_error == "stop":
        raise InputError(refusal(errors))
    good[list(faults)] = False
    bid_order, item_order = _grouped(bid_markets, good), item_rows[_grouped(item_markets, good)]
    offsets = [offsets_of(size[good].tolist()) for size in sizes]
    arrays = bids.amounts[bid_order], bids.demands[bid_order], stock.amounts[item_order]
    batch = MarketBatch(*arrays, offsets[0], offsets[1], compress(names, good))
    return NamedBatch(
        batch, _names(bids, bid_order, offsets[0]), _names(stock, item_order, offsets[1]), errors, paths
    )


def _read(table: Table, reader: Any, codes: dict[str, int], faults: dict[int, str]) -> tuple[Side, Ints]:
    """One side and the market of each of its entries. Adds the markets met, and their first faults."""
    table.faults, markets = {}, table.texts("market")
    side = reader(table)
    table.require_filled("market", markets)
    listed = table.kept.copy()
    listed[list(table.faults)] = True
    numbers = np.full(len(markets), -1)
    numbers[listed] = [codes.setdefault(name, len(codes)) for name in compress(markets, listed)]
    side.fault_repeats(numbers[side.rows].tolist())
    for row, cause in sorted(table.faults.items()):
        if not markets[row]:
            raise InputError(cause)  # it could belong to any market
        faults.setdefault(int(numbers[row]), cause)
    return side, numbers[side.rows]


def _warn_of_near_names(names: list[str]) -> None:
    """A slip in typing would split a market in two."""
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            warnings.warn(f"{other!a} and {name!a} are read as two markets", stacklevel=4)
            return


def _grouped(markets: Ints, good: Any) -> Any:
    order = np.argsort(markets, kind="stable")
    return order[good[markets[order]]]


def _names(side: Side, order: Ints, offsets: Ints) -> list[Any]:
    if side.names is None:
        return [at for start, end in pairwise(offsets.tolist()) for at in range(end - start)]
    names = unpacked(side.names)
    return [names[at] for at in order.tolist()]
