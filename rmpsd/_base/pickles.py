"""Keeps pickles independent of where the classes are defined."""

import sys
from types import ModuleType

from rmpsd._base.errors import EncodingGuessWarning

# The private modules that the first release's pickles name, and that are gone.
_OLD_MODULES = "_batch _cross_check _errors _explain _market _outcome _pricing _rounding _solution _solve"


def publish(public: str) -> None:
    """Make the classes that a public module exports pickle under its name."""
    module = sys.modules[public]
    for name in module.__all__:
        if isinstance(exported := getattr(module, name), type):
            exported.__module__ = public


def keep_old_paths() -> None:
    """Unpickling imports `rmpsd` first, and then finds these stand-ins in `sys.modules`."""
    package = sys.modules["rmpsd"]
    exported = {name: getattr(package, name) for name in package.__all__}
    for old in _OLD_MODULES.split():
        stand_in = sys.modules[f"rmpsd.{old}"] = ModuleType(f"rmpsd.{old}")
        vars(stand_in).update(exported, EncodingGuessWarning=EncodingGuessWarning)


def keep_old_path(old: str, public: str) -> None:
    """Make the module `old`, which is gone, stand for the module `public` in old pickles."""
    sys.modules[old] = sys.modules[public]
