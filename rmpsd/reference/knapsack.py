"""Which totals a class of tied buyers can be served, and by whom."""

import re
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from rmpsd._base.tuning import BITSET_DIGITS
from rmpsd.reference._numbers import plain


class Knapsack:
    """Subset sums up to a capacity, with the demands added from the largest down."""

    def __init__(self, demands: list[int], capacity: int, tick: Callable[[], None] = lambda: None) -> None:
        self.demands = demands
        self.rising = sorted(range(len(demands)), key=demands.__getitem__)
        # For each total, the rank in `rising` of the buyer who first completed it.
        self.completed_by = {0: len(demands)}
        capacity = min(capacity, sum(demands))
        few_totals = capacity.bit_length() > min(len(demands) + 6, BITSET_DIGITS)
        reached, wanted = 1, 0 if few_totals else (2 << capacity) - 1
        for rank in reversed(range(len(demands))):
            tick()
            demand = demands[self.rising[rank]]
            if few_totals:  # against the capacity, so a bitset would be mostly empty
                totals = (total + demand for total in self.completed_by if total + demand <= capacity)
                self.completed_by = dict.fromkeys(totals, rank) | self.completed_by
                continue
            fresh = (reached << demand) & wanted & ~reached if demand <= capacity else 0
            reached |= fresh
            bits = f"{fresh:b}"[::-1]
            self.completed_by.update((bit.start(), rank) for bit in re.finditer("1", bits))
        self.totals = sorted(self.completed_by)

    def winners(self, total: int) -> list[int]:
        """Buyers whose demands make `total`, chosen so that the smallest one left out is largest."""
        smallest = accumulate((self.demands[buyer] for buyer in self.rising), initial=0)
        count, rest = max(
            (count, total - used)
            for count, used in enumerate(smallest)
            if self.completed_by.get(total - used, -1) >= count
        )
        chosen = self.rising[:count]
        while rest:
            chosen.append(self.rising[self.completed_by[rest]])
            rest -= self.demands[chosen[-1]]
        return sorted(chosen)


def fullest(demands: Any, capacity: int) -> list[int]:
    """Positions of demands with the largest total up to `capacity`; the smallest left out is largest."""
    listed = plain(demands)
    if capacity < 0 or min(listed, default=1) < 1:
        raise ValueError("demands must be at least 1, and the capacity a number of items")
    knapsack = Knapsack(listed, int(capacity))
    return knapsack.winners(knapsack.totals[-1])
