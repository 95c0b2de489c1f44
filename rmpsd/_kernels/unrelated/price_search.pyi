from rmpsd._base.matrix import Cells, Cycle, Deal
from rmpsd._base.types import Clock

def reprice(
    cells: Cells, columns: Cells, deal: Deal, cycle: Cycle, clock: Clock | None = None
) -> Deal | None: ...
