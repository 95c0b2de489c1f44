"""The kernel calls for the envy checks. A twin returns lists where its kernel returns arrays."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.form import Form
from rmpsd._base.types import Floats, Ints

Verdicts = tuple[NDArray[np.uint8] | list[int], Floats | list[float]]
"""Each buyer's fault and gain."""


class Envy(Protocol):
    def related(
        self,
        values: Floats,
        demands: Ints,
        qualities: Floats,
        owner: Ints,
        prices: Floats,
        tolerance: float,
        tick: float,
        relaxed: bool,
        copies: Ints | None = None,
    ) -> Verdicts: ...
    def matrix(
        self,
        form: Form,
        owner: Ints,
        prices: Floats,
        tolerance: float,
        tick: float,
        relaxed: bool,
        copies: Ints,
        lots: Ints,
    ) -> Verdicts: ...
    def best_bundles(
        self, form: Form, prices: Floats, relaxed: bool, copies: Ints, lots: Ints
    ) -> tuple[Ints, Ints, Ints, Floats]: ...
    def highest_bids(
        self, form: Form, kept: Floats, above: Floats, full_starts: Ints, full_lots: Ints
    ) -> Floats: ...
