from rmpsd._base.types import Clock, Floats, Ints

def lower_prices(
    valuations: Floats,
    demands: Ints,
    owner: Ints,
    prices: Floats,
    needed: float,
    slack: float,
    clock: Clock | None = None,
) -> bool | None: ...
