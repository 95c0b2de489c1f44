from rmpsd._base.types import Clock, Floats, Ints

def seat(
    valuations: Floats,
    owner: Ints,
    thresholds: Floats,
    buyer: int,
    count: int,
    offered: Ints,
    clock: Clock | None = None,
) -> bool: ...
def price_range(
    valuations: Floats, owner: Ints, thresholds: Floats, plain: Floats, ceiling: Floats
) -> tuple[float, float]: ...
