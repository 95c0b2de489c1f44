"""Which buyers make a related market among themselves, so that their rows need not be read one by one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.types import Floats, Ints
from rmpsd._model.market import AnyMarket

# A related kernel sorts the lots, which costs about as much as reading so many rows.
_FEWEST_SHARING = 48
# The cells that each back end reads in about 20 ms, and what a buyer costs beside its cells.
_CELLS_AT_ONCE, _CELLS_PER_BUYER = {"c": 1 << 22, "python": 1 << 16}, 64


class Split(NamedTuple):
    related: list[tuple[Floats, Ints]]
    """Qualities, and the buyers who share them and are free of limits, rules and sizes."""
    others: Ints


def split(market: AnyMarket) -> Split:
    def build() -> Split:
        table, alone = market._form.qualities, market._constrained.copy()
        sharing = np.bincount(table.row[~alone]) * (table.starts is None)
        shared = np.flatnonzero(sharing >= _FEWEST_SHARING)
        alone |= ~np.isin(table.row, shared)
        related = [(table.cells[row], np.flatnonzero((table.row == row) & ~alone)) for row in shared]
        return Split(related, np.flatnonzero(alone))

    return market._once("split", build)


def in_turns(kernels: Kernels, market: AnyMarket, buyers: Ints) -> Iterator[Ints]:
    """These buyers, a few at a time, so that a caller can ask the clock or stop early."""
    work = (market._once("widths", market._form.widths)[buyers] + _CELLS_PER_BUYER).cumsum()
    # A call also passes over the lots a few times.
    step = max(_CELLS_AT_ONCE[kernels.NAME], 32 * market.n_lots)
    return (turn for turn in np.split(buyers, np.flatnonzero(np.diff(work // step)) + 1) if len(turn))
