"""The pivots of the dual simplex method."""

from fractions import Fraction
from operator import mul

from rmpsd.reference._numbers import Number


class Basis:
    """Prices that are lowered from a ceiling, so that their weighted sum stays as high as it can."""

    def __init__(self, prices: list[Number], weights: list[int]) -> None:
        exact = not any(isinstance(price, float) for price in prices)
        one: Number = Fraction(1) if exact else 1.0
        positions = range(len(prices))
        self.prices, self.rounding = prices, 0 if exact else 1e-9
        # A row per sold item, a column per tight constraint.
        self.inverse = [[one * (row == column) for column in positions] for row in positions]
        self._weights, self._ceilings = weights, list(prices)
        self._tight: list[tuple[dict[int, Number], Number]] = [({at: 1}, prices[at]) for at in positions]
        # Unequal weights keep the pivots from cycling.
        self.duals = [weights[at] * (1 + one * (at * at * 7919 % 10007) / 10**14) for at in positions]

    def pivot(self, excess: Number, signs: dict[int, Number]) -> bool:
        """Make a broken constraint tight, or return False if no prices meet it."""
        positions = range(len(self.prices))
        entering = [sum(sign * self.inverse[item][at] for item, sign in signs.items()) for at in positions]
        ratios = [(self.duals[at] / entering[at], at) for at in positions if entering[at] > self.rounding]
        if not ratios:
            return False
        ratio, leaving = min(ratios)
        self._tight[leaving] = signs, sum(sign * self.prices[item] for item, sign in signs.items()) - excess
        self.duals = [dual - ratio * weight for dual, weight in zip(self.duals, entering, strict=True)]
        self.duals[leaving] = ratio
        for item, row in enumerate(self.inverse):
            if share := row[leaving] / entering[leaving]:
                self.prices[item] -= share * excess
                row[:] = [entry - share * weight for entry, weight in zip(row, entering, strict=True)]
                row[leaving] = share
        return True

    def proves(self) -> bool:
        """Whether the duals bound the revenue. It does not use the inverse, which rounding can spoil."""
        uncovered: list[Number] = list(self._weights)
        bound = sum(max(dual, 0) * side for dual, (_, side) in zip(self.duals, self._tight, strict=True))
        for dual, (signs, _) in zip(self.duals, self._tight, strict=True):
            for item, sign in signs.items():
                uncovered[item] -= max(dual, 0) * sign
        bound += sum(max(left, 0) * ceiling for left, ceiling in zip(uncovered, self._ceilings, strict=True))
        return bool(bound <= sum(map(mul, self._weights, self.prices)) * (1 + 1e-9))
