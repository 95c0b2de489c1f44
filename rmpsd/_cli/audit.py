"""`rmpsd check` and `rmpsd explain`."""

import argparse
import sys
from dataclasses import asdict
from typing import Any

from rmpsd._api.explaining import explain
from rmpsd._base.errors import InputError
from rmpsd._base.types import Name
from rmpsd._check import TOLERANCE, Violation, check
from rmpsd._cli import arguments, inputs, solve, terminal
from rmpsd._cli.terminal import Exit
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd._report import figures
from rmpsd.files import ReadOptions, _stored, read_solution
from rmpsd.files._formats import source
from rmpsd.files._tables.names import Names
from rmpsd.files._writing import formats, reading

_FILES = "the market as for `solve`"
_MOST_COPIES_NAMED = 100_000  # in the bundle of a violation, if the price list is by lot


def _declare_check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help=f"{_FILES}, then a price list; or only a solution in JSON",
    )
    add("--tick", type=float, metavar="STEP", help="accept the envy that rounding down to this step causes")
    add("--tolerance", type=float, default=TOLERANCE, metavar="SHARE", help="for rounding (default: 1e-9)")
    add("--format", choices=["text", "json"], default="text", help="json lists every violation")
    arguments.declare_demands(parser)
    inputs.declare(parser)


def _listed(prices: Any, market: AnyMarket | None, options: argparse.Namespace) -> Outcome:
    with inputs.reading(options) as settings:
        outcome = read_solution(prices, market, **inputs.for_price_list(settings))
    if options.relaxed and not outcome.relaxed:
        return Outcome._like(outcome, relaxed=True)
    return outcome


def _check(options: argparse.Namespace) -> int:
    *files, prices = options.files
    outcome = _listed(prices, inputs.market(files, options) if files else None, options)
    tick = getattr(outcome, "tick", 0.0) if options.tick is None else options.tick
    report = check(outcome, tolerance=options.tolerance, tick=tick, backend=options.backend)
    if options.format == "json":
        found = [_record(violation, outcome) for violation in report.violations]
        facts = {"envy_free": report.envy_free, "revenue": outcome.revenue, "tick": tick, "violations": found}
        formats.dump_json(facts | reading.entry(outcome.market), sys.stdout.buffer)
    else:
        allowance = f" Allowing for prices rounded down to {tick:g}." * (tick > 0)
        print(report, f"Revenue {figures.money(outcome.revenue)}.{allowance}", sep="\n")
    return Exit.DONE if report else Exit.ENVY


def _record(violation: Violation, outcome: Outcome) -> dict[str, Any]:
    record = {key: getattr(violation, key) for key in ("kind", "buyer", "amount")}
    if not outcome.market.has_counts:
        return record | {"bundle": violation.bundle}
    too_many = not outcome._per_copy and sum(violation.lots.values()) > _MOST_COPIES_NAMED
    return record | {"bundle": [] if too_many else violation.bundle, "lots": list(violation.lots.items())}


def _declare_explain(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=f"{_FILES}, or a solution in JSON")
    add("--prices", metavar="FILE", help="the price list to explain (default: solve the market)")
    add("--buyer", action="append", default=[], metavar="NAME", help="why it won or lost; may be repeated")
    add(
        "--item",
        action="append",
        default=[],
        metavar="NAME",
        help="why it has its price or is unsold; or a lot",
    )
    add(
        "--lot", action="append", default=[], metavar="NAME", help="the same, for lots that have only numbers"
    )
    add("--format", choices=["text", "json"], default="text")
    arguments.declare_solving(parser)
    inputs.declare(parser)


def _explained(options: argparse.Namespace) -> tuple[Outcome, Exit]:
    files, prices = list(options.files), options.prices
    if len(files) == 3 and not prices:
        prices = files.pop()  # in the order that `check` takes them
    with inputs.reading(options) as settings:
        files[0] = source.load(files[0], ReadOptions(**settings), "buyers")
    if len(files) == 1 and not prices and _stored.is_stored(files[0].document):
        return _listed(files[0], None, options), Exit.DONE
    market = inputs.market(files, options)
    return (_listed(prices, market, options), Exit.DONE) if prices else solve.solved(market, options)


def _explain(options: argparse.Namespace) -> int:
    if not (options.buyer or options.item or options.lot):
        raise InputError("say what to explain with --buyer NAME or --item NAME")
    (outcome, code), answers = _explained(options), []
    market = outcome.market
    for kind, names in ("buyer", market.buyers), ("item", market.lots), ("lot", market.lots):
        for text in getattr(options, kind):
            answers.append({kind: text} | asdict(explain(outcome, **{kind: _name(text, names)})))
    if options.format == "json":
        formats.dump_json(answers, sys.stdout.buffer)
    else:
        print("\n\n".join("\n".join(terminal.wrapped(answer["text"])) for answer in answers))
    return code


def _name(text: str, names: tuple[Name, ...] | None) -> Name:
    """What a text from the command line stands for: a name, which may be a number, or else a position."""
    if names is None:
        return int(text) if text.isdecimal() and len(text) < 20 else text
    return (
        names[at]
        if (at := Names(names).find(text)) >= 0
        else next((n for n in names if str(n) == text), text)
    )


COMMANDS = {
    "check": arguments.Command(
        "audit a price list: who envies what, and by how much",
        ["buyers.csv items.csv prices.csv --tick 0.01", "matrix.csv prices.xlsx", "solution.json"],
        _declare_check,
        _check,
    ),
    "explain": arguments.Command(
        "say why a buyer won or lost, or why an item has its price or is unsold",
        [
            'buyers.csv items.csv --buyer "Corner Bakery"',
            'buyers.csv items.csv --prices prices.csv --item "Late film"',
            'solution.json --item "Late film"',
        ],
        _declare_explain,
        _explain,
    ),
}
