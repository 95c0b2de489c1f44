"""Decides what kind of market the sources hold, and finds its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed
from rmpsd._model.market import AnyMarket
from rmpsd.files import _controls, _stored
from rmpsd.files._formats.cells import Sheet
from rmpsd.files._formats.source import Source, load
from rmpsd.files._markets.limits import Stated
from rmpsd.files._options import ReadOptions, column_hint, hint
from rmpsd.files._tables import screening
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
    plain,
    turned_off,
)
from rmpsd.files._tables.table import Table

Carried = dict[str, dict[str, list[Any]]]


class Read(NamedTuple):
    """What the tables of one market give."""

    market: AnyMarket
    """Without its limits."""
    carried: Carried
    limits: Stated


@dataclass
class Opened:
    """Tables whose headers have been found, and whose rows have not been read yet."""

    options: ReadOptions
    tables: dict[str, Table] = field(default_factory=dict)
    """By their kind: buyers and items, or a matrix or valuations with maybe some of those two. Limits."""
    whole: Source | None = None
    """In place of tables, a stored solution or the arguments of a matrix."""
    paths: tuple[str, ...] = ()
    limits_argument: Any = None
    """Of JSON that holds the arguments of a market."""
    spare: list[Sheet] = field(default_factory=list)
    """The sheets that no table was taken from, unless the user chose among them."""

    @property
    def is_related(self) -> bool:
        return self.tables.keys() - {"limits"} == {"buyers", "items"}

    @property
    def is_batch(self) -> bool:
        return (
            self.is_related and "market" in self.tables["buyers"].roles and self.options.only_market is None
        )


def open_tables(buyers: Any, items: Any, options: ReadOptions) -> Opened:
    given = {"buyers": buyers, "items": items}
    given |= {"buyers_table": options.buyers_table, "limits_table": options.limits_table}
    if sum(isinstance(source, str) and source == "-" for source in given.values()) > 1:
        raise InputError("only one of the tables can come from standard input")
    sources = {
        name: load(source, options, name)
        for name, source in given.items()
        if source is not None or name == "buyers"
    }
    opened = Opened(options, paths=tuple(path for source in sources.values() for path in source.paths))
    limits = _take_limits(sources, opened)
    first = sources["buyers"]
    if len(sources) == 1 and (_stored.is_stored(first.document) or _is_arguments(first.document)):
        opened.whole, tables = first, []
    else:
        tables = _tables(first, sources.get("items"), sources.get("buyers_table"), options)
        opened.spare = _spare(list(sources.values()), tables, options)
    opened.tables = {table.layout.kind: table for table in tables + limits}
    for table in tables:
        refuse_sideways(table)
        _refuse_constraints_by_pair(table)
    for name in "floor", "per":
        if getattr(options, name) is not None and not opened.is_related:
            raise InputError(
                f"{hint(name, 'X')} needs a table of items with qualities, and {first.place} has none"
            )
    require_named_columns(opened)
    return opened


def _take_limits(sources: dict[str, Source], opened: Opened) -> list[Table]:
    """The table of limits, if there is one. It is taken out of the sources, since it names items too."""
    options, document = opened.options, sources["buyers"].document
    # Where unlisted pairs are forbidden, a list of pairs says enough.
    listing = replace(LIMITS, required=("buyer", "item"), optional=("limit", *LIMITS.optional))
    layout = listing if options.unlisted == "forbid" else LIMITS
    found = [require(sources.pop("limits_table"), layout, options)] if "limits_table" in sources else []
    if _lists_demands(document):
        opened.limits_argument = document.get("limits")
    for name, source in sources.items() if not _stored.is_stored(document) else ():
        own = [sheet for sheet in source.sheets if plain(sheet.name) == "limits"]
        if found or not 0 < len(own) < len(source.sheets) or turned_off("limit", options):
            continue
        if table := search(replace(source, sheets=own), layout, options):
            sources[name] = replace(source, sheets=[sheet for sheet in source.sheets if sheet is not own[0]])
            found.append(table)
    return found


def _spare(sources: list[Source], tables: list[Table], options: ReadOptions) -> list[Sheet]:
    used = {table.place for table in tables}
    spare = {
        sheet.place: (source, sheet)
        for source in sources
        for sheet in source.sheets
        if sheet.place not in used and not options.items_sheet and not _lists_demands(source.document)
    }
    # Whoever chose among sheets of bids knows of the others.
    rest = replace(options, buyers_sheet=None)
    return [
        sheet
        for source, sheet in spare.values()
        if not (options.buyers_sheet and search(replace(source, sheets=[sheet]), tables[0].layout, rest))
    ]


def _lists_demands(document: Any) -> bool:
    """Whether it is JSON with the arguments of a market of either kind."""
    return isinstance(document, Mapping) and "demands" in document and not _stored.is_stored(document)


def _is_arguments(document: Any) -> bool:
    return isinstance(document, Mapping) and all(
        isinstance(document.get(key), list) for key in ("valuations", "demands")
    )


def _tables(
    first: Source, second: Source | None, demands: Source | None, options: ReadOptions
) -> list[Table]:
    if demands is not None:
        stock = [require(second, STOCK, options)] if second else []
        return [require(first, PAIRS, options), require(demands, DEMANDS, options), *stock]
    if options.matrix:
        return [require(first, MATRIX, options), *([require(second, STOCK, options)] if second else [])]
    bids = search(first, BUYERS, options)
    if bids and "target" in options.columns and not turned_off("target", options):
        return _with_target_groups(require(first, TARGETED, options), second or first)
    if bids and (stock_table := search(second or first, ITEMS, options)):
        if (
            second is None
            and stock_table.place == bids.place
            and first.document is None
            and stock_table.size == bids.size
        ):
            raise InputError(f"{bids.place} has buyers and items in one table: give each a file or a sheet")
        _refuse_prices_by_lot(stock_table)
        return [bids, stock_table]
    if tables := _long_form([first, second] if second else [first], options):
        return tables
    if bids and (second or len(first.sheets) > 1) and (targeted := search(first, TARGETED, options)):
        return _with_target_groups(targeted, second or first)
    if bids and second is None and len(first.sheets) == 1:
        raise InputError(
            f"{first.place} lists buyers with a value each, so a table of items is needed too. "
            "If it is a matrix with an item of that name, use --matrix (matrix= in Python)"
        )
    by_quality = second and (options.per is not None or options.floor is not None)
    if not bids and not by_quality and (tables := _matrix(first, second, options)):
        return tables
    return [require(first, BUYERS, options), require(second or first, ITEMS, options)]


def _with_target_groups(bids: Table, source: Source) -> list[Table]:
    """If no header has any of the groups, the items are still sought, for the error to list their columns."""
    source = replace(source, sheets=[sheet for sheet in source.sheets if sheet.place != bids.place])
    groups = frozenset(map(group_key, set(bids.texts("target")))) - {""}
    for layout in replace(AUDIENCES, groups=groups), replace(AUDIENCES, required=("item",)):
        if (layout.groups or layout.required) and (items := search(source, layout, bids.options)):
            return [bids, items]
    if items := search(source, ITEMS, bids.options):
        return [bids, items]
    names = listed("target group", [name for name in dict.fromkeys(bids.texts("target")) if name])
    raise InputError(
        f"{bids.place} has the {names}, and needs a table of items with a column for each. {source.place} "
        f"has {listed('column', headings_in(source))}"
    )


def _refuse_constraints_by_pair(table: Table) -> None:
    """In place of the items or the buyers, each of its limits would hold for all."""
    names = {plain(table.headings[at]) for at in table.ignored} & {"buyer", "item"} - {table.layout.key}
    if names and "limit" in table.roles and not table.rates:
        raise InputError(
            f"{table.place} has limits by buyer and item: give it as {hint('limits_table', 'FILE')}, or name "
            "its sheet 'limits'"
        )


def _refuse_prices_by_lot(items: Table) -> None:
    """Its rows are sales, and not the lots that were on offer."""
    ignored = {plain(items.headings[at]) for at in items.ignored}
    if (
        ignored >= {"buyer", "quantity", "price"}
        and "count" not in items.roles
        and "count" not in items.options.columns
    ):
        raise InputError(
            f"{items.place} is a price list by lot, and not a table of items: give the market's files, or "
            f"the solution as JSON. If each row is a lot, use {column_hint('count', 'quantity')}"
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
    """A table of items goes with a matrix only to give it counts, reserves or limits."""
    if second is None:
        matrix = require(first, MATRIX, options)
        named = [sheet for sheet in first.sheets if plain(sheet.name) == "items" or options.items_sheet]
        wanted = named and plain(options.items_sheet) != "none"
        stock = search(first, STOCK, options, [matrix.place]) if wanted else None
        if wanted and options.items_sheet and not (stock and _adds_stock(stock)):
            raise InputError(
                f"{first.place}, sheet {options.items_sheet!r}: beside a matrix, the items need the column "
                f"'item', and 'count' or 'reserve price'. Name yours with {column_hint('count')}"
            )
        return [matrix, stock] if stock and _adds_stock(stock) else [matrix]
    found, stock = search(first, MATRIX, options), search(second, STOCK, options)
    return (
        [found, stock]
        if found and stock and _adds_stock(stock) and not search(second, ITEMS, options)
        else []
    )


def _adds_stock(table: Table) -> bool:
    return not table.roles.keys().isdisjoint(("count", "reserve", "limit"))


def require_named_columns(opened: Opened) -> None:
    """A column or a table that the user names must be there."""
    options, tables = opened.options, list(opened.tables.values())
    places = " or ".join(table.place for table in tables) or getattr(opened.whole, "place", "")
    for role in "count", "reserve", "floor", "limit", "target", "quality":
        wanted = role in options.columns and not turned_off(role, options)
        able = [table for table in tables if role in table.layout.optional]
        if wanted and not any(role in table.roles for table in tables):
            if able:
                raise InputError(f"{able[-1].place}: there is no column {options.columns[role]!r}")
            if role in ("floor", "limit", "target"):
                raise InputError(f"{column_hint(role)} needs a table of buyers with values and one of items")
    for condition in _controls.conditions(options.where):
        if not any(condition in its for table in tables for its in screening.conditions_of(table).values()):
            raise InputError(f"there is no column {condition.column!r} for --where in {places}")
    for option in _controls.PLACING:
        flag, chosen = "--" + option.replace("_", "-"), _controls.by_table(option, getattr(options, option))
        kinds = {*opened.tables, *["buyers"] * ("matrix" in opened.tables), "prices", _controls.EVERY}
        if strangers := sorted(chosen.keys() - kinds):
            raise InputError(
                f"{flag} names the {strangers[0]}, but these are the {listed('table', list(opened.tables))}"
            )
        if (
            chosen.get(_controls.EVERY)
            and option != "skip_rows"
            and not any(option in t.controls for t in tables)
        ):
            raise InputError(f"with {flag}, no table is found in {places}")
    headings = {plain(heading) for table in tables for heading in table.headings}
    for heading in () if isinstance(options.carry, bool | None) or opened.whole else options.carry:
        if plain(heading) not in headings:
            raise InputError(f"there is no column {heading!r} to carry in {places}")
