"""Runs of first come, first served. What a run draws depends on the seed and its number, not on threads."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from rmpsd._base.shop import Shop
from rmpsd._base.types import Floats
from rmpsd._solvers.crew import Crew, finished

# A task draws about so many arrivals, and is worth a thread if it reads so many cells.
_TASK_ARRIVALS, _THREAD_WORK = 2048, 200_000
# The twin is given fewer runs: each of its buyers counts as so many cells.
_TWIN_WORK = 20_000


class Takings(NamedTuple):
    revenues: Floats
    """For each run."""
    sold: Floats
    """Each lot's copies, over all runs."""
    served: Floats


@dataclass
class Trials:
    shop: Shop
    crew: Crew
    noise: float
    scale: float = 1.0

    def runs_within(self, work: float, most: int, least: int = 1) -> int:
        slow = _TWIN_WORK * len(self.shop.form.values) * (self.crew.run.kernels.NAME == "python")
        return int(min(max(work / (self.shop.work + slow), least), most))

    def sell(self, lists: Sequence[Floats], runs: int, stream: int) -> list[Takings]:
        """Each price list meets the same arrivals. Streams are independent of each other."""
        return deque(self.waves(lists, runs, stream), 1)[0]

    def waves(self, lists: Sequence[Floats], runs: int, stream: int) -> Iterator[list[Takings]]:
        """The takings so far, after every few runs."""
        crew, usual = self.crew, self.shop.form.values
        batch = _TASK_ARRIVALS // (len(usual) + 1) + 1

        def task(job: tuple[int, Floats]) -> tuple[Floats, Floats, Floats]:
            first, prices = job
            orders, errors = (np.random.default_rng([crew.run.seed, stream, first, part]) for part in (0, 1))
            shape = min(batch, runs - first), len(usual)
            arrivals = orders.permuted(np.tile(np.arange(shape[1], dtype=np.int64), (shape[0], 1)), axis=1)
            factors = (
                errors.lognormal(-(self.noise**2) / 2, self.noise, shape) if self.noise else np.ones(shape)
            )
            return finished(
                crew.run.kernels.posted.sell(self.shop, prices, arrivals, self.scale * usual * factors, crew)
            )

        totals = [Takings(np.zeros(0), np.zeros(len(lists[0])), 0 * usual)] * len(lists)
        wave = batch * max(crew.run.workers * self.runs_within(6e6 / batch, 4) // len(lists), 1)
        for start in range(0, runs, wave):
            crew.poll()
            jobs = list(product(range(start, min(start + wave, runs), batch), lists))
            worth_threads = self.shop.work * min(batch, runs) > _THREAD_WORK
            for at, (revenues, sold, served) in enumerate(
                crew.map(task, jobs) if worth_threads else map(task, jobs)
            ):
                old = totals[at % len(lists)]
                totals[at % len(lists)] = Takings(
                    np.append(old.revenues, revenues), old.sold + sold, old.served + served
                )
            yield totals.copy()
