"""A market's buyers, lots and copies: how many there are, and their names and positions."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name, PackedNames
from rmpsd._model import room, validate
from rmpsd._model.validate import MOST_ITEMS as MOST_ITEMS

_Built = TypeVar("_Built")
_Array = TypeVar("_Array", bound=NDArray[Any])


class Named:
    """A lot is `counts` copies of one item. Whatever is per item is per copy, and is built on request."""

    __slots__ = ("_built", "_buyers", "_counts", "_lots", "_n_buyers", "_n_items", "_n_lots")
    _built: dict[str, Any]
    _buyers: tuple[Name, ...] | PackedNames | None
    _lots: tuple[Name, ...] | PackedNames | None
    _counts: Ints | None  # None if every count is 1
    _n_buyers: int
    _n_lots: int
    _n_items: int

    @property
    def counts(self) -> Ints:
        """How many copies each lot has."""
        if self._counts is not None:
            return self._counts
        return self._once("counts", lambda: read_only(np.ones(self._n_lots, np.int64)))

    @property
    def has_counts(self) -> bool:
        """Whether any count differs from 1. If none does, lots and items are the same."""
        return self._counts is not None

    @property
    def n_buyers(self) -> int:
        return self._n_buyers

    @property
    def n_lots(self) -> int:
        return self._n_lots

    @property
    def n_items(self) -> int:
        """The number of copies in all lots."""
        return self._n_items

    @property
    def lot_starts(self) -> Ints:
        """Lot `k` has the items from `lot_starts[k]` up to `lot_starts[k + 1]`."""
        return self._once("lot_starts", lambda: read_only(np.append(0, np.cumsum(self.counts))))

    @property
    def _lot_numbers(self) -> Ints:
        return self._once("lot_numbers", lambda: read_only(np.arange(self._n_lots, dtype=np.int64)))

    @property
    def _lot_word(self) -> str:
        """What to call a lot in a sentence."""
        return "item" if self._counts is None else "lot"

    @property
    def buyers(self) -> tuple[Name, ...] | None:
        """The buyers' names, if any were given."""
        if isinstance(self._buyers, PackedNames):
            self._buyers = tuple(self._buyers.unpack())
        return self._buyers

    @property
    def lots(self) -> tuple[Name, ...] | None:
        """The lots' names, if any were given."""
        if isinstance(self._lots, PackedNames):
            self._lots = tuple(self._lots.unpack())
        return self._lots

    @property
    def items(self) -> tuple[Name, ...] | None:
        """The items' names, if any were given. The copies of a lot `Stalls` are `Stalls#1` and so on."""
        if self._counts is None or self._lots is None:
            return self.lots
        return self._once("items", self._name_copies)

    def buyer_name(self, index: int) -> Name:
        """The name of the buyer at `index`, or the index if buyers have no names."""
        return int(index) if self.buyers is None else self.buyers[index]

    def lot_name(self, index: int) -> Name:
        """The name of the lot at `index`, or the index if lots have no names."""
        return int(index) if self.lots is None else self.lots[index]

    def item_name(self, index: int) -> Name:
        """The name of the item at `index`, or the index if items have no names."""
        if self._counts is None or self._lots is None:
            return self.lot_name(index)
        item = range(self._n_items)[index]
        lot = int(self.lot_starts.searchsorted(item, "right")) - 1
        name = self.lot_name(lot)
        return name if self._counts[lot] == 1 else f"{name}#{item - self.lot_starts[lot] + 1}"

    def buyer_index(self, buyer: Name) -> int:
        """The position of a buyer given by name, or by position unless names are integers."""
        return self._index("buyer", buyer, self._positions("buyers"), self.n_buyers)

    def lot_index(self, lot: Name) -> int:
        """The position of a lot given by name, or by position unless names are integers."""
        return self._index("lot", lot, self._positions("lots"), self._n_lots)

    def item_index(self, item: Name) -> int:
        """The position of an item given by name, or by position unless names are integers.

        The name of a lot stands for its first copy.
        """
        if (copy := self._copy_named(item)) is not None:
            return copy
        at = self._index("item", item, self._positions("lots"), self._n_items)
        if self._counts is None or not self.names_lot(item):
            return at
        if not self._counts[at]:
            raise InputError(f"the market has no item {item!r}: that lot has a count of 0")
        return int(self.lot_starts[at])

    def names_lot(self, name: Name) -> bool:
        """Whether this is the name of a lot, and not a position or the name of one of several copies."""
        return validate.is_name(name) and name in self._positions("lots")

    def lot_of(self, items: Any) -> Ints:
        """The lots of items given by position, as NumPy takes an index."""
        at = validate.positions(items, self._n_items)
        return at if self._counts is None else np.asarray(self.lot_starts.searchsorted(at, "right") - 1)

    def _cells(self, buyers: Any, columns: Any, width: int) -> tuple[Ints, Ints]:
        """Two indices of a matrix as arrays that broadcast. A slice has an axis of its own."""
        rows, at = validate.positions(buyers, self.n_buyers), validate.positions(columns, width)
        if isinstance(buyers, slice) or isinstance(columns, slice):
            room.require("this part of the matrix", rows.size * at.size, "`lot_valuations` or `limits`")
            rows = rows.reshape(rows.shape + (1,) * at.ndim)
        return rows, at

    def _per_copy(self, name: str, by_lot: Floats) -> Floats:
        """Repeat the last axis by the counts."""
        size = by_lot.size // max(self._n_lots, 1) * self._n_items
        room.require(f"`{name}`, which lists every copy,", size, f"`lot_{name}` and `counts`")
        return read_only(np.repeat(by_lot, self.counts, axis=-1))

    def _once(self, name: str, build: Callable[[], _Built]) -> _Built:
        if name not in self._built:
            self._built[name] = build()
        built: _Built = self._built[name]
        return built

    def _name_copies(self) -> tuple[Name, ...]:
        room.require(
            "`items`, which names every copy,", self._n_items, "`lots` and `counts`", room.NAME_BYTES
        )
        return tuple(
            name if count == 1 else f"{name}#{copy}"
            for name, count in zip(self.lots or (), self.counts.tolist(), strict=True)
            for copy in range(1, count + 1)
        )

    def _copy_named(self, name: Name) -> int | None:
        """The position of the item that a name such as `Stalls#2` stands for."""
        if self._counts is None or not isinstance(name, str):
            return None
        stem, mark, number = name.rpartition("#")
        if not (mark and number.isascii() and number.isdigit() and number[0] != "0" and len(number) < 20):
            return None
        lot = self._once("stems", self._stems).get(stem)
        if lot is None or int(number) > int(self._counts[lot]):
            return None
        return int(self.lot_starts[lot]) + int(number) - 1

    def _stems(self) -> dict[str, int]:
        several = np.flatnonzero(self.counts > 1).tolist() if self.lots else []
        return {str(self.lot_name(lot)): lot for lot in reversed(several)}

    def _refuse_names_of_copies(self) -> None:
        """No lot, and no copy, may have the name of a copy of another lot."""
        if self._lots is None or (isinstance(self._lots, PackedNames) and b"#" not in self._lots.letters):
            return
        names = [
            (at, name) for at, name in enumerate(self.lots or ()) if isinstance(name, str) and "#" in name
        ]
        if len(set(map(type, self.lots or ()))) > 1:  # the copies of 7 and of "7" would be named alike
            names += [(at, f"{self.lot_name(at)}#1") for at in np.flatnonzero(self.counts > 1).tolist()]
        for at, name in names:
            if (copy := self._copy_named(name)) is not None and (other := self.lot_of(copy)) != at:
                error = InputError(f"items[{at}] repeats the name {name!r} of a copy of items[{other}]")
                error._entry = ("items", at)
                raise error

    def _positions(self, kind: str) -> dict[Name, int]:
        return self._once(kind, lambda: {name: at for at, name in enumerate(getattr(self, kind) or ())})

    @staticmethod
    def _index(kind: str, key: Name, positions: dict[Name, int], count: int) -> int:
        if validate.is_name(key):
            if key in positions:
                return positions[key]
            if not isinstance(key, str) and str(key) in positions:  # a file's names are text
                if positions[str(key)] == key or not 0 <= key < count:
                    return positions[str(key)]
                raise InputError(f"{key} may be a position or the {kind} '{key}': give the name as text")
            if not isinstance(key, str) and 0 <= key < count and int not in map(type, positions):
                return int(key)
        raise InputError(f"the market has no {kind} {key!r}")

    def _size(self) -> str:
        lots = f" in {self._n_lots:,} lot{'s' * (self._n_lots != 1)}" * self.has_counts
        return f"{self.n_buyers:,} buyers, {self._n_items:,} items{lots}"


def checked_counts(given: Any, length: int, counted: str) -> Ints | None:
    """None if every count is 1."""
    counts = validate.integers("counts", validate.each(given, length), 0)
    validate.same_length("counts", len(counts), counted, length)
    return counts if (counts != 1).any() else None


def checked_reserves(given: Any, length: int, counted: str) -> Floats | None:
    """None if every reserve is 0."""
    reserves, highest = validate.amounts("reserves", validate.each(given, length))
    validate.same_length("reserves", len(reserves), counted, length)
    return reserves if highest else None


def total_count(counts: Ints, most: int = MOST_ITEMS, name: str = "counts") -> int:
    """The sum, which may not pass `most`, a power of two up to 2**62."""
    # Capped like this, the running total passes `most` before it can wrap around.
    totals = np.cumsum(np.minimum(counts, most + 1), dtype=np.uint64)
    wanted = f"small enough to keep the total of the {name} within 2**{most.bit_length() - 1}"
    validate.refuse(name, counts, totals > np.uint64(most), wanted)
    return int(totals[-1]) if len(totals) else 0


def read_only(array: _Array) -> _Array:
    array.setflags(write=False)
    return array
