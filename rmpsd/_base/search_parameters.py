"""The tuning of the matrix search, which its kernels read too."""

from dataclasses import dataclass

from rmpsd._base.matrix import Deal


@dataclass(frozen=True)
class SearchParameters:
    """A unit of work is about one cell read, or some 5 ns."""

    # The layout of the cells
    dense_share: float = 0.25
    """Rows are kept complete if at least this share of their cells is above 0."""
    filled_cells: tuple[int, int] = (1 << 20, 1 << 24)
    """Zeros can complete sharp demands, so up to so many cells they are listed: without limits, and with."""
    most_fillers: int = 8
    """A larger sparse row gets at most so many zeros for that purpose."""
    cheapest_share: float = 0.8
    """Under limits it gets none, and no lot opens below this share of the median."""

    # The first deals
    openings: tuple[float, ...] = (0.9, 0.7, 0.55, 0.42, 0.3, 0.2, 0.1, 0.0)
    """The first transportation problems charge these shares of what each lot can fetch."""
    opening_gain: float = 0.01
    opening_misses: int = 2
    """They end once so many have gained less than this share."""
    opening_reads: int = 10
    """Beside each, the bound has the work to read the matrix so often."""
    refinements: tuple[float, ...] = (0.1, 0.03)
    """The best is auctioned again from this far below its prices."""
    nearness: float = 0.7
    """Each starts from the one before until that earns this share of the record, and then from the record."""
    overpricing_shifts: tuple[float, ...] = (0.3, 1.0, 3.0)
    """The last openings lower every price by so many times the lowest and may overprice, while that gains."""
    long_bundle: int = 25
    longest_auction: int = 32
    """They get one auction's work for every so many lots of a mean bundle, and at most so many auctions'."""
    waste: float = 0.02
    roundings: int = 3
    """While buyers served in part hold this share of the sales, half of them go, at most so often."""
    short_rows: int = 32
    """With up to so many cells for each buyer and lot, the auction beats the network simplex method."""
    auction_reads: tuple[int, int] = (60, 5_000_000)
    """See `auction_work`."""
    fitting_rounds: int = 4
    """Of the alternating least squares that find the nearest related market."""
    labelling_rounds: int = 2
    most_regions: int = 200
    """Parts that share no cell above 0 are found in so many rounds, and so many are fitted apart."""
    related_polls: tuple[int, int] = (40, 500)
    related_gap: float = 1e-5
    """That market is solved to this gap, or until its solver has asked the clock so often: at first, and
    then once more if that was too little."""

    # What each task may try. It draws more often what has lately gained.
    discounts: tuple[float | None, ...] = (None, 0.1, 0.03, 0.01)
    """Before it is annealed, a deal may be auctioned again from this far below its prices."""
    heats: tuple[float, ...] = (0.005, 0.03, 0.1, 0.25, 0.6)
    radii: tuple[float, ...] = (0.04, 0.1, 0.25, 0.5, 1.0)
    repricing_heats: tuple[float, ...] = (0.01, 0.1, 0.5, 2.0)
    """These are shares of the mean revenue of a sale."""
    exploration: float = 0.2
    """How often a setting that gains nothing is drawn, beside the best."""
    memory: float = 0.7
    """What is kept of a setting's gains each time it is tried."""
    restart_rate: float = 0.1
    """The share of tasks that start from random terms, and not from the best deal."""
    limited_restart_rate: float = 0.3
    limited_restarts: int = 6
    restart_cycles: int = 3
    """Under limits it is more. Such a task takes the best of so many terms, and anneals it so often."""
    restart_spread: float = 0.2
    """The spread of their fees or their stock as a whole, about as wide as two openings."""

    # The search over prices
    least_share: float = 0.001
    """A move changes a price by a share from this to 1, evenly over the orders of magnitude."""
    broad_share: float = 0.3
    """A move on many prices changes each by this much of that."""
    restocking_rate: float = 0.7
    """How often the unsold copies are on offer during a move."""
    least_moves: int = 60
    """A cycle has the work to read the matrix so often."""

    # The best prices of an allocation
    simplex_lots: int = 120
    """The simplex kernel keeps a square matrix of the lots on sale. Beyond so many, HiGHS is quicker."""
    program_sales: int = 6000
    work_a_polish: int = 100_000
    """A record with up to so many sales gets its best prices, and the next after this much work for each."""
    closeness: float = 0.001
    close_sales: int = 1500
    """Under limits, so does any result within this share of the record that has up to so many."""
    spare_swaps: int = 4
    """The program starts with a row for so many of each winner's next best copies."""
    program_rounds: int = 1000
    """It adds rows at most so often. A few dozen rounds are usual."""
    most_fractions: int = 5_000_000
    """The exact method is not tried if it would hold more numbers than this."""

    # Trust regions
    merging_radius: float = 0.02
    """Lets a merged deal differ a little from both of its parents."""
    least_radius: float = 1e-4
    """A region that is still too large at this radius holds ties, which no radius would leave out."""
    shrinking: float = 0.7
    sampled_cells: int = 1 << 14
    """Its radius shrinks by that factor until a sample of so many cells shows it to be small enough."""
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
    scouting: float = 0.25
    """A plain cycle that only finds a start for overpricing gets this share of the work."""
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
    thread_work: int = 500_000
    """A smaller task takes less time than handing it to a thread does."""
    bound_share: float = 0.3
    """The least work on the bound beside that on the search, until the bound has settled."""
    longest_bound: int = 200_000_000
    """Where it is hurried, each of its tasks has four times the work of the last, up to this."""

    def most_cells(self, deal: Deal) -> int:
        """In a trust region around this deal."""
        return max(self.cells_a_sale * (len(deal.lot) + len(deal.prices)), self.free_cells)

    def auction_work(self, n_cells: int) -> int:
        """After which an auction gives up: some readings of the matrix, and a fixed allowance."""
        return self.auction_reads[0] * n_cells + self.auction_reads[1]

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
