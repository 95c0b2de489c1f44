import numpy as np
from numpy.typing import NDArray

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats, Ints

def admissible(
    cells: Cells, buyers: Ints, rivals: Ints, clock: Clock | None = None
) -> NDArray[np.bool_] | None: ...
def virtual_values(
    cells: Cells, rivals: Ints, flows: Floats, levies: Floats, spares: Floats, clock: Clock | None = None
) -> Floats | None: ...
def soft_sales(
    columns: Cells, thresholds: Floats, widths: Floats, clock: Clock | None = None
) -> tuple[float, Floats, Ints, Ints, Floats] | None: ...
def appraise(
    cells: Cells, rivals: Ints, buyers: Ints, lots: Ints, quantities: Floats, clock: Clock | None = None
) -> Floats | None: ...
def route(order: Ints, rivals: Ints, shares: Floats, sources: Floats) -> Floats: ...
def potentials(order: Ints, rivals: Ints, shares: Floats, gains: Floats) -> Floats: ...
