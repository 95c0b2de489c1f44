"""The options that several commands share."""

import argparse
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NamedTuple

from rmpsd._api.solve import METHODS, checked_options
from rmpsd._base.errors import InputError
from rmpsd.files._options import CHOICES, ROLES, ReadOptions


class Command(NamedTuple):
    summary: str
    examples: list[str]
    declare: Callable[[argparse.ArgumentParser], None]
    run: Callable[[argparse.Namespace], int]


def seconds(text: str) -> float | None:
    return None if text.lower() == "none" else float(text)


def declare_reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading files").add_argument
    roles = ", ".join(ROLES)
    add(
        "--column",
        action="append",
        default=[],
        metavar="OURS=YOURS",
        help=f"your heading for one of: {roles}. A+B joins columns into a name, and none turns a role off",
    )
    add("--floor", type=float, metavar="PRICE", help="a reserve for each unit of quality")
    add("--encoding", metavar="NAME", help="of text files that are not Unicode, such as cp1250")
    add("--delimiter", metavar="CHARACTER", help="between cells, or 'tab' (default: found from the header)")
    add("--decimal", choices=CHOICES["decimal"], help="settles whether 1,200 is 1200 or 1.2")
    add("--totals", choices=CHOICES["totals"], help="whether a row named Total is a sum or a real row")
    add("--empty", choices=CHOICES["empty"], help="leave out a row with an empty number, or read 0")
    add("--hidden", choices=CHOICES["hidden"], help="the hidden or filtered rows and columns of a sheet")
    add("--repeats", choices=CHOICES["repeats"], help="make a repeated name A into A, A (2) and so on")
    add(
        "--line-breaks",
        choices=CHOICES["line_breaks"],
        help="a quoted cell may hold lines that look like rows",
    )
    add("--matrix", action="store_true", help="every column but the buyer and the demand is an item")
    add(
        "--buyers-table",
        metavar="FILE",
        help="buyer,demand, to go with buyer,item,value and a table of items",
    )
    add("--buyers-sheet", metavar="NAME", help="the sheet of a workbook that lists the buyers")
    add("--items-sheet", metavar="NAME", help="the sheet that lists the items")
    add(
        "--market",
        dest="only_market",
        metavar="NAME",
        help="read only this market of files with a market column",
    )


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


def reading(options: argparse.Namespace) -> dict[str, Any]:
    """The fields of `ReadOptions`, all but `progress`."""
    columns = {}
    for pair in options.column:
        ours, _, yours = pair.partition("=")
        if not yours:
            raise InputError(f"--column needs our name and yours, such as value=Bid, not {pair!r}")
        columns[ours.strip().lower()] = yours
    given = {field.name: getattr(options, field.name, None) for field in fields(ReadOptions)}
    del given["progress"]
    return given | {
        "columns": columns,
        "delimiter": "\t" if options.delimiter in ("tab", r"\t") else options.delimiter,
    }


def solving(options: argparse.Namespace) -> dict[str, Any]:
    checked_options(options.method, options.time_limit, options.gap, None)
    return {name: getattr(options, name) for name in ("method", "time_limit", "gap", "backend")}
