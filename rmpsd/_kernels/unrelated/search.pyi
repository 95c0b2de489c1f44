from typing import Literal

from rmpsd._base.matrix import Cells, Cycle, Deal, Floors, SearchParameters
from rmpsd._base.types import Clock, Floats

def auction(cells: Cells, opening: Floats, step: float, clock: Clock | None = None) -> Deal | None: ...
def bids(cells: Cells, prices: Floats) -> tuple[Floats, Floats]: ...
def anneal(
    cells: Cells,
    deal: Deal,
    floors: Floors,
    cycle: Cycle,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None: ...
def merge(
    cells: Cells,
    deal: Deal,
    other: Deal,
    floors: Floors,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None: ...
def highest_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Deal | None: ...
def best_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Deal | Literal[False] | None: ...
