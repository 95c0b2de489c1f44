"""Each buyer's best bundle at given prices, within its limits."""

from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.types import Floats, Ints, Pairs
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import AnyMarket


class Bundles(NamedTuple):
    """A bundle may be a loss. A buyer who finds no full one has no entry, and a utility of 0."""

    starts: Ints
    """Where each buyer's entries begin, and where the last ones end."""
    block: Ints
    """For each entry, a position among the prices."""
    quantity: Ints
    utilities: Floats


def best_bundles(
    kernels: Kernels,
    market: AnyMarket,
    prices: Floats,
    copies: Ints,
    lots: Ints | None = None,
    *,
    buyers: Ints | None = None,
    demands: Ints | None = None,
    relaxed: bool = False,
) -> Bundles:
    """There are `copies` on offer at each price: of each lot, or of each of `lots`, which do not fall.

    By default all buyers choose, and `demands`, which has an entry for each who does, are their own.
    """
    buyers = np.arange(market.n_buyers, dtype=np.int64) if buyers is None else buyers
    demands = market.demands[buyers] if demands is None else demands
    asked = market._worth_pairs(), market._limit_pairs(), buyers, demands
    if lots is None or not market.has_limits:
        return Bundles(*kernels.envy.best_bundles(*asked, prices, relaxed, copies, lots))
    order = np.lexsort((prices, lots))
    found = Bundles(*kernels.envy.best_bundles(*asked, prices[order], relaxed, copies[order], lots))
    return found._replace(block=order[found.block])


def favourite(kernels: Kernels, market: AnyMarket, buyer: int, blocks: Blocks, relaxed: bool) -> Blocks:
    """One buyer's best bundle among these blocks, gain or loss. Empty if it finds no full one."""
    buyers = np.array([buyer], np.int64)
    best = best_bundles(
        kernels, market, blocks.price, blocks.quantity, blocks.lot, buyers=buyers, relaxed=relaxed
    )
    order = best.block.argsort()
    return blocks.take(best.block[order], best.quantity[order])


def best_copies(kernels: Kernels, scores: Floats, copies: Ints, wanted: int) -> tuple[Ints, Ints]:
    """The `wanted` copies of the highest score, or none if there are fewer: their entries and quantities."""
    row, asked = Pairs((1, len(scores)), scores[None]), np.array([[0], [wanted]], np.int64)
    return kernels.envy.best_bundles(row, None, asked[0], asked[1], np.zeros(len(scores)), False, copies)[1:3]


def within_limits(market: AnyMarket, buyer: int, lots: Ints, prices: Floats, copies: Ints) -> Ints:
    """How many copies of each block a buyer can choose from: the cheapest of each lot, up to its limit."""
    if not market.has_limits:
        return copies
    order = np.lexsort((prices, lots))
    before = np.cumsum(copies[order]) - copies[order]
    cheaper = np.empty_like(before)
    cheaper[order] = before - before[np.searchsorted(lots[order], lots[order])]
    return np.clip(market.lot_limits(buyer, lots) - cheaper, 0, copies)


def can_fill(kernels: Kernels, market: AnyMarket, buyers: Ints, copies: Ints) -> Ints:
    """Those of `buyers` who find a full bundle among so many copies of each lot."""
    buyers = buyers.compress(market.demands[buyers] <= copies.sum())
    if not market.has_limits:
        return buyers
    starts = best_bundles(kernels, market, np.zeros(market.n_lots), copies, buyers=buyers).starts
    return buyers.compress(np.diff(starts) > 0)
