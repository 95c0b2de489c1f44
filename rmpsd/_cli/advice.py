"""What to try when a result is not proven."""

import argparse

from rmpsd._report import figures
from rmpsd._report.page import Fact

_LONGER = 6  # times the limit that was not enough: a minute after the default
_SHORTEST_ADVISED = 10.0
_WIDEST_ADVISED = 0.01  # a wider gap would only hide a poor result


def after_feasible(options: argparse.Namespace, gap: float, backend: str, interrupted: bool) -> list[Fact]:
    """`gap` is the largest that is left."""
    if options.method != "exact":
        return [("Next", f"--method {options.method} is an approximation: leave it out to seek the optimum")]
    if interrupted:
        return [("Next", "the search was interrupted: let it run to its end")]
    steps = []
    if backend != "c":
        steps.append("the compiled back end gets much further in the same time")
    if options.time_limit is not None:
        longer = max(_LONGER * options.time_limit, _SHORTEST_ADVISED)
        steps.append(f"--time-limit {longer:g} may earn more or lower the bound")
    if gap <= _WIDEST_ADVISED:
        steps.append(f"--gap {figures.rounded_up_gap(gap):f} accepts a gap of this size")
    return [("Next", "; ".join(steps))] if steps else []
