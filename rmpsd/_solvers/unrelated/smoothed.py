"""Prices that clear a market in which every choice is smoothed. They minimise its smoothed welfare bound."""

import copy
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.types import Floats, Ints
from rmpsd._solvers.crew import Crew, finished
from rmpsd._solvers.unrelated import passes
from rmpsd._solvers.unrelated.lbfgs import Point, minimise

# A guess is off by about this share.
GUESS_BLUR = 0.33
# At the heat 0.1, a sample of the buyers keeps at least so many cells, and so many for each lot.
_SAMPLE_CELLS, _SAMPLE_BIDS = 250_000, 150
# The most steps at one heat, and the share of the stock's worth by which demand may miss it when it is cold.
_STEPS, _TOLERANCE = 40, 0.004


class Clearing(NamedTuple):
    prices: Floats
    sold: Floats


class Smoothed:
    """A heat is a share of a lot's price, within which a buyer's choice is blurred.

    It remembers each buyer's last threshold, so a task works on its own `copy`.
    """

    def __init__(self, form: Form, crew: Crew) -> None:
        # Amounts are counted in a power of two near the largest, so that no square overflows.
        self._unit = math.ldexp(1.0, min(max(math.frexp(form.most_worth())[1], -1000), 1000))
        self._form, self._crew = form._replace(values=form.values / self._unit), crew
        self._usual, size = _usual_worths(self._form), int(form.widths().sum())
        self._thinning = min(size / _SAMPLE_CELLS, size / len(form.counts) / _SAMPLE_BIDS)
        self.usual = self._usual * self._unit
        """For each lot, about what it is worth to those who value it."""
        self._thresholds = self._worths = np.zeros(0)
        self._stride = 0  # of the buyers whose thresholds are known

    def copy(self) -> "Smoothed":
        twin = copy.copy(self)
        twin._thresholds, twin._worths = self._thresholds.copy(), self._worths.copy()
        return twin

    @cached_property
    def _ranks(self) -> tuple[Floats, Floats]:
        """From the richest buyer down: its bid for a unit of usual worth, and the copies wanted so far."""
        stride = max(int(self._thinning), 1)
        form, tiny = self._form.of_buyers(np.arange(0, len(self._form.demands), stride)), 2.0**-40
        utilities, _, paid = passes.utilities(form, tiny * self._usual, self._crew)
        order = np.argsort(-(values := np.maximum(utilities, 0) * tiny / np.maximum(paid, 1e-300)))
        return values[order], np.cumsum(form.demands[order] * np.float64(stride) * form.sizes[order])

    def guess(self, stock: Floats | Ints, least: float = 0.0) -> Floats:
        """The prices of this stock if richer buyers simply got the lots of more usual worth.

        None is below `least` for a unit of that.
        """
        (values, wanted), lots = self._ranks, np.argsort(-self._usual)
        last = np.interp(np.cumsum(stock[lots]), wanted, values, right=0)
        steps = -np.diff(self.usual[lots], append=0) * np.maximum(last, least)
        return np.asarray(np.cumsum(steps[::-1])[::-1][np.argsort(lots)])

    def monopoly_rate(self) -> float:
        """The price for a unit of usual worth that would earn the most if the stock had no end."""
        values, wanted = self._ranks
        return float(values[np.argmax(values * wanted)])

    def cool(self, start: Floats, blur: float, least: Floats, stock: Floats | Ints, last: float) -> Clearing:
        """From prices that are off by about the share `blur`, through ever lower heats to the last.

        While it is hot, a sample of the buyers stands for all.
        """
        while (blur := blur / 3.3) > 2 * last:
            start = self.clear(
                start, least, stock, blur, stride=max(int(self._thinning * (10 * blur) ** 0.7), 1)
            ).prices
        return self.clear(start, least, stock, last)

    def clear(
        self,
        start: Floats,
        least: Floats,
        stock: Floats | Ints,
        heat: float,
        steps: int = _STEPS,
        stride: int = 1,
    ) -> Clearing:
        """The prices, from `least` up, at which the demand of every so many buyers meets their stock."""
        crew, stock, start, least = self._crew, stock / stride, start / self._unit, least / self._unit
        form = self._form.of_buyers(np.arange(0, len(self._form.demands), stride))
        if stride != self._stride:
            utilities, thresholds, paid = np.nan_to_num(passes.utilities(form, start, crew), neginf=0.0)
            self._thresholds, self._worths, self._stride = thresholds, utilities + paid, stride
        parts, scales = passes.parts(form), np.maximum(start, self._usual / 2)
        heats, buyer_heats = heat * scales, 1.5 * heat * np.maximum(self._worths, 1e-30)

        def soft_demand(part: tuple[slice, Form], prices: Floats) -> tuple[float, Floats, Floats]:
            buyers = buyer_heats[part[0]], self._thresholds[part[0]], self._worths[part[0]]
            return finished(crew.kernel.soft_demand(part[1], prices, heats, *buyers, crew))

        def welfare(prices: Floats) -> Point:
            crew.poll()
            found = crew.map(lambda part: soft_demand(part, prices), parts)
            utility, demand, curvatures = (np.sum(each, axis=0) for each in zip(*found, strict=True))
            # Where the demand is flat, a step is half a heat.
            curvatures += 2 * (np.maximum(stock, np.abs(stock - demand)) + 0.01) / heats
            return Point(prices, utility + float((stock * prices).sum()), stock - demand, curvatures)

        with np.errstate(all="ignore"):
            weights = scales / (max(_TOLERANCE, heat / 2) * (stock * scales).sum())
            best = minimise(welfare, start, least, steps, weights)
            return Clearing(best.place * self._unit, stride * np.fmin(stock - best.slopes, stock))


def _usual_worths(form: Form) -> Floats:
    """Each lot's mean worth where that is above 0. A worthless lot has its part of the bundles it fills."""
    table, n_lots = form.qualities, len(form.counts)
    n_rows = len(table.cells) if table.starts is None else len(table.starts) - 1
    weights, buyers = np.bincount(table.row, form.values, n_rows), np.bincount(table.row, None, n_rows)
    if table.starts is None or table.lots is None:
        positive = table.cells if table.cells.min() >= 0 else np.maximum(table.cells, 0)
        sums, bids = np.einsum("i,ij->j", weights, positive), np.einsum("i,ij->j", buyers, table.cells > 0)
    else:
        rows = np.repeat(np.arange(n_rows), np.diff(table.starts))
        sums = np.bincount(table.lots, weights[rows] * np.maximum(table.cells, 0), n_lots)
        bids = np.bincount(table.lots, buyers[rows] * (table.cells > 0), n_lots)
    usual = sums / np.maximum(bids, 1)
    return np.where(usual > 1e-30, usual, max(sums.sum() / max(bids.sum(), 1) / form.demands.mean(), 1e-30))
