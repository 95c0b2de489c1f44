"""What the solver for unrelated valuations and its kernels hand to each other."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rmpsd._base.types import Floats, Ints


class Cells(NamedTuple):
    """A market as compressed rows. A cell that is left out is worth 0."""

    starts: Ints
    """Where each buyer's row begins in `values`, and where the last one ends."""
    lots: Ints
    """The lot of each value, ascending in a row. If the rows are complete, they all share one list."""
    values: Floats
    demands: Ints
    counts: Ints
    reserves: Floats
    limits: Ints = np.zeros(0, np.int64)
    """For each value the most copies that its buyer may take, within the demand and the count. Or empty."""
    closed: bool = False
    """Whether a cell that is left out is forbidden, and not merely worth 0."""

    @property
    def complete(self) -> bool:
        return len(self.values) == len(self.demands) * len(self.counts)

    def positions(self) -> tuple[Ints, Ints]:
        """The buyer and the lot of each value."""
        buyers = np.repeat(np.arange(len(self.demands), dtype=np.int64), np.diff(self.starts))
        return buyers, np.tile(self.lots, len(self.demands)) if self.complete else self.lots


class Columns(NamedTuple):
    """A market whose demands are all 1, as the bids for each lot that reach its reserve."""

    starts: Ints
    """Where each lot's bids begin, and where the last ones end."""
    buyers: Ints
    values: Floats
    """Descending within a lot."""
    counts: Ints
    reserves: Floats
    n_buyers: int


class Deal(NamedTuple):
    """An allocation and its prices. The first three have an entry for each sale, in the order of buyers."""

    buyer: Ints
    lot: Ints
    quantity: Ints
    prices: Floats
    """For each lot, `inf` if none of it is sold."""
    revenue: float


class Floors(NamedTuple):
    """A trust region. While no utility or price falls below these, most cells cannot tempt anyone."""

    utilities: Floats
    """For each buyer, from one item. A buyer whose floor is above 0 must stay a winner."""
    prices: Floats
    """For each lot, at least its reserve."""


class Cycle(NamedTuple):
    """One heating and cooling of a deal."""

    seed: int
    work: int
    """About the number of cells to read."""
    heat: float
    """The typical loss that a move may cause at first, as a share of the moved buyer's highest value."""
    overprice: bool
    """Whether each promising move gets its best prices, at which an item may cost more than it is worth."""


@dataclass(frozen=True)
class SearchParameters:
    """The tuning of the search. A unit of work is about one cell read, or some 5 ns."""

    # The layout of the cells
    dense_share: float = 0.25
    """Rows are kept complete if at least this share of their cells is above 0."""
    filled_cells: tuple[int, int] = (1 << 20, 1 << 24)
    """Zeros can complete sharp demands, so up to so many cells they are listed: without limits, and with."""
    most_fillers: int = 8
    """A larger sparse row gets at most so many zeros for that purpose."""

    # Auctions
    openings: tuple[float, ...] = (0.9, 0.7, 0.55, 0.42, 0.3, 0.2, 0.1, 0.0)
    """The first auctions open at these shares of the highest values. Lower ones take longer."""
    opening_gain: float = 0.01
    """They end once one gains less than this share."""
    opening_step: float = 0.01
    """The share of its values by which a displacing bid rises. Finer steps waste less and take longer."""
    refinements: tuple[float, ...] = (0.1, 0.03, 0.01, 0.003)
    """The first deal is auctioned again at these discounts."""
    steps_a_discount: int = 25
    """The bids of such an auction make up its discount in so many steps."""

    # What each task may try. It draws more often what has lately gained.
    discounts: tuple[tuple[float, ...], ...] = ((), (0.1, 0.03, 0.01), (0.01,))
    heats: tuple[float, ...] = (0.005, 0.03, 0.1, 0.25, 0.6)
    radii: tuple[float, ...] = (0.04, 0.1, 0.25, 0.5, 1.0)
    exploration: float = 0.2
    """How often a setting that gains nothing is drawn, beside the best."""
    memory: float = 0.7
    """What is kept of a setting's gains each time it is tried."""
    restart_rate: float = 0.1
    """The share of tasks that start from a random auction, and not from the best deal."""

    # Trust regions
    pricing_radius: float = 0.1
    """For the prices after an auction, which rise only a little."""
    merging_radius: float = 0.02
    """Lets a merged deal differ a little from both of its parents."""
    cells_a_sale: int = 16
    free_cells: int = 50_000
    """See `most_cells`. A larger region makes each move dearer, and seldom better."""

    # Annealing
    cooling: float = 0.2
    last_heat: float = 0.015
    """A cycle cools to `cooling` times its heat, and at least to this. Below it little changes."""
    samples: int = 24
    """A buyer looks at so many of its cells to pick one."""
    noise: float = 0.5
    """The median error in that choice, as a share of the price."""
    thrift: float = 1.5
    """The bonus of a lot with free copies, in units of that error."""
    eviction_rate: float = 0.15
    """How often a winner's move is to leave. A displaced one leaves twice as often."""
    displacements: int = 2
    admissions: int = 3
    cancellations: int = 15
    most_picks: int = 200
    """One move displaces, lets in the envious, cancels cycles and picks lots at most so often."""

    # Overpricing, which can add a tenth to a small market's revenue but makes a move a hundred times dearer
    overpricing_lots: tuple[int, int] = (64, 600)
    """Up to the first number of lots on sale every task overprices, and up to the second some do."""
    overpricing_rates: tuple[float, float] = (0.15, 0.6)
    """Their share while the record is a plain deal, and while it is an overpriced one."""
    overpricing_cells: tuple[int, int] = (10_000, 200_000)
    """A crowd is thinned to the first number of cells. Above the second, nothing is overpriced."""
    overpricing_heats: tuple[float, ...] = (0.03, 0.1, 0.2)
    polishing_rate: float = 0.4
    """The share of such tasks that go on from the record, and not from a plain cycle."""
    overpricing_margin: float = 0.35
    """A move is refused unpriced if it loses typically this much more, in the units of the heat."""
    markup: float = 0.3
    """While moves are compared, no price rises by more than this share of the mean price."""

    # Effort
    patience_a_cell: int = 300_000
    patience_cells: int = 300
    patience_limit: int = 4_000_000_000
    """See `patience`."""
    cycles_of_patience: int = 100
    cycle_works: tuple[int, int] = (200_000, 3_000_000)
    cycles_to_double: int = 30
    longest_cycle: int = 12
    least_work_a_cell: int = 40
    """See `cycle_work`."""
    narrowest: int = 4
    widest: int = 16
    """The tasks under way at first and at last. Each starts from a deal that is so many tasks old."""
    bound_share: float = 0.3
    """The work on the bound beside that on the search, until the bound has settled."""

    def most_cells(self, deal: Deal) -> int:
        """In a trust region around this deal."""
        return max(self.cells_a_sale * (len(deal.lot) + len(deal.prices)), self.free_cells)

    def patience(self, n_cells: int) -> int:
        """The work without a gain that ends the search. It is far less where a proof will be quick."""
        work = self.patience_a_cell * n_cells * min(n_cells / self.patience_cells, 1)
        return min(int(work), self.patience_limit)

    def cycle_work(self, patience: int, n_cells: int, n_taken: int) -> int:
        """Later cycles are longer, and none is short beside the setup of its trust region."""
        least, most = self.cycle_works
        first = min(max(patience // self.cycles_of_patience, least), most)
        growth = min(1 + n_taken / self.cycles_to_double, self.longest_cycle)
        return max(int(first * growth), self.least_work_a_cell * n_cells)
