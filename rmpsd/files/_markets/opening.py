"""Decides what kind of market the sources hold, and finds its tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed
from rmpsd._model.market import AnyMarket
from rmpsd.files import _controls, _stored
from rmpsd.files._formats import arrow, json
from rmpsd.files._formats.source import Files, Source
from rmpsd.files._markets import choices, terms
from rmpsd.files._markets.limits import Pairs
from rmpsd.files._markets.listing import Listing
from rmpsd.files._options import ReadOptions, column_hint, hint
from rmpsd.files._questions import Question, settled
from rmpsd.files._tables import unused
from rmpsd.files._tables.finding import headings_in, refuse_sideways, require, search
from rmpsd.files._tables.layout import (
    AUDIENCES,
    BUYERS,
    DEMANDS,
    ITEMS,
    LIMITS,
    MATRIX,
    PAIRS,
    STOCK,
    TARGETED,
    group_key,
    of_items,
    plain,
    turned_off,
)
from rmpsd.files._tables.table import Table

_Made = TypeVar("_Made")
Carried = dict[str, dict[str, list[Any]]]


class Read(NamedTuple):
    """What the tables of one market give."""

    market: AnyMarket
    """Without its limits."""
    buyers: Listing
    items: Listing
    by_pair: tuple[Pairs, ...] = ()


@dataclass
class Opened:
    """Tables whose headers have been found, and whose rows have not been read yet."""

    options: ReadOptions
    sources: list[Source]
    tables: dict[str, Table] = field(default_factory=dict)
    """By their kind: buyers and items, or a matrix or valuations with maybe some of those two. Limits."""
    whole: Source | None = None
    """In place of tables, a stored solution or the arguments of a matrix."""
    limits_argument: Any = None
    """Of JSON that holds the arguments of a market."""
    booked: list[Source] = field(default_factory=list)

    @property
    def paths(self) -> tuple[str, ...]:
        return (*(path for one in self.sources + self.booked for path in one.paths), *self.options._files)

    @property
    def is_related(self) -> bool:
        return self.tables.keys() - {"limits"} == {"buyers", "items"}

    @property
    def is_batch(self) -> bool:
        return (
            self.is_related and "market" in self.tables["buyers"].roles and self.options.only_market is None
        )

    def folder_of(self, table: Table) -> str:
        return next(
            one.folder for one in self.sources if any(sheet.place == table.place for sheet in one.sheets)
        )


def read_with(make: Callable[[Opened], _Made], buyers: Any, items: Any, options: ReadOptions) -> _Made:
    """Each file is loaded once, however many questions it raises."""
    files = Files()
    return settled(lambda trial: make(open_tables(buyers, items, trial, files)), options)


def open_tables(buyers: Any, items: Any, options: ReadOptions, files: Files) -> Opened:
    booked = _controls.each(options.booked)
    given = {
        "buyers": buyers,
        "items": items,
        "buyers_table": options.buyers_table,
        "limits_table": options.limits_table,
    }
    if sum(isinstance(source, str) and source == "-" for source in [*given.values(), *booked]) > 1:
        raise InputError("only one of the tables can come from standard input")
    sources = {
        name: files.load(one, options, name)
        for name, one in given.items()
        if one is not None or name == "buyers"
    }
    opened = Opened(options, list(sources.values()))
    opened.booked = [files.load(one, options, f"booked[{at}]") for at, one in enumerate(booked)]
    if len({one.paths for one in opened.booked if one.paths}) < sum(bool(one.paths) for one in opened.booked):
        raise InputError(f"{hint('booked', 'FILE')} names one file twice")
    limits = _take_limits(sources, opened)
    first = sources["buyers"]
    if len(sources) == 1 and (_stored.is_stored(first.document) or _is_arguments(first.document)):
        opened.whole, tables = first, []
    else:
        tables = _tables(first, sources.get("items"), sources.get("buyers_table"), options)
    opened.tables = {table.layout.kind: table for table in tables + limits}
    terms.find_sizes(tables, options)
    for table in tables:
        table.filled.update(*(other.roles for other in tables + limits))
        refuse_sideways(table)
        _refuse_constraints_by_pair(table)
    for name in "floor", "per":
        if getattr(options, name) is not None and not opened.is_related:
            raise InputError(
                f"{hint(name, 'X')} needs a table of items with qualities, and {first.place} has none"
            )
    if options.standard_size is not None and not any("size" in table.roles for table in tables):
        raise InputError(f"{hint('standard_size', 'N')} needs a column of sizes: use {column_hint('size')}")
    # Beside a whole market, the options for columns and sheets can only be for a price list or for limits.
    meant = options if tables else ReadOptions(where=options.where, only_market=options.only_market)
    choices.require_met(tables + limits, opened.sources, meant)
    if tables:
        choices.refuse_unread_sheets(tables + limits, opened.sources, options)
    terms.question(tables, options)
    return opened


def _take_limits(sources: dict[str, Source], opened: Opened) -> list[Table]:
    """The table of limits, if there is one. It is taken out of the sources, since it names items too."""
    options, document = opened.options, sources["buyers"].document
    # Where unlisted pairs are forbidden, a list of pairs says enough.
    listing = replace(LIMITS, required=("buyer", "item"), optional=("limit", *LIMITS.optional))
    layout = listing if options.unlisted == "forbid" else LIMITS
    found = [require(sources.pop("limits_table"), layout, options)] if "limits_table" in sources else []
    if _stored.is_stored(document):
        return found
    if isinstance(document, Mapping) and "demands" in document:
        opened.limits_argument = document.get("limits")
    for name, source in sources.items():
        own = [sheet for sheet in source.sheets if plain(sheet.name) == "limits"]
        if not 0 < len(own) < len(source.sheets) or turned_off("limit", options):
            continue
        if table := search(replace(source, sheets=own), layout, options):
            if found and found[0].place != table.place:
                cause = (
                    f"{table.place} has limits, and so has {found[0].place}. Join them, or to read only that"
                )
                raise Question(cause, {"ignore": [own[0].name]})
            sources[name] = replace(source, sheets=[sheet for sheet in source.sheets if sheet is not own[0]])
            found = [table]
    return found


def _is_arguments(document: Any) -> bool:
    return isinstance(document, Mapping) and not any(
        json.is_single(document.get(key)) for key in ("valuations", "demands")
    )


def _tables(
    first: Source, second: Source | None, demands: Source | None, options: ReadOptions
) -> list[Table]:
    if demands is not None:
        stock = [require(second, STOCK, options)] if second else []
        return [require(first, PAIRS, options), require(demands, DEMANDS, options), *stock]
    if options.matrix and second:
        return [require(first, MATRIX, options), require(second, STOCK, options)]
    bids = None if options.matrix else search(first, BUYERS, options)
    if bids and "target" in options.columns and not turned_off("target", options):
        return _with_target_groups(require(first, TARGETED, options), second or first)
    taken = [bids.place] if bids and second is None else []
    if bids and (items := search(second or first, of_items(options), options, taken)):
        _refuse_prices_by_lot(items)
        return [bids, items]
    if not options.matrix and (tables := _long_form([first, second] if second else [first], options)):
        return tables
    if bids and second is None and len(first.sheets) == 1:
        if search(first, ITEMS, options):
            raise InputError(f"{bids.place} has buyers and items in one table: give each a file or a sheet")
        raise InputError(
            f"{first.place} lists buyers with a value each, so a table of items is needed too. "
            "If it is a matrix with an item of that name, use --matrix (matrix= in Python)"
        )
    if bids and not turned_off("target", options) and (targeted := search(first, TARGETED, options)):
        return _with_target_groups(targeted, second or first)
    by_quality = options.per is not None or options.floor is not None or "value" in options.columns
    if not bids and not (by_quality and second) and (tables := _matrix(first, second, options)):
        return tables
    bids = require(first, BUYERS, options)
    return [bids, require(second or first, of_items(options), options, [] if second else [bids.place])]


def _with_target_groups(bids: Table, source: Source) -> list[Table]:
    """If no header has any of the groups, the items are still sought, for the error to list their columns."""
    source = replace(source, sheets=[sheet for sheet in source.sheets if sheet.place != bids.place])
    names = [name for name in arrow.encoded(bids.names("target"))[0] if name]
    groups = frozenset(map(group_key, names)) - {""}
    for layout in replace(AUDIENCES, groups=groups), replace(AUDIENCES, required=("item",)), ITEMS:
        if (layout.groups or layout.required) and (items := search(source, layout, bids.options)):
            return [bids, items]
    raise InputError(
        f"{bids.place} has the {listed('target group', names)}, and needs a table of items with a column for "
        f"each. {source.place} has {listed('column', headings_in(source, ITEMS, bids.options))}"
    )


def _refuse_constraints_by_pair(table: Table) -> None:
    """In place of the items or the buyers, each of its limits would hold for all."""
    names = {plain(table.headings[at]) for at in table.unused} & {"buyer", "item"} - {table.layout.key}
    if names and "limit" in table.roles and table.layout in (STOCK, DEMANDS):
        raise InputError(
            f"{table.place} has limits by buyer and item: give it as {hint('limits_table', 'FILE')}, or name "
            "its sheet 'limits'"
        )


def _refuse_prices_by_lot(items: Table) -> None:
    """Its rows are sales, and not the lots that were on offer."""
    idle = {plain(items.headings[at]) for at in items.unused if not items.is_dismissed(at)}
    if idle >= {"buyer", "quantity", "price"} and "count" not in (*items.roles, *items.options.columns):
        raise Question(
            f"{items.place} is a price list by lot, and not a table of items: give the market's files, or "
            "the solution as JSON. If each row is a lot",
            {"columns": {"count": "quantity"}},
        )


def _long_form(sources: list[Source], options: ReadOptions) -> list[Table]:
    """The tables of buyers and of items may be sheets beside the valuations, or in the other file."""
    for source in sources:
        if pairs := search(source, PAIRS, options):
            break
    else:
        return []
    tables = [pairs]
    rest = sorted(sources, key=lambda other: other is source)
    for layout in DEMANDS, STOCK:
        taken = [table.place for table in tables]
        found = (search(other, layout, options, taken if other is source else ()) for other in rest)
        tables += [table] if (table := next(filter(None, found), None)) else []
    for other in rest[:-1]:
        if not any(table.place == sheet.place for table in tables[1:] for sheet in other.sheets):
            raise InputError(
                f"{other.place} goes with valuations in long form, so it needs the columns 'buyer' and "
                f"'demand', or 'item'. If it has the qualities of items, use {column_hint('quality')}"
            )
    return tables


def _matrix(first: Source, second: Source | None, options: ReadOptions) -> list[Table]:
    """A table of items goes with a matrix only to give it counts, reserves, limits or rules."""
    if second is not None:
        found, stock = search(first, MATRIX, options), search(second, STOCK, options)
        fits = found and stock and _adds_stock(stock) and not search(second, ITEMS, options)
        return [found, stock] if found and stock and fits else []
    if len(first.sheets) > 1 and not options.matrix and search(first, ITEMS, options):
        return []
    matrix = require(first, MATRIX, options)
    sheet = plain(options.items_sheet)
    wanted = sheet != "none" and (sheet or any(plain(one.name) == "items" for one in first.sheets))
    stock = search(first, STOCK, options, [matrix.place]) if wanted else None
    if wanted and sheet and not stock:
        raise InputError(
            f"{first.place}, sheet {options.items_sheet!r}: beside a matrix, the items need the column "
            f"'item'. Name yours with {column_hint('item')}"
        )
    return [matrix, stock] if stock else [matrix]


def _adds_stock(table: Table) -> bool:
    return bool(table.roles.keys() & {"count", "reserve", "limit"} or unused.of_rules(table))
