"""The highest prices at which no winner envies, and no loser envies part of the last bundle."""

from typing import Any

from rmpsd._base.tuning import RESERVE_LEEWAY
from rmpsd.reference._last_bundle import Piece, price_bundle
from rmpsd.reference._numbers import Number, plain


def walk_prices(values: Any, qualities: Any) -> list[Number]:
    """The paper's prices, from each sold item's owner's value and its quality, both from the top down."""
    count = len(values)
    prices = lot_prices(values, qualities, [1] * count, [0] * count, 0, [], [])
    assert prices is not None  # there is no reserve to miss
    return prices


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
