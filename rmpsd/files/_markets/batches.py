"""Tables with a `market` column to a batch, and its solutions back to tables."""

import warnings
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any, Literal
from unicodedata import normalize

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._model import tables
from rmpsd._model.batch import BatchSolution, MarketBatch, offsets_of
from rmpsd._model.market import LARGEST_REVENUE
from rmpsd._model.solution import relative_gap
from rmpsd._model.tables import Columns
from rmpsd.files import _writing
from rmpsd.files._atomic import replacing
from rmpsd.files._markets import Side, open_tables, read_buyers, read_items, unpacked
from rmpsd.files._options import MOST_ROWS, ReadOptions, hint
from rmpsd.files._stored import VERSION, records
from rmpsd.files._table import Table

OnError = Literal["stop", "skip"]
TABLES = ("items", "buyers", "markets")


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


def write_batch(batch: NamedBatch, solutions: BatchSolution, path: Any, table: str = "items") -> None:
    """Write the solutions of a batch. XLSX and JSON hold all tables: `items`, `buyers` and `markets`."""
    if table not in TABLES:
        raise InputError(f"table must be 'items', 'buyers' or 'markets', not {table!r}")
    if not isinstance(batch, NamedBatch) or getattr(solutions, "markets", None) is not batch.markets:
        raise InputError("solutions must be what `solve_many` returned for `batch.markets`")
    form = _writing.format_of(path)
    with replacing(path, batch._sources) as file:
        dump_batch(batch, solutions, file, form, table)


def dump_batch(
    batch: NamedBatch, solutions: BatchSolution, file: Any, form: str, table: str, mark: bool = True
) -> None:
    makers = {"items": _items, "buyers": _buyers, "markets": _markets}
    sheets = {
        name: makers[name](batch, solutions) for name in (TABLES if form in ("xlsx", "json") else [table])
    }
    if form == "json":
        head = {"format": "rmpsd-batch", "format_version": VERSION, **totals(batch, solutions)}
        _writing.dump_json(head | {name: records(columns) for name, columns in sheets.items()}, file)
        return
    if "buyers" in sheets:
        sheets["buyers"] = _writing.with_joined_bundles(sheets["buyers"])
    _writing.dump(sheets, file, form, mark)


def totals(batch: NamedBatch, solutions: BatchSolution) -> dict[str, Any]:
    """Over the markets that were solved."""
    revenue, bound = (
        float(part[solutions.solved].sum()) for part in (solutions.revenues, solutions.upper_bounds)
    )
    status = "optimal" if solutions.optimal.all() and not batch.errors else "feasible"
    return {"revenue": revenue, "upper_bound": bound, "gap": relative_gap(revenue, bound), "status": status}


def _each(batch: NamedBatch, offsets: Ints) -> list[Any]:
    return list(np.repeat(np.array(batch.markets.names, object), np.diff(offsets)).tolist())


def _holders(batch: NamedBatch, solutions: BatchSolution) -> Ints:
    """Each item's buyer as a position in the whole batch, or -1."""
    firsts = np.repeat(batch.markets.buyer_offsets[:-1], np.diff(solutions.item_offsets))
    return np.where(solutions.owner < 0, -1, solutions.owner + firsts)


def _items(batch: NamedBatch, solutions: BatchSolution) -> Columns:
    buyers = [*batch.buyers, None]
    return {
        "market": _each(batch, solutions.item_offsets),
        "item": batch.items,
        "quality": batch.markets.qualities.tolist(),
        "buyer": [buyers[at] for at in _holders(batch, solutions).tolist()],
        "price": tables.finite(solutions.prices),
    }


def _buyers(batch: NamedBatch, solutions: BatchSolution) -> Columns:
    markets, holders = batch.markets, _holders(batch, solutions)
    sold, bundles = np.flatnonzero(holders >= 0), [[] for _ in batch.buyers]  # type: ignore[var-annotated]
    for item, buyer in zip(sold.tolist(), holders[sold].tolist(), strict=True):
        bundles[buyer].append(batch.items[item])
    payments, quality = (
        np.bincount(holders[sold], part[sold], len(bundles)).astype(np.float64)
        for part in (solutions.prices, markets.qualities)
    )
    return {
        "market": _each(batch, markets.buyer_offsets),
        "buyer": batch.buyers,
        "value": markets.values.tolist(),
        "demand": markets.demands.tolist(),
        "bundle": bundles,
        "payment": payments.tolist(),
        "utility": (markets.values * quality - payments).tolist(),
    }


def _markets(batch: NamedBatch, solutions: BatchSolution) -> Columns:
    blanks = [None] * len(batch.errors)
    return {
        "market": [*(batch.markets.names or ()), *batch.errors],
        "revenue": solutions.revenues.tolist() + blanks,
        "upper_bound": [*tables.finite(solutions.upper_bounds), *blanks],
        "gap": solutions.gaps.tolist() + blanks,
        "status": np.where(solutions.solved, solutions.statuses, "unsolved").tolist()
        + ["error"] * len(blanks),
        "error": [None] * len(solutions) + list(batch.errors.values()),
    }
