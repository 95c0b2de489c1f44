"""The kernel calls for unrelated valuations. Each returns None if its clock stopped it."""

from typing import Protocol

from rmpsd._base.form import Form
from rmpsd._base.matrix import Bidding, Cells, Columns, Cycle, Deal, Floors
from rmpsd._base.types import Clock, Floats, Ints


class Search(Protocol):
    def utilities(self, form: Form, prices: Floats, clock: Clock | None = None) -> Floats | None: ...
    def asks(self, form: Form, thresholds: Floats, clock: Clock | None = None) -> Floats | None: ...
    def near(
        self,
        form: Form,
        prices: Floats | None,
        radius: float,
        fewest: int,
        most: int,
        kept_starts: Ints,
        kept_lots: Ints,
        clock: Clock | None = None,
    ) -> tuple[Ints, Ints, Floats, Ints] | None: ...
    def soft_demand(
        self,
        form: Form,
        prices: Floats,
        heats: Floats,
        buyer_heats: Floats,
        thresholds: Floats,
        worths: Floats,
        clock: Clock | None = None,
    ) -> tuple[float, Floats, Floats] | None: ...
    def hold_auction(
        self,
        cells: Cells,
        start: Deal,
        stock: Ints,
        rule: Bidding,
        work: int,
        clock: Clock | None = None,
    ) -> Deal | None: ...
    def raise_prices(
        self, cells: Cells, columns: Cells, deal: Deal, ceilings: Floats | None, floor: float
    ) -> Deal: ...
    def best_prices(self, cells: Cells, deal: Deal, clock: Clock | None = None) -> Floats | None: ...
    def reprice(
        self, cells: Cells, columns: Cells, deal: Deal, cycle: Cycle, clock: Clock | None = None
    ) -> Deal | None: ...
    def anneal(
        self, cells: Cells, deal: Deal, floors: Floors, cycle: Cycle, clock: Clock | None = None
    ) -> Deal | None: ...
    def merge(
        self, cells: Cells, deal: Deal, other: Deal, floors: Floors, clock: Clock | None = None
    ) -> Deal | None: ...
    def lot_by_lot(
        self, columns: Columns, multipliers: Floats, clock: Clock | None = None
    ) -> tuple[float, Floats] | None: ...
