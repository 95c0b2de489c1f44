"""Reads back the JSON form of an outcome, which `_writing/document.py` writes."""

import math
from typing import Any, get_args

import numpy as np

from rmpsd._api.rounding import Rounded
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Method, Name, Status
from rmpsd._model import tables, validate
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.rules import Rule
from rmpsd._model.sales import Sales
from rmpsd._model.solution import Solution
from rmpsd._model.sparse import SparseValuations
from rmpsd._model.units import Units
from rmpsd.files._tables.layout import RESERVE

FORMAT = "rmpsd-solution"
PLAIN_VERSION = 1
"""Per copy, dense and without reserves. Every release reads it."""
LOTS_VERSION = 2
"""By lot, sparse or with reserves. A release that would misread those refuses it."""
LIMITS_VERSION = 3
"""With limits or target groups, which an earlier release would drop."""
RULES_VERSION = 4
"""With rules or sizes, likewise."""
POINTS = {"numbers": "float64", "dates": "datetime64[us]", "microseconds": "timedelta64[us]"}
WORDS = {"status": Status, "method": Method, "backend": BackendName}


def is_stored(stored: Any) -> bool:
    return isinstance(stored, dict) and stored.get("format") == FORMAT


def restore(stored: Any, place: str) -> Outcome:
    if not is_stored(stored):
        raise InputError(f"{place} is not a solution that rmpsd wrote as JSON")
    version = stored.get("format_version")
    if type(version) is not int or not PLAIN_VERSION <= version <= RULES_VERSION:
        raise InputError(
            f"{place} has format version {version!r}, and this release reads up to {RULES_VERSION}: "
            "upgrade rmpsd"
        )
    try:
        market = _plain_market(stored) if version == PLAIN_VERSION else _market_of_lots(stored)
        market._account = _units(stored.get("reading"))
        return _outcome(stored, market)
    except KeyError as error:
        raise InputError(f"{place}: the entry {error} is missing or unknown") from None
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"{place} is damaged: {error}") from None


def _column(rows: Any, key: str) -> list[Any]:
    return [row[key] for row in rows]


def _market(stored: Any, stock: Any, valuations: Any, **lots: Any) -> AnyMarket:
    """`stock` has a record for each lot. `valuations` is None unless the market is a plain matrix."""
    buyers, demands = stored["buyers"], _column(stored["buyers"], "demand")
    names = (
        _column(buyers, "buyer") if stored["named_buyers"] else None,
        _column(stock, "item") if stored["named_items"] else None,
    )
    if "target_groups" in stored:
        qualities = {group["name"]: group["qualities"] for group in stored["target_groups"]}
        values, targets = _column(buyers, "value"), _column(buyers, "target group")
        return UnrelatedMarket.from_target_groups(values, demands, qualities, targets, *names, **lots)
    if valuations is None:
        return Market(_column(buyers, "value"), demands, _column(stock, "quality"), *names, **lots)
    return UnrelatedMarket(valuations, demands, *names, **lots)


def _valuations(stored: Any, width: int) -> Any:
    if stored["related"] or "target_groups" in stored:
        return None
    return _matrix(_column(stored["buyers"], "valuations"), width)


def _limits(rows: Any, width: int) -> Any:
    if rows is None:
        return None
    dense = rows and not isinstance(rows[0], dict)
    return _matrix(
        [[math.inf if most is None else most for most in row] for row in rows] if dense else rows, width
    )


def _units(reading: Any) -> Units | None:
    given = {name: reading.get(name) for name in Units._fields} if isinstance(reading, dict) else {}
    if not any(given.values()):
        return None
    per, size = given["per"] or 1, validate.count("standard_size", given["standard_size"] or 1, 1)
    return Units(validate.amount("per", per), str(given["currency"] or ""), size)


def _rule(stored: Any) -> Rule:
    if make := {"among": Rule.among, "outside": Rule.outside}.get(stored["kind"]):
        lists = [stored["lists"][at] for at in validate.integers("list", stored["list"], 0)]
        return make(stored["labels"], lists, name=stored["name"], allow_unknown=stored["allow_unknown"])
    if stored["kind"] != "within":
        raise KeyError(stored["kind"])
    points = POINTS[stored["points"]]
    columns = (np.array(stored[key], points) for key in ("positions", "first", "last"))
    return Rule.within(*columns, name=stored["name"], wrap=stored["wrap"])


