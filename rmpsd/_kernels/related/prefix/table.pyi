from numpy.typing import ArrayLike

from rmpsd._base.types import Clock, Ints

def place(
    values: ArrayLike, demands: ArrayLike, qualities: ArrayLike, clock: Clock | None = None
) -> Ints | None: ...
