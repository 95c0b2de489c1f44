"""The two kinds of market."""

import sys
from collections.abc import Callable, Container, Iterable
from typing import Any, Self, TypeGuard

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.form import Table
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._model import labels, room, target_groups, validate
from rmpsd._model.named import read_only
from rmpsd._model.sparse import SparseValuations, as_sparse, as_table, is_sparse, rows_of, spans
from rmpsd._model.target_groups import TargetGroups
from rmpsd._model.terms import BaseMarket, matched

# Leaves room for the solvers to add and subtract a few revenues.
LARGEST_REVENUE = sys.float_info.max / 16


class Market(BaseMarket):
    """Buyer `i` wants exactly `demands[i]` items, and values a copy of lot `j` at `values[i] * qualities[j]`.

    The arguments are copied, and the market never changes. pandas columns are matched by their labels.
    One number for `demands`, `counts`, `reserves` or `sizes` holds for all.

    Args:
        values: What each buyer pays at most for a unit of quality.
        demands: How many items each buyer wants.
        qualities: The quality of each lot.
        buyers: Optional names of the buyers.
        items: Optional names of the lots.
        counts: How many copies each lot has: 1 by default, and 0 is allowed.
        reserves: For each lot, the least that a copy may be sold for: 0 by default.
        limits: The most copies of one lot that one buyer may take: a number, a row for the lots, a column for
            the buyers, or a matrix. 0 forbids the pair, as does a cell that a sparse matrix leaves out, and
            `inf` is no limit. In a mask, False is 0 and True is no limit.
        eligible: A `Rule` or a list of them. A buyer's limit is 0 on a lot that any of them excludes.
        sizes: For each buyer, how many copies of one lot make one of its items: 1 by default. Demands and
            limits then count items, and everything else is for one copy.
    """

    __slots__ = ("_qualities", "_values")
    target_groups = None
    """All buyers pay for the same qualities. See `UnrelatedMarket.from_target_groups`."""

    def __init__(
        self,
        values: Any,
        demands: Any,
        qualities: Any,
        buyers: Iterable[Name] | None = None,
        items: Iterable[Name] | None = None,
        *,
        counts: Any = None,
        reserves: Any = None,
        limits: Any = None,
        eligible: Any = None,
        sizes: Any = None,
    ) -> None:
        indexes = None, None
        if (
            eligible is not None
            or limits is not None
            or labels.any_labelled(values, demands, sizes, qualities, counts, reserves)
        ):
            given, indexes = matched(
                {"values": values, "demands": demands, "sizes": sizes, "buyers": buyers},
                {"qualities": qualities, "counts": counts, "reserves": reserves, "items": items},
                {"limits": limits},
                eligible,
            )
            values, demands, sizes, buyers, qualities, counts, reserves, items, limits, eligible = (
                given.values()
            )
        self._values, value = validate.amounts("values", values)
        self._qualities, quality = validate.amounts("qualities", qualities)
        n_buyers, n_lots = len(self._values), len(self._qualities)
        BaseMarket.__init__(
            self,
            demands,
            buyers,
            items,
            counts,
            reserves,
            limits,
            eligible,
            sizes,
            n_buyers,
            n_lots,
            "values",
        )
        self._labels, n_items = indexes, self._n_items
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
    def lot_qualities(self) -> Floats:
        """Each lot's quality."""
        return self._qualities

    @property
    def qualities(self) -> Floats:
        """Each item's quality."""
        if self._counts is None:
            return self._qualities
        return self._once("qualities", lambda: self._per_copy("qualities", self._qualities))

    def lot_worth(self, buyers: Any, lots: Any) -> Floats:
        """What a copy of a lot is worth to a buyer. Both are positions, and broadcast as NumPy indices do."""
        return np.asarray(self._values[buyers] * self._qualities[lots])

    def worth(self, buyers: Any, items: Any) -> Floats:
        """What items are worth to buyers. Both are positions, and broadcast as NumPy indices do."""
        return self.lot_worth(buyers, items if self._counts is None else self.lot_of(items))

    def _recipe(self, changed: Container[str] = ()) -> tuple[Callable[..., Any], dict[str, Any]]:
        return type(self), {"values": self._values, "qualities": self._qualities, **self._terms()}

    def _audience(self, buyers: Any, lots: Any) -> tuple[Any, Floats]:
        """What buyers pay at most for a unit of quality, and the quality of lots to them."""
        return self._values[buyers], self._qualities[lots]

    def _worth_of_buyers(self, buyers: Ints) -> dict[str, Any]:
        return {"values": self._values[buyers]}

    def _worth_table(self) -> tuple[Table, Floats]:
        return as_table(self._qualities[None], self.n_buyers), self._values

    def _same_worth(self, other: "Market", lots: Any, other_lots: Any) -> bool:
        same_qualities = np.array_equal(self._qualities[lots], other._qualities[other_lots])
        return same_qualities and np.array_equal(self._values, other._values)

    def __repr__(self) -> str:
        values, demands, qualities = _brief(self._values), _brief(self._demands), _brief(self._qualities)
        return (
            f"Market({self._size()}: values={values}, demands={demands}, qualities={qualities}{_stock(self)})"
        )


