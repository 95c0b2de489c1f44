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
    """The least and the most. More gain little unless buyers agree, and then virtual values take over."""
    welfare_work: int = 100_000_000
    polish_strides: tuple[float, float] = (0.003, 0.0003)
    """From the fees that the bound by virtual values ends with."""

    # The bound by virtual values
    virtual_steps: tuple[int, int] = (30, 200)
    """The least and the most."""
    least_cells: int = 150
    """On fewer, a program proves the optimum sooner than the flows are learnt."""
    virtual_work: int = 600_000_000
    cell_work: int = 3
    pair_work: int = 30
    """What a cell and a pair of buyers cost in one step."""
    sample_cells: int = 100_000
    sample_lots: int = 48
    """A step reads at least so many cells, and so many for each buyer."""
    longest_step: int = 60_000_000
    """The work of a step beyond which this bound is not tried."""
    widths: tuple[float, float] = (0.3, 0.02)
    """A buyer who is outbid by less than this share of a lot's highest value still gets some of it."""
    threshold_strides: tuple[float, float] = (0.06, 0.006)
    """As shares of a buyer's mean value."""
    share_strides: tuple[float, float] = (0.35, 0.08)
    """In the logarithm of a rival's share of a flow."""
    levy_strides: tuple[float, float] = (0.03, 0.003)
    """As shares of the buyer's demand and levy together."""
    most_levy: float = 100.0
    """For each item of the demand."""
    least_share: float = 0.001
    """A rival who would get less of a flow gets none."""

    # The rivals of each buyer
    pairs: int = 60_000
    rivals: tuple[int, int] = (5, 40)
    """About so many pairs in all, within the least and the most for each buyer."""
    draws: int = 5
    """The random candidates for each rival."""
    taste_weight: float = 20.0
    behind_weight: float = 10.0
    larger_weight: float = 3.0
    """A rival's first share falls exponentially in three distances, with these weights: the root of 1 less
    the cosine between the two rows, the share of buyers between them, and the log ratio of their demands."""
    narrowness: float = 0.2
    """The last two count so much less in the choice of rivals, since noisy markets need distant ones."""
    most_unlike: float = 0.5
    """In the first distance, beyond the nearest candidate. Flows to such rivals make the steps unstable."""
    first_kept: float = 0.05
    """The first weight of what a buyer keeps of its flow."""

    # The bound by lots
    lot_steps: int = 500
    lot_work: int = 20
    """What a cell costs in one step."""
    first_fee: float = 0.7
    """Of a buyer's highest value, about what it ends up paying."""
    long_column: int = 30
    """Where lots have more bids than this, the bound by lots is slow, so the others come first."""
    telling_gain: float = 0.1
    """Of this bound and that by virtual values, one that takes this share off the welfare bound is ahead."""
    trial_steps: int = 12
    trial_excess: float = 0.3
    """If the other is ahead, this one is given up when it is still this share higher after so many steps."""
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
