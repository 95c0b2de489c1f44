"""The kernel calls that bound the revenue of a matrix. Each returns None if its clock stopped it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.matrix import Cells, Columns
from rmpsd._base.types import Clock, Floats, Ints


class Bounds(Protocol):
    def utilities(self, cells: Cells, prices: Floats, clock: Clock | None = None) -> Floats | None: ...
    def welfare(
        self, cells: Cells, prices: Floats, clock: Clock | None = None
    ) -> tuple[float, Floats] | None: ...
    def lot_by_lot(
        self, columns: Columns, multipliers: Floats, clock: Clock | None = None
    ) -> tuple[float, Floats] | None: ...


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
