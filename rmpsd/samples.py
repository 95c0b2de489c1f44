"""Seeded sample markets, for trying the library and for its benchmarks."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator

from rmpsd._base.errors import InputError
from rmpsd._model import validate
from rmpsd._model.market import Market, UnrelatedMarket
from rmpsd._model.rules import Rule
from rmpsd._model.sparse import SparseValuations

__all__ = [
    "FAMILIES",
    "LOT_FAMILIES",
    "RESERVE_FAMILIES",
    "airtime",
    "airtime_exports",
    "related",
    "sparse",
    "unrelated",
]

_Draw = Callable[[Generator, int], Any]


def _uniform(random: Generator, count: int) -> Any:
    return random.uniform(1, 100, count)


def _lognormal(random: Generator, count: int) -> Any:
    return random.lognormal(size=count)


def _level_revenue(random: Generator, count: int) -> Any:
    """Values at which every number of unit-demand winners earns almost the same, and all of them most."""
    wobble = np.append(random.uniform(0, 0.5, count), 0.9)[1:]
    return (count + wobble) / np.arange(1, count + 1)


# How values and qualities are drawn, and the largest demand.
_RECIPES: dict[str, tuple[_Draw, _Draw, int]] = {
    "uniform": (_uniform, _uniform, 10),
    "unit": (_uniform, _uniform, 1),
    "lognormal": (_lognormal, _lognormal, 10),
    "glut": (lambda r, n: r.lognormal(0, 0.5, n), lambda r, m: (r.permutation(m) + 1.0) ** -0.7, 10),
    "tiers": (_lognormal, lambda r, m: r.choice([1.0, 2.0, 3.0, 5.0, 8.0, 20.0], m), 10),
    "pareto": (lambda r, n: 1 + r.pareto(1.1, n), _uniform, 10),
    "cents": (lambda r, n: np.round(r.lognormal(1, 0.5, n), 2) + 0.01, _lognormal, 10),
    "flat": (_level_revenue, _uniform, 1),
}
FAMILIES = tuple(_RECIPES)
"""Families without counts and reserves."""


def _with_whales(random: Generator, values: Any, n_items: int, max_demand: int | None) -> Any:
    """Lognormal demands for about twice the supply, and three middling bids for an eighth to a half of it."""
    shares = random.lognormal(size=len(values))
    demands = np.ceil(shares * (random.uniform(1.25, 2.5) * n_items / (shares.sum() or 1)))
    middling = np.argsort(-values)[len(values) // 5 : len(values) // 2]
    whales = random.permutation(middling)[:3]
    demands[whales] = np.ceil(n_items * random.uniform(1 / 8, 1 / 2, len(whales)))
    return np.clip(demands, 1, max_demand).astype(np.int64)


def _auction(random: Generator, n_buyers: int, n_items: int, max_demand: int | None) -> Market:
    """Bids in cents for the copies of one item."""
    values = np.round(random.lognormal(2, 0.2, n_buyers), 2)
    return Market(values, _with_whales(random, values, n_items, max_demand), [1], counts=[n_items])


def _bulk(random: Generator, n_buyers: int, n_items: int, max_demand: int | None) -> Market:
    """Whole bids for six grades of stock."""
    values, qualities = (
        np.round(random.lognormal(6, 0.15, n_buyers)),
        np.round(random.lognormal(0, 0.5, 6), 2),
    )
    counts = random.multinomial(n_items, random.dirichlet(np.full(6, 4)))
    return Market(values, _with_whales(random, values, n_items, max_demand), qualities, counts=counts)


def _floor(random: Generator, n_buyers: int, n_items: int, max_demand: int | None) -> Market:
    """One floor per unit of quality, which about a tenth of the buyers reach."""
    demands, qualities = (
        random.integers(1, max_demand or 10, n_buyers, endpoint=True),
        _lognormal(random, n_items),
    )
    return Market(_lognormal(random, n_buyers), demands, qualities, reserves=3.6 * qualities)


def _dayparts(random: Generator, n_buyers: int, n_items: int, max_demand: int | None) -> Market:
    """Advertising spots in four times of day. Those with more viewers have a higher floor per viewer."""
    most = max_demand or max(4 * n_items // max(n_buyers, 1), 1)
    values, demands = (
        np.round(random.lognormal(3, 0.25, n_buyers), 2),
        random.integers(1, most, n_buyers, endpoint=True),
    )
    audience, floor = np.array([[50, 120, 300, 750], [15, 19, 22, 24]])[:, random.integers(0, 4, n_items)]
    viewers = np.round(audience * random.lognormal(0, 0.4, n_items))
    return Market(values, demands, viewers, reserves=floor * viewers)


_STOCKED = {"auction": _auction, "bulk": _bulk, "floor": _floor, "dayparts": _dayparts}
LOT_FAMILIES = ("auction", "bulk")
"""Families with counts, in which a few buyers want a large part of the stock."""
RESERVE_FAMILIES = ("floor", "dayparts")


def related(
    family: str = "lognormal",
    n_buyers: int = 10,
    n_items: int = 20,
    *,
    max_demand: int | None = None,
    seed: int = 0,
) -> Market:
    """A market from one of `FAMILIES`, `LOT_FAMILIES` or `RESERVE_FAMILIES`.

    `n_items` counts copies. No demand is above `max_demand`, which by default is the family's own.
    """
    if family not in (*FAMILIES, *_STOCKED):
        raise InputError(f"family must be one of {', '.join([*FAMILIES, *_STOCKED])}, not {family!r}")
    if family in _STOCKED:
        random = _begin(n_buyers, n_items, 1 if max_demand is None else max_demand, seed)[0]
        return _STOCKED[family](random, n_buyers, n_items, max_demand)
    values, qualities, usual = _RECIPES[family]
    random, demands = _begin(n_buyers, n_items, usual if max_demand is None else max_demand, seed)
    return Market(values(random, n_buyers), demands, qualities(random, n_items))


def unrelated(
    n_buyers: int = 10, n_items: int = 20, *, max_demand: int = 4, seed: int = 0
) -> UnrelatedMarket:
    """Valuations in cents: a buyer's budget times an item's appeal times a personal taste, all lognormal."""
    random, demands = _begin(n_buyers, n_items, max_demand, seed)
    budget, appeal = random.lognormal(0, 0.4, (n_buyers, 1)), random.lognormal(0, 0.5, n_items)
    taste = random.lognormal(0, 0.3, (n_buyers, n_items))
    return UnrelatedMarket(np.round(10 * budget * appeal * taste, 2), demands)


def sparse(
    n_buyers: int = 10, n_lots: int = 20, *, per_buyer: int = 10, max_demand: int = 1, seed: int = 0
) -> UnrelatedMarket:
    """Lots of one to three copies. A buyer values up to `per_buyer` of them, at appeal times taste."""
    validate.count("n_lots", n_lots, 0)
    random, demands = _begin(n_buyers, n_lots, max_demand, seed)
    buyers = np.repeat(np.arange(n_buyers), validate.count("per_buyer", per_buyer, 0) * (n_lots > 0))
    width = max(n_lots, 1)
    buyers, lots = np.divmod(np.unique(buyers * width + random.integers(0, width, len(buyers))), width)
    worth = np.round(random.lognormal(3, 0.4, n_lots)[lots] * random.lognormal(0, 0.3, len(lots)), 2)
    cells = SparseValuations.from_cells(buyers, lots, worth, (n_buyers, n_lots))
    return UnrelatedMarket(cells, demands, counts=random.integers(1, 4, n_lots))


_DAYS = {"day": 1, "week": 7, "month": 28}
_DAY = np.timedelta64(1, "D")
_CHANNELS = {"One": 900_000, "Two": 400_000, "Film": 150_000, "Sport": 120_000}  # adults in prime time
# For each daypart its breaks in a day, its audience beside that of prime time, and its floor.
_DAYPARTS = {"Morning": (8, 0.15, 7), "Daytime": (14, 0.3, 8), "Prime": (12, 1, 13), "Late": (6, 0.35, 9)}
_SHARES = {"Adults": 1, "Women 25-54": 0.27, "Men 18-34": 0.11, "Over 55": 0.42}
_STANDARD_SPOT = 30


def airtime_exports(
    period: str = "week", *, lengths: bool = False, seed: int = 0
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The orders and the breaks of `airtime`, each as a dict of columns."""
    if period not in _DAYS:
        raise InputError(f"period must be one of {', '.join(_DAYS)}, not {period!r}")
    random, days = np.random.default_rng(validate.count("seed", seed, 0)), _DAYS[period]
    breaks = _breaks(random, days)
    orders = _orders(random, days, breaks)
    if validate.flag("lengths", lengths):
        orders["Length"] = random.choice([10, 15, 20, 30, 30, 30, 45, 60], len(orders["Order"]))
        breaks["Seconds"] = _STANDARD_SPOT * breaks.pop("Spots")
    return orders, breaks


