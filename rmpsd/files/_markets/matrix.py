"""A table with a row for each buyer and a column for each item to an unrelated market."""

import re
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import counted, listed
from rmpsd._model.market import AnyMarket, UnrelatedMarket
from rmpsd.files._formats.cells import cells_at, filled, listed_cells
from rmpsd.files._markets import leftovers, listing, related
from rmpsd.files._markets.limits import Stated
from rmpsd.files._markets.opening import Read
from rmpsd.files._options import column_hint, hint
from rmpsd.files._tables import screening, settling
from rmpsd.files._tables.labels import Label, label_of
from rmpsd.files._tables.layout import plain, turned_off
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.sums import ROUNDING
from rmpsd.files._tables.table import Table

_AS_MATRIX = "--matrix (matrix= in Python)"
_UNNAMED = re.compile(r"|unnamed: \d+(\.\d+)?|index level \d+")
_NUMBERING = re.compile(r"index|level \d+|#|(row|buyer)? ?(id|nr|no\.?|number)?")
_OF_A_BID = re.compile(
    r"\b(bids?|e?cpm|cpp|cpc|wtp|willingness|budget|offer|amount|price|rate|values?|valuation)\b"
)
_FEW_ITEMS = 5


def read(table: Table, items: Table | None) -> Read:
    _choose_columns(table)
    lots = None if items is None else _stock(table, items)
    try:
        settling.prepare(table)
        listing.require_one_market(table)
        _drop_numbering(table)
        columns = {at: table.amounts(at) for at in table.item_columns}
        _drop_sums(table, columns)
        bids = listing.read(table)
    except InputError as error:
        if items is None and _names_bids(table):
            raise InputError(f"{error}. {_doubt(table)}") from None
        raise InputError(". ".join([str(error), *leftovers.rows(table)])) from None
    if table.options.repeats:
        listing.number_repeats(bids)
    if not table.item_columns:
        raise InputError(f"{table.place} has neither a column 'value' nor a column of valuations for an item")
    assert bids.quantities is not None
    if items is None and (_names_bids(table) or _is_too_narrow(table, bids.quantities)):
        table.notices.append(f"{_doubt(table)}, and otherwise confirm it with {_AS_MATRIX}")
    table.notices += [*leftovers.sold(table), *leftovers.rows(table), *_unlabelled_sums(table, columns)]
    table.notices += leftovers.outliers(table, columns)
    valuations = np.column_stack([columns[at] for at in table.item_columns])[table.kept]
    names, sides = _item_names(table), [(table, bids)]
    stock: dict[str, Any] = {}
    carried = {"buyers": bids.carried}
    if items is not None and lots is not None:
        lots = _in_order_of(names, table, items, lots)
        stock, carried["items"] = {"counts": lots.quantities, "reserves": lots.reserves}, lots.carried
        sides.append((items, lots))
    market = related.made(
        lambda: UnrelatedMarket(valuations, bids.quantities, bids.names, names, **stock), *sides
    )
    return Read(market, carried, Stated(bids.limits, None if lots is None else lots.limits))


def _choose_columns(table: Table) -> None:
    """Every column without a role is an item, unless it is empty, hidden, or the index of a data frame."""
    others = [at for at in table.ignored if table.headings[at] or any(map(filled, _cells(table, at)))]
    start = min(others + table.used)
    index = [
        at
        for at in others
        if at in table.header.index_columns
        or (_UNNAMED.fullmatch(plain(table.headings[at])) and (table.headings[at] or at == start))
    ]
    if "buyer" not in table.roles and not turned_off("buyer", table.options):
        if index:
            table.roles["buyer"] = tuple(
                at for at in index if table.headings[at] and at in table.header.index_columns
            ) or (index[-1],)
        elif (
            start in others and table.header.transposed and _holds_names(table, start)
        ):  # the corner is the heading of the items
            table.roles["buyer"], index = (start,), [start]
        elif start in others:  # numbered buyers would pass for the valuations of an item
            raise InputError(
                f"{table.place}, column {start + 1}: {table.headings[start]!r} may name the buyers or be an "
                f"item. Use {column_hint('buyer')}, or put 'demand' first. "
                f"If this is a list of bids and no matrix, give a table of items and {column_hint('value')}"
            )
    named = table.options.carry is not True  # to carry all that are left over leaves the items alone
    table.item_columns = [at for at in others if at not in index and not (named and table.carries(at))]
    chosen_by = {} if table.options.matrix else screening.conditions_of(table)
    for at in list(table.item_columns):
        if at in chosen_by:
            table.item_columns.remove(at)
        elif at in table.header.hidden and table.options.hidden == "skip":
            table.leave_out_column(at, "hidden columns")
        elif at in table.header.struck and table.options.struck == "skip":
            table.leave_out_column(at, "struck-out columns")
        elif _holds_words(table, at):
            table.item_columns.remove(at)
            if not turned_off(plain(table.headings[at]), table.options):
                table.notices.append(
                    f"{table.place}: the column {table.headings[at]!r} has only words, so it is no item"
                )


