"""Adam's steps (Kingma and Ba, 2015), which move each multiplier at a pace that suits its own slopes."""

import numpy as np

from rmpsd._base.types import Floats
from rmpsd._solvers.unrelated.bound_parameters import BoundParameters


class Adam:
    def __init__(self, shape: tuple[int, ...], parameters: BoundParameters) -> None:
        self._momentum, self._memory, self._taken = parameters.momentum, parameters.memory, 0
        self.mean, self.square = np.zeros((2, *shape))

    def ascent(self, slopes: Floats) -> Floats:
        """The direction of the recent slopes, about 1 where they agree. Their squares must not overflow."""
        self._taken += 1
        self.mean += (1 - self._momentum) * (slopes - self.mean)
        self.square += (1 - self._memory) * (slopes * slopes - self.square)
        unbiased: float = (1 - self._memory**self._taken) ** 0.5 / (1 - self._momentum**self._taken)
        return np.asarray(unbiased * self.mean / np.sqrt(self.square + 1e-300))


def fading(ends: tuple[float, float], progress: float) -> float:
    """From the first value to the last by equal factors, as `progress` goes from 0 to 1."""
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
