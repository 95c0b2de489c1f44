from rmpsd._base.matrix import Cells, Deal
from rmpsd._base.types import Floats

def raise_prices(cells: Cells, columns: Cells, deal: Deal, ceilings: Floats | None, floor: float) -> Deal: ...
