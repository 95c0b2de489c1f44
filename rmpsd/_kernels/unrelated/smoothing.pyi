from rmpsd._base.form import Form
from rmpsd._base.types import Clock, Floats

def soft_demand(
    form: Form,
    prices: Floats,
    heats: Floats,
    buyer_heats: Floats,
    thresholds: Floats,
    worths: Floats,
    clock: Clock | None = None,
) -> tuple[float, Floats, Floats] | None: ...
