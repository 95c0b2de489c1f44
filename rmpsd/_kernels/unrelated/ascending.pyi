from rmpsd._base.form import Form
from rmpsd._base.matrix import Deal
from rmpsd._base.types import Clock, Floats

def ascend(form: Form, start: Deal, steps: Floats, work: int, clock: Clock | None = None) -> Deal | None: ...
