"""Rules that say which lots a buyer is eligible for, in space that follows the rules and not the pairs."""

import datetime
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Name
from rmpsd._model import labels as pandas_labels
from rmpsd._model import validate
from rmpsd._model.named import read_only
from rmpsd._model.ranges import RankRanges

_Kind = Literal["within", "among", "outside"]
_KINDS = {"f": "numbers", "M": "dates", "m": "times"}
_DATES, _TIMES = "datetime64[us]", "timedelta64[us]"


class Rule:
    """A condition on the lots that each buyer may have, for `eligible=`. Its class methods make one."""

    name: str
    """What messages call it."""
    kind: _Kind
    """The method that made it."""
    _by_lot: dict[str, NDArray[Any]]
    _by_buyer: dict[str, NDArray[Any]]
    _options: dict[str, bool]
    _ranges: RankRanges
    _axes: tuple[Any, Any] = (), ()  # of pandas columns, as `labels.axes` gives them

    def __init__(self) -> None:
        raise InputError("a Rule is made by `Rule.within`, `Rule.among` or `Rule.outside`")

    @classmethod
    def within(
        cls, positions: Any, first: Any, last: Any, *, name: str = "within", wrap: bool = False
    ) -> Self:
        """Buyer `i` may have lot `j` only if `first[i] <= positions[j] <= last[i]`.

        Args:
            positions: A number, a date or a time for each lot.
            first: The same for each buyer. None, NaN and NaT leave that end open.
            last: Likewise. A date without a time of day, or at midnight, counts with its whole day.
            name: What messages call the rule.
            wrap: Whether a range whose first is after its last wraps round, as times of day do.
        """
        rule = cls._new("within", name, wrap=validate.flag("wrap", wrap))
        if pandas_labels.any_labelled(first, last):
            first, last = pandas_labels.match({"first": first, "last": last})[0]
        rule._axes = pandas_labels.axis(first, last), pandas_labels.axis(positions)
        positions = _points("positions", positions)
        first, last = _points("first", first, positions), _points("last", last, positions)
        validate.refuse("positions", positions, np.isnan(positions), "a number, a date or a time")
        validate.same_length("last", len(last), "first", len(first))
        rule._by_lot, rule._by_buyer = {"positions": positions}, {"first": first, "last": last}
        if last.dtype.kind == "M":
            last = np.where(
                last == last.astype("datetime64[D]"), last + np.timedelta64(86_400_000_000 - 1, "us"), last
            )
        wraps = first > last
        if not wrap:
            validate.refuse("first", first, wraps, f"no later than its `last`, in the rule {name!r}")
        distinct, rank = np.unique(positions.astype(last.dtype), return_inverse=True)
        begin = np.where(np.isnan(first), 0, distinct.searchsorted(first))
        end = np.where(np.isnan(last), len(distinct), distinct.searchsorted(last, "right"))
        # Two ranges for each buyer. Unless they wrap, the first is empty.
        size = len(distinct) + 1
        keys, row = np.unique((begin * size + end) * 2 + wraps, return_inverse=True)
        wraps, (begin, end) = keys % 2, np.divmod(keys // 2, size)
        bounds = np.column_stack([0 * end, end * wraps, begin, np.where(wraps, len(distinct), end)])
        rule._ranges = RankRanges.of(rank, row, np.arange(len(keys)).repeat(2), *bounds.reshape(-1, 2).T)
        return rule

    @classmethod
    def among(cls, labels: Any, lists: Any, *, name: str = "among", allow_unknown: bool = False) -> Self:
        """Buyer `i` may have lot `j` only if `labels[j]` is in `lists[i]`.

        Args:
            labels: A text or an integer for each lot.
            lists: A collection of labels, or one label, for each buyer. None or an empty one allows all.
            name: What messages call the rule.
            allow_unknown: Whether a list may have a label that no lot has, which is else taken for a mistake.
        """
        return cls._of_lists("among", labels, lists, name, allow_unknown)

    @classmethod
    def outside(cls, labels: Any, lists: Any, *, name: str = "outside", allow_unknown: bool = False) -> Self:
        """Buyer `i` may not have lot `j` if `labels[j]` is in `lists[i]`. The rest is as for `among`."""
        return cls._of_lists("outside", labels, lists, name, allow_unknown)

    @classmethod
    def _of_lists(cls, kind: _Kind, labels: Any, lists: Any, name: str, allow_unknown: bool) -> Self:
        rule = cls._new(kind, name, allow_unknown=validate.flag("allow_unknown", allow_unknown))
        rule._axes = pandas_labels.axis(lists), pandas_labels.axis(labels)
        ranks: dict[Name, int] = {}
        rows: dict[tuple[Name, ...], int] = {}
        rank = [ranks.setdefault(label, len(ranks)) for label in validate.labels("labels", labels)]
        row = [
            rows.setdefault(_list(f"lists[{at}]", given), len(rows))
            for at, given in enumerate(validate.listed("lists", lists))
        ]
        ranges = []
        for listed, at in rows.items():
            if not allow_unknown and (unknown := [label for label in listed if label not in ranks]):
                error = InputError(
                    f"lists[{row.index(at)}] has {unknown[0]!r}, which no lot has in the rule {name!r}: "
                    "correct it, or pass `allow_unknown=True`"
                )
                error._entry = ("lists", row.index(at))
                raise error
            known = sorted({ranks[label] for label in listed if label in ranks})
            if kind == "among" and listed:
                ranges += [(at, each, each + 1) for each in known]
            else:
                ranges += [(at, before + 1, after) for before, after in pairwise([-1, *known, len(ranks)])]
        rule._by_lot = {"labels": read_only(np.fromiter(ranks, object)[rank])}
        rule._by_buyer = {"lists": read_only(np.fromiter(rows, object)[row])}
        rule._ranges = RankRanges.of(
            np.array(rank, np.int64), np.array(row, np.int64), *np.array(ranges, np.int64).reshape(-1, 3).T
        )
        return rule

    @classmethod
    def _new(cls, kind: _Kind, name: str, **options: bool) -> Self:
        if not isinstance(name, str):
            raise InputError(f"name must be a text, not {name!r}")
        rule = cls.__new__(cls)
        rule.kind, rule.name, rule._options = kind, name, options
        return rule

    @property
    def arguments(self) -> dict[str, Any]:
        """The keywords with which the method `kind` makes this rule again."""
        return self._by_lot | self._by_buyer | self._options | {"name": self.name}

    @property
    def shape(self) -> tuple[int, int]:
        """The number of buyers and the number of lots."""
        return len(self._ranges.row), len(self._ranges.rank)

    def _take(self, buyers: Any = slice(None), lots: Any = slice(None)) -> "Rule":
        """The rule for these buyers, with the lots in this order."""
        rule = self._new(self.kind, self.name, **self._options)
        rule._by_buyer = {name: read_only(column[buyers]) for name, column in self._by_buyer.items()}
        rule._by_lot = {name: read_only(column[lots]) for name, column in self._by_lot.items()}
        rule._ranges = self._ranges._replace(row=self._ranges.row[buyers], rank=self._ranges.rank[lots])
        return rule

    def __reduce__(self) -> tuple[Callable[[], "Rule"], tuple[()]]:
        return partial(getattr(type(self), self.kind), **self.arguments), ()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rule):
            return NotImplemented
        mine, theirs = self._by_lot | self._by_buyer, other._by_lot | other._by_buyer
        return (self.kind, self.name) == (other.kind, other.name) and all(
            column.dtype == theirs[name].dtype
            and np.array_equal(column, theirs[name], column.dtype != object)
            for name, column in mine.items()
        )

    def __hash__(self) -> int:
        return hash((self.name, self.shape))

    def __repr__(self) -> str:
        return f"Rule.{self.kind}({self.name!r}: {self.shape[0]:,} buyers, {self.shape[1]:,} lots)"


