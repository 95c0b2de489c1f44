"""The bound by virtual values, and the slopes by which its multipliers are learnt."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.matrix import Cells
from rmpsd._base.types import Clock, Floats, Ints
from rmpsd.reference._cells import best_copies
from rmpsd.reference._numbers import plain


def admissible(
    cells: Cells, buyers: Ints, rivals: Ints, clock: Clock | None = None
) -> NDArray[np.bool_] | None:
    """For each pair, whether the buyer may take any bundle of the rival, scaled down to its own demand."""
    demands = cells.demands
    allowed: NDArray[np.bool_] = demands[buyers] <= demands[rivals]
    if not (len(cells.limits) or cells.closed):
        return allowed
    if not (cells.complete or cells.closed):
        allowed &= demands[buyers] == 1
    for at in np.flatnonzero(allowed):
        if clock is not None and clock.expired():
            return None
        buyer, rival = buyers[at], rivals[at]
        own, other = (_by_lot(cells, each, _limits(cells, each)) for each in (buyer, rival))
        # One item of value 0 never tempts, so it does not matter whether it is allowed.
        tempts = (demands[buyer] > 1) | (_worth(cells, buyer) > 0)
        allowed[at] = not (tempts & (other * demands[buyer] > own * demands[rival])).any()
    return allowed


def virtual_values(
    cells: Cells, rivals: Ints, flows: Floats, levies: Floats, spares: Floats, clock: Clock | None = None
) -> Floats | None:
    """For each cell. Their welfare bounds the revenue, at any flows between admissible pairs."""
    net = flows.sum(axis=1) - np.bincount(rivals.ravel(), flows.ravel(), len(rivals))
    weights, values = np.maximum(levies, net - cells.demands) / cells.demands, cells.values.copy()
    for buyer in range(len(rivals)):
        if clock is not None and clock.expired():
            return None
        cut, worth = _cut(cells, buyer), _worth(cells, buyer)
        margins = cells.values[cut] - cells.reserves[_lots(cells, buyer)]
        values[cut] += np.where(margins >= -spares[buyer], weights[buyer] * margins, -np.inf)
        for rival, flow in zip(plain(rivals[buyer]), plain(flows[buyer]), strict=True):
            if flow:
                cut = _cut(cells, rival)
                values[cut] -= flow / cells.demands[rival] * (worth[_lots(cells, rival)] - cells.values[cut])
    return values


def soft_sales(
    columns: Cells, thresholds: Floats, widths: Floats, clock: Clock | None = None
) -> tuple[float, Floats, Ints, Ints, Floats] | None:
    """Each lot, a row of `columns`, goes to the buyers whose values most exceed their thresholds.

    Returns the sum of those excesses, and each lot's fee: the least excess that gets a copy, or 0 if some are
    left. Then come the buyer, lot and quantity of each sale, if all within the lot's width of its fee get a
    share. Unlike the sales themselves, these change continuously.
    """
    total, fees = 0.0, np.zeros(len(widths))
    sales = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    for lot, (count, width) in enumerate(zip(plain(columns.demands), plain(widths), strict=True)):
        if clock is not None and clock.expired():
            return None
        buyers, copies = _lots(columns, lot), _limits(columns, lot)
        excess = columns.values[_cut(columns, lot)] - thresholds[buyers]
        keen = excess > 0
        buyers, copies, excess = buyers[keen], copies[keen], excess[keen]
        best = best_copies(dict(enumerate(plain(excess))), plain(copies), count)
        total += sum(float(excess[at]) * taken for at, taken in best.items())
        if sum(best.values()) == count:
            fees[lot] = excess[list(best)].min()
        if width > 0:
            leads = np.maximum(excess - max(fees[lot] - width, 0), 0) / width
            quantities = _share_out(leads, copies, count)
            sold = np.flatnonzero(quantities)
            sales.append((buyers[sold], np.full(len(sold), lot, np.int64), quantities[sold]))
    buyers, lots, quantities = map(np.concatenate, zip(*sales, strict=True))
    return total, fees, buyers, lots, quantities


def appraise(
    cells: Cells, rivals: Ints, buyers: Ints, lots: Ints, quantities: Floats, clock: Clock | None = None
) -> Floats | None:
    """What each rival's part of these sales is worth to the buyer who names it."""
    order, appraised = np.argsort(buyers, kind="stable"), np.zeros(rivals.shape)
    parts = np.split(order, np.searchsorted(buyers[order], np.arange(1, len(rivals))))
    for buyer, named in enumerate(plain(rivals)):
        if clock is not None and clock.expired():
            return None
        held = [parts[rival] for rival in named]
        sales, places = np.concatenate(held), np.repeat(np.arange(len(held)), [*map(len, held)])
        appraised[buyer] = np.bincount(
            places, _worth(cells, buyer)[lots[sales]] * quantities[sales], len(held)
        )
    return appraised


