"""Imports what is not always installed, and says how to get it."""

import importlib
from typing import Any

_EXTRAS = {"matplotlib": "plot", "dask": "dask", "distributed": "dask"}


def require(module: str, purpose: str) -> Any:
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        command = f"pip install {package}"
        if package in _EXTRAS:
            command = f'pip install ".[{_EXTRAS[package]}]" in a clone of rmpsd'
        raise ImportError(
            f"{purpose} needs {package}, which cannot be imported ({error}): run {command}"
        ) from error
