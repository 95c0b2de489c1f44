"""An explanation, and what those to buyers and of items have in common."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rmpsd import _backend
from rmpsd._base.types import Name
from rmpsd._base.wording import counted
from rmpsd._check import TOLERANCE
from rmpsd._model.blocks import Blocks
from rmpsd._model.outcome import Outcome
from rmpsd._model.units import units_of

Reason = Literal[
    "won", "envies", "too-dear", "indifferent", "too-few-items", "limit",
    "budget", "rival-item", "slack", "no-taker", "withheld", "reserve", "no-copies"
]  # fmt: skip

# An explanation must not take longer because a lot is larger.
_MOST_COPIES_NAMED = 100_000


@dataclass(frozen=True)
class Explanation:
    """An answer in sentences, with its main facts beside it."""

    reason: Reason
    text: str
    amount: float = 0.0
    """A winner's utility, a loser's shortfall, a gain, the room in a price, the lowest safe price, or the
    most that an item below its reserve could fetch."""
    items: tuple[Name, ...] = ()
    """A buyer's own or best bundle, or the item that the owner would switch to or give up. It is empty if
    that is over 100,000 copies from lots, or if the market has sizes."""
    lots: tuple[tuple[Name, int], ...] = ()
    """In a market with counts, the same items as pairs of a lot and a number of copies."""

    def __str__(self) -> str:
        return self.text


class Explainer:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.market, self.blocks = outcome, outcome.market, outcome._blocks
        self.nothing, self.kernels = self.blocks.take(slice(0)), _backend.available()
        self.units = units_of(self.market)

    def _may_take(self, buyer: int, lot: int) -> str:
        market = self.market
        limit, name, size = int(market.lot_limits(buyer, lot)), market.lot_name(lot), market.sizes[buyer]
        if limit:
            return f"may take only {counted(limit, 'spot') if size > 1 else f'{limit:,}'} of lot {name!r}"
        if size > market.counts[lot] > 0:
            return f"needs {size:,} copies for a spot, and lot {name!r} has {market.counts[lot]:,}"
        return f"may not have {market._lot_word} {name!r}{market._rule_against(buyer, lot)}"

    def _answer(self, reason: Reason, text: str, amount: float, items: Blocks) -> Explanation:
        if not self.market.has_counts:
            return Explanation(reason, text, amount, items.item_names(self.market, "`lots`"))
        few = items.quantity.sum() <= _MOST_COPIES_NAMED and not self.market.has_sizes
        named = items if few else self.nothing
        lots = tuple(items.lot_quantities(self.market).items())
        return Explanation(reason, text, amount, named.item_names(self.market, "`lots`"), lots)


def net(amount: float, scale: float) -> float:
    return 0.0 if abs(amount) <= 2 * TOLERANCE * scale < np.inf else float(amount)
