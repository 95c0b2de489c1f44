"""The kernel calls for unrelated valuations. Each returns None if its clock stopped it."""

from typing import Literal, Protocol

from rmpsd._base.matrix import Cells, Cycle, Deal, Floors, Terms
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock, Floats, Ints


class Search(Protocol):
    def transport(
        self, cells: Cells, terms: Terms, start: Deal, clock: Clock | None = None
    ) -> Deal | None: ...
    def raise_prices(
        self, cells: Cells, columns: Cells, deal: Deal, ceilings: Floats | None = None
    ) -> Deal: ...
    def hold_auction(
        self,
        cells: Cells,
        columns: Cells,
        start: Deal,
        stock: Ints,
        plain: bool,
        work: int,
        clock: Clock | None = None,
    ) -> Deal | None: ...
    def reprice(
        self,
        cells: Cells,
        columns: Cells,
        deal: Deal,
        cycle: Cycle,
        parameters: SearchParameters,
        clock: Clock | None = None,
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
    def best_prices(
        self, cells: Cells, deal: Deal, clock: Clock | None = None
    ) -> Deal | Literal[False] | None: ...
