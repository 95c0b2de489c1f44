"""What the solver for unrelated valuations and its kernels hand to each other."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints


class Cells(NamedTuple):
    """The cells that the search works on, as compressed rows: all of a market, or a shortlist.

    Demands and limits count copies.
    """

    starts: Ints
    """Where each buyer's row begins in `values`, and where the last one ends."""
    lots: Ints
    """The lot of each value, ascending in a row. If the rows are complete, they all share one list."""
    values: Floats
    demands: Ints
    counts: Ints
    reserves: Floats
    limits: Ints = np.zeros(0, np.int64)
    """For each value the most copies that its buyer may take, within the demand and the count. Or empty."""
    closed: bool = False
    """Whether a cell that is left out is forbidden, and not merely worth 0."""
    sizes: Ints = np.zeros(0, np.int64)
    """For each buyer the copies of an item, of which its demand and limits are multiples. Or empty."""

    @property
    def complete(self) -> bool:
        return len(self.values) == len(self.demands) * len(self.counts)

    def positions(self) -> tuple[Ints, Ints]:
        """The buyer and the lot of each value."""
        buyers = np.repeat(np.arange(len(self.demands), dtype=np.int64), np.diff(self.starts))
        return buyers, np.tile(self.lots, len(self.demands)) if self.complete else self.lots

    def by_lot(self) -> Ints:
        """The order of incomplete rows' cells by lot. A plain sort is far quicker than `argsort`."""
        bits = len(self.lots).bit_length()
        return np.sort(self.lots << bits | np.arange(len(self.lots))) & ((1 << bits) - 1)

    def transposed(self) -> "Cells":
        """The same cells with a row for each lot. Its demands and counts mean nothing."""
        n_buyers, n_lots = len(self.demands), len(self.counts)
        if self.complete:
            starts, buyers = np.arange(n_lots + 1) * n_buyers, np.arange(n_buyers)
            values = self.values.reshape(n_buyers, -1).T.ravel()
            limits = self.limits.reshape(n_buyers, -1).T.ravel()
        else:
            order = self.by_lot()
            starts = np.append(0, np.cumsum(np.bincount(self.lots, minlength=n_lots)))
            buyers, values = self.positions()[0][order], self.values[order]
            limits = self.limits[order[: len(self.limits)]]
        ones = np.ones(n_lots, np.int64), np.ones(n_buyers, np.int64)
        return Cells(starts, buyers, values, *ones, np.zeros(n_buyers), limits, self.closed)


class Bidding(IntEnum):
    """The rule of an auction."""

    PLAIN = 0
    """No item costs more than it is worth to its owner."""
    OVERPRICING = 1
    """Only a whole bundle must be worth its price."""
    INSISTING = 2
    """Nobody leaves at any price, so the auction finds the assignment of the most welfare."""


class Columns(NamedTuple):
    """A market whose demands are all 1, as the bids for each lot that reach its reserve."""

    starts: Ints
    """Where each lot's bids begin, and where the last ones end."""
    buyers: Ints
    values: Floats
    """Descending within a lot."""
    counts: Ints
    reserves: Floats
    n_buyers: int


class Deal(NamedTuple):
    """An allocation and its prices. The first three have an entry for each sale, in the order of buyers."""

    buyer: Ints
    lot: Ints
    quantity: Ints
    prices: Floats
    """For each lot, `inf` if none of it is sold."""
    revenue: float

    @classmethod
    def empty(cls, prices: Floats) -> "Deal":
        """No sales, and prices to start from."""
        nothing = np.zeros(0, np.int64)
        return cls(nothing, nothing, nothing, prices, 0.0)

    @classmethod
    def unpriced(cls, buyer: Ints, lot: Ints, quantity: Ints, n_lots: int) -> "Deal":
        """From sales in any order. Repeats are added up."""
        keys, sale = np.unique((buyer * n_lots + lot)[quantity > 0], return_inverse=True)
        quantities = totals(sale, quantity[quantity > 0], len(keys))
        return cls(keys // max(n_lots, 1), keys % max(n_lots, 1), quantities, np.full(n_lots, np.inf), 0.0)

    def sold(self) -> Ints:
        """The copies of each lot."""
        return totals(self.lot, self.quantity, len(self.prices))


class Floors(NamedTuple):
    """A trust region. While no utility or price falls below these, most cells cannot tempt anyone."""

    utilities: Floats
    """For each buyer, from one item. A buyer whose floor is above 0 must stay a winner."""
    prices: Floats
    """For each lot, at least its reserve."""


class Cycle(NamedTuple):
    """One heating and cooling of a deal."""

    seed: int
    work: int
    """About the number of cells to read."""
    heat: float
    """The typical loss that a move may cause at first, as a share of the moved buyer's highest value."""
