from rmpsd._base.types import Floats, Ints

def walk_prices(values: Floats, qualities: Floats) -> Floats: ...
def lot_prices(
    values: Floats,
    qualities: Floats,
    quantities: Ints,
    reserves: Floats,
    n_last: int,
    rival_values: Floats,
    rival_demands: Ints,
) -> Floats | None: ...
