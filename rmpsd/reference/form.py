"""The twin of the accessor, which gives a buyer's cells, and of the choice of a best bundle among them."""

import numpy as np

from rmpsd._base.form import Form, Table
from rmpsd._base.types import Floats, Ints


def read(form: Form, buyer: int, whole: bool = False) -> tuple[Ints, Floats, Floats]:
    """The lots of a buyer's cells, the worth of a copy, and its limits. `whole` fills open rows."""
    lots = form.lots_of(buyer, whole)
    limits = _cells(form.limits, buyer, lots) if form.limits else np.full(len(lots), np.inf)
    return lots, form.values[buyer] * _cells(form.qualities, buyer, lots), limits


def _cells(table: Table, buyer: int, lots: Ints) -> Floats:
    row = table.row[buyer]
    if table.starts is None or table.lots is None:
        return np.asarray(table.cells[row].take(lots, mode="clip"))
    listed = slice(table.starts[row], table.starts[row + 1])
    at = np.searchsorted(table.lots[listed], lots)
    return np.where(np.append(table.lots[listed], -1)[at] == lots, np.append(table.cells[listed], 0)[at], 0)


def choose(
    form: Form, buyer: int, prices: Floats, stock: Ints, demand: int, whole: bool = True
) -> tuple[Ints, Floats, Ints]:
    """The lot, the worth of a copy and the items of a buyer's best offers, best first. Maybe too few."""
    lots, worth, limits = read(form, buyer, whole)
    items = np.minimum(limits, stock[lots] // form.sizes[buyer]).astype(np.int64)
    order = np.flatnonzero((items > 0) & (prices[lots] < np.inf))
    order = order[np.argsort((prices[lots] - worth)[order], kind="stable")]
    taken = np.diff(np.minimum(items[order].cumsum(), demand), prepend=0)
    order = order[taken > 0]
    return lots[order], worth[order], taken[taken > 0]
