"""Matches labelled inputs by their labels, or refuses them. Positions count only where labels agree.

The index 0, 1, 2, ... is what pandas gives to data without labels, so it goes with any other, as a list does.
Beside a shuffle of the same numbers it could mean either, and is refused.
"""

import sys
from collections.abc import Iterable, Sized
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._model import validate

_BY_POSITION = "give them the same index, or pass `.to_numpy()` to match by position"


def any_labelled(*arguments: Any) -> bool:
    if "pandas" in sys.modules:
        for argument in arguments:
            if argument is not None and (hasattr(argument, "iloc") or hasattr(argument, "to_dask_array")):
                return True
    return False


def match(columns: dict[str, Any], names: str | None = None) -> tuple[list[Any], Any]:
    """The columns with their rows in one order, and the labels of those rows or None.

    The order is that of the first labelled column. If the column `names` lists the labels, it is that one's.
    """
    columns = {name: computed(column) for name, column in columns.items()}
    indexes = {name: column.index for name, column in columns.items() if _is_labelled(column)}
    first = next((name for name, index in indexes.items() if not _is_default(index)), None)
    if first is None:
        return list(columns.values()), None
    labels = indexes[first]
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
            if loose := [other for other in unlabelled if isinstance(columns[other], Iterable)]:
                raise InputError(
                    f"{name} and {first} have their labels in different orders, and {loose[0]} has none "
                    f"to say which it follows: {_BY_POSITION}"
                )
            columns[name] = columns[name].iloc[order]
    return list(columns.values()), labels


def match_market(
    by_buyer: dict[str, Any], by_lot: dict[str, Any], matrices: dict[str, Any]
) -> tuple[dict[str, Any], Any]:
    """A market's arguments in one order of buyers and one of lots, and the labels of each side or None."""
    matrices = {name: computed(matrix) for name, matrix in matrices.items()}
    edges = {name: axes(matrix, name == "limits") for name, matrix in matrices.items()}
    rows = {name: both[0] for name, both in edges.items()}
    columns = {f"the columns of {name}": both[1] for name, both in edges.items()}
    # The valuations set the order, if there are any, and the limits follow it.
    leading = "valuations" in matrices
    rows = rows | by_buyer if leading else by_buyer | rows
    columns = columns | by_lot if leading else by_lot | columns
    matched, buyer_labels = match(rows, "buyers")
    rows = dict(zip(rows, matched, strict=True))
    matched, lot_labels = match(columns, "items")
    columns = dict(zip(columns, matched, strict=True))
    for name, matrix in matrices.items():
        matrices[name] = reordered(matrix, rows.pop(name), columns.pop(f"the columns of {name}"))
    if headed := [name for name, matrix in matrices.items() if headings(matrix)]:
        if columns["items"] is not None:
            columns["items"] = validate.listed("items", columns["items"])
        lot_labels = headings(matrices[headed[0]]) if lot_labels is None else lot_labels
        for name in headed:
            require_headings(name, matrices[name], columns["items"], lot_labels)
    return rows | columns | matrices, (buyer_labels, lot_labels)


def headings(matrix: Any) -> tuple[str, ...] | None:
    """Of a Polars or Arrow table, which has labels only for its columns, unless those are Polars's own."""
    if not hasattr(type(matrix), "schema"):
        return None
    names = tuple(getattr(matrix, "column_names", None) or matrix.columns)
    return None if names == tuple(f"column_{at}" for at in range(len(names))) else names


def require_headings(name: str, matrix: Any, items: Any, lot_labels: Any) -> None:
    """They must be the lots' labels or names, in order. Names that are none of them are new ones."""
    own = headings(matrix) or ()
    known = [tuple(map(str, labels)) for labels in (lot_labels, items) if labels is not None]
    for labels in known if own else ():
        if own != labels and not set(own).isdisjoint(labels):
            raise InputError(
                f"the columns of {name} are not the market's items in their order: select them in that "
                "order, or pass `.to_numpy()` to match by position"
            )


def computed(given: Any) -> Any:
    """A Dask frame or series as one of pandas, whose labels can be matched."""
    return given.compute() if hasattr(type(given), "to_dask_array") else given


def axes(given: Any, broadcasts: bool) -> tuple[Any, Any]:
    """What stands for the rows and for the columns of a matrix in a `match`.

    That is a column of positions for a labelled axis. Any other has an order all the same, and is `()`.
    Where the matrix broadcasts, it is None.
    """
    if hasattr(given, "_axes"):  # a rule
        return given._axes[0], given._axes[1]
    if _is_labelled(given):
        places = [sys.modules["pandas"].Series(range(len(axis)), axis) for axis in given.axes]
        rows, columns = (None, *(None if broadcasts and len(axis) == 1 else axis for axis in places))[-2:]
        return rows, columns
    if not broadcasts:
        return (), ()
    shape = getattr(given, "shape", None)
    if shape is None:
        nested = isinstance(given, list | tuple) and len(given) and isinstance(given[0], Sized)
        shape = (len(given), len(given[0])) if nested else (len(given),) if isinstance(given, Sized) else ()
    rows, columns = (1, 1, *shape)[-2:]
    return () if rows > 1 else None, () if columns > 1 else None


def axis(*columns: Any) -> Any:
    """As one of the `axes`, for columns that are in one order."""
    indexes = sorted((one.index for one in map(computed, columns) if _is_labelled(one)), key=_is_default)
    return sys.modules["pandas"].Series(range(len(indexes[0])), indexes[0]) if indexes else ()


def reordered(given: Any, rows: Any, columns: Any) -> Any:
    """A row, a matrix or a rule in the order into which its `axes` were put."""
    order = tuple(axis.to_numpy() if _is_labelled(axis) else slice(None) for axis in (rows, columns))
    if hasattr(given, "_axes"):
        return given._take(*order)
    if not hasattr(given, "iloc"):
        return given
    return given.iloc[order if given.ndim == 2 else order[1]]


def in_order_of(columns: dict[str, Any], known: Iterable[Any], side: str = "items") -> list[Any]:
    """Columns with an entry for each of a market's `side`, whose names or labels are the lists `known`."""
    pandas = sys.modules["pandas"]
    lists = [pandas.Index(labels, dtype=object) if isinstance(labels, tuple) else labels for labels in known]
    ordered, strangers = {name: computed(column) for name, column in columns.items()}, {}
    for name, column in ordered.items():
        if not _is_labelled(column) or any(map(column.index.equals, lists)):
            continue
        index = column.index
        same = [labels for labels in [*lists, pandas.RangeIndex(len(index))] if _is_shuffle(index, labels)]
        if same or (lists and index.inferred_type == "string"):
            order = _order(name, index, f"the market's {side}", (same or lists)[0])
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
