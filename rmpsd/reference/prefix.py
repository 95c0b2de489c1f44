"""The best placement of a given prefix of the buyers."""

from bisect import bisect_right
from functools import partial
from typing import Any

from rmpsd._base.types import Clock
from rmpsd.reference._numbers import plain
from rmpsd.reference._paths import Stock
from rmpsd.reference.rows import Block, OutOfTime, block_below, tick


def place(values: Any, demands: Any, qualities: Any, clock: Clock | None = None) -> list[int] | None:
    """Where each buyer's consecutive items start when all are served. Both sides come from the top down.

    Returns None if the clock stops it.
    """
    values, demands, qualities = plain(values), plain(demands), plain(qualities)
    if len(values) != len(demands) or sum(demands) > len(qualities) or min(demands, default=1) < 1:
        raise ValueError("need one demand per value, and items for all of them")
    blocks: list[Block] = []
    for value, demand in zip(values, demands, strict=True):
        blocks.append(block_below(blocks[-1] if blocks else None, value, demand))
    stock = Stock(qualities, [1] * len(qualities), partial(tick, clock))
    try:
        sold = stock.best_path(blocks, sum(demands))[1] if blocks else []
    except OutOfTime:
        return None
    return [bisect_right(sold, block.start) - 1 for block in blocks]
