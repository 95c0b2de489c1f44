"""Draws the settings of each task of the search, and learns which of them pay on this market."""

from collections.abc import Sequence
from random import Random
from typing import Generic, TypeVar

import numpy as np

from rmpsd._base.matrix import Cycle, Deal, Terms
from rmpsd._base.search_parameters import SearchParameters
from rmpsd._base.types import Floats
from rmpsd._solvers.unrelated.cycles import Plan
from rmpsd._solvers.unrelated.transport import Transport

Setting = TypeVar("Setting")


class _Bandit(Generic[Setting]):
    """Chooses among settings, more often those that have lately gained."""

    def __init__(self, settings: Sequence[Setting], parameters: SearchParameters) -> None:
        self._gains, self._parameters = dict.fromkeys(settings, 0.0), parameters

    def choose(self, random: Random) -> Setting:
        most = max(self._gains.values()) or 1.0
        weights = [self._parameters.exploration + gain / most for gain in self._gains.values()]
        return random.choices(list(self._gains), weights)[0]

    def learn(self, setting: Setting, gain: float) -> None:
        if setting in self._gains:
            self._gains[setting] = self._parameters.memory * self._gains[setting] + gain


class Planner:
    def __init__(self, transport: Transport, appeal: Floats, parameters: SearchParameters, seed: int) -> None:
        """`appeal` is about what each lot can fetch."""
        self._transport, self._appeal, self._parameters = transport, appeal, parameters
        self._random, cells = Random(seed), transport.cells
        self._limited = len(cells.limits) > 0
        self._may_overprice = cells.complete and bool((cells.demands > 1).any())
        # A move on prices reads all cells, which only pays where a change spreads to most of them.
        self._repricing = _Bandit([False, True] if cells.complete else [False], parameters)
        self._heats = _Bandit(parameters.heats, parameters)
        self._repricing_heats = _Bandit(parameters.repricing_heats, parameters)
        self._radii = _Bandit(parameters.radii, parameters)
        self._discounts = _Bandit(parameters.discounts, parameters)

    def plan(self, record: Deal, plain: Deal, opening: float, work: int) -> Plan:
        """`plain` is the best deal without overpricing, and `opening` gave the best first one."""
        random, parameters = self._random, self._parameters
        longer = max(work, parameters.least_moves * len(self._transport.cells.values))
        # The two kinds share the work and not the tasks.
        if self._limited or (self._repricing.choose(random) and random.random() * longer < work):
            work = longer
            cycle = Cycle(random.getrandbits(63), work, self._repricing_heats.choose(random), overprice=True)
            if self._limited and random.random() < parameters.limited_restart_rate:
                terms = tuple(self._terms(record, opening) for _ in range(parameters.limited_restarts))
                cycles = tuple(
                    cycle._replace(seed=cycle.seed ^ at) for at in range(parameters.restart_cycles)
                )
                return Plan(record, terms, None, None, cycles)
            lifts = not self._limited and record is not plain and random.random() < parameters.polishing_rate
            return Plan(plain if lifts else record, (), None, None, (cycle,))
        heat, radius = self._heats.choose(random), self._radii.choose(random)
        cycle = Cycle(random.getrandbits(63), work, heat, overprice=False)
        cycles = (cycle,)
        if polish := self._polish(record, plain, work):
            if random.random() < parameters.polishing_rate:
                return Plan(record, (), None, radius, (polish,))
            cycles = cycle._replace(work=int(work * parameters.scouting)), polish
        terms = (self._terms(plain, opening),) if random.random() < parameters.restart_rate else ()
        return Plan(plain, terms, self._discounts.choose(random), radius, cycles)

    def _terms(self, deal: Deal, opening: float) -> Terms:
        """Fees like the best opening's, or about as many of the best copies as a deal sells."""
        random, counts, spread = self._random, self._transport.cells.counts, self._parameters.restart_spread
        noise = np.random.default_rng(random.getrandbits(63)).normal(
            0, spread * random.random() ** 2, len(counts)
        )
        appeal = self._appeal * np.exp(noise)
        if random.random() < 0.5:
            return self._transport.terms(appeal * opening * random.lognormvariate(0, spread))
        wanted = int(
            min(deal.quantity.sum() * random.lognormvariate(0, spread * random.random()), counts.sum())
        )
        order, stock = np.argsort(-appeal), np.zeros_like(counts)
        stock[order] = np.diff(np.minimum(counts[order].cumsum(), wanted), prepend=0)
        return self._transport.terms(stock=stock)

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
        self._repricing.learn(plan.radius is None, gain / sum(cycle.work for cycle in plan.cycles))
        if plan.radius is None:
            self._repricing_heats.learn(plan.cycles[0].heat, gain)
        elif not plan.cycles[0].overprice:
            self._heats.learn(plan.cycles[0].heat, gain)
            self._radii.learn(plan.radius, gain)
            self._discounts.learn(plan.discount, gain)