def _holds_words(table: Table, column: int) -> bool:
    """Whether it has text and nothing that could be a number gone wrong."""
    read = table.numerals[column]
    if table.options.matrix or not len(read.words) or len(read.words) + read.blank.sum() < table.size:
        return False
    cells = cells_at(table.body.columns[column], read.words)
    return all(isinstance(cell, str) and not re.search(r"\d|^#", cell) for cell in cells)


def _holds_names(table: Table, column: int) -> bool:
    return len(table.numerals[column].words) > 0


def _cells(table: Table, column: int) -> list[Any]:
    return listed_cells(table.body.columns[column])


def _drop_numbering(table: Table) -> None:
    """Such as what `reset_index` leaves, in front of the buyers' own columns."""
    before = min(table.roles.get("buyer", table.roles["demand"]))
    for at in [] if table.options.matrix else list(table.item_columns):
        if table.headings[at] and _NUMBERING.fullmatch(plain(table.headings[at])):
            numbers = table.numerals[at].point[table.kept]
            if not (numbers == np.floor(numbers)).all() or len(np.unique(numbers)) < len(numbers):
                continue
            if at < before:
                table.leave_out_column(at, "columns that number the rows")
            table.notices.append(
                f"{table.place}: the column {table.headings[at]!r} seems to number the rows, and was "
                f"{'left out' if at < before else 'read as an item'}. If it is an item, use {_AS_MATRIX}"
            )


def _drop_sums(table: Table, columns: dict[int, Floats]) -> None:
    labelled = {at: label for at in table.item_columns if (label := label_of(table.headings[at]))}
    if table.options.totals == "keep" or not labelled:
        return
    group: list[Floats] = []
    parts = [columns[at][table.kept] for at in table.item_columns if at not in labelled]
    for at in list(table.item_columns):
        numbers = columns[at][table.kept]
        if labelled.get(at) != Label.PLAIN and not (
            at in labelled and any(_adds_up(numbers, some, labelled[at]) for some in (group, parts))
        ):
            group.append(numbers)
        elif table.options.totals == "skip":
            table.leave_out_column(at, "columns of sums")
            group = []
        else:
            raise InputError(
                f"{table.place}, column {at + 1}: {table.headings[at]!r} may be a sum or an item: "
                f"use {hint('totals', 'skip', 'keep')}"
            )


def _unlabelled_sums(table: Table, columns: dict[int, Floats]) -> list[str]:
    """Where buyers agree on the items, one is the sum of two others in every row or in none."""
    if table.options.totals == "keep" or len(table.item_columns) < 3 or not table.kept.any():
        return []
    first = int(table.kept.argmax())
    whole = sum(float(columns[at][first]) for at in table.item_columns)
    for at in table.item_columns[-1], table.item_columns[0]:
        numbers = columns[at][table.kept]
        if abs(whole - 2 * float(numbers[0])) > ROUNDING * whole:  # the first row mostly settles it
            continue
        parts = [columns[other][table.kept] for other in table.item_columns if other != at]
        if _adds_up(numbers, parts, Label.PLAIN) and (
            len(parts) > 2 or not np.allclose(parts[0] * numbers.max(), numbers * parts[0].max())
        ):
            return [
                f"{table.place}: the column {table.headings[at]!r} is the sum of the others, and was sold as "
                f"an item. Leave it out with --carry NAME, or confirm it with {hint('totals', 'keep')}"
            ]
    return []


