"""The terms of sale that both kinds of market share, and how a market is copied, pickled and compared."""

from collections.abc import Callable, Container, Iterator, Mapping
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.form import Form, Ranges, Table
from rmpsd._base.types import Floats, Ints, Name, PackedNames
from rmpsd._base.wording import listed
from rmpsd._model import labels, ranges, rules, validate
from rmpsd._model import limits as limit_matrix
from rmpsd._model.limits import Limits
from rmpsd._model.named import MOST_ITEMS, Named, checked_counts, checked_reserves, read_only, total_count
from rmpsd._model.rules import Rule
from rmpsd._model.sparse import as_table

_CELLS_AT_ONCE = 1 << 18


class BaseMarket(Named):
    """Everything but what the lots are worth."""

    __slots__ = (
        "_account", "_demands", "_labels", "_limited", "_limits", "_ranges", "_reserves",
        "_rules", "_sizes", "_sources", "_unconstrained",
    )  # fmt: skip
    _limited: NDArray[np.bool_] | None  # by buyer, whether one of its `limits` can bind. None if none can.
    _ranges: Ranges | None  # None if the rules keep nobody from a lot that has copies
    _unconstrained: bool  # whether any copies make a bundle for any buyer
    _labels: tuple[Any, Any]  # those that the buyers came with, or None, and those of the lots

    def __init__(
        self,
        demands: Any,
        buyers: Any,
        items: Any,
        counts: Any,
        reserves: Any,
        limits: Any,
        eligible: Any,
        sizes: Any,
        n_buyers: int,
        n_lots: int,
        source: str,
    ) -> None:
        self._demands = validate.integers("demands", validate.each(demands, n_buyers), 1)
        if len(self._demands) != n_buyers:
            validate.same_length("demands", len(self._demands), source, n_buyers)
        counted = "qualities" if source == "values" else "a row of valuations"
        self._buyers = None if buyers is None else _names("buyers", buyers, n_buyers, source)
        self._lots = None if items is None else _names("items", items, n_lots, counted)
        self._counts = None if counts is None else checked_counts(counts, n_lots, counted)
        self._reserves = None if reserves is None else checked_reserves(reserves, n_lots, counted)
        self._n_buyers, self._n_lots, self._n_items = n_buyers, n_lots, n_lots
        self._built = {}
        self._sources: tuple[str, ...] = ()  # the files it was read from, which no writer may replace
        self._account: object = None  # what the reader of those files has to say about them
        if self._counts is not None:
            self._n_items = total_count(self._counts)
            self._refuse_names_of_copies()
        self._limits = None if limits is None else limit_matrix.checked(limits, n_buyers, n_lots)
        self._sizes = None if sizes is None else _checked_sizes(sizes, self._demands, source)
        self._rules = () if eligible is None else rules.checked(eligible, n_buyers, n_lots)
        self._limited = self._ranges = None
        if self._limits is not None:
            limited = limit_matrix.binding(self._limits, self._demands, self.counts)
            self._limited = limited if limited.any() else None
        if self._rules and n_buyers and n_lots:
            eligible = ranges.intersection([rule._ranges for rule in self._rules])
            self._ranges = eligible if (eligible.totals(self.counts) < self._n_items).any() else None
        self._unconstrained = self._limited is None and self._ranges is None and self._sizes is None

    def replace(self, **changes: Any) -> Self:
        """A copy with other values for some of the arguments that made it, such as `reserves=None`."""
        changes = {name: self._in_own_order(name, given, changes) for name, given in changes.items()}
        make, fields = self._recipe(changes)
        if unknown := changes.keys() - fields.keys():
            raise InputError(f"this market has no {min(unknown)!r} to replace: it has {', '.join(fields)}")
        market: Self = make(**fields | changes)
        market._sources = self._sources
        kept = (
            "buyers" not in changes and market.n_buyers == self.n_buyers,
            "items" not in changes and market._n_lots == self._n_lots,
        )
        buyers, lots = (
            old if keeps and old is not None else new
            for keeps, old, new in zip(kept, self._labels, market._labels, strict=True)
        )
        market._labels, market._account = (buyers, lots), self._account if all(kept) else None
        return market

    def _of_buyers(self, buyers: Ints, /, **changes: Any) -> Self:
        """The market of these buyers, who may repeat if they lose their names."""
        rows: dict[str, Any] = {
            "demands": self._demands[buyers],
            "limits": limit_matrix.of_buyers(self._limits, buyers),
            "eligible": [rule._take(buyers) for rule in self._rules],
            "sizes": None if self._sizes is None else self._sizes[buyers],
        }
        if "buyers" not in changes:
            rows["buyers"] = None if self.buyers is None else [self.buyers[at] for at in buyers]
        return self.replace(**self._worth_of_buyers(buyers) | rows | changes)

    def _in_own_order(self, name: str, given: Any, changed: Container[str]) -> Any:
        """A labelled argument, matched with the market's names and labels on a side that keeps them."""

        def ordered(column: Any, side: str) -> Any:
            if side in changed or not labels.any_labelled(column):
                return column
            known = (self.buyers, self._labels[0]) if side == "buyers" else (self.lots, self._labels[1])
            return labels.in_order_of({name: column}, [each for each in known if each is not None], side)[0]

        if name == "eligible":
            return [
                labels.reordered(rule, *map(ordered, rule._axes, ("buyers", "items")))
                for rule in rules.listed(given).values()
            ]
        if name in ("limits", "valuations"):
            if "items" not in changed and labels.headings(given):
                labels.require_headings(name, given, self.lots, self._labels[1])
            rows, columns = labels.axes(given := labels.computed(given), name == "limits")
            return labels.reordered(given, ordered(rows, "buyers"), ordered(columns, "items"))
        if name == "qualities" and isinstance(given, Mapping):
            return {group: ordered(column, "items") for group, column in given.items()}
        by_lot = name in ("qualities", "counts", "reserves", "items")
        return ordered(given, "items" if by_lot else "buyers")

    @property
    def demands(self) -> Ints:
        """How many items each buyer wants."""
        return self._demands

    @property
    def reserves(self) -> Floats:
        """For each lot, the least that a copy may be sold for."""
        if self._reserves is not None:
            return self._reserves
        return self._once("reserves", lambda: read_only(np.zeros(self._n_lots)))

    @property
    def limits(self) -> Limits | None:
        """The most copies of a lot that a buyer may take, in the shape given, or None.

        It is sparse, or a matrix of floats with an axis of length 1 where it broadcasts. `inf` is no limit.
        """
        return self._limits

    @property
    def eligible(self) -> tuple[Rule, ...]:
        """The rules, all of which a buyer and a lot must meet."""
        return self._rules

    @property
    def sizes(self) -> Ints:
        """For each buyer, how many copies of one lot make one of its items."""
        if self._sizes is not None:
            return self._sizes
        return self._once("sizes", lambda: read_only(np.ones(self._n_buyers, np.int64)))

    def lot_limits(self, buyers: Any, lots: Any) -> Ints:
        """How many items of a lot a buyer may take, at most all. The arguments are as for `lot_worth`."""
        rows, columns = self._cells(buyers, lots, self._n_lots)
        most = np.empty(np.broadcast_shapes(rows.shape, columns.shape), np.int64)
        limits = MOST_ITEMS if self._limits is None else limit_matrix.at(self._limits, rows, columns)
        stock = self.counts[columns] if self._sizes is None else self.counts[columns] // self._sizes[rows]
        np.minimum(stock, limits, out=most, casting="unsafe")
        for rule in self._rules:
            most *= rule._ranges.allows(rows, columns)
        return most

    def _rule_against(self, buyer: int, lot: int) -> str:
        """The words that name the rules which keep a buyer from a lot, to follow a sentence that says so."""
        names: list[Name] = [rule.name for rule in self._rules if not rule._ranges.allows(buyer, lot)]
        return f" under the {listed('rule', names)}" if names else ""

    @property
    def has_limits(self) -> bool:
        """Whether a rule excludes anything, or a limit lies below both the demand and the lot's count."""
        return self._limited is not None or self._ranges is not None

    @property
    def has_sizes(self) -> bool:
        """Whether any size is above 1."""
        return self._sizes is not None

    @property
    def _item_word(self) -> str:
        """What to call, in a report, one of the things that a buyer wants."""
        return "item" if self._sizes is None else "spot"

    @property
    def _copies_word(self) -> str:
        """What to call the copies in a sentence."""
        return "items" if self._sizes is None else "copies"

    @property
    def _constrained(self) -> NDArray[np.bool_]:
        """For each buyer, whether a limit, a rule or its size narrows its choice."""

        def build() -> NDArray[np.bool_]:
            narrowed = self.sizes > 1 if self._limited is None else (self.sizes > 1) | self._limited
            return narrowed | (self._ranges.totals(self.counts) < self._n_items) if self._ranges else narrowed

        return self._once("constrained", build)

    @property
    def has_reserves(self) -> bool:
        """Whether any reserve is above 0."""
        return self._reserves is not None

    @property
    def _form(self) -> Form:
        """The market as kernels read it."""

        def build() -> Form:
            limits = None if self._limited is None else self._limits
            table = None if limits is None else as_table(limits, self.n_buyers)
            stock = self.counts, self.reserves
            return Form(*self._worth_table(), self._demands, self.sizes, *stock, table, self._ranges)

        return self._once("form", build)

    def _worth_table(self) -> tuple[Table, Floats]:
        """The qualities and the values of the form."""
        raise NotImplementedError

    def _terms(self) -> dict[str, Any]:
        """The arguments that every kind of market takes. Whatever copies a market goes through these."""
        return {
            "demands": self._demands,
            "buyers": self._buyers,
            "items": self._lots,
            "counts": self._counts,
            "reserves": self._reserves,
            "limits": self._limits,
            "eligible": self._rules or None,
            "sizes": self._sizes,
        }

    def _recipe(self, changed: Container[str] = ()) -> tuple[Callable[..., Any], dict[str, Any]]:
        """The call that makes this market again, and all its arguments, which include the `changed` ones."""
        raise NotImplementedError

    def _worth_of_buyers(self, buyers: Ints) -> dict[str, Any]:
        """The arguments that say what the lots are worth to these buyers."""
        raise NotImplementedError

    def _same_worth(self, other: Any, lots: Any, other_lots: Any) -> bool:
        """Whether the buyers value these lots as those of a market of the same kind value the others."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        make, fields = self._recipe()
        fields |= {"buyers": self.buyers, "items": self.lots}
        rebuild = partial(make, **{name: given for name, given in fields.items() if given is not None})
        state = {} if self._account is None else {"_account": self._account}
        if any(side is not None for side in self._labels):
            state["_labels"] = tuple(None if side is None else tuple(side) for side in self._labels)
        return rebuild, (), (None, state) if state else None

    def __eq__(self, other: object) -> bool:
        """Markets are equal if their copies are, however those are grouped into lots, unless that matters."""
        if not isinstance(other, type(self)):
            return NotImplemented
        if (self._n_items, self.buyers) != (other._n_items, other.buyers):
            return False
        lots: Any = slice(None)
        other_lots: Any = slice(None)
        if self.has_counts or other.has_counts:
            # Within a stretch between two cuts, both markets stay in one lot.
            cuts = np.union1d(self.lot_starts, other.lot_starts)
            lots, other_lots = self.lot_of(cuts[:-1]), other.lot_of(cuts[:-1])
            named = cuts[:-1].tolist() if self.lots or other.lots else []
            same_names = all(self.item_name(item) == other.item_name(item) for item in named)
        else:
            same_names = self.lots == other.lots
        return (
            same_names
            and np.array_equal(self._demands, other._demands)
            and np.array_equal(self.reserves[lots], other.reserves[other_lots])
            and self._unconstrained == other._unconstrained
            and self._same_worth(other, lots, other_lots)
            and (self._unconstrained or self._same_limits(other))
        )

    def _same_limits(self, other: "BaseMarket") -> bool:
        """Whether each buyer can take as much of each lot that has copies. The demands must be equal."""
        lots, other_lots = np.flatnonzero(self.counts), np.flatnonzero(other.counts)
        if not (
            np.array_equal(self.counts[lots], other.counts[other_lots])
            and np.array_equal(self.sizes, other.sizes)
        ):
            return False
        given_alike = self._rules == other._rules and limit_matrix.same(self._limits, other._limits)
        if given_alike and np.array_equal(lots, other_lots):
            return True
        for buyers in self._few_at_a_time():
            mine, theirs = self.lot_limits(buyers, lots), other.lot_limits(buyers, other_lots)
            if ((mine != theirs) & (np.minimum(mine, theirs) < self._demands[buyers, None])).any():
                return False
        return True

    def _few_at_a_time(self) -> Iterator[slice]:
        """All buyers, in runs whose rows take little memory."""
        step = _CELLS_AT_ONCE // (self._n_lots + 1) + 1
        return (slice(start, start + step) for start in range(0, self.n_buyers, step))

    def __hash__(self) -> int:
        return hash((self.n_buyers, self._n_items, self._demands[:16].tobytes()))


def _names(name: str, given: Any, length: int, counted: str) -> tuple[Name, ...] | PackedNames:
    return given if isinstance(given, PackedNames) else validate.names(name, given, length, counted)


def _checked_sizes(given: Any, demands: Ints, source: str) -> Ints | None:
    """None if every size is 1."""
    sizes = validate.integers("sizes", validate.each(given, len(demands)), 1)
    validate.same_length("sizes", len(sizes), source, len(demands))
    too_many = (sizes > 1) & (demands > MOST_ITEMS // sizes)
    validate.refuse("sizes", sizes, too_many, "small enough to keep the buyer's copies within 2**53")
    return sizes if (sizes > 1).any() else None


def matched(
    by_buyer: dict[str, Any], by_lot: dict[str, Any], matrices: dict[str, Any], eligible: Any
) -> tuple[dict[str, Any], Any]:
    """As `labels.match_market`, with the rules last."""
    given = by_buyer | by_lot | matrices
    if eligible is None and not (
        labels.any_labelled(*given.values()) or any(map(labels.headings, matrices.values()))
    ):
        return given | {"eligible": None}, (None, None)
    named = rules.listed(eligible)
    given, indexes = labels.match_market(by_buyer, by_lot, matrices | named)
    eligible = [given.pop(place) for place in named]
    return given | {"eligible": eligible}, indexes
