from rmpsd._base.matrix import Cells
from rmpsd._base.types import Floats

def bids(cells: Cells, prices: Floats) -> tuple[Floats, Floats]: ...
