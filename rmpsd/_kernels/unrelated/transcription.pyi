from rmpsd._base.matrix import Cells, Deal, Floors
from rmpsd._base.types import Clock

def merge(
    cells: Cells, deal: Deal, other: Deal, floors: Floors, clock: Clock | None = None
) -> Deal | None: ...
