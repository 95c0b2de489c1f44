"""Runs both back ends on one market, and compares them."""

import math
import time
from dataclasses import dataclass
from typing import get_args

from rmpsd import _backend
from rmpsd._api.solve import solve
from rmpsd._base.types import BackendName, Method
from rmpsd._check import audit_outcome
from rmpsd._model.market import AnyMarket
from rmpsd._model.solution import Solution

_ROUNDING = 1e-9


@dataclass(frozen=True)
class CrossCheck:
    """What `cross_check` found. It is true if the back ends agree."""

    compiled: Solution
    reference: Solution
    differences: tuple[str, ...]
    conclusive: bool = True
    """False if the revenues differ only because a back end ran out of time."""

    @property
    def agree(self) -> bool:
        return self.conclusive and not self.differences

    def __bool__(self) -> bool:
        return self.agree

    def __str__(self) -> str:
        if self.agree:
            return f"The back ends agree: revenue {self.compiled.revenue:,.12g}."
        if not self.differences:
            return (
                f"Inconclusive: time ran out at a revenue of {self.compiled.revenue:,.12g} on 'c' and "
                f"{self.reference.revenue:,.12g} on 'python', each within the other's bound."
            )
        return "The back ends do not agree: " + "; ".join(self.differences) + "."


def cross_check(
    market: AnyMarket,
    method: Method = "exact",
    time_limit: float | None = 10.0,
    gap: float = 1e-6,
    *,
    relaxed: bool = False,
    seed: int = 0,
) -> CrossCheck:
    """Solve with the compiled and the pure-Python back end, each under the options of `solve`.

    They agree if each outcome passes the other's envy check and bound, and the revenues are equal: within
    `gap` for `"exact"`. Allocations may differ where several earn the same.
    """
    solutions, late = [], False
    for backend in get_args(BackendName):
        start = time.monotonic()
        solutions.append(found := solve(market, method, time_limit, gap, backend, relaxed=relaxed, seed=seed))
        timed_out = time_limit is not None and time.monotonic() - start >= time_limit
        late |= found.status != "optimal" and (method == "exact" or timed_out)
    compiled, reference = solutions
    differences = [*_faults(compiled, reference), *_faults(reference, compiled)]
    allowed = _ROUNDING + (float(gap) if method == "exact" else 0)
    equal = math.isclose(compiled.revenue, reference.revenue, rel_tol=allowed)
    if not (equal or late):
        differences.append(
            f"the revenue is {compiled.revenue!r} ({compiled.status}) on 'c' and {reference.revenue!r} "
            f"({reference.status}) on 'python'"
        )
    return CrossCheck(compiled, reference, tuple(differences), equal or bool(differences) or not late)


def _faults(solution: Solution, other: Solution) -> list[str]:
    name: BackendName = solution.backend
    report = audit_outcome(_backend.select(other.backend), solution)
    faults = [] if report.envy_free else [f"the outcome of {name!r} is not envy-free: {report.violations[0]}"]
    if solution.revenue > other.upper_bound * (1 + _ROUNDING):
        faults.append(f"{name!r} earns {solution.revenue!r}, above the other's bound {other.upper_bound!r}")
    return faults