def _matrix(rows: Any, width: int) -> Any:
    if not rows or not isinstance(rows[0], dict):
        return rows or np.empty((0, width))
    lots, values = _column(rows, "lots"), _column(rows, "values")
    if list(map(len, lots)) != list(map(len, values)):
        raise InputError("a buyer's row needs as many values as lots")
    flat = ([cell for row in part for cell in row] for part in (lots, values))
    return SparseValuations(np.cumsum([0, *map(len, lots)]), next(flat), next(flat), (len(rows), width))


def _market_of_lots(stored: Any) -> AnyMarket:
    lots = stored["lots"]
    terms = {"counts": _column(lots, "count"), "reserves": _column(lots, RESERVE)}
    if stored["format_version"] >= LIMITS_VERSION:
        terms["limits"] = _limits(stored["limits"], len(lots))
    if stored["format_version"] >= RULES_VERSION:
        terms["eligible"] = list(map(_rule, stored["rules"]))
        terms["sizes"] = _column(stored["buyers"], "size")
    return _market(stored, lots, _valuations(stored, len(lots)), **terms)


def _plain_market(stored: Any) -> AnyMarket:
    """The items are the market. `lots` only groups them, and is passed over if they were edited."""
    copies = _market(stored, stored["items"], _valuations(stored, len(stored["items"])))
    if "lots" not in stored:
        return copies
    counts = validate.integers("count", _column(stored["lots"], "count"), 0)
    if sum(counts.tolist()) != copies.n_items:
        return copies
    valuations = None
    if isinstance(copies, UnrelatedMarket):
        valuations = np.zeros((copies.n_buyers, len(counts)))
        valuations[:, counts > 0] = copies.valuations[:, (np.cumsum(counts) - counts)[counts > 0]]
    grouped = _market(stored, stored["lots"], valuations, counts=counts)
    return grouped if grouped == copies else copies


def _positions(names: Any) -> dict[Name, int]:
    return {name: at for at, name in enumerate(names)}


def _prices(rows: Any, key: str) -> list[Any]:
    return [math.inf if price is None else price for price in _column(rows, key)]


def _per_copy(market: AnyMarket, rows: Any, key: str, relaxed: bool) -> Outcome:
    buyers = _positions(tables.buyer_names(market))
    owner = [-1 if buyer is None else buyers[buyer] for buyer in _column(rows, "buyer")]
    return Outcome(market, owner, _prices(rows, key), relaxed)


def _by_lot(market: AnyMarket, rows: Any, relaxed: bool) -> Outcome:
    buyers, lots = _positions(tables.buyer_names(market)), _positions(market.lots or range(market.n_lots))
    sold, left = (
        [row for row in rows if row["buyer"] is not None],
        [row for row in rows if row["buyer"] is None],
    )
    sales = Sales(
        [lots[row["item"]] for row in sold],
        [buyers[row["buyer"]] for row in sold],
        _column(sold, "quantity"),
        _prices(sold, "price"),
    )
    asked = dict(zip((lots[row["item"]] for row in left), _prices(left, "price"), strict=True))
    if len(asked) < len(left):
        raise InputError("a lot has two rows without a buyer")
    return Outcome.from_sales(
        market, sales, [asked.get(at, math.inf) for at in range(market.n_lots)], relaxed
    )


def _outcome(stored: Any, market: AnyMarket) -> Outcome:
    def amounts(*keys: str) -> dict[str, float]:
        return {key: validate.amount(key, stored[key]) for key in keys}

    rounded, relaxed = "tick" in stored, stored["relaxed"]
    if stored["format_version"] != PLAIN_VERSION and stored["by_lot"]:
        listed = _by_lot(market, stored["items"], relaxed)
        exact = _by_lot(market, stored["exact_items"], relaxed) if rounded else listed
    else:
        listed = _per_copy(market, stored["items"], "price", relaxed)
        exact = _per_copy(market, stored["items"], "exact_price", relaxed) if rounded else listed
    (revenue,) = amounts("exact_revenue" if rounded else "revenue").values()
    # An edited price list keeps none of the claims that were made for the original.
    if "status" in stored and math.isclose(revenue, exact.revenue, rel_tol=1e-9):
        for key, words in WORDS.items():
            if stored[key] not in get_args(words):
                raise InputError(f"{key} is {stored[key]!r}")
        claims = {key: stored[key] for key in WORDS}
        exact = Solution._like(exact, revenue=revenue, **amounts("upper_bound"), **claims)
    if not rounded:
        return exact
    return Rounded._like(listed, original=exact, **amounts("tick", "revenue_lost", "largest_envy"))
