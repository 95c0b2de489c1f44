"""A market of lots in the search's order, a set of its winners, and what follows from those alone."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

from rmpsd._base.tuning import FLOOR_LEEWAY, INDIFFERENT, RESERVE_LEEWAY
from rmpsd.reference import ordering, pricing
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference._paths import Box
from rmpsd.reference.rows import Block, block_below

Entry = tuple[int, int, int, Number]
"""A lot, a buyer, a quantity and the price of one copy."""
Loser = tuple[Number, int]
"""A value and a demand."""


class Winners(NamedTuple):
    buyers: tuple[int, ...] = ()
    blocks: tuple[Block, ...] = ()
    """One for each class served, at the walk's prices."""
    skipped: tuple[Loser, ...] = ()
    """The losers above the last class."""
    rivals: tuple[Loser, ...] | None = None
    """Those below it who want fewer items, if it is one winner who can be overpriced."""

    @property
    def sold(self) -> int:
        return self.blocks[-1].start + self.blocks[-1].size if self.blocks else 0

    @property
    def walked(self) -> int:
        """How many units have the walk's prices."""
        return self.sold if self.rivals is None else self.blocks[-1].start

    def serving(self, buyers: Any, total: int, value: Number) -> "Winners":
        if not total:
            return self
        block = block_below(self.blocks[-1] if self.blocks else None, value, total)
        return Winners((*self.buyers, *buyers), (*self.blocks, block), self.skipped)

    def form(self, split: int = 0, first: int = 0, less: Number = 0) -> list[Block]:
        """The total price of the units from `first` on, less `less` for each unit of their quality.

        The worst `split` items of an overpriced last bundle are priced against a rival.
        """
        blocks = [Block(0, first, 0, 0)] if first else []
        for above, block in pairwise([self.blocks[0], *self.blocks]):
            start, end = max(block.start, first), block.start + block.size
            drop = above.value - block.value
            if start < end:
                blocks.append(Block(start, end - start, block.value - less, drop * (start - first)))
        if self.rivals is not None and blocks[-1].rent:
            start, size, value, rent = blocks.pop()
            rival = next((value for value, demand in self.rivals if demand <= split), 0)
            blocks.append(Block(start, size - split, value - rent / (size - split), 0))
            saved = (start - first) * (self.blocks[-1].value - rival) / (size - split)
            blocks += [Block(start + size - split, split, value + saved, 0)] if split else []
        return blocks

    def splits(self, sold: list[int]) -> set[int]:
        """Those at which an allocation's revenue can be least."""
        if self.rivals is None:
            return {0}
        return {demand for _, demand in self.rivals} | {self.sold - end for end in sold if end > self.walked}

    def slope(self, count: int) -> Number:
        """The most that a drop in quality with so many units above it adds to the walk's prices above."""
        if count <= self.walked or not self.walked:
            at = bisect_left(self.blocks, count, key=lambda block: block.start + block.size)
            return self.blocks[at].value
        above, last = self.blocks[-2:]
        return above.value - (above.value - last.value) * (count - last.start) / last.size


