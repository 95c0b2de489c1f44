"""The only allocation, up to ties, that a competitive equilibrium can have: who wins, and what each gets.

Buyers come from the highest value down, and lots from the best quality down.
"""

from bisect import bisect_right
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import Any

from rmpsd._base.standing import CONTENDS, OUTBID, SKIPPED, WINS
from rmpsd.reference._numbers import plain


def admit(values: Any, demands: Any, n_items: int, n_worthless: int) -> list[int]:
    """Each buyer's standing. `n_worthless` of the items have quality 0."""
    standing: list[int] = []
    left = n_items
    for value, tied in groupby(zip(plain(values), plain(demands), strict=True), itemgetter(0)):
        if value == 0 or left <= n_worthless:
            break
        wishes = [demand for _, demand in tied]
        wanted = sum(demand for demand in wishes if demand <= left)
        fitting = WINS if wanted <= left else CONTENDS
        standing += [fitting if demand <= left else SKIPPED for demand in wishes]
        left -= wanted
    return standing + [OUTBID] * (len(values) - len(standing))


def seat(demands: Any, counts: Any) -> list[list[int]]:
    """Serve the winners from the lots in turn, while both last. Returns rows of lot, winner and quantity."""
    lot_ends, bundle_ends = list(accumulate(plain(counts))), list(accumulate(plain(demands)))
    sold = min(max(lot_ends, default=0), max(bundle_ends, default=0))
    cuts = sorted(end for end in {0, *lot_ends, *bundle_ends} if end <= sold)
    return [
        [bisect_right(lot_ends, start) for start in cuts[:-1]],
        [bisect_right(bundle_ends, start) for start in cuts[:-1]],
        [end - start for start, end in pairwise(cuts)],
    ]
