"""Each buyer's best bundle at given prices, within its limits."""

from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.form import Form, Table
from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd._model.blocks import Blocks, cheapest_first
from rmpsd._model.market import AnyMarket


class Bundles(NamedTuple):
    """A bundle may be a loss. A buyer who finds no full one has no entry, and a utility of 0."""

    starts: Ints
    """Where each buyer's entries begin, and where the last ones end."""
    block: Ints
    """For each entry, its lot."""
    quantity: Ints
    """In copies."""
    utilities: Floats


def best_bundles(
    kernels: Kernels,
    market: AnyMarket,
    prices: Floats,
    copies: Ints,
    *,
    buyers: Ints | None = None,
    demands: Ints | None = None,
    relaxed: bool = False,
) -> Bundles:
    """There are `copies` of each lot on offer at its price.

    By default all buyers choose, and `demands`, which has an entry for each who does, are their own.
    """
    form = market._form if buyers is None else market._form.of_buyers(buyers)
    form = form if demands is None else form._replace(demands=demands)
    return Bundles(*kernels.envy.best_bundles(form, prices, relaxed, copies, market._lot_numbers))


def favourite(kernels: Kernels, form: Form, buyer: int, blocks: Blocks, relaxed: bool) -> Blocks:
    """One buyer's best bundle among these blocks, gain or loss. Empty if it finds no full one."""
    blocks = blocks.take(np.flatnonzero(blocks.price < np.inf))
    shelf = blocks.take(cheapest_first(blocks.lot, blocks.price))
    _, chosen, quantity, _ = kernels.envy.best_bundles(
        form.of_buyers(np.array([buyer])), shelf.price, relaxed, shelf.quantity, shelf.lot
    )
    of_lot = totals(shelf.lot[chosen], quantity, len(form.counts))
    blocks = blocks.take(np.flatnonzero(of_lot[blocks.lot]))
    taken = cheapest(blocks.lot, blocks.price, blocks.quantity, of_lot[blocks.lot])
    return blocks.take(taken > 0, taken[taken > 0])


def best_copies(kernels: Kernels, scores: Floats, copies: Ints, wanted: int) -> tuple[Ints, Ints]:
    """The `wanted` copies of the highest score, or none if there are fewer: their entries and quantities."""
    row, demand, size = np.array([[0], [wanted], [1]], np.int64)
    free = np.zeros(len(scores))
    form = Form(Table(row, scores[None]), np.ones(1), demand, size, copies, free)
    return kernels.envy.best_bundles(form, free, False, copies, np.arange(len(scores)))[1:3]


def within_limits(market: AnyMarket, buyer: int, lots: Ints, prices: Floats, copies: Ints) -> Ints:
    """How many copies of each block a buyer can choose from: the cheapest whole items, up to its limits."""
    if market._unconstrained:
        return copies
    size = market.sizes[buyer]
    items = np.minimum(market.lot_limits(buyer, lots), totals(lots, copies, market.n_lots)[lots] // size)
    return cheapest(lots, prices, copies, items * size)


def cheapest(lots: Ints, prices: Floats, copies: Ints, most: Ints) -> Ints:
    """The copies of each block that are among the `most` cheapest of its lot. The lots do not fall."""
    order = cheapest_first(lots, prices)
    before = np.cumsum(copies[order]) - copies[order]
    cheaper = np.empty_like(before)
    cheaper[order] = before - before[np.searchsorted(lots, lots)]
    return np.clip(most - cheaper, 0, copies)


def can_fill(kernels: Kernels, market: AnyMarket, buyers: Ints, copies: Ints) -> Ints:
    """Those of `buyers` who find a full bundle among so many copies of each lot."""
    buyers = buyers.compress(market.demands[buyers] * market.sizes[buyers] <= copies.sum())
    asked = np.flatnonzero(market._constrained[buyers])
    form, fills = market._form.of_buyers(buyers[asked]), np.zeros(len(asked), bool)
    if form.limits is None or (form.limits.starts is None and len(form.limits.cells) == 1):
        for size in np.unique(form.sizes):  # the limits are the same for all, so no row need be read
            items = np.minimum(copies // size, form.limits.cells[0] if form.limits else np.inf).astype(
                np.int64
            )
            to_be_had = form.eligible.totals(items) if form.eligible else items.sum()
            fills |= (form.sizes == size) & (form.demands <= to_be_had)
    else:  # where every copy is alike, a buyer takes the first that it may, and compares no more
        form, free = form._replace(values=np.zeros(len(asked))), np.zeros(market.n_lots)
        fills = np.diff(kernels.envy.best_bundles(form, free, False, copies, market._lot_numbers)[0]) > 0
    return np.delete(buyers, asked[~fills])
