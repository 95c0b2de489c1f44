"""Solves related markets from the caller's arrays."""

import math
from typing import Any

from rmpsd._base.tuning import BATCH_CELLS
from rmpsd._base.types import Clock
from rmpsd.reference._exact import Search
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference._winners import LotMarket


class _Ration:
    """A clock that runs out after a fraction of a second's worth of rows, whatever the machine."""

    interrupted = False

    def __init__(self, row: int) -> None:
        self.cells, self._row = BATCH_CELLS, int(row)

    def expired(self) -> bool:
        self.cells -= self._row + 10
        return self.cells <= 0

    def report(self, revenue: float, upper_bound: float) -> None:
        pass


def solve(
    values: Any, demands: Any, qualities: Any, exact: bool, gap: Number, clock: Clock | None = None
) -> tuple[list[int], list[Number], Number, Number]:
    """The owners, prices, revenue and upper bound of the best prefix, or of the optimum within `gap`."""
    sold, charged, revenue, bound = solve_lots(
        values, demands, qualities, None, None, 0, False, 0, exact, gap, clock
    )
    owner, prices = [-1] * len(qualities), [math.inf] * len(qualities)
    for item, buyer, price in zip(sold[0], sold[1], charged, strict=True):
        owner[item], prices[item] = buyer, price
    return owner, prices, revenue, bound


def solve_lots(
    values: Any,
    demands: Any,
    qualities: Any,
    counts: Any,
    reserves: Any,
    floor: Number,
    relaxed: bool,
    known: Number,
    exact: bool,
    gap: Number,
    clock: Clock | None = None,
) -> tuple[list[list[int]], list[Number], Number, Number]:
    """As `solve`, but returns the lots, buyers and quantities sold as three lists, then their prices.

    No unit of quality is sold below `floor`, which no reserve may undercut. Reserves need `exact`. `known` is
    a revenue that is in hand, and need not be matched.
    """
    values, demands, qualities = plain(values), plain(demands), plain(qualities)
    counts = [1] * len(qualities) if counts is None else plain(counts)
    if len(values) != len(demands) or not gap >= 0:
        raise ValueError("need one demand per value, and a gap of at least 0")
    if not all(0 <= number < math.inf for number in values + qualities) or min(demands, default=1) < 1:
        raise ValueError("values and qualities must be finite and at least 0, and demands at least 1")
    market = LotMarket(values, demands, qualities, counts, reserves, floor, relaxed)
    search = Search(market, known, exact, gap, clock)
    *sold, prices = ([entry[at] for entry in search.entries] for at in range(4))
    return sold, prices, search.revenue if prices else 0, search.bound


def solve_packed(
    values: Any,
    demands: Any,
    qualities: Any,
    buyer_offsets: Any,
    item_offsets: Any,
    exact: bool,
    gap: Number,
    owner: Any,
    prices: Any,
    revenues: Any,
    bounds: Any,
    solved: Any,
    clock: Clock | None = None,
) -> None:
    """Solve the markets between the offsets that are quickly done, and mark them in `solved`."""
    for at in range(len(solved)):
        buyers, items = slice(*buyer_offsets[at : at + 2]), slice(*item_offsets[at : at + 2])
        ration = _Ration(items.stop - items.start)
        owner[items], prices[items], revenues[at], bounds[at] = solve(
            values[buyers], demands[buyers], qualities[items], exact, gap, ration
        )
        if ration.interrupted:
            raise KeyboardInterrupt
        solved[at] = ration.cells > 0
        if clock is not None and clock.expired():
            break
