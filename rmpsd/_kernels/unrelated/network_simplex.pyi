from rmpsd._base.matrix import Cells, Deal, Terms
from rmpsd._base.types import Clock

def transport(cells: Cells, terms: Terms, start: Deal, clock: Clock | None = None) -> Deal | None: ...