def _breaks(random: Generator, days: int) -> dict[str, Any]:
    per_day, appeal, floors = np.array(list(_DAYPARTS.values())).T
    parts = np.repeat(np.arange(len(_DAYPARTS)), per_day.astype(int))
    day, channel, slot = np.indices((days, len(_CHANNELS), len(parts))).reshape(3, -1)
    part, count = parts[slot], len(slot)
    adults = np.array(list(_CHANNELS.values()))[channel] * appeal[part] * random.lognormal(0, 0.35, count)
    breaks = {
        "Break": [f"B{number:05}" for number in range(1, count + 1)],
        "Date": np.datetime64("2027-03-01") + day * _DAY,
        "Channel": np.array(list(_CHANNELS))[channel],
        "Daypart": np.array(list(_DAYPARTS))[part],
        "Spots": random.integers(4, 9, count),
        "Floor CPM": floors[part],
    }
    for group, share in _SHARES.items():
        # Each channel draws a group differently at each time of day.
        leaning = random.uniform(0.6, 1.4, (len(_CHANNELS), len(_DAYPARTS)))[channel, part]
        breaks[group] = np.rint(adults * (share * leaning if share < 1 else 1)).astype(np.int64)
    return breaks


def _orders(random: Generator, days: int, breaks: dict[str, Any]) -> dict[str, Any]:
    """Together they want about a third more spots than there are."""
    count = 50 + 25 * days
    span = random.integers(max(days // 4, 1), days, count, endpoint=True)
    first = breaks["Date"][0] + random.integers(0, days - span, endpoint=True) * _DAY
    lists: dict[str, Any] = {}
    group, reach = random.integers(0, len(_SHARES), count), span * len(breaks["Date"]) / days
    for heading in "Channel", "Daypart":
        names, sizes = np.unique(breaks[heading], return_counts=True)
        wanted = random.random((count, len(names))) < 0.55
        lists[f"{heading}s"] = [";".join(names[row]) for row in wanted]
        reach = reach * np.where(wanted.any(axis=1), wanted @ sizes / sizes.sum(), 1)
    weights = reach * random.lognormal(0, 0.6, count)
    spots = np.minimum(weights * (4 / 3 * breaks["Spots"].sum() / weights.sum()), reach / 2)
    return {
        "Order": [f"O{number:04}" for number in range(1, count + 1)],
        "Target group": np.array(list(_SHARES))[group],
        "Max CPM": np.round(random.lognormal(2.9, 0.3, count) / np.array(list(_SHARES.values()))[group], 2),
        "Spots": np.ceil(spots).astype(np.int64),
        "From": first,
        "To": first + (span - 1) * _DAY,
    } | lists


def airtime(period: str = "week", *, lengths: bool = False, seed: int = 0) -> UnrelatedMarket:
    """A broadcaster's `"day"`, `"week"` or `"month"` on four channels.

    Each order has a flight, channels, dayparts and a target group, and takes at most one spot in a break.
    With `lengths`, a copy is a second, and spots last from 10 to 60 of them.
    """
    orders, breaks = airtime_exports(period, lengths=lengths, seed=seed)
    divisor = 1000 * (_STANDARD_SPOT if lengths else 1)
    rules = [Rule.within(breaks["Date"], orders["From"], orders["To"], name="Date=From..To")]
    for heading in "Channel", "Daypart":
        lists: list[list[str]] = [text.split(";") if text else [] for text in orders[f"{heading}s"]]
        rules.append(Rule.among(breaks[heading], lists, name=f"{heading}={heading}s"))
    return UnrelatedMarket.from_target_groups(
        orders["Max CPM"] / divisor,
        orders["Spots"],
        {group: breaks[group] for group in _SHARES},
        orders["Target group"].tolist(),
        orders["Order"],
        breaks["Break"],
        counts=breaks["Seconds" if lengths else "Spots"],
        reserves=breaks["Floor CPM"] / divisor * breaks["Adults"],
        limits=1,
        eligible=rules,
        sizes=orders.get("Length"),
    )


def _begin(n_buyers: int, n_items: int, max_demand: int, seed: int) -> tuple[Generator, Any]:
    validate.count("n_buyers", n_buyers, 0)
    validate.count("n_items", n_items, 0)
    validate.count("max_demand", max_demand, 1)
    random = np.random.default_rng(validate.count("seed", seed, 0))
    return random, random.integers(1, max_demand, n_buyers, endpoint=True)
