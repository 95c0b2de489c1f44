"""The kernel calls for competitive equilibria. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints


class Equilibrium(Protocol):
    def admit(
        self, values: Floats, demands: Ints, n_items: int, n_worthless: int
    ) -> NDArray[np.uint8] | list[int]: ...
    def seat(self, demands: Ints, counts: Ints) -> Ints | list[list[int]]: ...
