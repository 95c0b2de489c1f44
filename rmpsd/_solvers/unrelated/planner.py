"""Draws the settings of each task of the search, and learns which of them pay on this market."""

from collections.abc import Sequence
from random import Random
from typing import Generic, TypeVar

import numpy as np

from rmpsd._base.matrix import Cycle, Deal, SearchParameters
from rmpsd._base.types import Floats
from rmpsd._solvers.unrelated.cycles import Plan

Setting = TypeVar("Setting")

# The spread of a restart's opening prices as a whole, about as wide as two rungs of the first auctions.
_RESTART_SPREAD = 0.2
# A plain cycle that only finds a start for overpricing gets this share of the work.
_SCOUTING = 0.25


class _Bandit(Generic[Setting]):
    """Chooses among settings, more often those that have lately gained."""

    def __init__(self, settings: Sequence[Setting], parameters: SearchParameters) -> None:
        self._gains, self._parameters = dict.fromkeys(settings, 0.0), parameters

    def choose(self, random: Random) -> Setting:
        most = max(self._gains.values()) or 1.0
        weights = [self._parameters.exploration + gain / most for gain in self._gains.values()]
        return random.choices(list(self._gains), weights)[0]

    def learn(self, setting: Setting, gain: float) -> None:
        self._gains[setting] = self._parameters.memory * self._gains[setting] + gain


class Planner:
    def __init__(self, parameters: SearchParameters, seed: int, may_overprice: bool) -> None:
        self._parameters, self._random, self._may_overprice = parameters, Random(seed), may_overprice
        self._heats = _Bandit(parameters.heats, parameters)
        self._radii = _Bandit(parameters.radii, parameters)
        self._discounts = _Bandit(parameters.discounts, parameters)

    def plan(self, record: Deal, plain: Deal, opening: Floats, work: int) -> Plan:
        """`plain` is the best deal without overpricing, and `opening` gave the best first auction."""
        random, parameters = self._random, self._parameters
        heat, radius = self._heats.choose(random), self._radii.choose(random)
        cycle = Cycle(random.getrandbits(63), work, heat, overprice=False)
        cycles: tuple[Cycle, ...] = (cycle,)
        if polish := self._polish(record, plain, work):
            if random.random() < parameters.polishing_rate:
                return Plan(record, (), radius, (polish,))
            cycles = cycle._replace(work=int(work * _SCOUTING)), polish
        start: Deal | Floats = plain
        if random.random() < parameters.restart_rate:
            noise = np.random.default_rng(cycle.seed).lognormal(0, heat, len(opening))
            start = opening * noise * random.lognormvariate(0, _RESTART_SPREAD)
        return Plan(start, self._discounts.choose(random), radius, cycles)

    def _polish(self, record: Deal, plain: Deal, work: int) -> Cycle | None:
        """A cycle that overprices, if the next task is to have one."""
        random, (few, most) = self._random, self._parameters.overpricing_lots
        n_sold = int(np.count_nonzero(record.prices < np.inf))
        rate = self._parameters.overpricing_rates[record.revenue > plain.revenue * (1 + 1e-9)]
        if not self._may_overprice or n_sold > most or (n_sold > few and random.random() >= rate):
            return None
        # A larger market has no time to melt and set again.
        heat = random.choice(self._parameters.overpricing_heats) * min(few / max(n_sold, 1), 1) ** 2
        return Cycle(random.getrandbits(63), work, heat, overprice=True)

    def learn(self, plan: Plan, gain: float) -> None:
        if not plan.cycles[0].overprice:
            self._heats.learn(plan.cycles[0].heat, gain)
            self._radii.learn(plan.radius, gain)
            self._discounts.learn(plan.discounts, gain)
