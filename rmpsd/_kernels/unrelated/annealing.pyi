from rmpsd._base.matrix import Cells, Cycle, Deal, Floors
from rmpsd._base.types import Clock

def anneal(
    cells: Cells, deal: Deal, floors: Floors, cycle: Cycle, clock: Clock | None = None
) -> Deal | None: ...