def listed(eligible: Any) -> dict[str, Rule]:
    """The rules of the argument `eligible`, by what messages call their place."""
    given = [] if eligible is None else eligible if isinstance(eligible, list | tuple) else [eligible]
    for rule in given:
        if not isinstance(rule, Rule):
            raise InputError(f"eligible must be a Rule or a list of them, not {type(rule).__name__}")
    return {f"eligible[{at}]": rule for at, rule in enumerate(given)}


def checked(eligible: Any, n_buyers: int, n_lots: int) -> tuple[Rule, ...]:
    rules = listed(eligible)
    for place, rule in rules.items():
        if rule.shape != (n_buyers, n_lots):
            raise InputError(
                f"{place}, the rule {rule.name!r}, is for {rule.shape[0]:,} buyers and {rule.shape[1]:,} "
                f"lots, and the market has {n_buyers:,} and {n_lots:,}"
            )
    return tuple(rule._take() for rule in rules.values())


def _list(name: str, given: Any) -> tuple[Name, ...]:
    if isinstance(given, set | frozenset):
        return tuple(sorted(validate.labels(name, list(given)), key=repr))
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(validate.labels(name, given))
    return () if _is_missing(given) or given == "" else tuple(validate.labels(name, [given]))


def _is_missing(entry: Any) -> bool:
    """None, NaN, NaT, or the NA of pandas, which has no truth value."""
    return entry is None or type(entry).__name__ == "NAType" or bool(entry != entry)