def route(order: Ints, rivals: Ints, shares: Floats, sources: Floats) -> Floats:
    """The flow through each buyer, who passes on these shares of it. Rivals come later in `order`."""
    through = plain(sources)
    for buyer, rival, share, _ in _arcs(order, rivals, shares, shares):
        through[rival] += share * through[buyer]
    return np.array(through, np.float64)


def potentials(order: Ints, rivals: Ints, shares: Floats, gains: Floats) -> Floats:
    """What a unit of flow gains on its way from each buyer, if it is passed on as in `route`."""
    potential = [0.0] * len(order)
    for buyer, rival, share, gain in _arcs(order[::-1], rivals, shares, gains):
        potential[buyer] += share * (gain + potential[rival])
    return np.array(potential)


def _arcs(
    order: Ints, rivals: Ints, shares: Floats, gains: Floats
) -> Iterator[tuple[int, int, float, float]]:
    rows, places = np.nonzero(((rivals != np.arange(len(order))[:, None]) & (shares != 0))[order])
    arcs = order[rows], places
    return zip(plain(arcs[0]), plain(rivals[arcs]), plain(shares[arcs]), plain(gains[arcs]), strict=True)


def _share_out(leads: Floats, copies: Floats, count: int) -> Floats:
    """A share rises from 0 to 1 over a ramp, which starts where at most `count` copies are asked for."""
    ramp = max((copies * np.minimum(leads, 1)).sum() / count, 1)
    kinks = np.concatenate([leads, leads - ramp])
    order = np.argsort(-kinks)
    kinks, slopes = np.maximum(np.append(kinks[order], 0), 0), np.cumsum(np.append(copies, -copies)[order])
    asked = np.append(0, np.cumsum(slopes * -np.diff(kinks) / ramp))
    start = np.interp(count * (1 - 1e-12), asked, kinks)
    return np.asarray(copies * np.clip((leads - start) / ramp, 0, 1))


def _cut(cells: Cells, buyer: int) -> slice:
    return slice(cells.starts[buyer], cells.starts[buyer + 1])


def _lots(cells: Cells, buyer: int) -> Ints:
    return cells.lots if cells.complete else cells.lots[_cut(cells, buyer)]


def _limits(cells: Cells, buyer: int) -> Floats:
    most = np.minimum(cells.counts[_lots(cells, buyer)], cells.demands[buyer]).astype(np.float64)
    return np.asarray(np.minimum(most, cells.limits[_cut(cells, buyer)]) if len(cells.limits) else most)


def _worth(cells: Cells, buyer: int) -> Floats:
    return _by_lot(cells, buyer, cells.values[_cut(cells, buyer)])


def _by_lot(cells: Cells, buyer: int, entries: Floats) -> Floats:
    if cells.complete:
        return entries
    spread = np.zeros(len(cells.counts))
    spread[_lots(cells, buyer)] = entries
    return spread
