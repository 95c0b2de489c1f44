"""The solutions of a batch as tables."""

from collections.abc import Callable
from functools import cache
from typing import IO, Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import Ints
from rmpsd._model import tables, validate
from rmpsd._model.batch_solution import BatchSolution
from rmpsd._model.solution import relative_gap
from rmpsd._model.tables import Columns
from rmpsd._model.units import Units
from rmpsd._report import summary
from rmpsd.files._markets.batches import NamedBatch
from rmpsd.files._stored import LOTS_VERSION, PLAIN_VERSION
from rmpsd.files._writing import formats, overview, reading
from rmpsd.files._writing.atomic import replacing
from rmpsd.files._writing.ledger import Ledger, lot_notes, own_columns, require_room_for_copies

TABLES = ("items", "buyers", "markets")


def write_batch(
    batch: NamedBatch,
    solutions: BatchSolution,
    path: Any,
    table: str = "items",
    *,
    by_lot: bool = False,
    progress: formats.Progress | None = None,
) -> None:
    """Write the solutions of a batch, as `write_solution` writes one.

    XLSX and JSON hold all tables: `items`, `buyers` and `markets`.
    """
    if table not in TABLES:
        raise InputError(f"table must be 'items', 'buyers' or 'markets', not {table!r}")
    if not isinstance(batch, NamedBatch) or getattr(solutions, "markets", None) is not batch.markets:
        raise InputError("solutions must be what `solve_many` returned for `batch.markets`")
    form, by_lot = formats.format_of(path), validate.flag("by_lot", by_lot)
    with replacing(path, batch._sources) as file:
        dump_batch(batch, solutions, file, form, table, by_lot, progress=progress)


def dump_batch(
    batch: NamedBatch,
    solutions: BatchSolution,
    file: IO[bytes],
    form: str,
    table: str,
    by_lot: bool,
    mark: bool = True,
    progress: formats.Progress | None = None,
) -> None:
    require_room(batch, form, table, by_lot)
    ledger = cache(lambda: _ledger(batch, solutions, by_lot))
    makers: dict[str, Callable[[], Columns]] = {
        "items": lambda: ledger().items_table(),
        "buyers": lambda: ledger().buyers_table(as_text=form != "json"),
        "markets": lambda: _markets(batch, solutions),
    }
    sheets = {name: makers[name]() for name in _tables_in(form, table)}
    if form == "json":
        version = LOTS_VERSION if by_lot or batch.markets.has_reserves else PLAIN_VERSION
        head = {"format": "rmpsd-batch", "format_version": version}
        body = {name: formats.Records(columns) for name, columns in sheets.items()}
        formats.dump_json(head | _totals(batch, solutions) | body | reading.entry(batch), file)
        return
    page = None
    if form == "xlsx":
        page = summary.of_batch(
            solutions, len(batch.errors), overview.ROWS_SHOWN, reading.facts(batch, stored=True)
        )
    formats.dump(sheets, file, form, mark, page, progress)


def require_room(batch: NamedBatch, form: str, table: str, by_lot: bool) -> None:
    if not by_lot and _tables_in(form, table) != ("markets",):
        require_room_for_copies(int(batch.markets.item_offsets[-1]), len(batch.lots), form)


def _tables_in(form: str, table: str) -> tuple[str, ...]:
    return TABLES if form in ("xlsx", "json") else (table,)


def _totals(batch: NamedBatch, solutions: BatchSolution) -> dict[str, Any]:
    """Over the markets that were solved."""
    revenue, bound = (
        float(part[solutions.solved].sum()) for part in (solutions.revenues, solutions.upper_bounds)
    )
    status = "optimal" if solutions.optimal.all() and not batch.errors else "feasible"
    return {"revenue": revenue, "upper_bound": bound, "gap": relative_gap(revenue, bound), "status": status}


def _each(batch: NamedBatch, offsets: Ints) -> list[Any]:
    return list(np.repeat(np.array(batch.markets.names, object), np.diff(offsets)).tolist())


def _ledger(batch: NamedBatch, solutions: BatchSolution, by_lot: bool) -> Ledger:
    """The batch as one market, in which lots and buyers are numbered through."""
    markets, sales, sizes = batch.markets, solutions.sales, np.diff(solutions.sale_offsets)
    lot = sales.lot + np.repeat(markets.lot_offsets[:-1], sizes)
    buyer = sales.buyer + np.repeat(markets.buyer_offsets[:-1], sizes)
    left = markets.counts - totals(lot, sales.quantity, len(markets.counts))
    unsold = np.flatnonzero(left)
    after = np.searchsorted(lot, unsold, "right")  # what is left of a lot follows its sales
    payments, quality = (
        np.bincount(buyer, each * sales.quantity, len(batch.buyers)).astype(np.float64)
        for each in (sales.price, markets.lot_qualities[lot])
    )
    # The parts that a cluster writes need the same columns, whether or not each has a reserve.
    reserved = markets.has_reserves or reading.has_column_of_reserves(batch)
    return Ledger(
        lot=np.insert(lot, after, unsold),
        owner=np.insert(buyer, after, -1),
        quantity=np.insert(sales.quantity, after, left[unsold]),
        price=np.insert(sales.price, after, np.inf),
        lots={
            "market": _each(batch, markets.lot_offsets),
            "item": batch.lots,
            "quality": markets.lot_qualities.tolist(),
        },
        lot_notes=lot_notes(batch, markets.reserves if reserved else None, Units()),
        buyers={
            "market": _each(batch, markets.buyer_offsets),
            "buyer": batch.buyers,
            "value": markets.values.tolist(),
            "demand": markets.demands.tolist(),
        },
        payments=payments,
        utilities=markets.values * quality - payments,
        buyer_notes=own_columns(batch, "buyers"),
        copy_names=None if by_lot else lambda: batch.items,
    )


def _markets(batch: NamedBatch, solutions: BatchSolution) -> Columns:
    blanks = [None] * len(batch.errors)
    return {
        "market": [*(batch.markets.names or ()), *batch.errors],
        "revenue": [*tables.finite(solutions.revenues), *blanks],
        "upper_bound": [*tables.finite(solutions.upper_bounds), *blanks],
        "gap": solutions.gaps.tolist() + blanks,
        "status": np.where(solutions.solved, solutions.statuses, "unsolved").tolist()
        + ["error"] * len(blanks),
        "error": [None] * len(solutions) + list(batch.errors.values()),
    }
