"""The kernel call that sells at posted prices."""

from typing import Protocol

from rmpsd._base.shop import Shop
from rmpsd._base.types import Clock, Floats, Ints


class Posted(Protocol):
    def sell(
        self, shop: Shop, prices: Floats, arrivals: Ints, values: Floats, clock: Clock | None = None
    ) -> tuple[Floats, Floats, Floats] | None:
        """A run for each row of `arrivals` and of the buyers' `values`, or None if the clock stops it.

        Gives each run's revenue, and over all runs each lot's copies sold and each buyer's purchases.
        """
