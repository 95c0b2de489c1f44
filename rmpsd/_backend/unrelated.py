"""The kernel calls for unrelated valuations. Each returns None if its clock stopped it."""

from typing import Literal, Protocol

from rmpsd._base.matrix import Cells, Columns, Cycle, Deal, Floors, SearchParameters
from rmpsd._base.types import Clock, Floats


class Search(Protocol):
    def auction(
        self, cells: Cells, opening: Floats, step: float, clock: Clock | None = None
    ) -> Deal | None: ...
    def bids(self, cells: Cells, prices: Floats) -> tuple[Floats, Floats]: ...
    def anneal(
        self,
        cells: Cells,
        deal: Deal,
        floors: Floors,
        cycle: Cycle,
        parameters: SearchParameters,
        clock: Clock | None = None,
    ) -> Deal | None: ...
    def merge(
        self,
        cells: Cells,
        deal: Deal,
        other: Deal,
        floors: Floors,
        parameters: SearchParameters,
        clock: Clock | None = None,
    ) -> Deal | None: ...
    def highest_prices(self, cells: Cells, deal: Deal, clock: Clock | None = None) -> Deal | None: ...
    def best_prices(
        self, cells: Cells, deal: Deal, clock: Clock | None = None
    ) -> Deal | Literal[False] | None: ...


class Bounds(Protocol):
    def welfare(
        self, cells: Cells, prices: Floats, clock: Clock | None = None
    ) -> tuple[float, Floats] | None: ...
    def lot_by_lot(
        self, columns: Columns, multipliers: Floats, clock: Clock | None = None
    ) -> tuple[float, Floats] | None: ...
