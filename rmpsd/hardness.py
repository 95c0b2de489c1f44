"""The paper's reductions from Partition, as markets in exact arithmetic."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._model import validate
from rmpsd._model.market import Market
from rmpsd.reference.pricing import walk_prices

__all__ = ["Reduction", "Witness", "constrain", "constrain_half", "general_market", "proper_market"]


class Witness(NamedTuple):
    """The envy-free outcome that a partition yields. An unsold item has owner -1 and price `inf`."""

    owner: tuple[int, ...]
    prices: tuple[Fraction | float, ...]
    revenue: Fraction


@dataclass(frozen=True)
class Reduction:
    """A market that earns much more if its `numbers` split into two halves of equal size and sum."""

    numbers: tuple[int, ...]
    values: tuple[Fraction, ...]
    demands: tuple[int, ...]
    stock: tuple[tuple[Fraction, int], ...]
    """Each quality with its count of items. The numbers come second to last, the fillers last."""

    @property
    def qualities(self) -> tuple[Fraction, ...]:
        return tuple(chain.from_iterable(repeat(*kind) for kind in self.stock))

    def market(self) -> Market:
        """The nearest market in floating point."""
        qualities = np.repeat(
            [float(quality) for quality, _ in self.stock], [count for _, count in self.stock]
        )
        return Market(self.values, self.demands, qualities)

    def witness(self, half: Iterable[int]) -> Witness:
        """The outcome for the positions of half of the numbers that make half of their sum."""
        chosen = _half(self.numbers, half)
        if 2 * len(chosen) != len(self.numbers):
            raise InputError(f"half must hold {len(self.numbers) // 2} positions, not {len(chosen)}")
        first = len(self.values) - 5  # 1 in the proper market, whose extra buyer leaves one item
        numbers = [first + 2 if at in chosen else -1 for at in range(len(self.numbers))]
        holders = [0] * first + [first, first + 2, *numbers, first + 4]
        sold = [at for at, buyer in enumerate(holders) if buyer >= 0]
        sold.sort(key=lambda at: -self.stock[at][0])
        walked = walk_prices([self.values[holders[at]] for at in sold], [self.stock[at][0] for at in sold])
        price_of = dict(zip(sold, walked, strict=True))
        owner, prices, revenue = [], [], Fraction(0)
        for at, (buyer, (_, count)) in enumerate(zip(holders, self.stock, strict=True)):
            taken = min(count, self.demands[buyer]) if buyer >= 0 else 0
            owner += [buyer] * taken + [-1] * (count - taken)
            prices += [price_of.get(at, 0)] * taken + [math.inf] * (count - taken)
            revenue += taken * price_of.get(at, 0)
        return Witness(tuple(owner), tuple(prices), revenue)


def constrain(numbers: Iterable[int]) -> tuple[int, ...]:
    """Partition to Constrained Partition: twice as many numbers, within a factor 1.5 of one another."""
    given = _numbers(numbers, least=0)
    padding = 2 * max(given)
    return tuple(number + padding for number in given) + (padding,) * len(given)


def constrain_half(numbers: Iterable[int], half: Iterable[int]) -> tuple[int, ...]:
    """The positions in `constrain(numbers)` that answer to positions with half of the sum of `numbers`."""
    given = _numbers(numbers, least=0)
    chosen = sorted(_half(given, half))
    return (*chosen, *range(len(given), 2 * len(given) - len(chosen)))


def general_market(numbers: Iterable[int], scale: int | None = None) -> Reduction:
    """Five buyers whose optimum is hard to approximate. `scale` is the paper's λ, about the item count."""
    given = _numbers(numbers, least=1)
    if len(given) < 4 or len(given) % 2 or 2 * max(given) > 3 * min(given):
        raise InputError(
            "numbers must be four or more, even in count, and the largest at most 1.5 times the smallest: "
            "`constrain` turns any others into such"
        )
    size, total, filler = len(given) // 2 + 1, Fraction(sum(given)), Fraction(min(given), 100)
    scale = size**3 if scale is None else validate.count("scale", scale, 3 * size + 1)
    fillers = scale - 2 * size
    second = (total - 2 * size * filler + size * total * (scale + 1) / 2) / (
        total * (size + 1) + fillers * filler
    )
    fourth = (total - size * filler) / (total + fillers * filler)
    return Reduction(
        given,
        (Fraction(2), 1 + second / scale, 1 + Fraction(1, scale), 1 + fourth / scale, Fraction(1)),
        (size, scale, size, scale - size, fillers),
        ((total, size), (total / 2, 1), *((Fraction(number), 1) for number in given), (filler, fillers)),
    )


def proper_market(numbers: Iterable[int], scale: int = 10**6) -> Reduction:
    """The proper market on which the witness earns nearly twice what `prefix` does, as `scale` grows."""
    general = general_market(numbers, scale)
    (total, size), (filler, fillers) = general.stock[0], general.stock[-1]
    quality = Fraction(math.isqrt(int(fillers * filler * total / size)))
    if not (quality > total and fillers * filler > 2 * size * quality):
        enough = 2 * size + math.ceil(5 * size * total / filler)
        raise InputError(f"scale is {scale}: the extra buyer must be the highest, as it is from {enough} on")
    return Reduction(
        general.numbers,
        (fillers * filler / (size * quality), *general.values),
        (size, *general.demands),
        ((quality, size + 1), *general.stock),
    )


def _numbers(numbers: Iterable[int], least: int) -> tuple[int, ...]:
    given = tuple(validate.integers("numbers", numbers, least).tolist())
    if not any(given) or sum(given) % 2:
        raise InputError(f"numbers must have an even sum above 0, not {sum(given)}")
    return given


def _half(numbers: tuple[int, ...], half: Iterable[int]) -> set[int]:
    positions = validate.integers("half", half, 0)
    validate.refuse("half", positions, positions >= len(numbers), f"below {len(numbers)}")
    chosen = set(positions.tolist())
    if len(chosen) < len(positions) or 2 * sum(numbers[at] for at in chosen) != sum(numbers):
        raise InputError(f"half must be distinct positions of numbers that add up to {sum(numbers) // 2}")
    return chosen
