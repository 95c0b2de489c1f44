"""The options that say how a command reads its files, and the reading, with progress on a terminal."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from rmpsd._base.errors import InputError
from rmpsd._cli import terminal
from rmpsd._model.market import AnyMarket
from rmpsd.files import ReadOptions, _settings, read_market
from rmpsd.files._controls import EVERY, PLACING, TABLES, each
from rmpsd.files._options import CHOICES, LISTS, ROLES, combined
from rmpsd.files._writing import atomic

_FILES = ("files", "buyers", "items", "prices", "start", "settings")  # the arguments that name inputs
# Each has a flag, the name of its argument unless that is a choice, and its help.
_MEANING = [
    ("--per", "N", "values and floors are for each N units of quality, such as 1000 for a CPM"),
    ("--floor", "PRICE", "a reserve for each unit of quality"),
    ("--limit", "N", "the most copies of one lot that one buyer may take"),
    ("--limits-table", "FILE", "buyer,item,limit per buyer; a limit of 0 forbids the pair"),
    ("--unlisted", None, "the pairs without a row in the table of limits, or else in the long form"),
    ("--within", "A=B..C", "only items whose A is between a buyer's B and C: Date=From..To; may be repeated"),
    ("--match", "A=B", "only items whose A is in a buyer's list B: Channel=Channels; may be repeated"),
    ("--unknown", None, "an entry of a list, or a booked item, that no row of the items has"),
    ("--standard-size", "N", "with --column size=NAME, values, floors and reserves are for N copies"),
    ("--booked", "FILE", "a price list or solution that is sold: price what is left; may be repeated"),
    ("--ignore", "HEADING", "this column or sheet has no role; may be repeated"),
    ("--settings", "FILE", "reading options in TOML, to which the flags add"),
    ("--save-settings", "FILE", "write the reading options to this .toml file, if they work"),
    ("--buyers-table", "FILE", "buyer,demand, to go with buyer,item,value and a table of items"),
]
_PLACE = [
    ("--where", "NAME=VALUE", "keep only these rows, or with != the others; may be repeated"),
    ("--market", "NAME", "read only this market of files with a market column"),
    ("--header-row", "[TABLE=]ROW", "the row of the header, or rows such as 3-4"),
    ("--skip-rows", "[TABLE=]ROWS", "the numbers of rows to leave out, such as items=2,7-9; -1 is the last"),
    ("--buyers-sheet", "NAME", "the sheet of a workbook that lists the buyers"),
    ("--items-sheet", "NAME", "the sheet that lists the items"),
    ("--hidden", None, "the hidden or filtered rows of a sheet, and hidden columns of a matrix"),
    ("--struck", None, "the rows and columns of a sheet that are struck out"),
    ("--totals", None, "whether a row named Total is a sum or a real row"),
]
_CELLS = [
    ("--encoding", "NAME", "of text files that are not Unicode, such as cp1250"),
    ("--delimiter", "CHARACTER", "between cells, or 'tab' (default: found from the header)"),
    ("--decimal", None, "settles whether 1,200 is 1200 or 1.2"),
    ("--dates", None, "settles whether 02/03/2027 is in March or February"),
    ("--empty", None, "leave out a row with an empty number, or read 0"),
    ("--repeats", None, "make a repeated name A into A, A (2) and so on"),
    ("--line-breaks", None, "a quoted cell may hold lines that look like rows"),
]


class _Once(argparse.Action):
    """A second choice would silently replace the first."""

    def __call__(self, parser: Any, options: Any, choice: Any, flag: str | None = None) -> None:
        if (earlier := getattr(options, self.dest, None)) not in (None, choice):
            raise InputError(f"{flag} is given twice, as {earlier!r} and as {choice!r}, and takes only one")
        setattr(options, self.dest, choice)


def declare(parser: argparse.ArgumentParser) -> None:
    def group(title: str, flags: Sequence[tuple[str, str | None, str]]) -> Any:
        add = parser.add_argument_group(title).add_argument
        for flag, metavar, text in flags:
            name = "only_market" if flag == "--market" else flag[2:].replace("-", "_")
            kind: Any = (
                float if name in ("per", "floor", "limit") else int if name == "standard_size" else str
            )
            action = "append" if name in ("where", *LISTS, *PLACING) else _Once
            add(
                flag,
                dest=name,
                action=action,
                type=kind,
                choices=CHOICES.get(name),
                metavar=metavar,
                help=text,
            )
        return add

    add = group("reading files: what the tables mean", _MEANING)
    roles = f"your heading for one of: {', '.join(ROLES)}. A+B joins a name, and none turns a role off"
    add("--column", action="append", default=[], metavar="OURS=YOURS", help=roles)
    add("--matrix", action="store_true", help="every column but the buyer and the demand is an item")
    add = group(f"reading files: where the tables are (a TABLE is one of {', '.join(TABLES)})", _PLACE)
    add("--transpose", action="append", nargs="?", metavar="TABLE", help="the headings run down a column")
    group("reading files: the cells", _CELLS)


def spelt_out(arguments: Sequence[str]) -> list[str]:
    """So that a bare `--transpose` does not take the file after it for its table."""
    return [
        f"{word}={EVERY}" if word == "--transpose" and following not in (*TABLES, EVERY) else word
        for word, following in zip(arguments, [*arguments[1:], ""], strict=False)
    ]


def settings(options: argparse.Namespace) -> dict[str, Any]:
    """The fields of `ReadOptions` that the flags state."""
    columns: dict[str, str] = {}
    for pair in options.column:
        ours, _, yours = pair.partition("=")
        if not yours:
            raise InputError(f"--column needs our name and yours, such as value=Bid, not {pair!r}")
        if (earlier := columns.setdefault(ours.strip().lower(), yours)) != yours:
            raise InputError(
                f"--column {ours} is given twice, as {earlier!r} and as {yours!r}. A+B joins a name"
            )
    given: dict[str, Any] = {field.name: getattr(options, field.name, None) for field in fields(ReadOptions)}
    given |= {name: _by_table(name, given[name]) for name in ("header_row", "skip_rows") if given[name]}
    given |= {"transpose": True} if EVERY in (options.transpose or ()) else {}
    given["columns"] = columns
    if getattr(options, "carry_all", False):
        given = combined({name: one for name, one in given.items() if one is not None}, {"carry": True})
    given |= {"delimiter": "\t"} if options.delimiter in ("tab", r"\t") else {}
    return {name: choice for name, choice in given.items() if choice is not None}


def _by_table(option: str, texts: list[str]) -> dict[str, str] | str:
    chosen: dict[str, str] = {}
    for text in texts:
        table, _, rows = text.rpartition("=")
        table = table.strip().lower() or EVERY
        if option == "header_row" and chosen.get(table, rows) != rows:
            raise InputError(
                f"--header-row is given twice, as {chosen[table]} and as {rows}: name each one's table"
            )
        chosen[table] = f"{chosen[table]},{rows}" if table in chosen and option == "skip_rows" else rows
    return chosen[EVERY] if list(chosen) == [EVERY] else chosen


def for_price_list(stated: dict[str, Any]) -> dict[str, Any]:
    """Where the market's tables are says nothing of where the prices are."""
    return ReadOptions(**stated)._of_price_list()._stated() | {"progress": stated["progress"]}


def check_saving(options: argparse.Namespace) -> None:
    """Before the work."""
    if path := getattr(options, "save_settings", None):
        if not path.lower().endswith(".toml"):
            raise InputError(f"--save-settings {path} must end in .toml")
        reading = ReadOptions(**settings(options))
        named = [getattr(options, name, None) for name in _FILES] + [
            reading.buyers_table,
            reading.limits_table,
        ]
        inputs = [one for given in (*named, reading.booked) for one in each(given)]
        atomic.checked_target(path, [0 if one == "-" else one for one in inputs])


def save_settings(options: argparse.Namespace) -> None:
    if path := getattr(options, "save_settings", None):
        text = _settings.as_toml(ReadOptions(**settings(options))._stated(), path)
        with atomic.replacing(path) as file:
            file.write(text.encode())


@contextmanager
def reading(options: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Gives the fields of `ReadOptions`, and shows a bar."""
    with terminal.progress_bar("reading") as update:
        yield settings(options) | {"progress": update}


def market(files: list[Any], options: argparse.Namespace) -> AnyMarket:
    if len(files) > 2:
        raise InputError(f"a market is one file or two, not {len(files)}")
    with reading(options) as stated:
        return read_market(*files, **stated)
