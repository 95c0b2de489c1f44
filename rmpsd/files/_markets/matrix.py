"""A table with a row for each buyer and a column for each item to an unrelated market."""

import re
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats
from rmpsd._base.wording import listed
from rmpsd._model.market import AnyMarket, UnrelatedMarket
from rmpsd.files._formats import arrow
from rmpsd.files._markets import listing
from rmpsd.files._markets.listing import Listing
from rmpsd.files._markets.opening import Read
from rmpsd.files._options import column_hint, hint
from rmpsd.files._questions import Question
from rmpsd.files._tables import numerals, screening, sums, unused, words
from rmpsd.files._tables.layout import LITERAL, plain, turned_off
from rmpsd.files._tables.names import Names
from rmpsd.files._tables.sums import Label
from rmpsd.files._tables.table import Table

_UNNAMED = re.compile(r"|unnamed: \d+(\.\d+)?|index level \d+")
_FEW_ITEMS = 3  # among more, a word such as `rate` in a name says little
_AS_ITEM = {"matrix": True}


def read(table: Table, items: Table | None) -> Read:
    _choose_columns(table)
    lots = None if items is None else _stock(table, items)
    if not table.item_columns:
        raise InputError(f"{table.place} has neither a column 'value' nor a column of valuations for an item")
    if not table.options.matrix and LITERAL not in table.roles:
        _question_headings(table, alone=items is None)
    bids = listing.of_one_market(table)
    columns = {at: table.amounts(at)[table.kept] for at in table.item_columns}
    if table.options.totals != "keep" and LITERAL not in table.roles:
        _drop_sums(table, columns)
    valuations, names = np.column_stack([columns[at] for at in table.item_columns]), _item_names(table)
    valuations /= table.options._divisor
    stock = _in_order_of(names, table, items, lots) if items and lots else Listing(np.arange(0), {})
    given = valuations, bids.numbers["demand"], bids.packed, names
    sides = [(items, stock)] if items else []
    market = listing.made(lambda: UnrelatedMarket(*given, **stock.stock), table.place, *sides)
    return Read(market, bids, stock)


def _choose_columns(table: Table) -> None:
    """Every column without a role is an item, unless it is empty, has only words, or is a frame's index."""
    ruled = unused.of_rules(table)
    others = [at for at in table.unused if table.headings[at] or not arrow.is_empty(table.texts(at)).all()]
    others = [at for at in others if not table.is_dismissed(at) and at not in ruled]
    start, header = min(others + table.used), table.header
    index = [
        at
        for at in others
        if at in header.frame_index
        or (_UNNAMED.fullmatch(plain(table.headings[at])) and (table.headings[at] or at == start))
    ]
    if "buyer" not in table.roles and not turned_off("buyer", table.options):
        named = tuple(at for at in index if table.headings[at] and at in header.frame_index)
        if index:
            table.roles["buyer"] = named or (index[-1],)
        elif start in others and header.transposed and table.numerals(start).void.any():
            table.roles["buyer"], index = (start,), [start]  # the corner is the heading of the items
        elif start in others:  # numbered buyers would pass for the valuations of an item
            raise Question(
                f"{table.place}, column {start + 1}: {table.headings[start]!r} may name the buyers or be an "
                "item of a matrix. If this is a list of bids, give a table of items and "
                f"{column_hint('value')}. Otherwise",
                {"columns": {"buyer": table.headings[start]}},
                {"columns": {"buyer": "none"}},
            )
    consulted = {} if table.options.matrix else screening.conditions_of(table)
    table.item_columns = [
        at for at in others if at not in index and at not in consulted and not _holds_words(table, at)
    ]
    struck = {at for row, at in header.markup.marks.get("struck", ()) if row == header.number - 1}
    for option, look, columns in (
        ("hidden", "hidden", header.markup.hidden_columns),
        ("struck", "struck-out", struck),
    ):
        for at in sorted(columns.intersection(table.item_columns)):
            if (choice := getattr(table.options, option)) is None:
                cause = f"{table.place}: the column {table.headings[at]!r} is {look.replace('-', ' ')}"
                raise Question(cause, {option: "skip"}, {option: "keep"})
            if choice == "skip":
                table.leave_out_column(at, f"{look} columns")


def _holds_words(table: Table, at: int) -> bool:
    """Whether it has text, and nothing that could be a number gone wrong."""
    if table.options.matrix or not table.size or not table.numerals(at).void.all():
        return False
    texts = table.texts(at).unique()
    return not len(arrow.matching(texts, r"\d|^[#=]")) and not all(
        map(numerals.is_missing, texts.to_pylist())
    )


