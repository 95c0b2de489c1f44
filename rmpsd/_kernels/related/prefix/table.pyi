from rmpsd._base.types import Clock, Floats, Ints

def place(
    values: Floats, demands: Ints, qualities: Floats, clock: Clock | None = None
) -> list[int] | None: ...