def _adds_up(numbers: Floats, parts: list[Floats], label: Label) -> bool:
    if len(parts) < (1 if label == Label.TRAILING else 2) or not numbers.any():
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        whole = np.mean(parts, axis=0) if label == Label.AVERAGE else np.sum(parts, axis=0)
        return bool(np.allclose(numbers, whole, rtol=ROUNDING, atol=0))


def _item_names(table: Table) -> list[str]:
    names: dict[str, None] = {}
    for at in table.item_columns:
        if not (name := table.headings[at]) or name in names:
            raise InputError(
                f"{table.place}, column {at + 1}: each item needs a heading of its own, and this one "
                f"has {name!r}. If the header has two rows, use {hint('header_row', 'FIRST-LAST')}"
            )
        names[name] = None
    return list(names)


def _names_bids(table: Table) -> bool:
    headings = [plain(table.headings[at]) for at in table.item_columns]
    suspect = [heading for heading in headings if _OF_A_BID.search(heading)]
    if len(headings) > _FEW_ITEMS:  # among many items, a word in a name says little
        suspect = list(filter(_OF_A_BID.fullmatch, suspect))
    return not table.options.matrix and (bool(suspect) or "value" in table.options.columns)


def _is_too_narrow(table: Table, demands: Ints) -> bool:
    """In a bid list, the demands are for items that are elsewhere."""
    n_items = len(table.item_columns)
    if table.options.matrix or n_items > _FEW_ITEMS:
        return False
    if n_items == 1:
        return table.item_columns[0] < table.column("demand") or bool((demands > 1).any())
    return bool(2 * np.count_nonzero(demands > n_items) > len(demands))


def _doubt(table: Table) -> str:
    names = [table.headings[at] for at in table.item_columns]
    return (
        f"{table.place} was read as a matrix of valuations for {counted(len(names), 'item')}, with the "
        f"{listed('column', names)}. If it is a list of bids, give a table of items and "
        f"{column_hint('value')}"
    )


def _stock(matrix: Table, items: Table) -> listing.Listing:
    """An item that its own table leaves out is no column of the matrix either."""
    lots, _ = related.listed(items)
    lots.names = list(map(items.texts("item").__getitem__, lots.rows.tolist()))
    for _, fault in listing.repeats(lots, listing.Origin.of(items), advise=False):
        raise InputError(fault)
    kept, gone = Names(lots.names), Names(list(set(items.names_left_out("item")) - {""}))
    for at in list(matrix.item_columns):
        if matrix.headings[at] in gone and matrix.headings[at] not in kept:
            matrix.leave_out_column(at, "columns of items that are left out")
    return lots


def _in_order_of(names: list[str], matrix: Table, items: Table, lots: listing.Listing) -> listing.Listing:
    """The table of items must list exactly the columns of the matrix, but for those that are left out."""
    found = list(map(Names(lots.names).find, names))
    if absent := [name for name, at in zip(names, found, strict=True) if at < 0]:
        raise InputError(
            f"{items.place} has no row for the {listed('item', absent)} of the matrix {matrix.place}"
        )
    gone = Names(matrix.names_left_out("item"))
    unused = sorted(set(range(len(lots.names))).difference(found))
    if extra := [lots.names[at] for at in unused if lots.names[at] not in gone]:
        raise InputError(
            f"the matrix {matrix.place} has no column for the {listed('item', extra)} of {items.place}"
        )
    lots.names = None
    return lots.take(np.array(found, np.int64))


def from_arguments(document: Any, place: str) -> AnyMarket:
    """The arguments of `UnrelatedMarket` by name. As in a table, the names are text."""
    stock = {key: document.get(key) for key in ("counts", "reserves")}
    try:
        valuations = document["valuations"] or np.empty((0, len(document.get("items") or ())))
        given = UnrelatedMarket(valuations, *map(document.get, ("demands", "buyers", "items")), **stock)
        buyers, lots = given.buyers or range(given.n_buyers), given.lots or range(given.n_lots)
        return UnrelatedMarket(given.lot_valuations, given.demands, map(str, buyers), map(str, lots), **stock)
    except (InputError, TypeError) as error:
        raise InputError(f"{place}: {error}") from None
