"""The unit and the currency in which a market's tables were written, for speaking of it in the same."""

from types import SimpleNamespace
from typing import Any, NamedTuple

from rmpsd._base.types import Floats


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

    def scaled(self, amounts: Floats) -> list[float]:
        """Amounts for one unit of quality as the user gave them, without the noise of rounding."""
        listed: list[float] = amounts.tolist()
        return listed if self.per == 1 else [float(f"{amount * self.per:.15g}") for amount in listed]


def units_of(market: object) -> Units:
    """From the fields of these names in its reader's account, or in the `Units` of a stored market."""
    account = getattr(market, "_account", None)
    return Units(*(getattr(account, name, None) or usual for name, usual in Units._field_defaults.items()))
