"""Why a buyer won or lost, and why an item has its price or is unsold."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Name
from rmpsd._base.wording import counted, listed, money
from rmpsd._check import TOLERANCE
from rmpsd._model import allocation
from rmpsd._model.market import Market
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.solution import Solution

Reason = Literal[
    "won", "envies", "too-dear", "indifferent", "too-few-items",
    "budget", "rival-item", "slack", "no-taker", "withheld"
]  # fmt: skip


@dataclass(frozen=True)
class Explanation:
    """An answer in sentences, with its main facts beside it."""

    reason: Reason
    text: str
    amount: float = 0.0
    """A winner's utility, a loser's shortfall, a gain, the room in a price, or the lowest safe price."""
    items: tuple[Name, ...] = ()
    """A buyer's own or best bundle, or the item that the owner would switch to or give up."""

    def __str__(self) -> str:
        return self.text


def explain(outcome: Outcome, *, buyer: Name | None = None, item: Name | None = None) -> Explanation:
    """Explain the outcome to one buyer or for one item, given by name or position."""
    require_outcome(outcome)
    if buyer is not None and item is None:
        at = outcome.market.buyer_index(buyer)
        return _winner(outcome, at) if at in outcome.owner else _loser(outcome, at)
    if item is not None and buyer is None:
        at = outcome.market.item_index(item)
        return _sold(outcome, at) if outcome.owner[at] >= 0 else _unsold(outcome, at)
    raise InputError("give either a buyer or an item to explain")


def _totals(outcome: Outcome, buyer: int, items: list[int]) -> tuple[tuple[Name, ...], float, float]:
    """The names of some items, their worth to the buyer, and their cost."""
    worth, cost = outcome.market.worth(buyer, items).sum(), outcome.prices[items].sum()
    return tuple(map(outcome.market.item_name, items)), float(worth), float(cost)


def _net(amount: float, scale: float) -> float:
    return 0.0 if abs(amount) <= 2 * TOLERANCE * scale < np.inf else float(amount)


def _winner(outcome: Outcome, buyer: int) -> Explanation:
    market = outcome.market
    own, worth, cost = _totals(outcome, buyer, np.flatnonzero(outcome.owner == buyer).tolist())
    best = allocation.favourite(market, buyer, outcome.prices, outcome.relaxed)
    other, other_worth, other_cost = _totals(outcome, buyer, best)
    utility = _net(worth - cost, worth)
    gain = _net(max(other_worth - other_cost, 0) - (worth - cost), worth + other_worth)
    text = (
        f"Buyer {market.buyer_name(buyer)!r} won {listed('item', own)}, worth {money(worth)} to it, "
        f"and pays {money(cost)}, which leaves it {money(utility)}."
    )
    if gain <= 0:
        return Explanation("won", f"{text} No other bundle would leave it more.", utility, own)
    other = other if other_worth > other_cost else ()
    text += f" It would gain {money(gain)} by taking {listed('item', other)} instead."
    return Explanation("envies", text, gain, other)


def _loser(outcome: Outcome, buyer: int) -> Explanation:
    market, opening = outcome.market, f"Buyer {outcome.market.buyer_name(buyer)!r} lost."
    best = allocation.favourite(market, buyer, outcome.prices, outcome.relaxed)
    offered = int(np.count_nonzero(outcome.prices < np.inf))
    if not best and outcome.relaxed and offered:
        best = [int(np.argmax(market.worth(buyer, slice(None)) - outcome.prices))]
    if not best:
        wanted = counted(int(market.demands[buyer]), "item")
        text = (
            f"{opening} It wants {wanted}, and of the {market.n_items:,} there are, {offered:,} are on offer."
        )
        return Explanation("too-few-items", text)
    bundle, worth, cost = _totals(outcome, buyer, best)
    shortfall = _net(cost - worth, worth)
    text = f"{opening} Its best bundle, {listed('item', bundle)}, costs {money(cost)}"
    text += f" and is worth {money(worth)}"
    if shortfall < 0:
        return Explanation("envies", f"{text} to it: it would gain {money(-shortfall)}.", -shortfall, bundle)
    if shortfall == 0:
        return Explanation("indifferent", f"{text} to it: winning would gain it nothing.", 0.0, bundle)
    text += f" to it: {money(shortfall)} too dear."
    if isinstance(market, Market) and (needed := _break_even(market, outcome, len(best))) < np.inf:
        text += (
            f" At these prices it could afford a bundle from a value of {money(needed)};"
            f" its value is {money(market.values[buyer])}."
        )
    return Explanation("too-dear", text, shortfall, bundle)