def _question_headings(table: Table, alone: bool) -> None:
    """A matrix sells every column, so one that tells of the buyers would be sold too."""
    headings = [table.headings[at] for at in table.item_columns]
    demand = table.column("demand")
    lonely = len(headings) == 1 and (table.item_columns[0] < demand or (table.numbers(demand) > 1).any())
    for heading in headings:
        if alone and (lonely or (len(headings) <= _FEW_ITEMS and words.meaning(heading) == "bid")):
            raise Question(
                f"{table.place} may be a list of bids, which needs a table of items and "
                f"{column_hint('value', repr(heading))}. If it is a matrix, and {heading!r} an item",
                _AS_ITEM,
            )
        if (meaning := words.sole_meaning(heading)) not in (None, "item", "audience"):
            uses = [{"columns": {"limit": heading}}] * (meaning == "limit" and "limit" not in table.roles)
            uses += [{"columns": {"size": heading}}] * (meaning == "length" and "size" not in table.roles)
            what = unused.CALLED.get(meaning or "", "something about the buyers")
            cause = f"{table.place}: the column {heading!r} of the matrix may hold {what}, or be an item"
            raise Question(cause, *uses, {"ignore": [heading]}, _AS_ITEM)


def _drop_sums(table: Table, columns: dict[int, Floats]) -> None:
    """As for rows: a column is a sum by its label, or if it is the last and adds up the others."""
    group: list[Floats] = []
    parts: list[Floats] = []
    last = table.item_columns[-1]
    for at, numbers in columns.items():
        label = sums.label_of(heading := table.headings[at])
        least = sums.LEAST_PARTS if label == Label.NONE else 1 if label == Label.TOTAL else 2
        later = (columns[other] for other in columns if other > at)
        runs = [group, parts, list(later)] if label or at == last else []
        borne_out = any(len(run) >= least and _adds_up(numbers, run, label) for run in runs)
        if label != Label.TOTAL and not borne_out:
            group.append(numbers)
            parts.append(numbers)
        elif table.options.totals is None:
            cause = f"{table.place}, column {at + 1}: {heading!r} may be a sum or an item"
            raise Question(cause, {"totals": "skip"}, {"totals": "keep"})
        elif not borne_out:
            cause = f"{table.place}, column {at + 1}: {heading!r} is not the sum of the columns that are kept"
            raise Question(cause, {"ignore": [heading]}, {"totals": "keep"})
        else:
            table.leave_out_column(at, "columns of sums")
            group = []


def _adds_up(numbers: Floats, parts: list[Floats], label: Label) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        wholes = [np.sum(parts, axis=0), *[np.mean(parts, axis=0)] * (label == Label.AVERAGE)]
        return bool(numbers.any()) and any(np.allclose(numbers, one, sums.ROUNDING, 0) for one in wholes)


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


def _stock(matrix: Table, items: Table) -> Listing:
    """An item that its own table leaves out is no column of the matrix either."""
    lots, order = listing.of_one_market(items, numbering=False), items.options.dates
    headings = [matrix.headings[at] for at in matrix.item_columns]
    kept, gone = (
        Names(names, order=order).find_all(headings, matrix.place)
        for names in (lots.texts, items.names_left_out("item"))
    )
    for at in np.array(matrix.item_columns, np.int64)[(gone >= 0) & (kept < 0)].tolist():
        matrix.leave_out_column(at, "columns of items that are left out")
    return lots


def _in_order_of(names: list[str], matrix: Table, items: Table, lots: Listing) -> Listing:
    """The table of items must list exactly the columns of the matrix, but for those that are left out."""
    texts = lots.texts
    found = Names(texts, order=items.options.dates).find_all(names, matrix.place)
    if absent := [name for name, at in zip(names, found, strict=True) if at < 0]:
        raise InputError(
            f"{items.place} has no row for the {listed('item', absent)} of the matrix {matrix.place}"
        )
    if len(set(found.tolist())) < len(names):
        raise InputError(f"{items.place} has one row for two columns of the matrix {matrix.place}")
    gone = Names(matrix.names_left_out("item"), order=items.options.dates)
    if extra := [texts[at] for at in np.setdiff1d(np.arange(len(texts)), found) if texts[at] not in gone]:
        raise InputError(
            f"the matrix {matrix.place} has no column for the {listed('item', extra)} of {items.place}"
        )
    return lots.take(found)


def from_arguments(document: Any, place: str) -> AnyMarket:
    """The arguments of `UnrelatedMarket` by name. As in a table, the names are text."""
    stock = {key: document.get(key) for key in ("counts", "reserves")}
    try:
        valuations = (
            document["valuations"]
            if len(document["valuations"])
            else np.empty((0, len(document.get("items") or ())))
        )
        given = UnrelatedMarket(valuations, *map(document.get, ("demands", "buyers", "items")), **stock)
        buyers, lots = given.buyers or range(given.n_buyers), given.lots or range(given.n_lots)
        return UnrelatedMarket(given.lot_valuations, given.demands, map(str, buyers), map(str, lots), **stock)
    except (InputError, TypeError) as error:
        raise InputError(f"{place}: {error}") from None
