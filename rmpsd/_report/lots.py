"""Sales added up by lot, by groups of lots, or by buyer."""

from typing import Any

import numpy as np

from rmpsd._base.sums import totals
from rmpsd._base.types import Ints
from rmpsd._model.outcome import Outcome
from rmpsd._model.tables import Columns, finite, stock
from rmpsd._model.units import units_of


def table(outcome: Outcome) -> Columns:
    """A row for each lot."""
    market, units = outcome.market, units_of(outcome.market)
    sold, figures = _sums(outcome, outcome.sales.lot, market.n_lots)
    columns = stock(market) | figures | {"sold": sold.tolist(), "left": (market.counts - sold).tolist()}
    if np.isfinite(outcome.unsold_prices).any():
        columns[f"list price{units.for_size}"] = finite(outcome.unsold_prices * units.standard_size)
    return columns


def grouped(outcome: Outcome, by: Columns) -> tuple[Columns, Columns]:
    """The distinct rows of these columns of the lots, as they first appear, and the figures of each."""
    keys: dict[tuple[Any, ...], int] = {}
    group = np.array([keys.setdefault(key, len(keys)) for key in zip(*by.values(), strict=True)], np.int64)
    sold, figures = _sums(outcome, group[outcome.sales.lot], len(keys))
    with np.errstate(invalid="ignore"):
        figures["share sold"] = finite(sold / totals(group, outcome.market.counts, len(keys)))
    return {heading: [key[at] for key in keys] for at, heading in enumerate(by)}, figures


def audiences(outcome: Outcome) -> Columns:
    """With target groups, how many of its own each buyer reaches, and its price for them."""
    market, sales, rate = outcome.market, outcome.sales, f"price per {units_of(outcome.market).unit}"
    if (groups := market.target_groups) is None:
        return {}
    each = groups.qualities[groups.group[sales.buyer], sales.lot] * sales.quantity
    reached = np.bincount(sales.buyer, each, market.n_buyers) / market.sizes
    return {"audience": finite(reached), rate: _sums(outcome, sales.buyer, market.n_buyers)[1][rate]}


def _sums(outcome: Outcome, group: Ints, count: int) -> tuple[Ints, Columns]:
    """By each sale's group, the copies sold, and their revenue and mean prices."""
    market, sales, units = outcome.market, outcome.sales, units_of(outcome.market)
    sold = totals(group, sales.quantity, count)
    with np.errstate(all="ignore"):
        revenue = np.bincount(group, sales.price * sales.quantity, count).astype(np.float64)
        figures = {"revenue": revenue, f"price{units.for_size}": revenue / sold * units.standard_size}
        if (audience := market._audience(sales.buyer, sales.lot)) is not None:
            reached = np.bincount(group, audience[1] * sales.quantity, count)
            figures[f"price per {units.unit}"] = revenue / reached * units.factor
    return sold, {heading: finite(cells) for heading, cells in figures.items()}
