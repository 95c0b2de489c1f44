from rmpsd._base.matrix import Bidding, Cells, Deal
from rmpsd._base.types import Clock, Ints

def hold_auction(
    cells: Cells,
    start: Deal,
    stock: Ints,
    rule: Bidding,
    work: int,
    clock: Clock | None = None,
) -> Deal | None: ...
