"""Turns what callers pass into checked, private, read-only arrays."""

import math
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rmpsd._base.errors import InputError
from rmpsd._base.types import Floats, Ints, Name
from rmpsd._model import room

MOST_ITEMS = 2**53
"""Up to here every number of copies is exact as a float, and a few of them add up within 64 bits."""

_FLOAT, _INT, _BITS = np.dtype(np.float64), np.dtype(np.int64), np.dtype(np.uint64)
_WHOLE, _FLAGS = (int, np.integer), (bool, np.bool_)  # a union would be made anew in every call
_LARGEST_INT = 2**63 - 1


def amounts(name: str, data: Any, ndim: int = 1) -> tuple[Floats, float]:
    """Finite numbers of at least 0, and the largest of them."""
    plain = type(data) is np.ndarray and data.dtype is _FLOAT and data.ndim == ndim
    array = data.copy() if plain else _floats(name, data, ndim)
    # As unsigned integers, negative numbers and NaN lie above all others, so one pass finds any fault. On a
    # short array `argmax` takes a fifth of the time of `max`, but it would copy read-only data.
    largest = array.item(array.view(_BITS).argmax()) if array.size else 0.0
    if not 0 < largest < math.inf:
        refuse(name, array, ~np.isfinite(array) | (array < 0), "a finite number of at least 0")
        largest = float(array.max(initial=0.0))  # -0.0 hides it
    array.setflags(write=False)
    return array, largest


def reals(name: str, data: Any, ndim: int = 1) -> Floats:
    """Any real numbers, NaN and infinity included."""
    array = _floats(name, data, ndim)
    array.setflags(write=False)
    return array


def _floats(name: str, data: Any, ndim: int) -> Floats:
    given = _numbers(name, data, ndim)
    if given.dtype == object:
        refuse(name, given, _where(given, _overflows), "small enough for a 64-bit float")
    with np.errstate(over="ignore"):
        return np.array(given, _FLOAT, order="C")


def integers(name: str, data: Any, least: int) -> Ints:
    """Whole numbers of at least `least`. A float is taken if it is whole."""
    if type(data) is np.ndarray and data.dtype is _INT and data.ndim == 1:
        array = data.copy()
    else:
        given = _numbers(name, data, 1, exact=True)
        if given.dtype == object:
            bad = _where(given, lambda x: _overflows(x) or not math.isfinite(x) or x != int(x))
            refuse(name, given, bad, "a whole number")
            refuse(name, given, _where(given, lambda x: abs(int(x)) > _LARGEST_INT), "below 2**63 in size")
        elif given.dtype.kind == "f":
            refuse(name, given, ~np.isfinite(given) | (given != np.floor(given)), "a whole number")
            refuse(name, given, np.abs(given.astype(np.longdouble)) >= 2.0**63, "below 2**63 in size")
        elif given.dtype == np.uint64:
            refuse(name, given, given > np.uint64(_LARGEST_INT), "below 2**63 in size")
        array = given.astype(_INT)
    if len(array) and array.item(array.argmin()) < least:
        refuse(name, array, array < least, f"at least {least}")
    array.setflags(write=False)
    return array


def each(given: Any, length: int) -> Any:
    """One number holds for all."""
    if type(given) is np.ndarray:
        return given if given.ndim else np.full(length, given)
    return np.full(length, given) if isinstance(given, Real | Decimal) else given


def prices(name: str, data: Any, counted: str, length: int) -> Floats:
    """A price for each of `counted`."""
    array = reals(name, data)
    same_length(name, len(array), counted, length)
    if not array.min(initial=0.0) >= 0:
        refuse(name, array, ~(array >= 0), "at least 0, or inf for an item that is not on offer")
    return array


def positions(index: Any, length: int) -> Ints:
    """What `np.arange(length)[index]` gives, without making the range."""
    if isinstance(index, slice):
        chosen = range(length)[index]
        room.require("this slice of the items", len(chosen), "`lot_worth`")
        return np.arange(chosen.start, chosen.stop, chosen.step, dtype=np.int64)
    at = np.asarray(index)
    if at.dtype == bool and at.shape == (length,):
        return np.flatnonzero(at).astype(np.int64)
    if at.size and (at.dtype.kind not in "iu" or at.min() < -length or at.max() >= length):
        raise IndexError(f"an index must be a whole number within the {length:,} positions that there are")
    at = at.astype(np.int64)
    return np.where(at < 0, at + length, at)


def names(name: str, data: Any, length: int, counted: str) -> tuple[Name, ...]:
    """Distinct texts or integers, one for each of `counted`."""
    entries = labels(name, data)
    same_length(name, len(entries), counted, length)
    if len(set(entries)) < length:
        first: dict[Name, int] = {}
        for at, entry in enumerate(entries):
            if first.setdefault(entry, at) != at:
                raise InputError(f"{name}[{at}] repeats the name {entry!r} of {name}[{first[entry]}]")
    return tuple(entries)


