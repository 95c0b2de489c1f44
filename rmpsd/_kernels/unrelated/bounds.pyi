from rmpsd._base.matrix import Cells, Columns
from rmpsd._base.types import Clock, Floats

def welfare(cells: Cells, prices: Floats, clock: Clock | None = None) -> tuple[float, Floats] | None: ...
def lot_by_lot(
    columns: Columns, multipliers: Floats, clock: Clock | None = None
) -> tuple[float, Floats] | None: ...
