"""The options that several commands share."""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

from rmpsd._api.solve import METHODS, checked_options


class Command(NamedTuple):
    summary: str
    examples: list[str]
    declare: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], int]


def seconds(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def declare_demands(parser: Any) -> None:
    parser.add_argument("--backend", choices=["c", "python"], help="compiled or pure Python (default: c)")
    parser.add_argument("--relaxed", action="store_true", help="read each demand as 'up to so many items'")


def declare_solving(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("solving")
    add = group.add_argument
    add(
        "--method", choices=METHODS, default="exact", help="the optimum, or an approximation (default: exact)"
    )
    add("--time-limit", type=seconds, default=10.0, metavar="SECONDS", help="or 'none' (default: 10)")
    add("--gap", type=float, default=1e-6, metavar="SHARE", help="that counts as optimal (default: 1e-6)")
    add("--seed", type=int, default=0, help="of the search on a valuation matrix (default: 0)")
    declare_demands(group)
    return group


def solving(options: argparse.Namespace) -> dict[str, Any]:
    checked_options(options.method, options.time_limit, options.gap, None)
    return {name: getattr(options, name) for name in ("method", "time_limit", "gap", "backend")}
