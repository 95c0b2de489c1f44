"""The prices of the last winner's items under reserves, found by Newton's method on its budget."""

from typing import NamedTuple

from rmpsd._base.tuning import RESERVE_LEEWAY
from rmpsd.reference._numbers import Number


class Piece(NamedTuple):
    """Items of a bundle that are alike."""

    quality: Number
    quantity: int
    reserve: Number


def price_bundle(
    pieces: list[Piece], value: Number, above: Number, rivals: list[tuple[Number, int]]
) -> tuple[Number, list[Number]] | None:
    """The highest price at the best quality and each piece's own, or None if the reserves cannot be met.

    `above` is the value of the next winner up, or 0 if there is none. A rival is a value and a demand.
    """
    budget = value * sum(piece.quantity * piece.quality for piece in pieces)
    drops = [above * (pieces[0].quality - piece.quality) for piece in pieces]
    top = value * pieces[0].quality + drops[-1] if above else 0  # no item is then below its worth
    for rival, demand in [(0, 0), *rivals]:
        while True:  # `top` falls with each turn, and depends only on which price each piece takes
            # The rival's best bundle costs its worth to the rival, and every other item its least price.
            least = [max(top - drop, piece.reserve) for piece, drop in zip(pieces, drops, strict=True)]
            fixed, falling, wanted = 0, 0, demand
            for at in sorted(range(len(pieces)), key=lambda at: least[at] - rival * pieces[at].quality):
                quality, quantity, reserve = pieces[at]
                taken = quantity if rival * quality > least[at] else min(quantity, max(wanted, 0))
                wanted, falls = wanted - taken, least[at] > reserve
                fixed += taken * rival * quality + (quantity - taken) * (-drops[at] if falls else reserve)
                falling += (quantity - taken) * falls
            if not falling and fixed > budget * RESERVE_LEEWAY:
                return None
            if not falling or (budget - fixed) / falling >= top:
                break
            top = (budget - fixed) / falling
    least = [max(top - drop, piece.reserve) for piece, drop in zip(pieces, drops, strict=True)]
    rate = _highest_rate(pieces, least, value)
    for (
        rival,
        demand,
    ) in rivals:  # against rounding: a rival who can fill its bundle below its value sets the rate
        cheap = (
            piece.quantity for piece, low in zip(pieces, least, strict=True) if low < rival * piece.quality
        )
        rate = max(rate, rival) if sum(cheap) >= demand else rate
    return top, [max(low, rate * piece.quality) for piece, low in zip(pieces, least, strict=True)]


def _highest_rate(pieces: list[Piece], least: list[Number], value: Number) -> Number:
    """The price for a unit of quality up to which the budget raises the cheapest items."""
    rate, raised = value, 0
    overpaid = sum(
        piece.quantity * (low - value * piece.quality) for piece, low in zip(pieces, least, strict=True)
    )
    by_rate = sorted(
        (low / piece.quality, piece) for piece, low in zip(pieces, least, strict=True) if piece.quality
    )
    for own_rate, piece in by_rate:
        raised += piece.quantity * piece.quality
        overpaid -= piece.quantity * piece.quality * (own_rate - value)
        rate = min(rate, value - overpaid / raised)
    return max(rate, 0)
