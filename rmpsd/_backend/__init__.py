"""Chooses between the compiled kernels and their pure-Python twins."""

import functools
import importlib
import os
import warnings
from types import ModuleType

from rmpsd._errors import BackendError, FallbackWarning, InputError


def select(backend: str | None = None) -> ModuleType:
    """`rmpsd._kernels` or `rmpsd.reference`: the same modules and functions, and a `NAME`."""
    name = backend if backend is not None else os.environ.get("RMPSD_BACKEND") or None
    if name is None:
        return _default()
    if name == "python":
        return importlib.import_module("rmpsd.reference")
    if name != "c":
        source = "RMPSD_BACKEND" if backend is None else "backend"
        raise InputError(f"{source} must be 'c' or 'python', not {name!r}")
    return _compiled()


@functools.cache
def _compiled() -> ModuleType:
    try:
        return importlib.import_module("rmpsd._kernels")
    except ImportError as error:
        raise BackendError(
            f"the compiled kernels of rmpsd cannot be loaded ({error}). Either there was no C compiler at "
            "install time, or Python found an unbuilt source folder ahead of the installed package"
        ) from error


@functools.cache
def _default() -> ModuleType:
    try:
        return _compiled()
    except BackendError as error:
        warnings.warn(f"{error}. Using the much slower pure-Python back end.", FallbackWarning, stacklevel=4)
        return select("python")
