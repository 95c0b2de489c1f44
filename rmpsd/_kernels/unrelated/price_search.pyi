from rmpsd._base.matrix import Cells, Cycle, Deal
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock, Ints

def hold_auction(
    cells: Cells, columns: Cells, start: Deal, stock: Ints, plain: bool, work: int, clock: Clock | None = None
) -> Deal | None: ...
def reprice(
    cells: Cells,
    columns: Cells,
    deal: Deal,
    cycle: Cycle,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None: ...
