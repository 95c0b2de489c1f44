from rmpsd._base.form import Form
from rmpsd._base.types import Clock, Floats, Ints

def utilities(form: Form, prices: Floats, clock: Clock | None = None) -> Floats | None: ...
def asks(form: Form, thresholds: Floats, clock: Clock | None = None) -> Floats | None: ...
def near(
    form: Form,
    prices: Floats | None,
    radius: float,
    fewest: int,
    most: int,
    kept_starts: Ints,
    kept_lots: Ints,
    clock: Clock | None = None,
) -> tuple[Ints, Ints, Floats, Ints] | None: ...
