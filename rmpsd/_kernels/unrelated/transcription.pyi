from rmpsd._base.matrix import Cells, Deal, Floors
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Clock

def merge(
    cells: Cells,
    deal: Deal,
    other: Deal,
    floors: Floors,
    parameters: SearchParameters,
    clock: Clock | None = None,
) -> Deal | None: ...
