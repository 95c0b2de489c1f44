from rmpsd._base.shop import Shop
from rmpsd._base.types import Clock, Floats, Ints

def sell(
    shop: Shop, prices: Floats, arrivals: Ints, values: Floats, clock: Clock | None = None
) -> tuple[Floats, Floats, Floats] | None: ...
