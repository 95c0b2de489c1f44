"""The two kinds of market."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name, PackedNames
from rmpsd._model import validate

# Leaves room for the solvers to add and subtract a few revenues.
LARGEST_REVENUE = sys.float_info.max / 16


class _Named:
    """What both kinds share: demands, and optional names."""

    __slots__ = ("_buyers", "_demands", "_items", "_n_items", "_positions", "_sources")

    def __init__(self, demands: Any, buyers: Any, items: Any, n_buyers: int, n_items: int, source: str):
        self._demands = validate.integers("demands", demands, 1)
        self._n_items = n_items
        if len(self._demands) != n_buyers:
            validate.same_length("demands", len(self._demands), source, n_buyers)
        self._buyers = _names("buyers", buyers, n_buyers, source)
        counted = "qualities" if source == "values" else "a row of valuations"
        self._items = _names("items", items, n_items, counted)
        self._positions: dict[str, dict[Name, int]] = {}
        self._sources: tuple[str, ...] = ()  # the files it was read from, which no writer may replace

    @property
    def demands(self) -> Ints:
        """How many items each buyer wants."""
        return self._demands

    @property
    def buyers(self) -> tuple[Name, ...] | None:
        """The buyers' names, if any were given."""
        if isinstance(self._buyers, PackedNames):
            self._buyers = tuple(self._buyers.unpack())
        return self._buyers

    @property
    def items(self) -> tuple[Name, ...] | None:
        """The items' names, if any were given."""
        if isinstance(self._items, PackedNames):
            self._items = tuple(self._items.unpack())
        return self._items

    @property
    def n_buyers(self) -> int:
        return len(self._demands)

    @property
    def n_items(self) -> int:
        return self._n_items

    def buyer_name(self, index: int) -> Name:
        """The name of the buyer at `index`, or the index if buyers have no names."""
        return int(index) if self.buyers is None else self.buyers[index]

    def item_name(self, index: int) -> Name:
        """The name of the item at `index`, or the index if items have no names."""
        return int(index) if self.items is None else self.items[index]

    def buyer_index(self, buyer: Name) -> int:
        """The position of a buyer given by name, or by position unless names are integers."""
        return self._index("buyer", buyer, self.buyers, self.n_buyers)

    def item_index(self, item: Name) -> int:
        """The position of an item given by name, or by position unless names are integers."""
        return self._index("item", item, self.items, self._n_items)

    def _index(self, kind: str, key: Name, names: tuple[Name, ...] | None, count: int) -> int:
        if kind not in self._positions:
            self._positions[kind] = {name: at for at, name in enumerate(names or ())}
        positions = self._positions[kind]
        if isinstance(key, str | int | np.integer) and not isinstance(key, bool):
            if key in positions:
                return positions[key]
            if not isinstance(key, str) and 0 <= key < count and int not in map(type, positions):
                return int(key)
        raise InputError(f"the market has no {kind} {key!r}")

    def _arguments(self) -> tuple[Any, ...]:
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*self._arguments(), self.buyers, self.items)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        same_names = (self.buyers, self.items) == (other.buyers, other.items)
        return same_names and all(map(np.array_equal, self._arguments(), other._arguments()))

    def __hash__(self) -> int:
        return hash((self.n_buyers, self._n_items, self._demands[:16].tobytes()))


