"""The steps between finding a table and reading its cells, which are the same on a cluster."""

from collections.abc import Container
from functools import partial

import numpy as np

from rmpsd._base.threads import side_by_side
from rmpsd.files._tables import decimals, screening, sums, unused
from rmpsd.files._tables.table import Ask, Settled, Table

_TWO_CORES = 50_000  # rows from which a thread for the names pays


def prepare(table: Table, ask: Ask | None = None, known: Container[str] = ()) -> None:
    """With `ask`, the table has only its header, and its pieces are elsewhere. `known` names are no sums."""
    ask = ask or (lambda question: [question(table)])

    def numbers() -> None:
        screening.settle_dates(table, ask)
        screening.screen(table)
        decimals.settle(table, ask)
        for at in table.numeric:
            table.numbers(at)

    if table.size >= _TWO_CORES and table.layout.key in table.roles:
        side_by_side(partial(_search_names, table), numbers)
    else:
        numbers()
    if table.layout.kind in ("matrix", "valuations"):
        unused.buyers_named_like_stock(table)
    sums.settle(table, ask, known)
    sums.drop(table)
    unused.around(table)
    unused.columns(table, ask)


def _search_names(table: Table) -> object:
    """The table keeps what is found, for when it is asked for."""
    columns = table.roles[table.layout.key]
    table.names(table.layout.key)
    return side_by_side(
        lambda: [sums.mentions(table, at) for at in columns],
        lambda: table.layout.kind in ("buyers", "items", "matrix") and table.may_repeat,
    )


def catch_up(piece: Table, settled: Settled) -> None:
    """Takes a piece as far as its table has come."""
    piece.settled = settled
    screening.screen(piece)
    sums.drop(piece)


def drop_empty_orders(table: Table) -> None:
    """A buyer who wants no item takes none and envies nobody."""
    if "demand" in table.roles and not table.numbers(at := table.column("demand")).min(initial=1) > 0:
        idle = (table.numbers(at) == 0) | (table.numerals(at).blank & (table.options.empty == "zero"))
        for fault in table.faults:  # the 0 may be one
            idle[fault.rows] = False
        table.leave_out(np.flatnonzero(idle), "orders for no items")
