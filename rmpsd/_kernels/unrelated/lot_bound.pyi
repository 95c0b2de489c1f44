from rmpsd._base.matrix import Columns
from rmpsd._base.types import Clock, Floats

def lot_by_lot(
    columns: Columns, multipliers: Floats, clock: Clock | None = None
) -> tuple[float, Floats] | None: ...