def _points(name: str, given: Any, like: NDArray[Any] | None = None) -> NDArray[Any]:
    """Floats, dates or times, with NaN or NaT where one is missing."""
    column = np.asarray(given) if hasattr(given, "__array__") else None
    if column is None or column.dtype.kind not in "iufMm":
        entries = [_point(name, at, entry) for at, entry in enumerate(validate.listed(name, given))]
        kinds = [entry.dtype for entry in entries if entry is not None] or [np.dtype(float)]
        for at, entry in enumerate(entries):
            if entry is not None and entry.dtype != kinds[0]:
                raise InputError(f"{name}[{at}] is {entry}, among {_KINDS[kinds[0].kind]}")
        column = np.array(entries, kinds[0])
    if column.ndim != 1:
        raise InputError(f"{name} must have 1 dimension, not the shape {column.shape}")
    if column.dtype.kind in "iu":
        validate.refuse(name, column, np.abs(column) > validate.MOST_ITEMS, "at most 2**53 in size")
    elif column.dtype in (np.float16, np.float32):  # their 2.09 must equal a float64's
        column = column.astype(str)
    column = column.astype({"M": _DATES, "m": _TIMES}.get(column.dtype.kind, "float64"))
    if like is not None and len(like) and column.dtype != like.dtype:
        if not np.isnan(column).all():
            raise InputError(
                f"{name} has {_KINDS[column.dtype.kind]}, and positions has {_KINDS[like.dtype.kind]}"
            )
        column = np.array([None] * len(column), like.dtype)
    return read_only(column)


def _point(name: str, at: int, entry: Any) -> Any:
    if not isinstance(entry, Iterable) and _is_missing(entry):
        return None
    if getattr(entry, "tzinfo", None) is not None:
        raise InputError(f"{name}[{at}] is {entry}: give it as a local time, without a time zone")
    if isinstance(entry, datetime.time):
        entry = datetime.datetime.combine(datetime.date.min, entry) - datetime.datetime.min
    if isinstance(entry, datetime.date | np.datetime64):
        return np.datetime64(entry).astype(_DATES)
    if isinstance(entry, datetime.timedelta | np.timedelta64):
        return np.timedelta64(entry).astype(_TIMES)
    if isinstance(entry, bool) or not isinstance(entry, Real):
        raise InputError(f"{name}[{at}] is {entry!r}: it must be a number, a date or a time")
    if isinstance(entry, int) and abs(entry) > validate.MOST_ITEMS:
        raise InputError(f"{name}[{at}] must be at most 2**53 in size")
    return np.float64(float(entry))