def labels(name: str, data: Any) -> list[Name]:
    """Texts or integers, which may repeat."""
    entries = listed(name, data)
    if not set(map(type, entries)) <= {str, int}:
        for at, entry in enumerate(entries):
            if not is_name(entry):
                raise InputError(f"{name}[{at}] is {entry!r}: it must be a text or an integer")
            entries[at] = str(entry) if isinstance(entry, str) else int(entry)
    return entries


def listed(name: str, data: Any) -> list[Any]:
    """A column of names as Python's own objects."""
    if isinstance(data, str | bytes | Set) or not isinstance(data, Iterable):
        raise InputError(f"{name} must be a sequence of names, not {type(data).__name__}")
    if hasattr(data, "to_pylist"):  # iterating over an Arrow column gives Arrow's scalars
        return list(data.to_pylist())
    return list(data.tolist() if hasattr(data, "tolist") else data)


def is_name(key: object) -> bool:
    return isinstance(key, str | int | np.integer) and not isinstance(key, bool)


def count(name: str, given: Any, least: int) -> int:
    """One whole number of at least `least`."""
    if isinstance(given, bool) or not isinstance(given, _WHOLE) or not least <= given < 2**63:
        raise InputError(f"{name} must be a whole number from {least} to 2**63 - 1, not {given!r}")
    return int(given)


def amount(name: str, given: Any) -> float:
    """One number of at least 0, which may be infinite."""
    if (type(given) is not float and (_not_a_number(given) or _overflows(given))) or not float(given) >= 0:
        raise InputError(f"{name} must be a number of at least 0, not {given!r}")
    return float(given)


def flag(name: str, given: Any) -> bool:
    if not isinstance(given, _FLAGS):
        raise InputError(f"{name} must be True or False, not {given!r}")
    return bool(given)


def same_length(name: str, length: int, other: str, expected: int) -> None:
    if length != expected:
        raise InputError(
            f"{name} has length {length} but {other} has length {expected}: "
            f"position {min(length, expected)} has no partner"
        )


def refuse(name: str, array: NDArray[Any], bad: NDArray[np.bool_], wanted: str) -> None:
    """Raise for the first entry that `bad` marks, if there is one."""
    if bad.any():
        at = np.unravel_index(bad.argmax(), bad.shape)
        entry = array[at]
        if isinstance(entry, int) and entry.bit_length() > 128:
            shown = f"an integer of {entry.bit_length()} bits"
        else:
            shown = repr(entry) if isinstance(entry, str) else str(entry)
        error = InputError(f"{name}[{', '.join(map(str, at))}] is {shown}: it must be {wanted}")
        error._entry = (name, int(at[0]))
        raise error


def _numbers(name: str, data: Any, ndim: int, exact: bool = False) -> NDArray[Any]:
    """An array of real numbers: of a numeric dtype, or of objects where that would lose something."""
    if isinstance(data, np.ndarray) and hasattr(data, "mask") and data.ndim == ndim:
        refuse(name, data, np.ma.getmaskarray(data), "a number")
    if hasattr(data, "__array__"):
        array = np.asarray(data)
    elif isinstance(data, str | bytes | Set | Mapping) or not isinstance(data, Iterable):
        raise InputError(f"{name} must be a sequence of numbers, not {type(data).__name__}")
    elif ndim == 2:
        return _rows(name, data)
    else:
        # NumPy would read True as 1, and round a large integer that stands beside a float.
        listed = list(data)
        kinds = set(map(type, listed))
        plain = kinds <= {int} or kinds <= ({float} if exact else {int, float})
        try:
            array = np.array(listed, _INT if kinds <= {int} else _FLOAT) if plain else _objects(listed)
        except OverflowError:
            array = _objects(listed)
    if array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension{'s' * (ndim > 1)}, not the shape {array.shape}")
    if array.dtype.kind in "mM":
        refuse(name, array, np.ones(array.shape, bool), "a real number")
    if array.dtype.kind not in "iuf":
        array = array.astype(object)
        refuse(name, array, _where(array, _not_a_number), "a real number")
    return array


def _rows(name: str, data: Iterable[Any]) -> Floats:
    rows = []
    for at, row in enumerate(data):
        try:
            rows.append(reals(f"{name}[{at}]", row))
        except InputError as error:
            raise InputError(str(error).replace(f"{name}[{at}][", f"{name}[{at}, ", 1)) from None
        if len(rows[at]) != len(rows[0]):
            cell = f"{name}[{at}, {min(len(rows[at]), len(rows[0]))}]"
            fault = "is missing" if len(rows[at]) < len(rows[0]) else "is one too many"
            raise InputError(f"{cell} {fault}: row {at} has {len(rows[at])} entries and row 0 {len(rows[0])}")
    return np.array(rows) if rows else np.empty((0, 0))


def _objects(listed: list[Any]) -> NDArray[np.object_]:
    return np.fromiter(listed, object, len(listed))


def _where(array: NDArray[Any], test: Any) -> NDArray[np.bool_]:
    return np.fromiter(map(test, array.flat), bool, array.size).reshape(array.shape)


def _not_a_number(entry: object) -> bool:
    return isinstance(entry, bool | np.timedelta64) or not isinstance(entry, Real | Decimal)


def _overflows(entry: Any) -> bool:
    try:
        float(entry)
    except (OverflowError, ValueError):
        return True
    return False
