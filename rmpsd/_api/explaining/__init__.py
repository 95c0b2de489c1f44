"""Why a buyer won or lost, and why an item has its price or is unsold."""

from rmpsd._api.explaining.answers import Explanation as Explanation
from rmpsd._api.explaining.buyers import ToBuyers
from rmpsd._api.explaining.items import OfItems
from rmpsd._base.errors import InputError
from rmpsd._base.types import Name
from rmpsd._model.outcome import Outcome, require_outcome


def explain(
    outcome: Outcome, *, buyer: Name | None = None, item: Name | None = None, lot: Name | None = None
) -> Explanation:
    """Explain the outcome to one buyer, for one item or for one lot, given by name or position.

    `item` also takes the name of a lot.
    """
    require_outcome(outcome)
    if sum(subject is not None for subject in (buyer, item, lot)) != 1:
        raise InputError("give either a buyer or an item to explain, or else a lot")
    market = outcome.market
    if buyer is not None:
        return ToBuyers(outcome).buyer(market.buyer_index(buyer))
    if item is not None and not (market.has_counts and market.names_lot(item)):
        return OfItems(outcome).item(market.item_index(item))
    named = item if lot is None else lot
    assert named is not None
    return OfItems(outcome).lot(market.lot_index(named))
