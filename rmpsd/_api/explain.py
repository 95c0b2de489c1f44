"""Why a buyer won or lost, and why an item has its price or is unsold."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rmpsd import _backend
from rmpsd._api import withheld
from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints, Name
from rmpsd._base.wording import counted, money, told_apart
from rmpsd._check import TOLERANCE
from rmpsd._model import allocation, bundles
from rmpsd._model.blocks import Blocks
from rmpsd._model.market import Market, refuse_limits
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.solution import Solution

Reason = Literal[
    "won", "envies", "too-dear", "indifferent", "too-few-items",
    "budget", "rival-item", "slack", "no-taker", "withheld", "reserve", "no-copies"
]  # fmt: skip

# An explanation must not take longer because a lot is larger.
_MOST_COPIES_NAMED = 100_000
# Of a lot's buyers, so many at each end of their valuations are asked how far its price could rise.
_BUYERS_ASKED = 16


@dataclass(frozen=True)
class Explanation:
    """An answer in sentences, with its main facts beside it."""

    reason: Reason
    text: str
    amount: float = 0.0
    """A winner's utility, a loser's shortfall, a gain, the room in a price, the lowest safe price, or the
    most that an item below its reserve could fetch."""
    items: tuple[Name, ...] = ()
    """A buyer's own or best bundle, or the item that the owner would switch to or give up. It is empty if
    that is over 100,000 copies from lots."""
    lots: tuple[tuple[Name, int], ...] = ()
    """In a market with counts, the same items as pairs of a lot and a number of copies."""

    def __str__(self) -> str:
        return self.text


def explain(
    outcome: Outcome, *, buyer: Name | None = None, item: Name | None = None, lot: Name | None = None
) -> Explanation:
    """Explain the outcome to one buyer, for one item or for one lot, given by name or position.

    `item` also takes the name of a lot.
    """
    require_outcome(outcome)
    refuse_limits(outcome.market, "explain")
    if sum(subject is not None for subject in (buyer, item, lot)) != 1:
        raise InputError("give either a buyer or an item to explain, or else a lot")
    market, explainer = outcome.market, _Explainer(outcome)
    if buyer is not None:
        return explainer.buyer(market.buyer_index(buyer))
    if item is not None and not (market.has_counts and market.names_lot(item)):
        return explainer.item(market.item_index(item))
    named = item if lot is None else lot
    assert named is not None
    return explainer.lot(market.lot_index(named))


class _Explainer:
    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.market, self.blocks = outcome, outcome.market, outcome._blocks
        self.nothing, self.kernels = self.blocks.take(slice(0)), _backend.available()

    def buyer(self, buyer: int) -> Explanation:
        own = self.blocks.take(self.blocks.owner == buyer)
        best = bundles.favourite(self.kernels, self.market, buyer, self.blocks, self.outcome.relaxed)
        return self._winner(buyer, own, best) if len(own) else self._loser(buyer, best)

    def item(self, item: int) -> Explanation:
        block = int(np.searchsorted(self.blocks.start, item, "right")) - 1
        subject, buyer = f"Item {self.market.item_name(item)!r}", int(self.blocks.owner[block])
        if buyer < 0:
            return self._unsold(subject, int(self.blocks.lot[block]))
        found, price = self._room(block, "that buyer", whole_lot=False), money(self.blocks.price[block])
        sale = f"{subject} goes to buyer {self.market.buyer_name(buyer)!r} for {price}."
        return replace(found, text=f"{sale} {found.text}")

    def lot(self, lot: int) -> Explanation:
        market, blocks = self.market, self.blocks
        subject, count = f"Lot {market.lot_name(lot)!r}", int(market.counts[lot])
        if count == 0:
            return Explanation("no-copies", f"{subject} has no copies.")
        if count == 1:
            return self.item(int(market.lot_starts[lot]))
        sold = np.flatnonzero((blocks.lot == lot) & (blocks.owner >= 0))
        if not len(sold):
            return self._unsold(f"{subject}, of {count:,} copies,", lot, "a copy of it")
        buyers, taken, prices = (
            np.unique(blocks.owner[sold]),
            int(blocks.quantity[sold].sum()),
            blocks.price[sold],
        )
        takers = (
            f"buyer {market.buyer_name(buyers[0])!r}" if len(buyers) == 1 else counted(len(buyers), "buyer")
        )
        price = " to ".join(dict.fromkeys(map(money, (prices.min(), prices.max()))))
        found = self._tightest(sold)
        text = f"{subject} sells {taken:,} of its {count:,} copies to {takers} for {price} each. {found.text}"
        if taken < count:
            text += " " + self._unsold("The rest", lot, "one more copy").text
        return replace(found, text=text)

    def _answer(self, reason: Reason, text: str, amount: float, items: Blocks) -> Explanation:
        if not self.market.has_counts:
            return Explanation(reason, text, amount, items.item_names(self.market, "`lots`"))
        named = items if items.quantity.sum() <= _MOST_COPIES_NAMED else self.nothing
        lots = tuple(items.lot_quantities(self.market).items())
        return Explanation(reason, text, amount, named.item_names(self.market, "`lots`"), lots)

    def _totals(self, buyer: int, items: Blocks) -> tuple[float, float]:
        """The worth of some items to the buyer, and their cost."""
        worth = self.market.lot_worth(buyer, items.lot)
        return float((worth * items.quantity).sum()), float((items.price * items.quantity).sum())

    def _one_copy(self, block: int) -> Blocks:
        return self.blocks.take([block], np.ones(1, np.int64))

    def _winner(self, buyer: int, own: Blocks, best: Blocks) -> Explanation:
        (worth, cost), (other_worth, other_cost) = self._totals(buyer, own), self._totals(buyer, best)
        utility = _net(worth - cost, worth)
        gain = _net(max(other_worth - other_cost, 0) - (worth - cost), worth + other_worth)
        text = (
            f"Buyer {self.market.buyer_name(buyer)!r} won {own.in_words(self.market)}, worth {money(worth)} "
            f"to it, and pays {money(cost)}, which leaves it {money(utility)}."
        )
        if gain <= 0:
            return self._answer("won", f"{text} No other bundle would leave it more.", utility, own)
        best = best if other_worth > other_cost else self.nothing
        text += f" It would gain {money(gain)} by taking {best.in_words(self.market)} instead."
        return self._answer("envies", text, gain, best)

    def _loser(self, buyer: int, best: Blocks) -> Explanation:
        market, blocks = self.market, self.blocks
        opening, offered = f"Buyer {market.buyer_name(buyer)!r} lost.", blocks.take(blocks.price < np.inf)
        if not len(best) and self.outcome.relaxed and len(offered):
            best = self._one_copy(int(np.argmax(market.lot_worth(buyer, blocks.lot) - blocks.price)))
        if not len(best):
            text = (
                f"{opening} It wants {counted(int(market.demands[buyer]), 'item')}, and of the "
                f"{market.n_items:,} there are, {offered.quantity.sum():,} are on offer."
            )
            return Explanation("too-few-items", text)
        worth, cost = self._totals(buyer, best)
        shortfall = _net(cost - worth, worth)
        text = f"{opening} Its best bundle, {best.in_words(market)}, costs {money(cost)}"
        text += f" and is worth {money(worth)} to it:"
        if shortfall < 0:
            return self._answer("envies", f"{text} it would gain {money(-shortfall)}.", -shortfall, best)
        if shortfall == 0:
            return self._answer("indifferent", f"{text} winning would gain it nothing.", 0.0, best)
        text += f" {money(shortfall)} too dear."
        size = int(best.quantity.sum())
        if isinstance(market, Market) and (needed := _break_even(market, offered, size)) < np.inf:
            text += (
                f" At these prices it could afford a bundle from a value of {money(needed, up=True)};"
                f" its value is {money(market.values[buyer])}."
            )
        return self._answer("too-dear", text, shortfall, best)

    def _tightest(self, sold: Ints) -> Explanation:
        """The room in a lot's price, for the buyer who leaves the least."""
        market, blocks = self.market, self.blocks
        sold = sold[np.argsort(market.lot_worth(blocks.owner[sold], blocks.lot[sold]), kind="stable")]
        asked = dict.fromkeys([*sold[:_BUYERS_ASKED].tolist(), *sold[-_BUYERS_ASKED:].tolist()])
        rooms = [
            self._room(at, f"buyer {market.buyer_name(blocks.owner[at])!r}", whole_lot=True) for at in asked
        ]
        return min(rooms, key=lambda found: -found.amount if found.reason == "envies" else found.amount)

    def _room(self, block: int, who: str, whole_lot: bool) -> Explanation:
        """How far the price of one copy of a sold block could rise, or that of its whole lot."""
        market, blocks = self.market, self.blocks
        own = blocks.owner == blocks.owner[block]
        worth = market.lot_worth(blocks.owner[block], blocks.lot)
        utilities, scale = worth - blocks.price, float((worth * blocks.quantity)[own].sum())
        dearer = (blocks.lot == blocks.lot[block]) & whole_lot
        if self.outcome.relaxed:
            budget = _net(utilities[block], float(worth[own].sum()))
        else:
            budget = _net((utilities[own] * blocks.quantity[own]).sum(), scale)
            budget /= max(int(blocks.quantity[own & dearer].sum()), 1)
        # A swap is of one copy for another, however many the buyer has.
        others, scale = np.where(own | dearer, -np.inf, utilities), float(worth[own].sum())
        tied = np.flatnonzero(others >= others.max() - TOLERANCE * scale)
        rival = int(tied[blocks.price[tied].argmin()])
        margin = _net(utilities[block] - others[rival], scale) if others[rival] > -np.inf else np.inf
        if budget <= margin:
            room, instead, limit = budget, self.nothing, "would pay more than its items are worth to it"
        else:
            room, instead = margin, self._one_copy(rival)
            limit = f"would rather have {instead.in_words(market)} for {money(blocks.price[rival])}"
        if room == 0:
            reason: Reason = "rival-item" if len(instead) else "budget"
            return self._answer(reason, f"At any higher price {who} {limit}.", 0.0, instead)
        if room > 0:
            text = f"The price could rise by {money(room)} before {who} {limit}."
            return self._answer("slack", text, room, instead)
        text = f"That is {money(-room)} too much: {who if whole_lot else 'the buyer'} {limit}."
        return self._answer("envies", text, -room, instead)

    def _unsold(self, subject: str, lot: int, it: str = "it") -> Explanation:
        market, outcome = self.market, self.outcome
        if reserve := float(market.reserves[lot]):
            most = withheld.most_fetched(outcome, self.blocks, np.array([lot]))
            if withheld.below_reserve(most, market.reserves[[lot]])[0]:
                fetched, wanted = told_apart(most[0], reserve)
                text = f"{subject} is withheld: the most {it} could fetch is {fetched}"
                return Explanation("reserve", f"{text}, and its reserve is {wanted}.", float(most[0]))
        takers = withheld.takers(outcome, self.blocks)
        text = f"{subject} is unsold. {self._who_is_left(takers, lot, it)}"
        safe, given_up = 0.0, self.nothing
        if len(sold := np.flatnonzero(self.blocks.owner >= 0)):
            holders, kept = self.blocks.owner[sold], self.blocks.lot[sold]
            switches = market.lot_worth(holders, lot) - (
                market.lot_worth(holders, kept) - self.blocks.price[sold]
            )
            if (safe := max(float(switches.max()), 0.0)) > 0:
                given_up = self._one_copy(sold[switches.argmax()])
                text += (
                    f" Offered below {money(safe, up=True)}, it would draw buyer "
                    f"{market.buyer_name(given_up.owner[0])!r} away from {given_up.in_words(market)}."
                )
        if reserve:
            text += f" Its reserve is {money(reserve)}."
        if isinstance(outcome, Solution) and outcome.status == "optimal":
            more = f"over {outcome.gap:.2g} of the revenue more" if outcome.gap else "more"
            text += f" No envy-free outcome that sells {it} earns {more}."
        return self._answer("withheld" if len(takers) else "no-taker", text, safe, given_up)

    def _who_is_left(self, takers: Ints, lot: int, it: str) -> str:
        market = self.market
        if len(takers):
            offers = market.lot_worth(takers, lot)
            taker, offer = market.buyer_name(takers[offers.argmax()]), money(offers.max())
            return f"Of the buyers who could still be served, {taker!r} values {it} most, at {offer}."
        held = allocation.held(market, self.blocks)
        if held.all():
            return "Every buyer has all that it wants."
        smallest, left = market.demands[held == 0].min(), market.n_items - held.sum()
        return f"Every loser wants at least {smallest:,} items, more than the {left:,} left."


def _net(amount: float, scale: float) -> float:
    return 0.0 if abs(amount) <= 2 * TOLERANCE * scale < np.inf else float(amount)


def _break_even(market: Market, offered: Blocks, size: int) -> float:
    """The lowest price per unit of quality of any bundle (Dinkelbach's iteration)."""
    qualities = market.lot_qualities[offered.lot]
    rate, gain = np.inf, qualities
    while True:
        bundle, taken = bundles.best_copies(_backend.available(), gain, offered.quantity, size)
        quality = float((qualities[bundle] * taken).sum())
        if not quality or not (lower := float((offered.price[bundle] * taken).sum()) / quality) < rate:
            return rate
        rate, gain = lower, lower * qualities - offered.price
