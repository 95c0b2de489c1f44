"""The highest prices at which no winner envies, and no loser envies part of the last bundle."""

from itertools import accumulate
from typing import Any

from rmpsd._base.tuning import RESERVE_LEEWAY
from rmpsd.reference._last_bundle import Piece, price_bundle
from rmpsd.reference._numbers import Number, plain


def walk_prices(values: Any, qualities: Any) -> list[Number]:
    """The paper's prices, from each sold item's owner's value and its quality, both from the top down."""
    return best_prices(values, qualities, [0] * min(len(values), 1))


def best_prices(values: Any, qualities: Any, rivals: Any) -> list[Number]:
    """As `walk_prices`, but overpricing the last `len(rivals)` items, which are one buyer's.

    `rivals[count]` is the highest value of a loser who wants `count` items or fewer, or 0.
    """
    values, qualities, rivals = plain(values), plain(qualities), plain(rivals)
    if len(values) != len(qualities) or not min(len(values), 1) <= len(rivals) <= len(values):
        raise ValueError("need one value per quality, and a last bundle among them")
    if not values:
        return []
    top = len(values) - len(rivals)
    if top and len(rivals) > 1:
        prices = _last_bundle(values[top], values[top - 1], qualities[top:], rivals)[::-1]
    else:
        prices = [values[-1] * qualities[-1]]
    for at in reversed(range(len(values) - len(prices))):
        prices.append(prices[-1] + values[at] * (qualities[at] - qualities[at + 1]))
    return prices[::-1]


def lot_prices(
    values: Any,
    qualities: Any,
    quantities: Any,
    reserves: Any,
    n_last: int,
    rival_values: Any,
    rival_demands: Any,
) -> list[Number] | None:
    """The best price of each entry of a sale, or None if no prices meet the reserves.

    The entries go by their owner's value and then by quality, from the top down. The last `n_last` are one
    buyer's and may be overpriced. The rivals are the losers who want fewer items than that.
    """
    values = plain(values)
    pieces = [Piece(*entry) for entry in zip(*map(plain, (qualities, quantities, reserves)), strict=True)]
    if len(values) != len(pieces) or not 0 <= n_last <= len(values):
        raise ValueError("need one value per quality, and a last bundle among them")
    first, price, quality = len(values) - n_last, 0, 0
    prices: list[Number] = []
    if n_last:
        rivals = list(zip(plain(rival_values), plain(rival_demands), strict=True))
        found = price_bundle(pieces[first:], values[first], values[first - 1] if first else 0, rivals)
        if found is None:
            return None
        (price, prices), quality = found, pieces[first].quality
        excess = max(piece.reserve - values[first] * piece.quality for piece in pieces[first:])
        if first and excess > 0:  # the last winner must not prefer the item above its own
            above = pieces[first - 1].quality
            charged = price + values[first - 1] * (above - quality)
            if values[first] * above + excess > charged * RESERVE_LEEWAY:
                return None
        prices.reverse()
    for value, piece in zip(values[:first][::-1], pieces[:first][::-1], strict=True):
        price, quality = price + value * (piece.quality - quality), piece.quality
        if price * RESERVE_LEEWAY < piece.reserve:
            return None
        prices.append(max(price, piece.reserve))
    return prices[::-1]


def top_price_limits(
    value: Number, above: Number, bundle: list[Number], rivals: list[Number]
) -> list[Number]:
    """The most that the last bundle's best item can cost, for each count of its worst items.

    Those items cost just enough to keep their rival away, the others just enough to keep the winner above
    away, and the owner pays no more than the bundle is worth.
    """
    best = list(accumulate(bundle))[::-1]
    drops = list(accumulate(bundle[0] - quality for quality in bundle))[::-1]
    worst = list(accumulate(reversed(bundle), initial=0))
    return [
        ((value - rivals[count]) * worst[count] + value * best[count] + above * drops[count])
        / (len(bundle) - count)
        for count in range(len(bundle))
    ]


def _last_bundle(value: Number, above: Number, bundle: list[Number], rivals: list[Number]) -> list[Number]:
    limits = top_price_limits(value, above, bundle, rivals)
    top, rate = min(limits), value
    # What is left of the owner's budget buys the highest rate per unit of quality on the worst items.
    for count, total in enumerate(accumulate(reversed(bundle[1:])), 1):
        if total > 0:
            rate = min(rate, rivals[count] + (len(bundle) - count) * (limits[count] - top) / total)
    return [max(top - above * (bundle[0] - quality), rate * quality) for quality in bundle]
