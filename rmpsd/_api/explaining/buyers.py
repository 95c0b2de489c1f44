"""Why a buyer won or lost."""

from dataclasses import replace

import numpy as np

from rmpsd._api.explaining.answers import Explainer, Explanation, net
from rmpsd._backend import Kernels
from rmpsd._base.types import Floats
from rmpsd._base.wording import counted, money
from rmpsd._model import bundles
from rmpsd._model.blocks import Blocks


class ToBuyers(Explainer):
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
        gain = net(worth - cost - (own_worth - own_cost), worth + own_worth)
        over = bundles.within_limits(market, buyer, wish.lot, wish.price, wish.quantity) < wish.quantity
        if gain <= 0 or not over.any():
            return None
        limit = self._may_take(buyer, wish.lot[over.argmax()])
        return f"Without its limits it could gain {money(gain)}, but it {limit}."

    def _totals(self, buyer: int, items: Blocks) -> tuple[float, float]:
        """The worth of some items to the buyer, and their cost."""
        worth = self.market.lot_worth(buyer, items.lot)
        return float((worth * items.quantity).sum()), float((items.price * items.quantity).sum())

    def _winner(self, buyer: int, own: Blocks, best: Blocks) -> Explanation:
        (worth, cost), (other_worth, other_cost) = self._totals(buyer, own), self._totals(buyer, best)
        utility = net(worth - cost, worth)
        gain = net(max(other_worth - other_cost, 0) - (worth - cost), worth + other_worth)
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
        shortfall = net(cost - worth, worth)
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


def _break_even(kernels: Kernels, qualities: Floats, offered: Blocks, size: int) -> float:
    """The lowest price per unit of quality of any bundle (Dinkelbach's iteration)."""
    rate, gain = np.inf, qualities
    while True:  # the rate falls in every round, and is that of one of finitely many bundles
        bundle, taken = bundles.best_copies(kernels, gain, offered.quantity, size)
        quality = float((qualities[bundle] * taken).sum())
        if not quality or not (lower := float((offered.price[bundle] * taken).sum()) / quality) < rate:
            return rate
        rate, gain = lower, lower * qualities - offered.price
