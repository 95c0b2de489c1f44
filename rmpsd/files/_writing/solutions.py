"""Outcomes to files."""

from collections.abc import Iterable
from typing import IO, Any, Literal

from rmpsd._base.errors import InputError
from rmpsd._model import validate
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.tables import Columns
from rmpsd._model.units import units_of
from rmpsd._report import lots, summary
from rmpsd.files._writing import document, overview, reading, workbook
from rmpsd.files._writing.atomic import replacing
from rmpsd.files._writing.formats import Progress, dump, dump_json, format_of
from rmpsd.files._writing.ledger import Ledger, lot_notes, require_room_for_copies


def write_solution(
    outcome: Outcome,
    path: Any,
    table: Literal["items", "buyers"] = "items",
    *,
    by_lot: bool = False,
    by: str | Iterable[str] = (),
    progress: Progress | None = None,
) -> None:
    """Write an outcome in the format that the suffix of `path` names.

    The user's own columns are written too, if the market was read with `carry`.

    Args:
        outcome: A `Solution`, or any other `Outcome`.
        path: Ends in `.csv`, `.tsv`, `.parquet`, `.xlsx` or `.json`.
        table: Which table CSV, TSV and Parquet hold. XLSX and JSON hold both.
        by_lot: Write a row for each lot and buyer, with a `quantity`, in place of one for each copy.
            With sizes it is always so.
        by: Headings of carried columns of the items, by which a workbook adds up the sales.
        progress: Called now and then with the rows written and the number of all.
    """
    require_outcome(outcome)
    if table not in ("items", "buyers"):
        raise InputError(f"table must be 'items' or 'buyers', not {table!r}")
    form, by_lot = format_of(path), validate.flag("by_lot", by_lot)
    groups = reading.grouping(outcome.market, by)
    with replacing(path, outcome.market._sources) as file:
        dump_solution(outcome, file, form, table, by_lot, progress=progress, groups=groups)


def dump_solution(
    outcome: Outcome,
    file: IO[bytes],
    form: str,
    table: str,
    by_lot: bool,
    mark: bool = True,
    progress: Progress | None = None,
    groups: Columns | None = None,
) -> None:
    market, by_lot = outcome.market, by_lot or outcome.market.has_sizes
    require_room(market, form, by_lot)
    if form == "json":
        dump_json(document.document(outcome, by_lot) | reading.entry(market), file)
        return
    ledger, page = Ledger.of_outcome(outcome, by_lot, for_people=True), None
    if form == "xlsx":
        facts = document.facts(outcome) | {"format_version": document.version(market, by_lot)}
        sheets = {
            "items": ledger.items_table(),
            "buyers": ledger.buyers_table(as_text=True),
            "summary": {key: [fact] for key, fact in facts.items()},
        }
        if market.has_counts:
            listed = lots.table(outcome)
            reserves = market.reserves if market.has_reserves else None
            sheets["lots"] = listed | lot_notes(market, reserves, units_of(market), listed)
        if groups:
            names, sums = lots.grouped(outcome, groups)
            sheets["groups"] = {
                f"own {name}" if name in sums else name: cells for name, cells in names.items()
            } | sums
        page = summary.of_outcome(outcome, overview.ROWS_SHOWN, reading.facts(market, stored=True), groups)
    else:
        sheets = {table: ledger.items_table() if table == "items" else ledger.buyers_table(as_text=True)}
    dump(sheets, file, form, mark, page, progress)


def require_room(market: AnyMarket, form: str, by_lot: bool) -> None:
    """Refuses what the market alone shows to be too large, so that it can be asked before solving."""
    if not (by_lot or market.has_sizes):
        require_room_for_copies(market.n_items, market.n_lots, form)
    if form == "json":
        document.require_room_for_valuations(market, by_lot)
    if form == "xlsx":
        workbook.require_room("buyers", market.n_buyers)
        workbook.require_room("items", market.n_lots)
