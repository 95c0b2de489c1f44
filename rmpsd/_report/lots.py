"""What each lot, and each group of lots, sells and earns."""

from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints
from rmpsd._model.outcome import Outcome
from rmpsd._model.tables import Columns, finite, qualities
from rmpsd._model.units import units_of


class _Sums(NamedTuple):
    sold: Ints
    revenue: Floats
    rates: Columns
    """The mean price of what is sold, and that of a unit of its quality to its buyers if the market says."""


def table(outcome: Outcome) -> Columns:
    """A row for each lot."""
    market, units = outcome.market, units_of(outcome.market)
    sums, asked = _sums(outcome, market._lot_numbers, market.n_lots), {}
    if np.isfinite(outcome.unsold_prices).any():
        asked[f"list price{units.for_size}"] = finite(outcome.unsold_prices * units.standard_size)
    return {
        "item": list(market.lots or range(market.n_lots)),
        **qualities(market, slice(None)),
        **sums.rates,
        "sold": sums.sold.tolist(),
        "left": (market.counts - sums.sold).tolist(),
        "revenue": finite(sums.revenue),
        **asked,
    }


def grouped(outcome: Outcome, by: Columns) -> tuple[Columns, Columns]:
    """The distinct rows of these columns of the lots, as they first appear, and the figures of each."""
    keys: dict[tuple[Any, ...], int] = {}
    group = np.array([keys.setdefault(key, len(keys)) for key in zip(*by.values(), strict=True)], np.int64)
    sums, stock = _sums(outcome, group, len(keys)), totals(group, outcome.market.counts, len(keys))
    with np.errstate(invalid="ignore"):
        shares = finite(sums.sold / stock)
    names = {heading: [key[at] for key in keys] for at, heading in enumerate(by)}
    return names, {"revenue": finite(sums.revenue), **sums.rates, "share sold": shares}


def _sums(outcome: Outcome, group: Ints, count: int) -> _Sums:
    market, sales, units = outcome.market, outcome.sales, units_of(outcome.market)
    group = group[sales.lot]
    sold = totals(group, sales.quantity, count)
    with np.errstate(all="ignore"):
        revenue = np.bincount(group, sales.price * sales.quantity, count).astype(np.float64)
        rates = {f"price{units.for_size}": finite(revenue / sold * units.standard_size)}
        if (audience := market._audience(sales.buyer, sales.lot)) is not None:
            reached = np.bincount(group, audience[1] * sales.quantity, count)
            rates[f"price per {units.unit}"] = finite(revenue / reached * units.factor)
    return _Sums(sold, revenue, rates)
