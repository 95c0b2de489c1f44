"""The ascending auction that raises one oversold lot at a time. Every buyer always holds a best bundle."""

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.matrix import Deal
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd.reference._cells import ROUNDING
from rmpsd.reference.form import read


class _Bidder:
    """A buyer's cells, and how many items it holds of each."""

    def __init__(self, form: Form, buyer: int, prices: Floats, sold: Ints) -> None:
        self.lots, self._worth, limits = read(form, buyer, whole=True)
        self.size, self._demand, self._prices, self._sold = (
            form.sizes[buyer],
            form.demands[buyer],
            prices,
            sold,
        )
        self._most = np.minimum(limits, form.counts[self.lots] // self.size).astype(np.int64)
        self._most[prices[self.lots] == np.inf] = 0
        self.held = np.zeros_like(self._most)

    def hold(self, items: Ints) -> None:
        self._sold[self.lots] += (items - self.held) * self.size
        self.held = items

    def settle(self) -> None:
        """Take a best bundle, keeping what is as good as the rest, or leave if that is a loss."""
        gains = np.where(self._most > 0, self._worth - self._prices[self.lots], -np.inf)
        margins = ROUNDING * (self._worth + np.minimum(self._prices[self.lots], 1e300))
        order, items = (
            np.argsort(-np.append(gains + margins, gains), kind="stable"),
            np.zeros((2, len(gains)), np.int64),
        )
        kept = np.minimum(self.held, self._most)
        offers = np.append(kept, self._most - kept)[order]
        items.ravel()[order] = np.diff(np.minimum(offers.cumsum(), self._demand), prepend=0)
        best = items.sum(axis=0)
        gain = ((gains + 10 * margins)[best > 0] * best[best > 0]).sum()
        self.hold(best * (best.sum() == self._demand and gain >= 0 and (self._worth * best).any()))

    def slack(self, lot: int) -> tuple[float, int, int]:
        """The rise at which it gives a lot up, that lot's place, and where it would turn or -1 to leave."""
        gains, at = self._worth - self._prices[self.lots], int((self.lots == lot).argmax())
        others = np.where((self.held < self._most) & (self.lots != lot), gains, -np.inf)
        leaving = (gains[self.held > 0] * self.held[self.held > 0]).sum() / self.held[at]
        swapping = gains[at] - others.max()
        return max(min(leaving, swapping), 0), at, int(others.argmax()) if swapping < leaving else -1

    def give_way(self, at: int, other: int, stock: Ints) -> None:
        """Being indifferent, leave, or move what is oversold as far as the other lot has room."""
        items, spare = self.held * (other >= 0), (stock - self._sold)[self.lots] // self.size
        if other >= 0:
            moved = max(min(items[at], self._most[other] - items[other], -spare[at], spare[other]), 0)
            items[[at, other]] += -moved, moved
        self.hold(items)


def ascend(form: Form, start: Deal, steps: Floats, work: int, clock: Clock | None = None) -> Deal | None:
    """The deal that the auction reaches from the sales and the prices of `start`. Past the work, no sales."""
    prices, sold = np.maximum(start.prices, form.reserves), np.zeros_like(form.counts)
    winners: dict[int, _Bidder] = {}
    for buyer in range(len(form.demands)):
        if clock is not None and clock.expired():
            return None
        bidder, given = _Bidder(form, buyer, prices, sold), start.buyer == buyer
        bidder.hold(
            np.bincount(start.lot[given], start.quantity[given], len(sold)).astype(np.int64)[bidder.lots]
            // bidder.size
        )
        bidder.settle()
        if bidder.held.any():
            winners[buyer] = bidder
    while (sold > form.counts).any():  # each round ends a bid, lowers the excess, or takes a step
        if clock is not None and clock.expired():
            return None
        if (work := work - 1000 * len(winners)) < 0:
            return Deal.empty(np.full(len(sold), np.inf))
        lot = int((sold > form.counts).argmax())
        holders = [bidder for bidder in winners.values() if bidder.held[bidder.lots == lot].any()]
        slacks = sorted((*bidder.slack(lot), place) for place, bidder in enumerate(holders))
        prices[lot], before = prices[lot] + slacks[0][0], sold[lot]
        holders[slacks[0][3]].give_way(*slacks[0][1:3], form.counts)
        if sold[lot] == before:
            prices[lot] += max(steps[lot], (slacks[:2][-1][0] - slacks[0][0]) / 2)
            for bidder in holders:
                bidder.settle()
    sales = [
        (buyer, bidder.lots[at], bidder.held[at] * bidder.size)
        for buyer, bidder in winners.items()
        for at in np.flatnonzero(bidder.held)
    ]
    buyers, lots, quantities = np.array(sales, np.int64).reshape(-1, 3).T.copy()
    return Deal(
        buyers, lots, quantities, np.where(sold > 0, prices, np.inf), float((prices[lots] * quantities).sum())
    )
