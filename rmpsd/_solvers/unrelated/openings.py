"""Opening prices for the auctions: smoothed prices above fees, which withhold what would cheapen the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.types import Floats
from rmpsd._solvers.unrelated.smoothed import GUESS_BLUR, Smoothed

_HEAT, _MARGIN = 0.008, 0.85
# The first opening leaves this share of each lot spare, which keeps the auction's searches short.
_SPARE = 0.04
# A round asks what it would earn to sell a share less. That share doubles after a large gain, within these.
_CUTS, _LARGE_GAIN = (0.05, 0.2), 0.01
# The rounds end after so many, or after a few in a row that gain less than this share.
_MOST_ROUNDS, _MISSES, _LITTLE_GAIN = 20, 2, 0.0003
# What a round asks needs no exact answer, and gets so many steps.
_ROUND_STEPS = 25
# The share of an item that packing leaves over in a lot. Under half, as no auction lowers a price.
_LEFTOVER = 0.42


class Opening(NamedTuple):
    smoothed: Smoothed
    heat: float
    fees: Floats
    prices: Floats
    sold: Floats

    @property
    def revenue(self) -> float:
        return float((self.prices * self.sold).sum())


def usable(form: Form) -> Floats:
    """About the copies of each lot that an auction sells. Prices that clear more leave it far to climb.

    The first item that does not fit is more often a large one, and up to its size is left over.
    """
    unfit = np.average(form.sizes, weights=form.demands * form.sizes.astype(np.float64))
    leftover = _LEFTOVER * max(unfit - np.gcd.reduce(form.sizes), 0)
    return np.asarray(np.maximum(form.counts - leftover, form.counts / 2))


def first(form: Form, smoothed: Smoothed) -> Opening:
    """With the fees that would be best if all buyers agreed on the lots, less a margin."""
    rate, stock = _MARGIN * smoothed.monopoly_rate(), usable(form) * (1 - _SPARE)
    fees = np.maximum(rate * smoothed.usual, form.reserves)
    found = smoothed.cool(smoothed.guess(stock, rate), GUESS_BLUR, fees, stock, _HEAT)
    return Opening(smoothed, _HEAT, fees, *found)


def rounds(form: Form, opening: Opening) -> Iterator[Opening | None]:
    """Ever better fees, while that pays. A round gives its opening if that is worth an auction."""
    cut, misses, best, given = _CUTS[0], 0, opening, opening
    for turn in range(_MOST_ROUNDS):
        opening = withhold(form, opening, cut, _HEAT)
        cut = min(2 * cut, _CUTS[1]) if opening.revenue > best.revenue * (1 + _LARGE_GAIN) else _CUTS[0]
        misses = 0 if opening.revenue > best.revenue * (1 + _LITTLE_GAIN) else misses + 1
        best = max(best, opening, key=lambda each: each.revenue)
        if misses == _MISSES:
            break
        worthwhile = turn == 0 or opening.revenue > given.revenue * (1 + _LARGE_GAIN)
        yield (given := opening) if worthwhile else None
    if best.revenue > given.revenue * (1 + _LITTLE_GAIN):
        yield best


def withhold(form: Form, opening: Opening, cut: float, heat: float) -> Opening:
    """Raise the fees where the marginal revenue is below 0, and lower them elsewhere.

    That is where a lot would earn more if all lots sold the share `cut` less.
    """
    smoothed, prices = opening.smoothed.copy(), opening.prices
    start = prices + smoothed.guess((1 - cut) * opening.sold) - smoothed.guess(opening.sold)
    dearer = smoothed.clear(start, 0 * prices, (1 - cut) * opening.sold, heat, _ROUND_STEPS).prices
    return charge(form, opening, prices + 2 * ((1 - cut) * dearer - prices), heat)


def charge(form: Form, opening: Opening, fees: Floats, heat: float) -> Opening:
    smoothed, fees = opening.smoothed.copy(), np.maximum(fees, form.reserves)
    start = opening.prices * (1 + (heat - opening.heat) / 2)
    return Opening(smoothed, heat, fees, *smoothed.clear(start, fees, usable(form), heat))
