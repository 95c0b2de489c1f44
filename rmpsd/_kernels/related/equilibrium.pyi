import numpy as np
from numpy.typing import NDArray

from rmpsd._base.types import Floats, Ints

def admit(values: Floats, demands: Ints, n_items: int, n_worthless: int) -> NDArray[np.uint8]: ...
def seat(demands: Ints, counts: Ints) -> Ints: ...
