"""Why a buyer won or lost, and why an item has its price or is unsold."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rmpsd import _backend
from rmpsd._api import withheld
from rmpsd._backend import Kernels
from rmpsd._base.errors import InputError
from rmpsd._base.sums import totals
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._base.wording import counted, money, told_apart
from rmpsd._check import TOLERANCE
from rmpsd._model import allocation, bids, bundles
from rmpsd._model.blocks import Blocks
from rmpsd._model.outcome import Outcome, require_outcome
from rmpsd._model.solution import Solution
from rmpsd._model.units import units_of

Reason = Literal[
    "won", "envies", "too-dear", "indifferent", "too-few-items", "limit",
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
    that is over 100,000 copies from lots, or if the market has sizes."""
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
        self.room = bids.Room(self.market, self.blocks.take(self.blocks.owner >= 0))
        self.units = units_of(self.market)

    def _quoted(self, amount: float, up: bool = False) -> str:
        """An amount for one copy, as the user quotes it."""
        return money(amount * self.units.standard_size, up)

    def buyer(self, buyer: int) -> Explanation:
        own = self.blocks.take(self.blocks.owner == buyer)
        best = bundles.favourite(self.kernels, self.market._form, buyer, self.blocks, self.outcome.relaxed)
        found = self._winner(buyer, own, best) if len(own) else self._loser(buyer, best)
        if found.reason == "envies" or not (wish := self._beyond_limits(buyer, own)):
            return found
        return replace(found, reason=found.reason if len(own) else "limit", text=f"{found.text} {wish}")

    def _beyond_limits(self, buyer: int, own: Blocks) -> str | None:
        """What the buyer would gain if it had no limits, and one that is in the way."""
        market, blocks = self.market, self.blocks
        if not market.has_limits:
            return None
        unlimited = market._form._replace(limits=None, eligible=None)
        wish = bundles.favourite(self.kernels, unlimited, buyer, blocks, self.outcome.relaxed)
        (worth, cost), (own_worth, own_cost) = self._totals(buyer, wish), self._totals(buyer, own)
        gain = _net(worth - cost - (own_worth - own_cost), worth + own_worth)
        over = bundles.within_limits(market, buyer, wish.lot, wish.price, wish.quantity) < wish.quantity
        if gain <= 0 or not over.any():
            return None
        limit = self._may_take(buyer, wish.lot[over.argmax()])
        return f"Without its limits it could gain {money(gain)}, but it {limit}."

    def _may_take(self, buyer: int, lot: int) -> str:
        market = self.market
        limit, name, size = int(market.lot_limits(buyer, lot)), market.lot_name(lot), market.sizes[buyer]
        if limit:
            return f"may take only {counted(limit, 'spot') if size > 1 else f'{limit:,}'} of lot {name!r}"
        if size > market.counts[lot] > 0:
            return f"needs {size:,} copies for a spot, and lot {name!r} has {market.counts[lot]:,}"
        return f"may not have {market._lot_word} {name!r}{market._rule_against(buyer, lot)}"

    def item(self, item: int) -> Explanation:
        block = int(np.searchsorted(self.blocks.start, item, "right")) - 1
        subject, buyer = f"Item {self.market.item_name(item)!r}", int(self.blocks.owner[block])
        if buyer < 0:
            return self._unsold(subject, int(self.blocks.lot[block]))
        found, price = (
            self._room(block, "that buyer", whole_lot=False),
            self._quoted(self.blocks.price[block]),
        )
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
            return self._unsold(
                f"{subject}, of {count:,} copies,",
                lot,
                "a spot in it" if market.has_sizes else "a copy of it",
            )
        buyers, taken, prices = (
            np.unique(blocks.owner[sold]),
            int(blocks.quantity[sold].sum()),
            blocks.price[sold],
        )
        takers = (
            f"buyer {market.buyer_name(buyers[0])!r}" if len(buyers) == 1 else counted(len(buyers), "buyer")
        )
        price = " to ".join(dict.fromkeys(map(self._quoted, (prices.min(), prices.max()))))
        found = self._tightest(sold)
        text = f"{subject} sells {taken:,} of its {count:,} copies to {takers} for {price} each."
        if market.has_sizes:
            spots = counted(int(blocks.take(sold).in_items(market).quantity.sum()), "spot")
            text = f"{subject} sells {spots} ({taken:,} of its {count:,} copies) to {takers}"
            text += f" at {price} for a size of {self.units.standard_size:,}."
        text += f" {found.text}"
        if taken < count:
            text += (
                " " + self._unsold("The rest", lot, f"one more {'spot' if market.has_sizes else 'copy'}").text
            )
        return replace(found, text=text)

    def _answer(self, reason: Reason, text: str, amount: float, items: Blocks) -> Explanation:
        if not self.market.has_counts:
            return Explanation(reason, text, amount, items.item_names(self.market, "`lots`"))
        few = items.quantity.sum() <= _MOST_COPIES_NAMED and not self.market.has_sizes
        named = items if few else self.nothing
        lots = tuple(items.lot_quantities(self.market).items())
        return Explanation(reason, text, amount, named.item_names(self.market, "`lots`"), lots)

    def _totals(self, buyer: int, items: Blocks) -> tuple[float, float]:
        """The worth of some items to the buyer, and their cost."""
        worth = self.market.lot_worth(buyer, items.lot)
        return float((worth * items.quantity).sum()), float((items.price * items.quantity).sum())

    def _one_item(self, block: int, size: int) -> Blocks:
        return self.blocks.take([block], np.array([size], np.int64))

    def _winner(self, buyer: int, own: Blocks, best: Blocks) -> Explanation:
        (worth, cost), (other_worth, other_cost) = self._totals(buyer, own), self._totals(buyer, best)
        utility = _net(worth - cost, worth)
        gain = _net(max(other_worth - other_cost, 0) - (worth - cost), worth + other_worth)
        text = (
            f"Buyer {self.market.buyer_name(buyer)!r} won {own.in_words(self.market, buyer)}, "
            f"worth {money(worth)} to it, and pays {money(cost)}, which leaves it {money(utility)}."
        )
        if gain <= 0:
            return self._answer("won", f"{text} No other bundle would leave it more.", utility, own)
        best = best if other_worth > other_cost else self.nothing
        text += f" It would gain {money(gain)} by taking {best.in_words(self.market, buyer)} instead."
        return self._answer("envies", text, gain, best)

    def _loser(self, buyer: int, best: Blocks) -> Explanation:
        market, blocks = self.market, self.blocks
        opening, offered = f"Buyer {market.buyer_name(buyer)!r} lost.", blocks.take(blocks.price < np.inf)
        allowed = bundles.within_limits(market, buyer, offered.lot, offered.price, offered.quantity)
        choice = offered.take(allowed > 0, allowed[allowed > 0])
        if not len(best) and self.outcome.relaxed and len(choice):
            one = market._form._replace(demands=np.ones_like(market.demands))
            best = bundles.favourite(self.kernels, one, buyer, choice, False)
        if not len(best) and (size := int(market.sizes[buyer])) > 1:
            text = (
                f"{opening} It wants {counted(int(market.demands[buyer]), 'spot')} of {size:,} copies, and "
                f"what is on offer{' within its limits' * market.has_limits} makes {allowed.sum() // size:,}."
            )
            return Explanation("too-few-items", text)
        if not len(best):
            text = (
                f"{opening} It wants {counted(int(market.demands[buyer]), 'item')}, and of the "
                f"{market.n_items:,} there are, {offered.quantity.sum():,} are on offer."
            )
            if offered.quantity.sum() < (1 if self.outcome.relaxed else market.demands[buyer]):
                return Explanation("too-few-items", text)
            return Explanation("limit", f"{text} Its limits allow it only {allowed.sum():,} of those.")
        worth, cost = self._totals(buyer, best)
        shortfall = _net(cost - worth, worth)
        text = f"{opening} Its best bundle, {best.in_words(market, buyer)}, costs {money(cost)}"
        text += f" and is worth {money(worth)} to it:"
        if shortfall < 0:
            return self._answer("envies", f"{text} it would gain {money(-shortfall)}.", -shortfall, best)
        if shortfall == 0:
            return self._answer("indifferent", f"{text} winning would gain it nothing.", 0.0, best)
        text += f" {money(shortfall)} too dear."
        if (audience := market._audience(buyer, choice.lot)) is not None:
            (value, qualities), per = audience, self.units.factor
            if (needed := _break_even(self.kernels, qualities, choice, int(best.quantity.sum()))) < np.inf:
                text += (
                    f" At these prices it could afford a bundle from a value of"
                    f" {money(needed * per, up=True)}; its value is {money(value * per)}."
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
        elsewhere, size = blocks.lot != blocks.lot[block], market.sizes[blocks.owner[block]]
        barred = ~self.room.at(blocks.owner[block], blocks.lot) & elsewhere
        to_be_had = totals(blocks.lot, blocks.quantity * (~own & (blocks.price < np.inf)), market.n_lots)
        no_item = (to_be_had[blocks.lot] < size) & elsewhere
        others, scale = np.where(own | dearer | barred | no_item, -np.inf, utilities), float(worth[own].sum())
        tied = np.flatnonzero(others >= others.max() - TOLERANCE * scale)
        rival = int(tied[blocks.price[tied].argmin()])
        margin = _net(utilities[block] - others[rival], scale) if others[rival] > -np.inf else np.inf
        if budget <= margin:
            room, instead, limit = budget, self.nothing, "would pay more than its items are worth to it"
        else:
            room, instead = margin, self._one_item(rival, size)
            limit = f"would rather have {instead.in_words(market, blocks.owner[block])}"
            limit += f" for {money(blocks.price[rival] * size)}"
        if room == 0:
            reason: Reason = "rival-item" if len(instead) else "budget"
            return self._answer(reason, f"At any higher price {who} {limit}.", 0.0, instead)
        if room > 0:
            text = f"The price could rise by {self._quoted(room)} before {who} {limit}."
            return self._answer("slack", text, room, instead)
        text = f"That is {self._quoted(-room)} too much: {who if whole_lot else 'the buyer'} {limit}."
        return self._answer("envies", text, -room, instead)

    def _unsold(self, subject: str, lot: int, it: str = "it") -> Explanation:
        market, outcome = self.market, self.outcome
        if reserve := float(market.reserves[lot]):
            most = withheld.most_fetched(outcome, self.blocks, np.array([lot]))
            if withheld.below_reserve(most, market.reserves[[lot]])[0]:
                fetched, wanted = told_apart(*np.array([most[0], reserve]) * self.units.standard_size)
                text = f"{subject} is withheld: the most {it} could fetch is {fetched}"
                return Explanation("reserve", f"{text}, and its reserve is {wanted}.", float(most[0]))
        takers = withheld.takers(outcome)
        takers = takers[np.broadcast_to(self.room.at(takers, lot), len(takers))]
        reason, who = self._who_is_left(takers, lot, it)
        text = f"{subject} is unsold. {who}"
        safe, given_up = 0.0, self.nothing
        if len(sold := np.flatnonzero(self.blocks.owner >= 0)):
            holders, kept = self.blocks.owner[sold], self.blocks.lot[sold]
            switches = market.lot_worth(holders, lot) - (
                market.lot_worth(holders, kept) - self.blocks.price[sold]
            )
            switches[~self.room.at(holders, lot) & (kept != lot)] = 0
            if (safe := max(float(switches.max()), 0.0)) > 0:
                given_up = self._one_item(sold[switches.argmax()], market.sizes[holders[switches.argmax()]])
                holder = given_up.owner[0]
                harm = (
                    f"draw buyer {market.buyer_name(holder)!r} away from {given_up.in_words(market, holder)}"
                )
                elsewhere = bool(given_up.lot[0] != lot)
                harm = harm if elsewhere else "undercut what the lot has sold"
                text += f" Offered below {self._quoted(safe, up=elsewhere)}, it would {harm}."
        if reserve:
            text += f" Its reserve is {self._quoted(reserve)}."
        if isinstance(outcome, Solution) and outcome.status == "optimal":
            more = f"over {outcome.gap:.2g} of the revenue more" if outcome.gap else "more"
            text += f" No envy-free outcome that sells {it} earns {more}."
        return self._answer(reason, text, safe, given_up)

    def _who_is_left(self, takers: Ints, lot: int, it: str) -> tuple[Reason, str]:
        market = self.market
        if len(takers):
            offers = market.lot_worth(takers, lot)
            taker, offer = market.buyer_name(takers[offers.argmax()]), self._quoted(offers.max())
            return (
                "withheld",
                f"Of the buyers who could still be served, {taker!r} values {it} most, at {offer}.",
            )
        held = allocation.held(market, self.blocks)
        wanted = market.demands * market.sizes
        wanting = (held < wanted) & (self.outcome.relaxed | (held == 0))
        if not wanting.any():
            text, everyone = "Every buyer has all that it wants.", np.arange(market.n_buyers)
            if len(barred := np.flatnonzero(market.lot_limits(everyone, lot) == 0)) and market.counts[lot]:
                buyer = int(barred[market.lot_worth(barred, lot).argmax()])
                text += f" Buyer {market.buyer_name(buyer)!r} {self._may_take(buyer, lot)}."
            return "no-taker", text
        left = market.n_items - held.sum()
        if not len(fitting := np.flatnonzero(wanting & (self.outcome.relaxed | (wanted <= left)))):
            smallest = f"{wanted[wanting].min():,} {market._copies_word}"
            return "no-taker", f"Every loser wants at least {smallest}, more than the {left:,} left."
        buyer = int(fitting[market.lot_worth(fitting, lot).argmax()])
        why = (
            "finds no full bundle within its limits"
            if self.room.at(buyer, lot)
            else self._may_take(buyer, lot)
        )
        return "limit", (
            f"{'Sizes or limits' if market.has_sizes else 'Limits'} keep {it} from every buyer whom the "
            "items left could serve: "
            f"{market.buyer_name(buyer)!r}, who values it most, {why}."
        )


def _net(amount: float, scale: float) -> float:
    return 0.0 if abs(amount) <= 2 * TOLERANCE * scale < np.inf else float(amount)


def _break_even(kernels: Kernels, qualities: Floats, offered: Blocks, size: int) -> float:
    """The lowest price per unit of quality of any bundle (Dinkelbach's iteration)."""
    rate, gain = np.inf, qualities
    while True:  # the rate falls in every round, and is that of one of finitely many bundles
        bundle, taken = bundles.best_copies(kernels, gain, offered.quantity, size)
        quality = float((qualities[bundle] * taken).sum())
        if not quality or not (lower := float((offered.price[bundle] * taken).sum()) / quality) < rate:
            return rate
        rate, gain = lower, lower * qualities - offered.price
