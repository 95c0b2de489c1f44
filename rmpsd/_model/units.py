"""The unit and the currency in which a market's tables were written, for speaking of it in the same."""

from typing import NamedTuple

from rmpsd._model.named import BaseMarket


class Units(NamedTuple):
    per: float = 1.0
    """The user's values are for so many units of quality, and the market's for one."""
    currency: str = ""
    """A sign or a code."""


def units_of(market: BaseMarket) -> Units:
    """From the account of its reader, or from the `Units` that stand in for that in a stored market."""
    account = market._account
    return Units(getattr(account, "per", None) or 1.0, getattr(account, "currency", None) or "")
