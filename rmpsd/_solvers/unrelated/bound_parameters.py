"""The tuning of the bounds and the programs for a matrix. No bound's truth depends on it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BoundParameters:
    """A unit of work is about one cell read, or some 5 ns. A pair is a first value and a last one."""

    # Adam's steps
    momentum: float = 0.7
    memory: float = 0.95
    """What the means of a slope and of its square keep at each step."""
    steps_a_cell: int = 2
    """A tiny market takes no more steps than this, as a proof will follow."""

    # The welfare bound
    fee_strides: tuple[float, float] = (0.07, 0.0014)
    """As shares of a lot's highest value."""
    welfare_steps: tuple[int, int] = (12, 200)
    """The least and the most. More gain under 0.1%."""
    welfare_work: int = 100_000_000
    polish_strides: tuple[float, float] = (0.003, 0.0003)
    """From the fees that the bound by virtual values ends with."""

    # The bound by virtual values
    virtual_steps: tuple[int, int] = (60, 200)
    """The least and the most."""
    least_cells: int = 150
    """On fewer, a program proves the optimum sooner than the flows are learnt."""
    virtual_work: int = 600_000_000
    cell_work: int = 3
    buyer_work: int = 200
    """What a cell and a buyer cost in one step."""
    sample_cells: int = 100_000
    sample_lots: int = 48
    """A step on a full matrix reads about so many cells, and at least so many lots."""
    sparse_cells: int = 5_000_000
    """A sparse matrix is read whole in each step, and beyond this too few steps would be taken."""
    widths: tuple[float, float] = (0.004, 0.0002)
    """A buyer's wish for a lot fades in over this share of the lot's highest value."""
    threshold_strides: tuple[float, float] = (0.03, 0.003)
    """As shares of a buyer's mean value."""
    share_strides: tuple[float, float] = (0.6, 0.05)
    """In the logarithm of a rival's share of a flow."""
    levy_strides: tuple[float, float] = (0.03, 0.003)
    """As shares of the buyer's demand and levy together."""
    most_levy: float = 100.0
    """For each item of the demand."""
    likeness: float = 3.0
    first_reach: float = 0.1
    """The first rivals are drawn by this power of the ratio of demands, within about this share of buyers."""
    rivals: int = 12
    """Each buyer's flow is split among so many."""
    first_kept: float = 0.05
    new_shares: tuple[float, float] = (0.02, 0.005)
    least_share: float = 0.002
    """What a buyer keeps of its flow at first, what a new rival gets, and what counts as nothing."""
    candidates: int = 36
    newcomers: int = 4
    steps_a_round: int = 10
    """After so many steps, the best few of so many random candidates replace rivals who get little."""

    # The bound by lots
    lot_steps: int = 500
    lot_work: int = 20
    """What a cell costs in one step."""
    first_fee: float = 0.7
    """Of a buyer's highest value, about what it ends up paying."""
    long_column: int = 30
    """Where lots have more bids than this, the bound by lots is slow, so the others come first."""
    lot_cells: int = 2_500_000
    """Beyond this it would take too few steps, and too long to set up for a time limit to hold."""

    # The programs
    program_bids: int = 1500
    """For demands of 1. Beyond this, HiGHS takes many seconds to reach the bound that is already known."""
    program_cells: int = 2500
    """Of buyers times packs, for other demands. Beyond this, HiGHS hardly gets past its first node."""
    program_copies: int = 100_000
    """With more copies than this, HiGHS's tolerances would blur single ones."""


PARAMETERS = BoundParameters()
