"""Draws each task of the search, and learns which kinds and settings pay on this market."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rmpsd._base.matrix import Bidding, Cycle, Deal
from rmpsd._solvers.unrelated import openings, prices, regions
from rmpsd._solvers.unrelated.auctions import Auctions
from rmpsd._solvers.unrelated.openings import Opening
from rmpsd._solvers.unrelated.stages import LEAST_MOVES, Shake, Stages

Setting = TypeVar("Setting")

# A setting that gains nothing is drawn this often beside the best, which keeps this share of its past gains.
_EXPLORATION, _MEMORY = 0.2, 0.7
# Filling's prices are too rough to tell allocations of bundles apart. A deal of up to so many sales gets its
# best prices if it misses the record by less than this part of a sale, or from a fresh start by this share.
_CLOSE_SALES, _CLOSE_PART, _CLOSE_SHARE = 1500, 0.2, 0.02
# Those take at least this much work.
_POLISH_WORK = 600_000
# A fresh start is the best of so many shakes, and gets so many cycles. On more cells it takes too long.
_SHAKES, _SHAKEN_CYCLES, _SHAKEN_CELLS = 4, 2, 100_000
# With up to so many sales of bundles, overpricing adds too much for plain prices to be a guide.
_FEW_SALES = 64
# Where the simplex kernel prices a deal in next to no time, a cycle is cut into so many pieces, of at least
# this work, and each ends at its best prices.
_PIECES, _PIECE_WORK = 8, 300_000


class Found(NamedTuple):
    deal: Deal
    opening: Opening | None = None


class Plan(NamedTuple):
    carry_out: Callable[[], Found]
    work: int
    merges: bool
    settings: list[tuple[str, Any]]


class Planner:
    def __init__(self, auctions: Auctions, stages: Stages, seed: int) -> None:
        self._auctions, self._stages, self._random = auctions, stages, Random(seed)
        self._gains: defaultdict[tuple[str, Any], float] = defaultdict(float)
        self._settings: list[tuple[str, Any]] = []

    def plan(self, record: Deal, plain: Deal, opening: Opening | None, work: int) -> Plan:
        """`plain` is the best deal without overpricing, and `opening` gave the best auction."""
        auctions, self._settings = self._auctions, []
        listed = min(auctions.size, regions.most_cells(record) // 4)
        works = {"anneal": work, "reprice": max(work, LEAST_MOVES * listed), "reopen": 200 * listed}
        works["reprice"] += _POLISH_WORK * auctions.bundled
        works["shake"] = _SHAKEN_CYCLES * works["reprice"]
        kinds = ["anneal"] * bool(plain.revenue and not (auctions.bundled and len(record.lot) <= _FEW_SALES))
        # A move on prices reads all of its cells, which only pays where a change spreads to most of them.
        kinds += ["reprice"] * (auctions.limited or not auctions.form.open)
        kinds += ["reopen"] * bool(opening and not auctions.small)
        kinds += ["shake"] * (auctions.size <= _SHAKEN_CELLS or not kinds)
        kind = self._choose("kind", kinds, [1 / works[kind] for kind in kinds])
        if kind == "reopen" and opening:
            task = self._reopening(opening)
        elif kind == "anneal":
            task = self._annealing(plain, work)
        else:
            task = self._repricing(record, plain, work, kind == "shake")
        return Plan(task, works[kind], kind == "anneal", self._settings)

    def learn(self, plan: Plan, gain: float) -> None:
        for setting in plan.settings:
            self._gains[setting] = _MEMORY * self._gains[setting] + gain / plan.work

    def _choose(self, name: str, options: Sequence[Setting], rates: Sequence[float] = ()) -> Setting:
        """More often one that has lately gained."""
        gains = [self._gains[name, option] for option in options]
        weights = np.multiply([_EXPLORATION + gain / (max(gains) or 1) for gain in gains], rates or 1)
        self._settings.append((name, choice := self._random.choices(options, weights.tolist())[0]))
        return choice

    def _shakes(self, count: int, size: int) -> list[Shake]:
        """Fresh starts. A shift withholds the poor lots, or brings them back. It may pay only after
        annealing, so all have the same."""
        random = self._random
        shift = self._choose("shift", (-0.3, 0.05, 0.3, 0.7)) * random.uniform(0.5, 1.5)
        noises = np.random.default_rng(random.getrandbits(63)).normal(0, 0.2, (count, size))
        levels = (random.gauss(-0.1 - max(shift, 0) / 2, 0.15) for _ in noises)
        by_bids = self._choose("by bids", (False, True))
        return [
            Shake(np.exp(next(levels) + noise * random.random() ** 2), shift, by_bids) for noise in noises
        ]

    def _annealing(self, deal: Deal, work: int) -> Callable[[], Found]:
        stages = self._stages
        cycle = Cycle(self._random.getrandbits(63), work, self._choose("heat", (0.005, 0.03, 0.1, 0.25, 0.6)))
        radius = self._choose("radius", (0.04, 0.1, 0.25, 0.5, 1.0))
        share = self._choose("share", (1.0, 0.99, 0.97, 0.9, 0.0))
        shake = Shake(share) if share else self._shakes(1, len(deal.prices))[0]
        return lambda: Found(stages.anneal(deal if share == 1 else stages.resell(deal, shake), radius, cycle))

    def _repricing(self, record: Deal, plain: Deal, work: int, shaken: bool) -> Callable[[], Found]:
        stages, random = self._stages, self._random
        seed, heat = random.getrandbits(63), self._choose("repricing heat", (0.01, 0.1, 0.5, 2.0))
        radii = (0.01, 0.04, 0.15) if self._auctions.listable else (0.01, 0.02)  # a long list takes memory
        radius = self._choose("repricing radius", radii)
        start = self._choose("start", (0, 1)) and plain.revenue and not shaken
        shakes = self._shakes(_SHAKES, len(record.prices)) if shaken else []
        quick = self._auctions.bundled and prices.suits_simplex(self._auctions.form, record)
        pieces = min(max(quick * work // _PIECE_WORK, 1), _PIECES)
        closeness = _CLOSE_SHARE if shaken else _CLOSE_PART / max(len(record.lot), 1)

        def task() -> Found:
            starts = [stages.resell(record, shake, Bidding.OVERPRICING) for shake in shakes]
            deal = max(starts, key=lambda each: each.revenue, default=plain if start else record)
            best = Deal.empty(deal.prices)
            for turn in range(pieces * (_SHAKEN_CYCLES if shaken else 1)):
                deal = stages.reprice(deal, radius, Cycle(seed ^ turn, work // pieces, heat))
                close = pieces > 1 or deal.revenue >= record.revenue * (1 - closeness / (1 + turn))
                if close and self._auctions.bundled and len(deal.lot) <= _CLOSE_SALES:
                    deal = stages.polish(deal)
                best = max(deal, best, key=lambda each: each.revenue)
            return Found(best)

        return task

    def _reopening(self, opening: Opening) -> Callable[[], Found]:
        form, random = self._auctions.form, self._random
        move = self._choose("move", ("withhold", "scale", "shift", "again"))
        heat, depth = self._choose("smoothing", (0.002, 0.005, 0.01)), self._choose("depth", (0.7, 1.5, 3.0))
        cut, amount = random.choice((0.03, 0.07)), random.gauss(0, 0.2) * random.random() ** 2

        def task() -> Found:
            if move == "withhold":
                found = openings.withhold(form, opening, cut, heat)
            else:
                fees = opening.fees * (1 + amount * (move == "scale"))
                fees += amount * np.median(opening.prices) * (move == "shift")
                found = openings.charge(form, opening, fees, heat)
            return Found(self._stages.sell(found, Bidding.OVERPRICING, depth), found)

        return task