class LotMarket:
    """Lots from the best, and classes from the highest."""

    def __init__(
        self,
        values: list[Number],
        demands: list[int],
        qualities: list[Number],
        counts: list[int],
        reserves: Any,
        floor: Number,
        relaxed: bool,
    ) -> None:
        reserves = [0] * len(counts) if reserves is None else plain(reserves)
        self.lots = sorted(
            (lot for lot, n in enumerate(counts) if n), key=lambda lot: (-qualities[lot], reserves[lot])
        )
        self.qualities, self.counts, self.reserves = (
            [row[lot] for lot in self.lots] for row in (qualities, counts, reserves)
        )
        self.drops = [upper - lower for upper, lower in pairwise([*self.qualities, 0])]
        self.n_items, self.floor, self.relaxed = sum(counts), floor, relaxed
        self.floats = any(isinstance(number, float) for number in values + qualities)
        self.demands = [min(demand, self.n_items) for demand in demands] if relaxed else demands
        least = floor * FLOOR_LEEWAY if floor else 0
        ranked = [at for at in ordering.descending(values)[0] if 0 < values[at] >= least]
        fitting = [at for at in ranked if 0 < self.demands[at] <= self.n_items]
        self.classes = [(value, list(members)) for value, members in groupby(fitting, values.__getitem__)]
        """Each value with its buyers, but for those who never win and never envy."""

    def bid(self, value: Number) -> Number:
        """What a skipped buyer's envy is judged by."""
        return value * INDIFFERENT if self.floats else value

    def rivals_of(self, at: int, size: int) -> tuple[Loser, ...]:
        """Of a lone last winner of one class. The floor acts as a loser who wants one item."""
        losers = [
            (value, min(self.demands[buyer] for buyer in buyers)) for value, buyers in self.classes[at + 1 :]
        ]
        rivals: list[Loser] = []
        for value, demand in [*losers, (min(self.floor, self.classes[at][0]), 1)]:
            if demand < (rivals[-1][1] if rivals else size):
                rivals.append((value, demand))
        return tuple(rivals)

    def within_reserves(self, winners: Winners, given: Box) -> Box | None:
        """Withhold the lots that cannot reach their reserve. None if the last bundle cannot pay its own."""
        box = given.tightened()
        if box is None or not any(self.reserves):
            return box
        stock, price, margin, walked = box.stock.copy(), 0, 0, winners.walked
        for lot in reversed(range(len(stock))):
            price += self.drops[lot] * winners.slope(box.fewest[lot + 1])
            # A lot that starts above the last bundle has the walk's price, if any of it is sold.
            if box.most[lot] < walked and price * RESERVE_LEEWAY < self.reserves[lot]:
                stock[lot] = 0
            gain = winners.blocks[-1].value * self.qualities[lot] * RESERVE_LEEWAY - self.reserves[lot]
            lower, upper = (
                (box.fewest[lot], box.most[lot + 1]) if gain > 0 else (box.most[lot], box.fewest[lot + 1])
            )
            margin += gain * max(min(upper - max(lower, walked), stock[lot]), 0)
        return box._replace(stock=stock).tightened() if margin >= 0 else None

    def price(self, winners: Winners, sold: list[int]) -> list[Entry] | None:
        """An allocation at its best prices, or None if those miss a reserve or a skipped buyer envies."""
        held = list(accumulate(self.demands[buyer] for buyer in winners.buyers))
        spans = list(pairwise(sorted({*sold, *(end for end in held if end < sold[-1])})))
        lots = [bisect_right(sold, start) - 1 for start, _ in spans]
        starts, rivals = [block.start for block in winners.blocks], winners.rivals or ()
        prices = pricing.lot_prices(
            [winners.blocks[bisect_right(starts, start) - 1].value for start, _ in spans],
            [self.qualities[lot] for lot in lots],
            [end - start for start, end in spans],
            [self.reserves[lot] for lot in lots],
            sum(start >= winners.walked for start, _ in spans),
            [value for value, _ in rivals],
            [demand for _, demand in rivals],
        )
        if prices is None:
            return None
        price_of = dict(zip(lots, prices, strict=True))
        if any(self._envies(*loser, sold, price_of) for loser in winners.skipped if loser[1] <= sold[-1]):
            return None
        return [
            (self.lots[lot], winners.buyers[bisect_right(held, start)], end - start, price_of[lot])
            for (start, end), lot in zip(spans, lots, strict=True)
        ]

    def _envies(self, value: Number, demand: int, sold: list[int], price_of: dict[int, Number]) -> bool:
        gain, bid = 0, self.bid(value)
        for loss, lot in sorted((price - bid * self.qualities[lot], lot) for lot, price in price_of.items()):
            taken = min(sold[lot + 1] - sold[lot], demand)
            gain, demand = gain - taken * loss, demand - taken
        return gain > 0
