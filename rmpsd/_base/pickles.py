"""All that lets the pickles of earlier releases open. tests/data has samples of each.

A pickle names each class by its module. Since the second release that is the public module, so the private
ones can move. A class that changes what it stores calls a function of this module from its `__setstate__`.
"""

import sys
from functools import partial
from types import ModuleType
from typing import Any

# For each public module, the private ones under which the first release pickled its classes.
_FIRST_MODULES = {
    "rmpsd": [
        *("_batch", "_check", "_cross_check", "_errors", "_explain"),
        *("_market", "_outcome", "_pricing", "_rounding", "_solution", "_solve"),
    ],
    "rmpsd.files": ["_batches"],
}


class _Outcome:
    """The first release's `Violation` holds this in place of an `Outcome`."""

    def __new__(cls, *arguments: Any) -> Any:
        return sys.modules["rmpsd"].Outcome(*arguments)


class ReadingNotice(UserWarning):
    """The first three releases warned of what now stops a reading."""


class EncodingGuessWarning(ReadingNotice):
    """They also guessed the encoding of a file."""


# For each public module, the classes that it no longer exports, and that pickles still name.
_RETIRED: dict[str, list[type]] = {"rmpsd.files": [ReadingNotice, EncodingGuessWarning]}

# The classes that one of the first modules had, and that its public module does not export.
_FIRST_CLASSES: dict[str, list[type]] = {"rmpsd._check": [_Outcome], "rmpsd._errors": [EncodingGuessWarning]}


def publish(public: str) -> None:
    """Make the classes of a public module pickle under its name, and open under their first ones too."""
    module = sys.modules[public]
    classes = [kind for name in module.__all__ if isinstance(kind := getattr(module, name), type)]
    for kind in [*classes, *_RETIRED.get(public, ())]:
        kind.__module__ = public
    if public in _RETIRED:
        vars(module)["__getattr__"] = partial(_retired, public)
    # Unpickling imports a module's package first, and then finds the module in `sys.modules`.
    for first in (f"{public}.{name}" for name in _FIRST_MODULES[public]):
        names = vars(sys.modules.setdefault(first, ModuleType(first)))
        for kind in [*classes, *_FIRST_CLASSES.get(first, ())]:
            names.setdefault(kind.__name__, kind)


def _retired(public: str, name: str) -> type:
    for kind in _RETIRED[public]:
        if kind.__name__ == name:
            return kind
    raise AttributeError(f"module {public!r} has no attribute {name!r}")


def outcome_state(state: dict[str, Any]) -> dict[str, Any]:
    """The second release stored an outcome by lot as its `sales` and `unsold_prices`."""
    if not state.pop("_by_lot", False):
        return state
    outcome = sys.modules["rmpsd"].Outcome.from_sales(state["market"], state["sales"], state["unsold_prices"])
    return {**outcome.__getstate__(), **state}
