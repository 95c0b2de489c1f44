"""Sums of whole numbers by group."""

import numpy as np

from rmpsd._base.types import Ints


def totals(groups: Ints, quantities: Ints, n_groups: int) -> Ints:
    """The sum of the quantities in each group. `np.bincount` would round it."""
    sums = np.zeros(n_groups, np.int64)
    np.add.at(sums, groups, quantities)
    return sums
