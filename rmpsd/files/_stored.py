"""The JSON form of an outcome. It holds the market too, and reads back exactly."""

import math
from typing import Any, get_args

import numpy as np

from rmpsd._api.rounding import Rounded
from rmpsd._base.errors import InputError
from rmpsd._base.types import BackendName, Method, Status
from rmpsd._model import tables, validate
from rmpsd._model.market import AnyMarket, Market, UnrelatedMarket
from rmpsd._model.outcome import Outcome
from rmpsd._model.solution import Solution

FORMAT, VERSION = "rmpsd-solution", 1
_WORDS = {"status": Status, "method": Method, "backend": BackendName}


def summary(outcome: Outcome) -> dict[str, Any]:
    """With rounded prices, the bound, the gap and the status are those of the exact ones."""
    facts: dict[str, Any] = {"revenue": outcome.revenue}
    exact = outcome.original if isinstance(outcome, Rounded) else outcome
    if isinstance(exact, Solution):
        facts |= {name: getattr(exact, name) for name in ("upper_bound", "gap", *_WORDS)}
    if isinstance(outcome, Rounded):
        facts |= {name: getattr(outcome, name) for name in ("tick", "revenue_lost", "largest_envy")}
        facts["exact_revenue"] = exact.revenue
    return facts | {"relaxed": outcome.relaxed}


def records(columns: tables.Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def document(outcome: Outcome) -> dict[str, Any]:
    market, items, buyers = outcome.market, tables.items(outcome), tables.buyers(outcome)
    if isinstance(outcome, Rounded):
        items["exact_price"] = tables.finite(outcome.original.prices)
    if isinstance(market, UnrelatedMarket):
        buyers["valuations"] = market.valuations.tolist()
    return {
        "format": FORMAT,
        "format_version": VERSION,
        **summary(outcome),
        "related": isinstance(market, Market),
        "named_buyers": market.buyers is not None,
        "named_items": market.items is not None,
        "items": records(items),
        "buyers": records(buyers),
    }


def is_stored(stored: Any) -> bool:
    return isinstance(stored, dict) and stored.get("format") == FORMAT


def restore(stored: Any, place: str) -> Outcome:
    if not is_stored(stored):
        raise InputError(f"{place} is not a solution that rmpsd wrote as JSON")
    if type(version := stored.get("format_version")) is not int or version != VERSION:
        raise InputError(
            f"{place} has format version {version!r}, and this release reads {VERSION}: upgrade rmpsd"
        )
    try:
        return _outcome(stored)
    except KeyError as error:
        raise InputError(f"{place}: the entry {error} is missing or unknown") from None
    except (InputError, TypeError) as error:
        raise InputError(f"{place} is damaged: {error}") from None


def _market(stored: Any) -> AnyMarket:
    def column(side: str, key: str) -> list[Any]:
        return [row[key] for row in stored[side]]

    buyers = column("buyers", "buyer") if stored["named_buyers"] else None
    items, demands = column("items", "item") if stored["named_items"] else None, column("buyers", "demand")
    if stored["related"]:
        return Market(column("buyers", "value"), demands, column("items", "quality"), buyers, items)
    valuations = column("buyers", "valuations") or np.empty((0, len(stored["items"])))
    return UnrelatedMarket(valuations, demands, buyers, items)


def _outcome(stored: Any) -> Outcome:
    def prices(key: str) -> list[Any]:
        return [math.inf if row[key] is None else row[key] for row in stored["items"]]

    def amount(key: str) -> float:
        return validate.amount(key, stored[key])

    market, rounded = _market(stored), "tick" in stored
    positions = {name: at for at, name in enumerate(tables.buyer_names(market))}
    owner = [-1 if row["buyer"] is None else positions[row["buyer"]] for row in stored["items"]]
    listed = Outcome(market, owner, prices("price"), stored["relaxed"])
    exact = Outcome(market, owner, prices("exact_price"), listed.relaxed) if rounded else listed
    revenue = amount("exact_revenue" if rounded else "revenue")
    # An edited price list keeps none of the claims that were made for the original.
    if "status" in stored and math.isclose(revenue, exact.revenue, rel_tol=1e-9):
        for key, words in _WORDS.items():
            if stored[key] not in get_args(words):
                raise InputError(f"{key} is {stored[key]!r}")
        facts = revenue, amount("upper_bound"), stored["status"], stored["method"], stored["backend"]
        exact = Solution(market, exact.owner, exact.prices, *facts, listed.relaxed)
    if not rounded:
        return exact
    losses = amount("tick"), amount("revenue_lost"), amount("largest_envy")
    return Rounded(market, listed.owner, listed.prices, listed.revenue, *losses, exact, listed.relaxed)
