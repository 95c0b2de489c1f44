"""The program for buyers who want one item each. docs/matrix-bounds.md explains it."""

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated.bounds import as_columns

# Beyond so many bids, HiGHS takes many seconds to reach the bound that is already known.
_MOST_BIDS = 1500


class UnitModel:
    @staticmethod
    def fits(cells: Cells) -> bool:
        return int(np.count_nonzero(cells.values)) <= _MOST_BIDS

    def __init__(self, cells: Cells) -> None:
        self._bids = as_columns(cells)
        self._lots = np.repeat(np.arange(len(cells.counts)), np.diff(self._bids.starts))
        self.largest_worth = float(self._bids.values.max(initial=0.0))

    def formulate(self, program: Program, unit: float, start: Deal) -> None:
        bids, lots, size = self._bids, self._lots, len(self._lots)
        buyers, values, everyone = bids.buyers, bids.values / unit, np.arange(bids.n_buyers)
        buys = self._buys = program.add_variables(np.zeros(size), upper=1.0, integral=True)
        affords = program.add_variables(np.zeros(size), upper=1.0, integral=True)
        pays = program.add_variables(np.ones(size))
        surplus = program.add_variables(np.zeros(size))  # what the bid exceeds the price by, or 0
        utility = program.add_variables(np.zeros(bids.n_buyers))

        # The price comes down the lot's bids one step after another, and at last to the reserve.
        upper = np.flatnonzero(lots[1:] == lots[:-1])
        lower, last = upper + 1, np.setdiff1d(np.arange(size), upper)
        step, descent = values[upper] - values[lower], [(1, surplus[upper]), (-1, surplus[lower])]
        program.add_rows(len(upper), [*descent, (-step, affords[lower])], 0, np.inf)
        program.add_rows(len(upper), [*descent, (-step, affords[upper])], -np.inf, 0)
        program.add_rows(len(upper), [(1, affords[upper]), (-1, affords[lower])], 0, np.inf)
        last_step = values[last] - bids.reserves[lots[last]] / unit
        program.add_rows(len(last), [(1, surplus[last]), (-last_step, affords[last])], -np.inf, 0)

        program.add_rows(size, [(1, buys), (-1, affords)], -np.inf, 0)
        program.add_rows(size, [(1, pays), (-values, buys)], -np.inf, 0)
        program.add_rows(size, [(values, buys), (-1, pays), (-1, surplus)], -np.inf, 0)
        program.add_rows(size, [(1, utility[buyers]), (-1, surplus)], 0, np.inf)
        gains = [(everyone, -1, utility), (buyers, values, buys), (buyers, -1, pays)]
        program.add_sums(bids.n_buyers, gains, 0, 0)
        program.add_sums(bids.n_buyers, [(buyers, 1, buys)], 0, 1)
        program.add_sums(len(bids.counts), [(lots, 1, buys)], 0, bids.counts.astype(np.float64))

        bought = np.isin(lots * bids.n_buyers + buyers, start.lot * bids.n_buyers + start.buyer)
        afforded = bought | (bids.values >= start.prices[lots])
        program.start_from(np.append(buys, affords), np.append(bought, afforded).astype(np.float64))

    def allocation(self, values: Floats) -> Deal | None:
        bought = np.flatnonzero(values[self._buys] > 0.5)
        ones = np.ones(len(bought), np.int64)
        return Deal.unpriced(self._bids.buyers[bought], self._lots[bought], ones, len(self._bids.counts))
