from rmpsd._base.types import Clock, Floats, Ints

def sell(
    valuations: Floats, demands: Ints, bidders: Ints, reserves: Floats, clock: Clock | None = None
) -> tuple[Ints, Floats] | None: ...
