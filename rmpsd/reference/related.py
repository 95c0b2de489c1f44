"""Solves related markets from the caller's arrays."""

from typing import Any

from rmpsd._base.types import Clock
from rmpsd.reference._book import Book
from rmpsd.reference._exact import Exact
from rmpsd.reference._numbers import Number
from rmpsd.reference.prefix import Prefix

# With floats, a bound this close to the revenue differs from it only by rounding.
_ROUNDING = 1e-13


class _Ration:
    """A clock that runs out after a fraction of a second's worth of rows, whatever the machine."""

    interrupted = False

    def __init__(self, row: int) -> None:
        self.cells, self._row = 500_000, int(row)

    def expired(self) -> bool:
        self.cells -= self._row + 10
        return self.cells <= 0

    def report(self, revenue: float, upper_bound: float) -> None:
        pass


def solve(
    values: Any, demands: Any, qualities: Any, exact: bool, gap: Number, clock: Clock | None = None
) -> tuple[list[int], list[Number], Number, Number]:
    """The owners, prices, revenue and upper bound of the best prefix, or of the optimum within `gap`."""
    if not gap >= 0:
        raise ValueError("need one demand per value, and a gap of at least 0")
    book = Book(values, demands, qualities, clock)
    rounding = _ROUNDING if book.floats else 0
    prefix = Prefix(book)
    search = Exact(prefix, max(gap, rounding)) if exact and len(prefix.rows) > len(prefix.blocks) else prefix
    owner, prices, revenue = search.best
    return (
        owner,
        prices,
        revenue,
        search.bound if search.bound - revenue > rounding * search.bound else revenue,
    )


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
