"""The leeways for rounding and the tuning constants of the solvers for related markets.

The kernels read the leeways from here. Their own constants must be known when they are compiled, and are in
_kernels/related/tuning.pxi. docs/derivations.md#rounding explains the leeways.
"""

RESERVE_LEEWAY = 1 + 1e-13
"""A price that meets its reserve in exact arithmetic must not miss it by rounding."""
INDIFFERENT = 1 - 4e-14
"""A skipped buyer bids this share of its value, so that one who is exactly indifferent does not envy."""
FLOOR_LEEWAY = 1 - 1e-15
"""A floor is a quotient of rounded numbers, so a buyer a hair below it may still pay every reserve."""
SAME_RATE = 1 + 4e-15
"""Reserves that are one rate times the qualities differ from that by a few roundings."""
GAP_USED = 0.999
"""Of the gap, what pruning may use. The rest covers the rounding between the bounds and the prices."""
SAME_REVENUE = 1e-13
"""In the reference, a bound within this share of the revenue differs from it only by rounding."""

FIRST_GAP = 0.01
"""Under reserves, the solves that look for a first outcome stop at this gap."""
WITHDRAWALS = 30
"""Withdrawing the lots that miss their reserves only finds a first outcome, so it gets a few rounds."""
LISTED_CAPACITY = 1 << 24
"""Below this capacity the knapsack kernel lists every total, in at most 70 MB."""
MOST_BATCHES = 40
"""For an equilibrium, meeting in the middle sorts the 2**20 sums of each half in a tenth of a second."""
ATTEMPTS = 10
"""With more batches than that, this many random choices of them are tried."""

# The reference back end
KEPT_CORNERS = 2_000_000
"""Of the search's rows, in about 200 MB. Past this it starts afresh."""
BITSET_DIGITS = 26
"""The binary digits of a capacity whose totals are kept as a bitset."""
BATCH_CELLS = 500_000
"""A batch leaves a market that takes more, a fraction of a second, to be solved under a clock of its own."""
