"""A group of tied buyers whose demands add up to a given number of items, however large the numbers are."""

import numpy as np

from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.tuning import ATTEMPTS, LISTED_CAPACITY, MOST_BATCHES
from rmpsd._base.types import Ints


def group_within(demands: Ints, least: int, most: int, kernels: Kernels) -> Ints | None:
    """Positions of demands whose total is from `least` to `most`, or None if there are none.

    Raises:
        InputError: No group was found, and there are too many to rule them all out.
    """
    grain = int(np.gcd.reduce(demands))
    demands, least, most = demands // grain, -(-least // grain), most // grain
    if least > most:
        return None
    if most < LISTED_CAPACITY:
        group = np.array(kernels.knapsack.fullest(demands, most), np.int64)
        return group if demands[group].sum() >= least else None

    batches = _batches(demands, most)
    totals = np.array([demands[batch].sum() for batch in batches])
    random = np.random.default_rng(0)
    for _ in range(ATTEMPTS):
        searched, others = np.split(random.permutation(len(batches)), [MOST_BATCHES])
        taken = others[_greedy(totals[others], most - int(totals[searched].sum()) // 2)]
        settled = int(totals[taken].sum())
        found = _meet_in_the_middle(totals[searched], least - settled, most - settled)
        if found is not None:
            return np.concatenate([batches[at] for at in (*taken, *searched[found])])
        if not len(others):
            return None
    raise InputError(
        f"cannot tell whether some of {len(demands):,} buyers of equal value want exactly the "
        f"{most * grain:,} items that are left, since they form too many groups: "
        "count the items in larger units, or break the tie"
    )


def _batches(demands: Ints, most: int) -> list[Ints]:
    """Batches of 1, 2, 4, ... buyers of one demand, which make up every number of them that fits."""
    order = np.argsort(demands, kind="stable")
    batches = []
    for alike in np.split(order, np.flatnonzero(np.diff(demands[order])) + 1):
        fitting = alike[: most // demands[alike[0]]]
        batches += [fitting[2**bit - 1 : 2 ** (bit + 1) - 1] for bit in range(len(fitting).bit_length())]
    return batches


def _greedy(totals: Ints, room: int) -> list[int]:
    """Positions, from the largest total down, of those that still fit."""
    taken = []
    for at in np.argsort(-totals, kind="stable").tolist():
        if totals[at] <= room:
            room -= totals[at]
            taken.append(at)
    return taken


def _meet_in_the_middle(totals: Ints, least: int, most: int) -> list[int] | None:
    """Horowitz and Sahni's method: pair each sum of one half with the largest of the other that fits."""
    half = len(totals) // 2
    low, high = _sums(totals[:half]), _sums(totals[half:])
    rising, wanted = np.sort(low), np.sort(most - high[high <= most])
    partners = rising[np.searchsorted(rising, wanted, "right") - 1]
    matches = np.flatnonzero(wanted - partners <= most - least)
    if not len(matches):
        return None
    low_sum, high_sum = partners[matches[0]], most - wanted[matches[0]]
    subset = int((low == low_sum).argmax()) | int((high == high_sum).argmax()) << half
    return [at for at in range(len(totals)) if subset >> at & 1]


def _sums(totals: Ints) -> Ints:
    """The sum of each subset, at the position whose bits name its members."""
    sums = np.zeros(1, np.int64)
    for total in totals:
        sums = np.concatenate([sums, sums + total])
    return sums
