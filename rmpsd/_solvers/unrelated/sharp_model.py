"""The program for any demands. docs/unrelated.md explains it.

Each buyer's utility is held at or above that of its best bundle, and prices and utilities together may not
exceed the welfare. That leaves every winner with a best bundle, and needs no variable for a payment. Only who
wins and what is sold must be integral, since the rest is a transportation problem.
"""

import numpy as np

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.highs import Program
from rmpsd._solvers.unrelated.cells import unpriced

# Of buyers times packs. Beyond this, HiGHS hardly gets past its first node.
_MOST_CELLS = 2500
# With more copies than this, HiGHS's tolerances would blur single ones.
_MOST_COPIES = 100_000


class SharpModel:
    @staticmethod
    def fits(cells: Cells) -> bool:
        n_packs = np.frexp(cells.counts)[1].sum()
        return bool(
            cells.complete
            and len(cells.demands) * n_packs <= _MOST_CELLS
            and cells.counts.sum() <= _MOST_COPIES
        )

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        # A lot is sold in packs of 1, 2, 4 and so on copies, each whole or not at all.
        packs = [
            (lot, size) for lot, count in enumerate(cells.counts.tolist()) for size in _pack_sizes(count)
        ]
        self._lots, self._sizes = np.array(packs, np.int64).T
        worth = cells.values.reshape(len(cells.demands), -1)[:, self._lots]
        # Buyers who can afford no bundle must not set the scale of the tolerances.
        margins = self._best_total(worth * (1 + 1e-12) - cells.reserves[self._lots], cells.demands)
        self._buyers = np.flatnonzero(margins >= 0)
        self._worth, self._demands = worth[self._buyers], cells.demands[self._buyers]
        self.largest_worth = float(self._worth.max(initial=0.0))

    def _best_total(self, scores: Floats, copies: Ints) -> Floats:
        """For each row, the sum of its best so many copies."""
        order = np.argsort(-scores, axis=1)
        taken = np.diff(np.minimum(np.cumsum(self._sizes[order], axis=1), copies[:, None]), prepend=0)
        return np.asarray((taken * np.take_along_axis(scores, order, axis=1)).sum(axis=1))

    def formulate(self, program: Program, unit: float, start: Deal) -> None:
        worth, demands, sizes = self._worth / unit, self._demands, self._sizes
        (n_buyers, n_packs), cell = worth.shape, np.ones(worth.shape)
        favourite, rest = (self._best_total(worth, copies)[:, None] for copies in (demands, demands - 1))
        gets = program.add_variables(np.zeros(worth.shape), upper=np.minimum(sizes, demands[:, None]))
        wins = self._wins = program.add_variables(np.zeros(n_buyers), upper=1.0, integral=True)
        sold = self._sold = program.add_variables(np.zeros(n_packs), upper=1.0, integral=True)
        price = program.add_variables(sizes.astype(np.float64))  # of one copy, and 0 if unsold
        utility = program.add_variables(np.zeros(n_buyers))
        threshold = program.add_variables(np.zeros(n_buyers), lower=-rest[:, 0])
        above = program.add_variables(np.zeros(worth.shape))

        program.add_rows(n_buyers, [(1, gets), (-demands, wins)], 0, 0)
        program.add_rows(n_packs, [(1, gets.T), (-sizes, sold)], 0, 0)
        program.add_rows(1, [(worth, gets), (-sizes, price), (-1, utility)], 0, np.inf)
        program.add_rows(n_buyers, [(1, utility), (-demands, threshold), (-sizes, above)], 0, np.inf)
        # An unsold item counts as costing the buyer all that the rest of a bundle can be worth.
        terms = [(1, above), (cell, threshold[:, None]), (cell, price), (-worth - rest, sold)]
        program.add_rows(worth.size, terms, (-rest * cell).ravel(), np.inf)
        program.add_rows(
            n_packs, [(sizes, price), (-np.minimum(worth + rest, favourite).T, gets.T)], -np.inf, 0
        )
        dear = np.flatnonzero(reserves := self._cells.reserves[self._lots] / unit)
        program.add_rows(
            len(dear),
            [(1, price[dear]), (-np.minimum(reserves[dear], 2 * favourite.max()), sold[dear])],
            0,
            np.inf,
        )
        # Implied for integers, but it tightens the relaxation.
        program.add_rows(n_buyers, [(1, utility), (-worth, gets)], -np.inf, 0)
        program.start_from(np.append(wins, sold), self._choices(start))

    def _choices(self, deal: Deal) -> Floats:
        """Whether each buyer wins and each pack is sold."""
        left, sold = np.bincount(deal.lot, deal.quantity, len(deal.prices)), np.zeros(len(self._lots))
        for pack in np.argsort(-self._sizes, kind="stable"):
            sold[pack] = left[self._lots[pack]] >= self._sizes[pack]
            left[self._lots[pack]] -= sold[pack] * self._sizes[pack]
        return np.append(np.isin(self._buyers, deal.buyer), sold)

    def allocation(self, values: Floats) -> Deal | None:
        """The heaviest assignment of the sold copies to the winners. The simplex method makes it integral."""
        program, n_lots = Program(solver="simplex"), len(self._cells.counts)
        gets = program.add_variables(self._worth / self.largest_worth * 1e4)
        wanted, sold = self._demands * values[self._wins].round(), self._sizes * values[self._sold].round()
        program.add_rows(len(wanted), [(1, gets)], wanted, wanted)
        program.add_rows(len(sold), [(1, gets.T)], sold, sold)
        if (found := program.solve().values) is None:
            return None
        buyers, packs = np.indices(gets.shape).reshape(2, -1)
        return unpriced(self._buyers[buyers], self._lots[packs], found.round().astype(np.int64), n_lots)


def _pack_sizes(count: int) -> list[int]:
    """The fewest sizes that add up to `count`, and of which some add up to any smaller number."""
    powers = [1 << bit for bit in range(count.bit_length() - 1)]
    return [*powers, count - sum(powers)]