def _break_even(market: Market, outcome: Outcome, size: int) -> float:
    """The lowest price per unit of quality of any bundle (Dinkelbach's iteration)."""
    offered = outcome.prices < np.inf
    qualities, prices = market.qualities[offered], outcome.prices[offered]
    rate, loss = np.inf, -qualities
    while True:
        bundle = np.argpartition(loss, size - 1)[:size]
        quality = float(qualities[bundle].sum())
        if not quality or not (lower := float(prices[bundle].sum()) / quality) < rate:
            return rate
        rate, loss = lower, prices - lower * qualities


def _sold(outcome: Outcome, item: int) -> Explanation:
    market, buyer = outcome.market, int(outcome.owner[item])
    worth, own = market.worth(buyer, slice(None)), outcome.owner == buyer
    utilities, scale = worth - outcome.prices, float(worth[own].sum())
    text = (
        f"Item {market.item_name(item)!r} goes to buyer {market.buyer_name(buyer)!r} "
        f"for {money(outcome.prices[item])}."
    )
    budget = _net(utilities[item] if outcome.relaxed else utilities[own].sum(), scale)
    others = np.where(own, -np.inf, utilities)
    tied = np.flatnonzero(others >= others.max() - TOLERANCE * scale)
    rival = int(tied[outcome.prices[tied].argmin()])
    margin = _net(utilities[item] - others[rival], scale) if others[rival] > -np.inf else np.inf
    instead: tuple[Name, ...] = ()
    if budget <= margin:
        room, limit = budget, "would pay more than its items are worth to it"
    else:
        room, instead = margin, (market.item_name(rival),)
        limit = f"would rather have item {instead[0]!r} for {money(outcome.prices[rival])}"
    if room == 0:
        text += f" At any higher price that buyer {limit}."
        return Explanation("rival-item" if instead else "budget", text, 0.0, instead)
    if room > 0:
        text += f" The price could rise by {money(room)} before that buyer {limit}."
        return Explanation("slack", text, room, instead)
    return Explanation(
        "envies", f"{text} That is {money(-room)} too much: the buyer {limit}.", -room, instead
    )


def _unsold(outcome: Outcome, item: int) -> Explanation:
    market, sold = outcome.market, np.flatnonzero(outcome.owner >= 0)
    left, held = market.n_items - len(sold), allocation.held(market, outcome.owner)
    waiting = held < market.demands if outcome.relaxed else held == 0
    takers = np.flatnonzero(waiting & (outcome.relaxed | (market.demands <= left)))
    text = f"Item {market.item_name(item)!r} is unsold."
    if len(takers):
        offers = market.worth(takers, item)
        taker = market.buyer_name(takers[offers.argmax()])
        text += (
            f" Of the buyers who could still be served, {taker!r} values it most, at {money(offers.max())}."
        )
    elif waiting.any():
        smallest = market.demands[waiting].min()
        text += f" Every loser wants at least {smallest:,} items, more than the {left:,} left."
    else:
        text += " Every buyer has all that it wants."
    safe, given_up = 0.0, ()
    if len(sold):
        holders = outcome.owner[sold]
        switches = market.worth(holders, item) - (market.worth(holders, sold) - outcome.prices[sold])
        if (safe := max(float(switches.max()), 0.0)) > 0:
            given_up = (market.item_name(sold[switches.argmax()]),)  # type: ignore[assignment]
            text += (
                f" Offered below {money(safe)}, it would draw buyer "
                f"{market.buyer_name(holders[switches.argmax()])!r} away from {listed('item', given_up)}."
            )
    if isinstance(outcome, Solution) and outcome.status == "optimal":
        more = f"over {outcome.gap:.2g} of the revenue more" if outcome.gap else "more"
        text += f" No envy-free outcome that sells it earns {more}."
    return Explanation("withheld" if len(takers) else "no-taker", text, safe, given_up)