class UnrelatedMarket(BaseMarket):
    """Buyer `i` wants exactly `demands[i]` items, and one of lot `j` is worth `valuations[i][j]` to it.

    `valuations` is dense, a matrix or array of `scipy.sparse`, or a `SparseValuations`. A cell that a sparse
    matrix leaves out is 0. The other arguments are those of `Market`.
    """

    __slots__ = ("_valuations",)
    _valuations: Floats | SparseValuations | TargetGroups

    def __init__(
        self,
        valuations: Any,
        demands: Any,
        buyers: Iterable[Name] | None = None,
        items: Iterable[Name] | None = None,
        *,
        counts: Any = None,
        reserves: Any = None,
        limits: Any = None,
        eligible: Any = None,
        sizes: Any = None,
    ) -> None:
        given, indexes = matched(
            {"demands": demands, "sizes": sizes, "buyers": buyers},
            {"counts": counts, "reserves": reserves, "items": items},
            {"valuations": valuations, "limits": limits},
            eligible,
        )
        valuations = given.pop("valuations")
        if is_sparse(valuations):
            self._valuations = as_sparse(valuations)
            largest = float(self._valuations.data.max(initial=0.0))
        else:
            self._valuations, largest = validate.amounts("valuations", valuations, ndim=2)
        n_buyers, n_lots = self._valuations.shape
        BaseMarket.__init__(self, n_buyers=n_buyers, n_lots=n_lots, source="valuations", **given)
        self._labels = indexes
        if largest * self._n_items > LARGEST_REVENUE:
            cells = as_sparse(self._valuations)
            self._refuse_worth(int(cells.rows[cells.data.argmax()]), int(cells.indices[cells.data.argmax()]))

    def _refuse_worth(self, buyer: int, lot: int) -> None:
        with np.errstate(over="ignore"):
            worth = self.lot_worth(buyer, lot)
        error = InputError(
            f"valuations[{buyer}, {lot}] is {worth}: it must be small enough to add up {self._n_items} times"
        )
        error._entry = ("valuations", buyer)
        raise error

    @classmethod
    def from_target_groups(
        cls,
        values: Any,
        demands: Any,
        qualities: Any,
        targets: Iterable[Name],
        buyers: Iterable[Name] | None = None,
        items: Iterable[Name] | None = None,
        *,
        counts: Any = None,
        reserves: Any = None,
        limits: Any = None,
        eligible: Any = None,
        sizes: Any = None,
    ) -> Self:
        """A market in which a copy of lot `j` is worth `values[i] * qualities[targets[i]][j]` to buyer `i`.

        `qualities` is a mapping or a data frame with a column for each target group, and `targets` names each
        buyer's group. The other arguments are those of `Market`.
        """
        columns = target_groups.columns_of(labels.computed(qualities))
        given, indexes = matched(
            {"values": values, "demands": demands, "sizes": sizes, "targets": targets, "buyers": buyers},
            {target_groups.label(name): column for name, column in columns.items()}
            | {"counts": counts, "reserves": reserves, "items": items},
            {"limits": limits},
            eligible,
        )
        columns = {name: given.pop(target_groups.label(name)) for name in columns}
        groups = target_groups.checked(given.pop("values"), columns, given.pop("targets"))
        market = cls.__new__(cls)
        BaseMarket.__init__(
            market, n_buyers=groups.shape[0], n_lots=groups.shape[1], source="values", **given
        )
        market._valuations, market._labels = groups, indexes
        with np.errstate(over="ignore"):
            highest = groups.values * groups.qualities.max(axis=1, initial=0.0)[groups.group]
        if float(highest.max(initial=0.0)) * max(market._n_items, 1) > LARGEST_REVENUE:
            buyer = int(highest.argmax())
            market._refuse_worth(buyer, int(groups.qualities[groups.group[buyer]].argmax()))
        return market

    @property
    def target_groups(self) -> TargetGroups | None:
        """What `from_target_groups` made the valuations of: `names`, `qualities`, `values` and `group`."""
        return self._valuations if isinstance(self._valuations, TargetGroups) else None

    @property
    def lot_valuations(self) -> Floats | SparseValuations:
        """A row per buyer and a column per lot: sparse if it was given so. Target groups build it now."""
        if isinstance(self._valuations, TargetGroups):
            return self._once("lot_valuations", self._valuations.toarray)
        return self._valuations

    @property
    def valuations(self) -> Floats:
        """A dense matrix with a row per buyer and a column per item."""
        return self._once("valuations", self._dense_copies)

    def lot_worth(self, buyers: Any, lots: Any) -> Floats:
        """What a copy of a lot is worth to a buyer. Both are positions, and broadcast as NumPy indices do."""
        if isinstance(self._valuations, np.ndarray):
            return np.asarray(self._valuations[buyers, lots])
        return self._valuations.at(*self._cells(buyers, lots, self._n_lots))

    def worth(self, buyers: Any, items: Any) -> Floats:
        """What items are worth to buyers. Both are positions, and broadcast as NumPy indices do."""
        if self._counts is None:
            return self.lot_worth(buyers, items)
        rows, columns = self._cells(buyers, items, self._n_items)
        return self.lot_worth(rows, self.lot_of(columns))

    def _dense_copies(self) -> Floats:
        if self._counts is None and isinstance(self._valuations, np.ndarray):
            return self._valuations
        size = self.n_buyers * max(self._n_items, self._n_lots)
        room.require("`valuations`, which is dense and lists every copy,", size, "`lot_valuations`")
        dense = self._valuations if isinstance(self._valuations, np.ndarray) else self._valuations.toarray()
        return read_only(dense) if self._counts is None else self._per_copy("valuations", dense)

    def _recipe(self, changed: Container[str] = ()) -> tuple[Callable[..., Any], dict[str, Any]]:
        if (groups := self.target_groups) is None or "valuations" in changed:
            return type(self), {"valuations": None if groups else self._valuations, **self._terms()}
        qualities = dict(zip(groups.names, groups.qualities, strict=True))
        audiences = {"values": groups.values, "qualities": qualities, "targets": groups.targets}
        return type(self).from_target_groups, audiences | self._terms()

    def _audience(self, buyers: Any, lots: Any) -> tuple[Any, Floats] | None:
        """As for a `Market`, if there are target groups."""
        groups = self.target_groups
        return (
            None if groups is None else (groups.values[buyers], groups.qualities[groups.group[buyers], lots])
        )

    def _worth_of_buyers(self, buyers: Ints) -> dict[str, Any]:
        if isinstance(groups := self._valuations, TargetGroups):
            return {
                "values": groups.values[buyers],
                "targets": [groups.names[at] for at in groups.group[buyers]],
            }
        return {"valuations": rows_of(groups, buyers)}

    def _worth_table(self) -> tuple[Table, Floats]:
        if isinstance(worth := self._valuations, TargetGroups):
            return Table(worth.group, worth.qualities), worth.values
        return as_table(worth, self.n_buyers), np.ones(self.n_buyers)

    def _same_worth(self, other: "UnrelatedMarket", lots: Any, other_lots: Any) -> bool:
        if isinstance(self._valuations, SparseValuations) and isinstance(other._valuations, SparseValuations):
            return self._columns(lots) == other._columns(other_lots)
        if (mine := self.target_groups) and (theirs := other.target_groups):
            parts = mine.qualities[:, lots], mine.values, mine.group
            if all(
                map(np.array_equal, parts, (theirs.qualities[:, other_lots], theirs.values, theirs.group))
            ):
                return True
        return all(
            np.array_equal(self.lot_worth(buyers, lots), other.lot_worth(buyers, other_lots))
            for buyers in self._few_at_a_time()
        )

    def _columns(self, lots: Any) -> SparseValuations:
        """The columns of these lots, which come in order and may repeat."""
        cells, lots = as_sparse(self._valuations), validate.positions(lots, self._n_lots)
        first, repeats = (
            np.searchsorted(lots, cells.indices),
            np.bincount(lots, minlength=self._n_lots)[cells.indices],
        )
        rows, data = np.repeat(cells.rows, repeats), np.repeat(cells.data, repeats)
        return SparseValuations.from_cells(rows, spans(first, repeats), data, (self.n_buyers, len(lots)))

    def __repr__(self) -> str:
        cells = self._valuations
        sparse = f", {len(cells.data):,} valuations" if isinstance(cells, SparseValuations) else ""
        return f"UnrelatedMarket({self._size()}{sparse}: demands={_brief(self._demands)}{_stock(self)})"


