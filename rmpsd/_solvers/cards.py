"""The search for the rates that earn the most, first come, first served."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.form import Form
from rmpsd._base.shop import Shop
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import Crew, Stopped
from rmpsd._solvers.trials import Trials

# Stream 0 is left for the revenue that is reported.
_SCAN, _JUDGE, _STEPS = 1, 2, 3
# Shares of a cell's stock to sell. One that sells all of it does so early, to whoever comes first.
_TARGETS = 0.96, 0.84
_CLEARING_STEPS, _CLIMBING_STEPS_A_CELL, _SWEEPS, _RESTARTS = 24, 80, 4, 6
# A climb nudges rates by this share both ways. It moves so many nudges for the share of revenue between them.
_NUDGE, _GAIN = 0.04, 18
_LAST_RUNS = 4  # one for the card and one for the single rate, each slower than a sample's by the cache


class Layout(NamedTuple):
    cell: Ints
    """For each lot."""
    weights: Floats
    floors: Floats
    """For each cell, its least rate."""
    rounded: Callable[[Floats], Floats]
    """Gives the next rates below that can be published."""

    def total(self, copies: Floats | Ints) -> Floats:
        """The weight of these copies in each cell."""
        return np.bincount(self.cell, self.weights * copies, len(self.floors)).astype(np.float64)

    def prices(self, rates: Floats, reserves: Floats | float) -> Floats:
        return np.maximum(rates[self.cell] * self.weights, reserves)


class Search:
    """`rates` and `single` are always a card, and one with a single rate, so it can stop at any time."""

    def __init__(self, form: Form, layout: Layout, crew: Crew, noise: float) -> None:
        self._random, self._run = np.random.default_rng(crew.run.seed), crew.run
        self._bids, self._bid_cells = _bids(form, layout, self._random)
        shop = Shop(form)
        self._thinning = _thinning(shop, len(layout.floors))
        if self._thinning > 1:
            counts = (form.counts / self._thinning + self._random.random(len(form.counts))).astype(np.int64)
            buyers, lots = (
                np.argsort(form.values)[self._thinning // 2 :: self._thinning],
                np.flatnonzero(counts),
            )
            shop = Shop(form._replace(counts=counts).of_buyers(buyers).of_lots(lots))
            layout = layout._replace(cell=layout.cell[lots], weights=layout.weights[lots])
        self._layout, self._trials = layout, Trials(shop, crew, noise)
        self._stock = np.maximum(layout.total(shop.form.counts), 1e-300)
        self._scan_runs = self._trials.runs_within(5e5, 400)
        self.rates = self.single = self._fit(np.full(len(self._stock), np.median(self._bids)))
        self._revenues: dict[bytes, float] = {}
        self._revenue, self._shares = -1.0, np.ones(len(self._stock))
        self._run_seconds = 0.0  # of one run on the whole market

    def run(self) -> None:
        with suppress(Stopped):
            for rates in self._scan(self.single, np.full(len(self._stock), True)):
                self.rates = self.single = rates
            self._judge(self.single)
            if len(self._stock) == 1:
                return
            usual = float(self._shares @ self._stock / self._stock.sum())
            cleared = []
            for target in _TARGETS if usual > 0.6 else (*_TARGETS, usual):
                cleared.append(self._clear(target))
                self._judge(cleared[-1])
            self._judge(self._climb())
            self._polish(self.rates)
            if self._scan_runs >= 100:  # a small market has several peaks
                for rates in *cleared, *self._random.choice(self._bids, (_RESTARTS, len(self._stock))):
                    self._polish(self._fit(rates))

    def _fit(self, rates: Floats) -> Floats:
        return np.maximum(self._layout.rounded(rates), self._layout.floors)

    def _sell(self, cards: list[Floats], runs: int, stream: int) -> list[tuple[float, Floats]]:
        """The mean revenue of each card, and the share of each cell that it sells."""
        lists = [self._layout.prices(rates, self._trials.shop.form.reserves) for rates in cards]
        return [
            (float(revenues.mean()), self._layout.total(sold) / runs / self._stock)
            for revenues, sold, _ in self._trials.sell(lists, runs, stream)
        ]

    def _judge(self, rates: Floats) -> None:
        """Keep the card if it is the best so far, on runs that no stage has fitted its rates to."""
        rates, runs, start = self._fit(rates), self._trials.runs_within(1.5e7, 2000, 2), monotonic()
        ((revenue, shares),) = self._sell([rates], runs, _JUDGE)
        self._run_seconds = (monotonic() - start) / runs * self._thinning
        if revenue > self._revenue:
            # What does not sell at any rate is not given away.
            self.rates = np.where(shares > 0, rates, np.maximum(rates, self.single))
            self._revenue, self._shares = revenue, shares
            self._run.report(revenue * self._thinning, np.inf)

    def _scan(self, rates: Floats, cells: NDArray[np.bool_]) -> Iterator[Floats]:
        """Ever better cards with one rate for these cells: first among the bids, then in shrinking steps."""
        thorough, best, rate, tried = self._scan_runs >= 10, 0.0, 0.0, set()
        bids = self._bids[cells[self._bid_cells]]
        levels = np.linspace(0, 1, 25) if thorough else np.array([0.5, 0.75, 0.25, 0.95])
        asked = np.quantile(bids, levels, method="lower").tolist() if len(bids) else []
        asked, step = [float(rates[cells].min()), *asked], 0.32
        for _ in range(100):
            moved = False
            cards = {one: self._fit(np.where(cells, one, rates)) for one in asked if one not in tried}
            for pair in (list(cards)[at : at + 2] for at in range(0, len(cards), 2)):
                for one, revenue in zip(pair, self._scanned([cards[one] for one in pair]), strict=True):
                    if revenue > best or not rate:
                        best, rate, moved = revenue, one, True
                        yield cards[one]
            tried.update(asked)
            if (step := step if moved else step / 2) < (1e-4 if thorough else 0.008):
                return
            asked = [rate * (1 + step), rate / (1 + step)]

    def _scanned(self, cards: list[Floats]) -> list[float]:
        """Scans share their runs, and rounding makes many of their cards equal, so each is sold once."""
        if new := {key: card for card in cards if (key := card.tobytes()) not in self._revenues}:
            sold = self._sell(list(new.values()), self._scan_runs, _SCAN)
            self._revenues.update(zip(new, (revenue for revenue, _ in sold), strict=True))
        return [self._revenues[card.tobytes()] for card in cards]

    def _clear(self, target: float) -> Floats:
        """Raise the rates of cells that sell more than the target and lower the rest, in steps that adapt."""
        rates, steps, last, path = self.single, np.full(len(self._stock), 0.06), 0 * self._stock, []
        for turn in range(_CLEARING_STEPS):
            ((_, shares),) = self._sell([rates], self._trials.runs_within(1e6, 50), _STEPS + turn)
            signs = np.sign(shares - target)
            steps, last = np.clip(steps * np.where(signs * last < 0, 0.5, 1.2), 0.004, 0.5), signs
            rates = np.maximum(rates * np.exp(signs * steps), self._layout.floors)
            path.append(rates)
            if self._late():
                break
        return np.asarray(np.mean(path[2 * len(path) // 3 :], axis=0))

    def _climb(self) -> Floats:
        """Simultaneous perturbation (Spall, 1992), with the later steps averaged."""
        rates = mean = self.rates
        floors, runs = self._layout.floors, self._trials.runs_within(2e5, 50)
        # The revenue curves in a rate about as much as its cell earns, so small cells take larger steps.
        worth = self._stock * rates + 1e-300
        nudges = _NUDGE * np.clip(np.sqrt(worth.mean() / worth), 0.5, 3)
        for turn in range(_CLIMBING_STEPS_A_CELL * len(rates)):
            if self._late() or self._revenue <= 0:
                break
            moves = nudges * self._random.choice([-1.0, 1.0], len(rates))
            cards = [np.maximum(rates * np.exp(side * moves), floors) for side in (1, -1)]
            (up, _), (down, _) = self._sell(cards, runs, _STEPS + turn)
            rates = np.maximum(
                rates * np.exp(moves * np.clip(_GAIN * (up - down) / self._revenue, -1, 1)), floors
            )
            mean = mean + (rates - mean) * 3 / (turn + 3)
        return mean

    def _polish(self, rates: Floats) -> None:
        """One cell at a time. With few buyers the revenue is a saw, and its peaks are at their bids."""
        for _ in range(_SWEEPS):
            start = rates
            for cell in np.argsort(-self._stock * rates):
                if self._late():
                    break
                *_, rates = self._scan(rates, np.arange(len(rates)) == cell)
            self._judge(rates)
            if np.array_equal(rates, start):
                return

    def _late(self) -> bool:
        """Whether just the time is left to judge a card, and to measure it on the whole market."""
        return self._run.remaining() < max(0.08 * self._run.time_limit, _LAST_RUNS * self._run_seconds)


def _bids(form: Form, layout: Layout, random: "np.random.Generator") -> tuple[Floats, Ints]:
    """A sample of what buyers would pay for a unit of weight, and of the cells where they would."""
    bids, cells = [np.zeros(0)], [np.zeros(0, np.int64)]
    for buyer in random.permutation(len(form.values))[:200].tolist():
        lots = form.lots_of(buyer, whole=False)
        lots = lots if len(lots) <= 200 else random.choice(lots, 200)
        lots = lots[(layout.weights[lots] > 0) & (form.counts[lots] > 0)]
        worth = form.worth(np.full(len(lots), buyer), lots)
        bids.append((worth / layout.weights[lots])[worth > 0])
        cells.append(layout.cell[lots][worth > 0])
    found = np.concatenate(bids)
    return (found, np.concatenate(cells)) if len(found) else (np.ones(1), np.zeros(1, np.int64))


def _thinning(shop: Shop, n_cells: int) -> int:
    """One in so many buyers and copies stands for all, as long as buyers, choices and cells stay many."""
    form = shop.form
    copies = form.counts.sum(dtype=float) / form.sizes.max(initial=1)
    choice = copies * form.widths().sum() / max(len(form.counts) * form.demands.sum(dtype=float), 1)
    return max(int(min(shop.work / 2e6, len(form.values) / 2000, choice / 100, copies / n_cells / 200)), 1)
