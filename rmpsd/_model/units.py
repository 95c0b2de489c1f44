"""The unit and the currency in which a market's tables were written, for speaking of it in the same."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats
from rmpsd._model.market import AnyMarket

_FINEST_MONEY = 1e-3  # a finer tick is no coin, and so is meant for the price of one copy
_FEWEST_TICKS = 100  # in the price of a copy, with which rounding takes at most a hundredth


class Units(NamedTuple):
    per: float = 1.0
    """The user's values are for so many units of quality, and the market's for one."""
    currency: str = ""
    """A sign or a code."""
    standard_size: int = 1
    """The user's values, floors and reserves are for so many copies, and the market's for one."""

    @property
    def stated(self) -> dict[str, Any]:
        """The fields that say anything."""
        return {name: unit for name, unit in self._asdict().items() if unit != self._field_defaults[name]}

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle names no private class."""
        return SimpleNamespace, (), self.stated

    @property
    def unit(self) -> str:
        """As in "per unit" and "per 1,000"."""
        return "unit" if self.per == 1 else f"{self.per:,.15g}"

    @property
    def of_quality(self) -> str:
        return "unit of quality" if self.per == 1 else f"{self.unit} units of quality"

    @property
    def for_size(self) -> str:
        """Follows a word for an amount that is quoted for the standard size."""
        return f" for {self.standard_size:,}" * (self.standard_size > 1)

    @property
    def factor(self) -> float:
        """From an amount for one unit of quality and one copy to the one that the user quotes."""
        return self.per * self.standard_size

    def scaled(self, amounts: Floats) -> list[float]:
        """Amounts for one unit of quality as the user gave them, without the noise of rounding."""
        listed: list[float] = amounts.tolist()
        return listed if self.factor == 1 else [float(f"{amount * self.factor:.15g}") for amount in listed]


def require_fine_tick(market: AnyMarket, tick: float) -> None:
    """Refuses one that is meant for the price of `per` copies, such as a thousand impressions."""
    units = units_of(market)
    if units.per <= 1 or tick < _FINEST_MONEY or not market.n_buyers:
        return
    qualities, by_pair = market._form.qualities.cells, market._audience(0, slice(0)) is None
    single = np.full(market.n_lots, by_pair or qualities.max(axis=0) <= units.per**0.5)  # nearer to 1
    best = qualities.max(initial=0, where=by_pair or single)
    worth = market._form.values.max() * best * units.standard_size
    if 2 * market.counts[single].sum() > market.n_items and worth < _FEWEST_TICKS * tick:
        finer = np.format_float_positional(tick / units.per, 9, fractional=False, trim="-")
        raise InputError(
            f"--tick {tick:g} would round the price of one item, which is worth at most {worth:.3g}: "
            f"for that step in the price of {units.unit} items, give --tick {finer}"
        )


def units_of(market: object) -> Units:
    """From the fields of these names in its reader's account, or in the `Units` of a stored market."""
    account = getattr(market, "_account", None)
    if account is None:
        return Units()
    return Units(*(getattr(account, name, None) or usual for name, usual in Units._field_defaults.items()))
