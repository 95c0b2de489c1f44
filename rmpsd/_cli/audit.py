"""`rmpsd check` and `rmpsd explain`."""

import argparse
import sys
import textwrap
from dataclasses import asdict
from typing import Any

from rmpsd._api.explain import explain
from rmpsd._base.errors import InputError
from rmpsd._base.types import Name
from rmpsd._base.wording import money
from rmpsd._check import TOLERANCE, check
from rmpsd._cli import arguments, solve
from rmpsd._cli.terminal import Exit
from rmpsd._model import tables
from rmpsd._model.market import AnyMarket
from rmpsd._model.outcome import Outcome
from rmpsd.files import ReadOptions, _stored, read_market, read_solution
from rmpsd.files._formats import source as _source
from rmpsd.files._writing import formats

_FILES = "the market as for `solve`"


def _declare_check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help=f"{_FILES}, then item,buyer,price; or only a solution in JSON",
    )
    add("--tick", type=float, metavar="STEP", help="accept the envy that rounding down to this step causes")
    add("--tolerance", type=float, default=TOLERANCE, metavar="SHARE", help="for rounding (default: 1e-9)")
    add("--format", choices=["text", "json"], default="text", help="json lists every violation")
    arguments.declare_demands(parser)
    arguments.declare_reading(parser)


def _market(files: list[Any], options: argparse.Namespace) -> AnyMarket:
    if len(files) > 2:
        raise InputError(f"a market is one file or two, not {len(files)}")
    return read_market(*files, **arguments.reading(options))


def _listed(prices: Any, market: AnyMarket | None, options: argparse.Namespace) -> Outcome:
    outcome = read_solution(prices, market, **arguments.reading(options))
    if options.relaxed and not outcome.relaxed:
        return Outcome(outcome.market, outcome.owner, outcome.prices, relaxed=True)
    return outcome


def _check(options: argparse.Namespace) -> int:
    *files, prices = options.files
    outcome = _listed(prices, _market(files, options) if files else None, options)
    tick = getattr(outcome, "tick", 0.0) if options.tick is None else options.tick
    settings = {"tolerance": options.tolerance, "relaxed": outcome.relaxed, "backend": options.backend}
    report = check(outcome.market, outcome.owner, outcome.prices, tick=tick, **settings)
    if options.format == "json":
        found = [
            {key: getattr(v, key) for key in ("kind", "buyer", "amount", "bundle")} for v in report.violations
        ]
        facts = {"envy_free": report.envy_free, "revenue": outcome.revenue, "tick": tick, "violations": found}
        formats.dump_json(facts, sys.stdout.buffer)
    else:
        print(report)
        print(
            f"Revenue {money(outcome.revenue)}."
            + f" Allowing for prices rounded down to {tick:g}." * (tick > 0)
        )
    return Exit.DONE if report else Exit.ENVY


def _declare_explain(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help=f"{_FILES}, or a solution in JSON")
    add("--prices", metavar="FILE", help="the price list to explain (default: solve the market)")
    add("--buyer", action="append", default=[], metavar="NAME", help="why it won or lost; may be repeated")
    add("--item", action="append", default=[], metavar="NAME", help="why it has its price or is unsold")
    add("--format", choices=["text", "json"], default="text")
    arguments.declare_solving(parser)
    arguments.declare_reading(parser)


def _explained(options: argparse.Namespace) -> tuple[Outcome, Exit]:
    files, prices = list(options.files), options.prices
    if len(files) == 3 and not prices:
        prices = files.pop()  # in the order that `check` takes them
    files[0] = _source.load(files[0], ReadOptions(**arguments.reading(options)), "buyers")
    if len(files) == 1 and not prices and _stored.is_stored(files[0].document):
        return _listed(files[0], None, options), Exit.DONE
    market = _market(files, options)
    return (_listed(prices, market, options), Exit.DONE) if prices else solve.solved(market, options)


def _explain(options: argparse.Namespace) -> int:
    if not options.buyer and not options.item:
        raise InputError("say what to explain with --buyer NAME or --item NAME")
    (outcome, code), answers = _explained(options), []
    for kind, names in ("buyer", tables.buyer_names), ("item", tables.item_names):
        typed: dict[str, Name] = {str(name): name for name in names(outcome.market)}
        for text in getattr(options, kind):
            answers.append({kind: text} | asdict(explain(outcome, **{kind: typed.get(text, text)})))
    if options.format == "json":
        formats.dump_json(answers, sys.stdout.buffer)
    else:
        wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
        print("\n\n".join(wrapper.fill(answer["text"]) for answer in answers))
    return code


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
