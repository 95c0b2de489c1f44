"""Why an item or a lot has its price, or is unsold."""

from dataclasses import replace

import numpy as np

from rmpsd._api import withheld
from rmpsd._api.explaining.answers import Explainer, Explanation, Reason, net
from rmpsd._base.sums import totals
from rmpsd._base.types import Ints
from rmpsd._base.wording import counted, money, told_apart
from rmpsd._check import TOLERANCE
from rmpsd._model import allocation, bids
from rmpsd._model.blocks import Blocks
from rmpsd._model.outcome import Outcome
from rmpsd._model.solution import Solution

# Of a lot's buyers, so many at each end of their valuations are asked how far its price could rise.
_BUYERS_ASKED = 16


class OfItems(Explainer):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome)
        self.room = bids.Room(self.market, self.blocks.take(self.blocks.owner >= 0))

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

    def _quoted(self, amount: float, up: bool = False) -> str:
        """An amount for one copy, as the user quotes it."""
        return money(amount * self.units.standard_size, up)

    def _one_item(self, block: int, size: int) -> Blocks:
        return self.blocks.take([block], np.array([size], np.int64))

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
            budget = net(utilities[block], float(worth[own].sum()))
        else:
            budget = net((utilities[own] * blocks.quantity[own]).sum(), scale)
            budget /= max(int(blocks.quantity[own & dearer].sum()), 1)
        # A swap is of one copy for another, however many the buyer has.
        elsewhere, size = blocks.lot != blocks.lot[block], market.sizes[blocks.owner[block]]
        barred = ~self.room.at(blocks.owner[block], blocks.lot) & elsewhere
        to_be_had = totals(blocks.lot, blocks.quantity * (~own & (blocks.price < np.inf)), market.n_lots)
        no_item = (to_be_had[blocks.lot] < size) & elsewhere
        others, scale = np.where(own | dearer | barred | no_item, -np.inf, utilities), float(worth[own].sum())
        tied = np.flatnonzero(others >= others.max() - TOLERANCE * scale)
        rival = int(tied[blocks.price[tied].argmin()])
        margin = net(utilities[block] - others[rival], scale) if others[rival] > -np.inf else np.inf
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
