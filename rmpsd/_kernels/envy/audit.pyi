import numpy as np
from numpy.typing import NDArray

from rmpsd._base.form import Form
from rmpsd._base.types import Floats, Ints

def related(
    values: Floats,
    demands: Ints,
    qualities: Floats,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints | None = None,
) -> tuple[NDArray[np.uint8], Floats]: ...
def matrix(
    form: Form,
    owner: Ints,
    prices: Floats,
    tolerance: float,
    tick: float,
    relaxed: bool,
    copies: Ints,
    lots: Ints,
) -> tuple[NDArray[np.uint8], Floats]: ...
def best_bundles(
    form: Form, prices: Floats, relaxed: bool, copies: Ints, lots: Ints
) -> tuple[Ints, Ints, Ints, Floats]: ...
def highest_bids(form: Form, kept: Floats, above: Floats, full_starts: Ints, full_lots: Ints) -> Floats: ...
