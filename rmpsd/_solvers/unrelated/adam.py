"""Adam's steps (Kingma and Ba, 2015), which move each multiplier at a pace that suits its own slopes."""

import numpy as np

from rmpsd._base.types import Floats

# What the means of a slope and of its square keep at each step.
_MOMENTUM, _MEMORY = 0.7, 0.95


class Adam:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._taken = 0
        self.mean, self.square = np.zeros((2, *shape))

    def ascent(self, slopes: Floats) -> Floats:
        """The direction of the recent slopes, about 1 where they agree. Their squares must not overflow."""
        self._taken += 1
        self.mean += (1 - _MOMENTUM) * (slopes - self.mean)
        self.square += (1 - _MEMORY) * (slopes * slopes - self.square)
        unbiased: float = (1 - _MEMORY**self._taken) ** 0.5 / (1 - _MOMENTUM**self._taken)
        return np.asarray(unbiased * self.mean / np.sqrt(self.square + 1e-300))


def fading(ends: tuple[float, float], progress: float) -> float:
    """From the first value to the last by equal factors, as `progress` goes from 0 to 1."""
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
