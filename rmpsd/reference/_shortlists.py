"""Passes over a form: best bundles, what lots can ask, the cells that matter, and smoothed demand."""

from collections.abc import Iterator

import numpy as np

from rmpsd._base.form import Form
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd.reference.form import choose, read


def _buyers(form: Form, clock: Clock | None) -> Iterator[int]:
    """Each in turn, until the clock stops."""
    for buyer in range(len(form.demands)):
        if buyer % 16 == 15 and _stopped(clock):
            return
        yield buyer


def _stopped(clock: Clock | None) -> bool:
    return clock is not None and clock.expired()


def _allowed(form: Form, buyer: int) -> tuple[Ints, Floats, Ints]:
    """The lots that a buyer may take, the worth of a copy, and how many items it could use."""
    lots, worth, limits = read(form, buyer)
    most = np.minimum(form.counts[lots] // form.sizes[buyer], form.demands[buyer])
    items = np.minimum(limits, most).astype(np.int64)
    return lots[items > 0], worth[items > 0], items[items > 0]


def utilities(form: Form, prices: Floats, clock: Clock | None = None) -> Floats | None:
    """Each buyer's best bundle, at one copy an item: its utility, that of its worst item, and its price."""
    found = np.zeros((3, len(form.demands)))
    for buyer in _buyers(form, clock):
        lots, worth, items = choose(form, buyer, prices, form.counts, form.demands[buyer], whole=False)
        gains = worth - prices[lots]
        items = items * (gains > (0 if form.open else -np.inf))
        if items.sum() == form.demands[buyer]:
            found[:2, buyer] = (gains * items).sum(), gains[-1]
        else:
            found[:2, buyer] = ((gains * items).sum(), 0) if form.open else (-np.inf, -np.inf)
        found[2, buyer] = (prices[lots] * items).sum()
    return None if _stopped(clock) else found


def asks(form: Form, thresholds: Floats, clock: Clock | None = None) -> Floats | None:
    """For each lot, the most that a copy is worth above the threshold of a buyer who may take it, or 0."""
    found = np.zeros(len(form.counts))
    for buyer in _buyers(form, clock):
        lots, worth, limits = read(form, buyer)
        found[lots] = np.maximum(found[lots], np.where(limits > 0, worth - thresholds[buyer], 0))
    return None if _stopped(clock) else found


def near(
    form: Form,
    prices: Floats | None,
    radius: float,
    fewest: int,
    most: int,
    kept_starts: Ints,
    kept_lots: Ints,
    clock: Clock | None = None,
) -> tuple[Ints, Ints, Floats, Ints] | None:
    """The cells that could be in a best bundle if prices moved by the share `radius`, and those to keep."""
    rows = [(kept_lots[:0], np.zeros(0), kept_lots[:0])]
    for buyer in _buyers(form, clock):
        lots, worth, items = _allowed(form, buyer)
        wanted = np.isin(lots, kept_lots[kept_starts[buyer] : kept_starts[buyer + 1]]) | (prices is None)
        if prices is not None:
            demand = form.demands[buyer]
            best, own, taken = choose(form, buyer, prices, form.counts, demand, whole=False)
            gains, paid = own - prices[best], abs((prices[best] * taken).sum()) + 1e-300
            if taken.sum() == demand and (wanted.any() or (gains * taken).sum() >= -radius * paid):
                with np.errstate(all="ignore"):
                    distances = (gains[-1] - worth + prices[lots]) / (np.abs(prices[lots]) + paid / demand)
                width = len(best) + 10
                count = np.clip(np.count_nonzero(distances < radius), fewest * width, most * width)
                wanted[np.argsort(distances, kind="stable")[:count]] = True
        rows.append((lots[wanted], worth[wanted], items[wanted] * form.sizes[buyer]))
    lots, worth, limits = map(np.concatenate, zip(*rows, strict=True))
    return None if _stopped(clock) else (np.cumsum([len(row[0]) for row in rows]), lots, worth, limits)


def soft_demand(
    form: Form,
    prices: Floats,
    heats: Floats,
    buyer_heats: Floats,
    thresholds: Floats,
    worths: Floats,
    clock: Clock | None = None,
) -> tuple[float, Floats, Floats] | None:
    """The buyers' smoothed utility in all, and for each lot its demand in copies and how fast that falls."""
    total, (demands, curvatures) = 0.0, np.zeros((2, len(prices)))
    for buyer in _buyers(form, clock):
        (lots, worth, most), demand, heat = _allowed(form, buyer), form.demands[buyer], buyer_heats[buyer]
        tops, widths = worth - prices[lots] + heats[lots], 2 * heats[lots]
        slopes, finite = most / widths, tops > -np.inf
        # The items asked for rise linearly between the ends of the ramps.
        ends = np.append(tops[finite], (tops - widths)[finite])
        order = np.argsort(-ends, kind="stable")
        rises = np.append(slopes[finite], -slopes[finite])[order].cumsum()[:-1] * -np.diff(ends[order])
        if (full := most[finite].sum() >= demand) or form.open:
            threshold = np.interp(demand, np.append(0, rises.cumsum()), ends[order]) if full else 0.0
            thresholds[buyer] = threshold = max(threshold, 0.0 if form.open else -np.inf)
            over = np.maximum(tops - threshold, 0)
            items, steep = slopes * np.minimum(over, widths), slopes * ((over > 0) & (over < widths))
            utility = demand * threshold + (items * (over + np.maximum(over - widths, 0))).sum() / 2
            if (served := min((utility + heat) / 2 / heat, 1)) > 0:
                size, joining = form.sizes[buyer], (served < 1) / 2 / heat
                total += size * (utility if served == 1 else served**2 * heat)
                demands[lots] += size * served * items
                curvatures[lots] += size * (
                    served * steep * (1 - steep / (steep.sum() or 1)) + joining * items**2
                )
                worths[buyer] = (items * (worth + heats[lots]))[finite].sum()
    return None if _stopped(clock) else (total, demands, curvatures)
