"""Matches pandas inputs by their labels, or refuses them. Their positions count only where labels agree.

The index 0, 1, 2, ... is what pandas gives to data without labels, so it goes with any other, as a list does.
Beside a shuffle of the same numbers it could mean either, and is refused.
"""

import sys
from collections.abc import Iterable
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._model import validate

_BY_POSITION = "give them the same index, or pass `.to_numpy()` to match by position"


def any_labelled(*arguments: Any) -> bool:
    if "pandas" in sys.modules:
        for argument in arguments:
            if argument is not None and hasattr(argument, "iloc"):
                return True
    return False


def match(columns: dict[str, Any], names: str | None = None) -> tuple[list[Any], Any]:
    """The columns with their rows in one order, and the labels of those rows or None.

    The order is that of the first labelled column. If the column `names` lists the labels, it is that one's.
    """
    indexes = {name: column.index for name, column in columns.items() if _is_labelled(column)}
    first = next((name for name, index in indexes.items() if not _is_default(index)), None)
    if first is None:
        return list(columns.values()), None
    labels, columns = indexes[first], dict(columns)
    unlabelled = [name for name in columns if name not in indexes or _is_default(indexes[name])]
    if names in unlabelled and columns[names] is not None:
        columns[names] = validate.names(names, columns[names], len(labels), first)
        listed = sys.modules["pandas"].Index(columns[names], dtype=object)
        if _lists_labels(names, listed, first, labels):
            first, labels = names, listed
            unlabelled.remove(names)
            indexes.pop(names, None)
    for name, index in indexes.items():
        if (order := _order(name, index, first, labels)) is not None:
            if loose := [other for other in unlabelled if columns[other] is not None]:
                raise InputError(
                    f"{name} and {first} have their labels in different orders, and {loose[0]} has none "
                    f"to say which it follows: {_BY_POSITION}"
                )
            columns[name] = columns[name].iloc[order]
    return list(columns.values()), labels


def match_columns(frame: Any, columns: dict[str, Any], names: str) -> tuple[list[Any], Any]:
    """As `match`, where the columns of the matrix `frame` come first."""
    if not (_is_labelled(frame) and frame.ndim == 2):
        # It has an order all the same, which any other must not contradict.
        (_, *rest), labels = match({"valuations": (), **columns}, names)
        return [frame, *rest], labels
    places = sys.modules["pandas"].Series(range(frame.shape[1]), frame.columns)
    (order, *rest), labels = match({"the columns of valuations": places, **columns}, names)
    return [frame if order is places else frame.iloc[:, order.to_numpy()], *rest], labels


def in_order_of(columns: dict[str, Any], known: Iterable[Any]) -> list[Any]:
    """Columns with an entry for each of a market's items, whose names or labels are the lists `known`."""
    pandas = sys.modules["pandas"]
    lists = [pandas.Index(labels, dtype=object) if isinstance(labels, tuple) else labels for labels in known]
    ordered, strangers = dict(columns), {}
    for name, column in columns.items():
        if not _is_labelled(column) or any(map(column.index.equals, lists)):
            continue
        index = column.index
        same = [labels for labels in [*lists, pandas.RangeIndex(len(index))] if _is_shuffle(index, labels)]
        if same or (lists and index.inferred_type == "string"):
            order = _order(name, index, "the market's items", (same or lists)[0])
            ordered[name] = column if order is None else column.iloc[order]
        elif not _is_default(index):
            strangers[name] = index
    if len(strangers) == 2 and not pandas.Index.equals(*strangers.values()):
        raise InputError(
            f"{' and '.join(strangers)} have different labels, none of them the market's: {_BY_POSITION}"
        )
    return list(ordered.values())


def _order(name: str, index: Any, other: str, labels: Any) -> Any:
    """Where `index` has each of the labels. None if no row needs to move, or if the lengths differ."""
    if len(index) != len(labels) or index.equals(labels):
        return None
    shuffled, default = _is_shuffle(index, labels), _is_default(index) or _is_default(labels)
    if shuffled and not default:
        return index.get_indexer(labels)
    if shuffled:
        fault = "one is numbered in order and the other is not, so the numbers may be labels or positions"
    elif default:
        return None
    elif not (index.is_unique and labels.is_unique):
        fault = "their labels differ and repeat"
    else:
        fault = f"the label {index[~index.isin(labels)].tolist()[0]!r} is only in the first"
    raise InputError(f"{name} cannot be matched with {other}, because {fault}: {_BY_POSITION}")


def _lists_labels(names: str, listed: Any, other: str, labels: Any) -> bool:
    """Whether the names are the labels. Any other names are new ones, unless they would misplace a label."""
    if listed.equals(labels) or _is_shuffle(listed, labels):
        return True
    if labels.inferred_type == "string":
        for at in listed.isin(labels).nonzero()[0]:
            if listed[at] != labels[at]:
                raise InputError(
                    f"{names}[{at}] is {listed[at]!r}, which labels another entry of {other}: {_BY_POSITION}"
                )
    return False


def _is_labelled(column: Any) -> bool:
    return hasattr(column, "iloc")


def _is_default(index: Any) -> bool:
    return bool(index.equals(sys.modules["pandas"].RangeIndex(len(index))))


def _is_shuffle(index: Any, labels: Any) -> bool:
    """Whether both have the same distinct labels, in different orders."""
    same_size = len(index) == len(labels) and index.nlevels == labels.nlevels
    if not (same_size and index.is_unique and labels.is_unique) or index.equals(labels):
        return False
    return bool((index.get_indexer(labels) >= 0).all())
