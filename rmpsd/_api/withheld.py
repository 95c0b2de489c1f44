"""Which unsold items their reserves withhold."""

import numpy as np
from numpy.typing import NDArray

from rmpsd import _backend
from rmpsd._base.types import Floats, Ints
from rmpsd._check import TOLERANCE
from rmpsd._model import allocation, bids, bundles
from rmpsd._model.blocks import Blocks
from rmpsd._model.outcome import Outcome
from rmpsd._model.sales import unsold_counts


def withheld_by_reserves(outcome: Outcome) -> int:
    """How many unsold items could fetch something, but less than their reserve."""
    if not outcome.market.has_reserves:
        return 0
    blocks = outcome._blocks
    unsold = blocks.take(blocks.owner < 0)
    most = most_fetched(outcome, blocks, unsold.lot)
    return int(unsold.quantity[below_reserve(most, outcome.market.reserves[unsold.lot])].sum())


def below_reserve(most: Floats, reserves: Floats) -> NDArray[np.bool_]:
    return (most > 0) & (most < reserves * (1 - TOLERANCE))


def takers(outcome: Outcome) -> Ints:
    """The buyers who want more, and whom the unsold items could serve."""
    market, held = outcome.market, allocation.held(outcome.market, outcome._blocks)
    if outcome.relaxed:
        return np.flatnonzero(held < market.demands * market.sizes)
    left = unsold_counts(market, outcome.sales)
    return bundles.can_fill(_backend.available(), market, np.flatnonzero(held == 0), left)


def most_fetched(outcome: Outcome, blocks: Blocks, lots: Ints) -> Floats:
    """What an unsold copy of each lot is worth to a taker, or what a winner would pay to trade up to it."""
    market, sold = outcome.market, blocks.take(blocks.owner >= 0)
    kept = np.full(market.n_buyers, np.inf)
    kept[takers(outcome)] = 0
    worth = market.lot_worth(sold.owner, sold.lot)
    worst = bids.least_by_buyer(market, sold, worth - sold.price)
    kernels, above = _backend.available(), bids.least_by_buyer(market, sold, worth)
    upgrades = bids.highest_bids(kernels, market, worst, sold, above)
    return np.maximum(bids.highest_bids(kernels, market, kept, sold), upgrades)[lots]
