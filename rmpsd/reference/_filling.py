"""Progressive filling: the prices of an allocation all rise alike, and each stops when it must."""

import math
from heapq import heappop, heappush

from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats
from rmpsd.reference._cells import ROUNDING, as_deal, bundles_in, limits_of, row_of
from rmpsd.reference._numbers import Number, plain


def raise_prices(cells: Cells, columns: Cells, deal: Deal, ceilings: Floats | None, floor: float) -> Deal:
    """The deal at prices that no winner would let rise alone. No threshold ends below the floor."""
    bundles, sold = bundles_in(deal), plain(deal.sold())
    start: list[float] = plain(deal.prices)
    rows = {buyer: dict.fromkeys(bundle, 0.0) | row_of(cells, buyer) for buyer, bundle in bundles.items()}
    rooms = {buyer: limits_of(cells, buyer, sold) for buyer in bundles}
    ends: dict[int, float] = {}
    # An event is a rise, whether it is a budget's, a lot or else a buyer, and the lot's price.
    events: list[tuple[Number, bool, int, Number]] = []
    floors = dict.fromkeys(bundles, -math.inf)

    def hold_to(buyer: int, floor: Number) -> None:
        """The buyer could get this utility from another copy, and so must get it from each of its own."""
        if floor > floors[buyer]:
            floors[buyer] = floor
            for lot in bundles[buyer].keys() - ends.keys():
                heappush(
                    events, (rows[buyer][lot] - floor - start[lot], False, lot, rows[buyer][lot] - floor)
                )

    def spent_at(buyer: int) -> Number:
        bundle = bundles[buyer]
        budget = sum((rows[buyer][lot] - ends.get(lot, start[lot])) * bundle[lot] for lot in bundle)
        rising = sum(bundle[lot] for lot in bundle if lot not in ends)
        return budget / rising if rising else -math.inf

    for buyer in bundles:
        hold_to(buyer, floor)
        if floor < 0:  # at 0 the threshold keeps the budget
            heappush(events, (spent_at(buyer), True, buyer, 0))
    if ceilings is not None:
        for lot in set(plain(deal.lot)):
            heappush(events, (ceilings[lot] - start[lot], False, lot, ceilings[lot]))
    while events:  # a lot stops once, and a budget comes again only after one of its lots
        rise, is_budget, node, price = heappop(events)
        if is_budget and spent_at(node) > rise:
            heappush(events, (spent_at(node), True, node, 0))
        elif is_budget:
            for lot in bundles[node].keys() - ends.keys():
                kept = rows[node][lot] - start[lot] - rise
                kept = kept if abs(kept) > 10 * ROUNDING * (abs(start[lot]) + abs(rise)) else 0
                heappush(events, (rise, False, lot, rows[node][lot] - kept))
        elif node not in ends:
            ends[node] = price
            for buyer in bundles.keys() & row_of(columns, node).keys():
                if bundles[buyer].get(node, 0) < rooms[buyer][node]:
                    hold_to(buyer, rows[buyer][node] - price)
    return as_deal(cells, bundles, ends)
