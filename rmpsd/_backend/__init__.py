"""Chooses between the compiled kernels and their pure-Python twins.

The protocols in this package are the one signature of each call. mypy holds the kernel's stub, the twin and
every caller against it.
"""

import functools
import os
import warnings
from dataclasses import dataclass

from rmpsd._backend.envy import Envy
from rmpsd._backend.equilibrium import Equilibrium
from rmpsd._backend.posted import Posted
from rmpsd._backend.related import Knapsack, Ordering, Prefix, Pricing, Related
from rmpsd._backend.unrelated import Search
from rmpsd._backend.virtual import Virtual
from rmpsd._base.errors import BackendError, FallbackWarning, InputError
from rmpsd._base.types import BackendName


@dataclass(frozen=True)
class Kernels:
    """One back end. Each field is a module."""

    NAME: BackendName
    related: Related
    prefix: Prefix
    pricing: Pricing
    knapsack: Knapsack
    ordering: Ordering

    equilibrium: Equilibrium

    envy: Envy
    posted: Posted

    search: Search
    virtual: Virtual


def select(backend: str | None = None) -> Kernels:
    name = backend if backend is not None else os.environ.get("RMPSD_BACKEND") or None
    if name is None:
        return _default()
    if name == "python":
        return _twins()
    if name != "c":
        source = "RMPSD_BACKEND" if backend is None else "backend"
        raise InputError(f"{source} must be 'c' or 'python', not {name!r}")
    return _compiled()


def available() -> Kernels:
    """For the details of a result, where no back end was asked for and a warning would say nothing new."""
    try:
        return _twins() if os.environ.get("RMPSD_BACKEND") == "python" else _compiled()
    except BackendError:
        return _twins()


@functools.cache
def _twins() -> Kernels:
    from rmpsd import reference

    return Kernels(
        "python",
        reference.related,
        reference.prefix,
        reference.pricing,
        reference.knapsack,
        reference.ordering,
        equilibrium=reference.equilibrium,
        envy=reference.envy,
        posted=reference.posted,
        search=reference.search,
        virtual=reference.virtual,
    )


@functools.cache
def _compiled() -> Kernels:
    try:
        # In this form a missing module is reported as missing, not as a circular import.
        import rmpsd._kernels.common.ordering as ordering
        import rmpsd._kernels.envy.audit as envy
        import rmpsd._kernels.posted.first_come as posted
        import rmpsd._kernels.related.equilibrium as equilibrium
        import rmpsd._kernels.related.solver as related
        import rmpsd._kernels.unrelated.calls as search
        import rmpsd._kernels.unrelated.virtual as virtual
    except ImportError as error:
        raise BackendError(
            f"the compiled kernels of rmpsd cannot be loaded ({error}). Either there was no C compiler at "
            "install time, or Python found an unbuilt source folder ahead of the installed package"
        ) from error
    return Kernels(
        "c",
        related,
        prefix=related,
        pricing=related,
        knapsack=related,
        ordering=ordering,
        equilibrium=equilibrium,
        envy=envy,
        posted=posted,
        search=search,
        virtual=virtual,
    )


@functools.cache
def _default() -> Kernels:
    try:
        return _compiled()
    except BackendError as error:
        warnings.warn(f"{error}. Using the much slower pure-Python back end.", FallbackWarning, stacklevel=4)
        return _twins()
