"""Types shared by the whole package."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Name = str | int
Method = Literal["exact", "prefix", "best"]
BackendName = Literal["c", "python"]
Status = Literal["optimal", "feasible"]


@dataclass(frozen=True)
class PackedNames:
    """Names known to be distinct. A million texts take longer to make than a file to read."""

    letters: bytes
    """Of all of them, end to end."""
    unpack: Callable[[], list[str]]


class Clock(Protocol):
    """What a long kernel needs of its caller."""

    interrupted: bool
    """Set by a compiled kernel that met Ctrl-C and returned its best result so far."""

    def expired(self) -> bool:
        """Whether the kernel should return what it has."""

    def report(self, revenue: float, upper_bound: float) -> None:
        """Hear of a revenue in hand and a true bound."""
