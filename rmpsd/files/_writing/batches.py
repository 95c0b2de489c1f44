"""The solutions of a batch as tables."""

from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._model import tables
from rmpsd._model.batch import BatchSolution
from rmpsd._model.solution import relative_gap
from rmpsd._model.tables import Columns
from rmpsd.files._markets.batches import NamedBatch
from rmpsd.files._stored import VERSION, records
from rmpsd.files._writing import formats
from rmpsd.files._writing.atomic import replacing

TABLES = ("items", "buyers", "markets")


def write_batch(batch: NamedBatch, solutions: BatchSolution, path: Any, table: str = "items") -> None:
    """Write the solutions of a batch. XLSX and JSON hold all tables: `items`, `buyers` and `markets`."""
    if table not in TABLES:
        raise InputError(f"table must be 'items', 'buyers' or 'markets', not {table!r}")
    if not isinstance(batch, NamedBatch) or getattr(solutions, "markets", None) is not batch.markets:
        raise InputError("solutions must be what `solve_many` returned for `batch.markets`")
    form = formats.format_of(path)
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
        formats.dump_json(head | {name: records(columns) for name, columns in sheets.items()}, file)
        return
    if "buyers" in sheets:
        sheets["buyers"] = formats.with_joined_bundles(sheets["buyers"])
    formats.dump(sheets, file, form, mark)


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