AnyMarket = Market | UnrelatedMarket


def is_ranked(market: AnyMarket) -> TypeGuard[Market]:
    """Whether higher buyers get better items, which every shortcut for related markets rests on."""
    return isinstance(market, Market) and market._unconstrained


def require_market(market: object) -> None:
    if not isinstance(market, AnyMarket):
        raise InputError(f"market must be a Market or an UnrelatedMarket, not {type(market).__name__}")


def require_related(market: object) -> None:
    if not isinstance(market, Market):
        raise InputError(f"market must be a Market with related valuations, not {type(market).__name__}")


def refuse_constraints(market: AnyMarket, call: str, instead: str = "solve") -> None:
    """For a call that needs any copies to make a bundle for any buyer."""
    parts = (
        ("limits", "limits", market._limited),
        ("rules", "eligible", market._ranges),
        ("sizes", "sizes", market._sizes),
    )
    for name, argument, part in parts:
        if part is not None:
            raise InputError(
                f"{call} cannot honour the market's {name}: use {instead}, or `replace({argument}=None)`"
            )


def in_market_order(market: AnyMarket, by_lot: bool = False, **columns: Any) -> list[Any]:
    """Arguments with an entry for each item, or for each lot, with pandas columns matched by label."""
    if not labels.any_labelled(*columns.values()):
        return list(columns.values())
    known = (market.lots, market._labels[1]) if by_lot or not market.has_counts else (market.items,)
    return labels.in_order_of(columns, [names for names in known if names is not None])


def _stock(market: BaseMarket) -> str:
    counts = f", counts={_brief(market.counts)}" if market.has_counts else ""
    reserves = f", reserves={_brief(market.reserves)}" if market.has_reserves else ""
    terms = counts + reserves + f", sizes={_brief(market.sizes)}" * market.has_sizes
    if market.eligible:
        terms += f", eligible={[rule.name for rule in market.eligible]}"
    if (limits := market.limits) is None:
        return terms
    if isinstance(limits, np.ndarray) and limits.size == 1:
        return f"{terms}, limits={limits.item():g}"
    return f"{terms}, limits=<{limits.shape[0]:,} x {limits.shape[1]:,}>"


def _brief(array: Floats | Ints) -> str:
    return "[" + ", ".join([f"{entry:g}" for entry in array[:6].tolist()] + ["..."] * (len(array) > 6)) + "]"
