"""A market of unrelated valuations, and its deals, as dictionaries."""

import math

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd.reference._numbers import Number, plain

# A gain below this share of a value is no gain.
ROUNDING = 1e-13

# For each winner, its quantity of each lot.
Bundles = dict[int, dict[int, int]]


def row_of(cells: Cells, buyer: int) -> dict[int, Number]:
    """The buyer's value for each lot that its row lists."""
    at = slice(cells.starts[buyer], cells.starts[buyer + 1])
    return dict(
        zip(plain(cells.lots if cells.complete else cells.lots[at]), plain(cells.values[at]), strict=True)
    )


def limits_of(cells: Cells, buyer: int, stock: list[int]) -> dict[int, int]:
    """The most of this stock that the buyer may take of each of the same lots, in whole items."""
    lots, limits = row_of(cells, buyer), plain(cells.limits[cells.starts[buyer] : cells.starts[buyer + 1]])
    if not limits:
        return {lot: stock[lot] for lot in lots}
    size = size_of(cells, buyer)
    return {lot: min(limit, stock[lot] // size * size) for lot, limit in zip(lots, limits, strict=True)}


def size_of(cells: Cells, buyer: int) -> int:
    return int(cells.sizes[buyer]) if len(cells.sizes) else 1


def best_copies(scores: dict[int, Number], copies: list[int] | dict[int, int], demand: int) -> dict[int, int]:
    """The quantity of each lot among the best `demand` copies, best first. They may be too few."""
    bundle = {}
    for lot in sorted(scores, key=scores.__getitem__, reverse=True):
        if demand and copies[lot]:
            bundle[lot] = min(copies[lot], demand)
            demand -= bundle[lot]
    return bundle


def bundles_in(deal: Deal) -> Bundles:
    bundles: Bundles = {}
    for buyer, lot, quantity in zip(*map(plain, deal[:3]), strict=True):
        bundles.setdefault(buyer, {})[lot] = quantity
    return bundles


def as_deal(cells: Cells, bundles: Bundles, prices: dict[int, Number] | list[Number]) -> Deal:
    sales = [(buyer, *sale) for buyer in sorted(bundles) for sale in bundles[buyer].items()]
    buyer, lot, quantity = np.array(sales, np.int64).reshape(-1, 3).T.copy()
    posted = np.full(len(cells.counts), math.inf)
    posted[lot] = [max(prices[sold], cells.reserves[sold]) for sold in plain(lot)]
    return Deal(buyer, lot, quantity, posted, float((posted[lot] * quantity).sum()))