class Market(_Named):
    """Buyer `i` wants exactly `demands[i]` items, and item `j` is worth `values[i] * qualities[j]` to it.

    The arguments are copied, and the market never changes. `buyers` and `items` are optional names.
    """

    __slots__ = ("_qualities", "_values")

    def __init__(
        self,
        values: Any,
        demands: Any,
        qualities: Any,
        buyers: Iterable[Name] | None = None,
        items: Iterable[Name] | None = None,
    ) -> None:
        self._values, value = validate.amounts("values", values)
        self._qualities, quality = validate.amounts("qualities", qualities)
        n_items = len(self._qualities)
        _Named.__init__(self, demands, buyers, items, len(self._values), n_items, "values")
        if value and n_items and (value + 1) * (quality + 1) * n_items > LARGEST_REVENUE:
            raise InputError(
                f"values[{self._values.argmax()}] = {value:g} times qualities[{self._qualities.argmax()}] = "
                f"{quality:g}, over {n_items} items, overflows a 64-bit float: use larger units"
            )

    @property
    def values(self) -> Floats:
        """What each buyer pays at most for a unit of quality."""
        return self._values

    @property
    def qualities(self) -> Floats:
        """Each item's quality."""
        return self._qualities

    def worth(self, buyers: Any, items: Any) -> Floats:
        """What items are worth to buyers. Both are positions, and broadcast as NumPy indices do."""
        return np.asarray(self._values[buyers] * self._qualities[items])

    def _arguments(self) -> tuple[Any, ...]:
        return self._values, self._demands, self._qualities

    def __repr__(self) -> str:
        values, demands, qualities = map(_brief, self._arguments())
        size = f"{self.n_buyers:,} buyers, {self.n_items:,} items"
        return f"Market({size}: values={values}, demands={demands}, qualities={qualities})"


class UnrelatedMarket(_Named):
    """Buyer `i` wants exactly `demands[i]` items, and item `j` is worth `valuations[i][j]` to it.

    The arguments are copied, and the market never changes. `buyers` and `items` are optional names.
    """

    __slots__ = ("_valuations",)

    def __init__(
        self,
        valuations: Any,
        demands: Any,
        buyers: Iterable[Name] | None = None,
        items: Iterable[Name] | None = None,
    ) -> None:
        self._valuations, largest = validate.amounts("valuations", valuations, ndim=2)
        n_buyers, n_items = self._valuations.shape
        _Named.__init__(self, demands, buyers, items, n_buyers, n_items, "valuations")
        if largest * n_items > LARGEST_REVENUE:
            bad = self._valuations == largest
            validate.refuse("valuations", self._valuations, bad, f"small enough to add up {n_items} times")

    @property
    def valuations(self) -> Floats:
        """A row per buyer and a column per item."""
        return self._valuations

    def worth(self, buyers: Any, items: Any) -> Floats:
        """What items are worth to buyers. Both are positions, and broadcast as NumPy indices do."""
        return np.asarray(self._valuations[buyers, items])

    def _arguments(self) -> tuple[Any, ...]:
        return self._valuations, self._demands

    def __repr__(self) -> str:
        size = f"{self.n_buyers:,} buyers, {self.n_items:,} items"
        return f"UnrelatedMarket({size}: demands={_brief(self._demands)})"


AnyMarket = Market | UnrelatedMarket


def require_market(market: object) -> None:
    if not isinstance(market, AnyMarket):
        raise InputError(f"market must be a Market or an UnrelatedMarket, not {type(market).__name__}")


def require_related(market: object) -> None:
    if not isinstance(market, Market):
        raise InputError(f"market must be a Market with related valuations, not {type(market).__name__}")


def as_owner(market: AnyMarket, owner: Any) -> Ints:
    """An allocation: for each item a buyer's position, or -1."""
    array = validate.integers("owner", owner, -1)
    validate.same_length("owner", len(array), "the list of items", market.n_items)
    wanted = f"-1 or the position of one of the {market.n_buyers} buyers"
    validate.refuse("owner", array, array >= market.n_buyers, wanted)
    return array


def as_prices(market: AnyMarket, prices: Any) -> Floats:
    array = validate.reals("prices", prices)
    validate.same_length("prices", len(array), "the list of items", market.n_items)
    if not array.min(initial=0.0) >= 0:
        validate.refuse(
            "prices", array, ~(array >= 0), "at least 0, or inf for an item that is not on offer"
        )
    return array


def _names(name: str, given: Any, length: int, counted: str) -> tuple[Name, ...] | PackedNames | None:
    if given is None or isinstance(given, PackedNames):
        return given
    return validate.names(name, given, length, counted)


def _brief(array: Floats | Ints) -> str:
    return "[" + ", ".join([f"{entry:g}" for entry in array[:6].tolist()] + ["..."] * (len(array) > 6)) + "]"
