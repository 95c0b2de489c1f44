"""The kernel calls for the envy checks. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints, Pairs

Verdicts = tuple[NDArray[np.uint8] | list[int], Floats | list[float]]
"""Each buyer's fault and gain."""


class Envy(Protocol):
    def related(
        self,
        values: Floats,
        demands: Ints,
        qualities: Floats,
        owner: Ints,
        prices: Floats,
        tolerance: float,
        tick: float,
        relaxed: bool,
        copies: Ints | None = None,
    ) -> Verdicts: ...
    def matrix(
        self,
        worth: Pairs,
        limits: Pairs | None,
        demands: Ints,
        owner: Ints,
        prices: Floats,
        tolerance: float,
        tick: float,
        relaxed: bool,
        copies: Ints | None = None,
        lots: Ints | None = None,
    ) -> Verdicts: ...
    def best_bundles(
        self,
        worth: Pairs,
        limits: Pairs | None,
        buyers: Ints,
        demands: Ints,
        prices: Floats,
        relaxed: bool,
        copies: Ints | None = None,
        lots: Ints | None = None,
    ) -> tuple[Ints, Ints, Ints, Floats]: ...
