"""The kernel calls of the bound by virtual values. Each returns None if its clock stopped it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats, Ints


class Virtual(Protocol):
    def admissible(
        self, cells: Cells, buyers: Ints, rivals: Ints, clock: Clock | None = None
    ) -> NDArray[np.bool_] | None: ...
    def virtual_values(
        self,
        cells: Cells,
        rivals: Ints,
        flows: Floats,
        levies: Floats,
        spares: Floats,
        clock: Clock | None = None,
    ) -> Floats | None: ...
    def soft_sales(
        self, columns: Cells, thresholds: Floats, widths: Floats, clock: Clock | None = None
    ) -> tuple[float, Floats, Ints, Ints, Floats] | None: ...
    def appraise(
        self,
        cells: Cells,
        rivals: Ints,
        buyers: Ints,
        lots: Ints,
        quantities: Floats,
        clock: Clock | None = None,
    ) -> Floats | None: ...
    def route(self, order: Ints, rivals: Ints, shares: Floats, sources: Floats) -> Floats: ...
    def potentials(self, order: Ints, rivals: Ints, shares: Floats, gains: Floats) -> Floats: ...
