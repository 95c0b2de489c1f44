"""The steps between finding a table and reading its cells, which are the same on a cluster."""

from collections.abc import Container

import numpy as np

from rmpsd.files._tables import decimals, screening, sums, unused
from rmpsd.files._tables.table import Ask, Settled, Table


def prepare(table: Table, ask: Ask | None = None, known: Container[str] = ()) -> None:
    """With `ask`, the table has only its header, and its pieces are elsewhere. `known` names are no sums."""
    ask = ask or (lambda question: [question(table)])
    screening.settle_dates(table, ask)
    screening.screen(table)
    decimals.settle(table, ask)
    if table.layout.kind in ("matrix", "valuations"):
        unused.buyers_named_like_stock(table)
    sums.settle(table, ask, known)
    sums.drop(table)
    unused.around(table)
    unused.columns(table, ask)


def catch_up(piece: Table, settled: Settled) -> None:
    """Takes a piece as far as its table has come."""
    piece.settled = settled
    screening.screen(piece)
    sums.drop(piece)


def drop_empty_orders(table: Table) -> None:
    """A buyer who wants no item takes none and envies nobody."""
    if "demand" in table.roles:
        at = table.column("demand")
        idle = (table.numbers(at) == 0) | (table.numerals(at).blank & (table.options.empty == "zero"))
        for fault in table.faults:  # the 0 may be one
            idle[fault.rows] = False
        table.leave_out(np.flatnonzero(idle), "orders for no items")
