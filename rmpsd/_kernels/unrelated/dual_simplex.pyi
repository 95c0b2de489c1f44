from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Clock, Floats

def best_prices(cells: Cells, deal: Deal, clock: Clock | None = None) -> Floats | None: ...
