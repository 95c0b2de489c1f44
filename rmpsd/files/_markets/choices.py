"""Checks that each option names something, and that no sheet of rules is left out."""

from collections.abc import Mapping
from dataclasses import replace

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed
from rmpsd.files import _controls
from rmpsd.files._formats import json
from rmpsd.files._formats.sheets import Sheet
from rmpsd.files._formats.source import Source
from rmpsd.files._options import ReadOptions
from rmpsd.files._questions import Answer, Question, flags
from rmpsd.files._tables import screening, unused, words
from rmpsd.files._tables.finding import search
from rmpsd.files._tables.layout import LIMITS, NAMING, STOCK, is_among, named_by, plain, turned_off
from rmpsd.files._tables.table import Table

_OF_SHEETS = {
    "stock": "count",
    "floor": "reserve",
    "limit": "limit",
    "flight": "",
    "length": "",
    "budget": "",
}
"""The meanings by which a sheet's name matters, and the role that settles each."""


def require_met(tables: list[Table], sources: list[Source], options: ReadOptions) -> None:
    def unmet(answer: Answer, cause: str) -> InputError:
        return InputError(
            f"{flags(answer)} meets nothing in {' or '.join(one.place for one in sources)}: {cause}"
        )

    headings = list(dict.fromkeys(heading for table in tables for heading in table.headings if heading))
    have = f"there {'are the' if len(headings) > 1 else 'is'} {listed('column', headings, most=12)}"
    for role, heading in options.columns.items():
        if role in ("price", "quantity") or turned_off(role, options):  # those two are for a price list
            continue
        own = (named_by(str(heading), list(map(plain, one.headings)), role in NAMING) for one in tables)
        if not any(table.roles.get(role) in found for table, found in zip(tables, own, strict=True)):
            raise unmet(
                {"columns": {role: heading}},
                f"there is no column {heading!r} in a table with that role, and {have}",
            )
    met = {one for table in tables for own in screening.conditions_of(table).values() for one in own}
    for condition in _controls.conditions(options.where):
        if condition not in met:
            raise unmet({"where": str(condition)}, f"there is no column {condition.column!r}, and {have}")
    parts = [name for source in sources for name in _names_of_parts(source)]
    for option, names in ("carry", headings), ("ignore", headings + parts):
        for name in () if isinstance(given := getattr(options, option), bool) else _controls.each(given):
            if not any(is_among(own, name) for own in names):
                raise unmet({option: name}, f"there is no column {name!r}, and {have}")
    if options.only_market is not None and not any("market" in table.roles for table in tables):
        raise unmet(
            {"only_market": options.only_market},
            "there is no column 'market'. Name yours with --column market=NAME",
        )
    for option in "buyers_sheet", "items_sheet":
        if plain(name := getattr(options, option)) not in ("", "none", *map(plain, parts)):
            raise unmet({option: name}, "there is no such sheet")
    if options.matrix and not any(table.layout.wide for table in tables):
        raise unmet({"matrix": True}, "there is no matrix")
    kinds = {table.layout.kind for table in tables}
    for option in _controls.PLACING:
        chosen = _controls.by_table(option, getattr(options, option))
        for kind in chosen.keys() - {*kinds, *["buyers"] * ("matrix" in kinds), "prices", _controls.EVERY}:
            raise unmet({option: kind}, f"these are the {listed('table', sorted(kinds))}")
        used = option == "skip_rows" or any(option in table.controls for table in tables)
        if chosen.get(_controls.EVERY) and not used:
            raise unmet({option: chosen[_controls.EVERY]}, "no table is found with it")


def _names_of_parts(source: Source) -> list[str]:
    keys = list(map(str, source.document)) if isinstance(source.document, Mapping) else []
    return [sheet.name for sheet in source.sheets if sheet.name] + keys


def refuse_unread_sheets(tables: list[Table], sources: list[Source], options: ReadOptions) -> None:
    """By its name, or by a header that is one of ours."""
    used, filled = {table.place for table in tables}, set(tables[0].filled)
    filled |= {"reserve"} if "floor" in filled else set()
    filled |= {role for role in options.columns if turned_off(role, options)}
    if not any(table.layout.kind == "limits" for table in tables) and not turned_off("limit", options):
        filled.discard("limit")
    for source in sources:
        for sheet in source.sheets:
            hidden = sheet.hidden and options.hidden == "skip"
            if not sheet.name or sheet.place in used or hidden or is_among(sheet.name, options.ignore):
                continue
            meaning = _meaning_of(sheet, source, options, filled)
            if meaning and not (meaning in ("stock", "floor") and plain(options.items_sheet) == "none"):
                beside = meaning in ("stock", "floor") and all(one.layout.kind != "items" for one in tables)
                advice = ". A sheet of limits is called 'limits'" * (meaning == "limit")
                raise Question(
                    f"{sheet.place} may hold {unused.CALLED[meaning]}, which nothing reads{advice}",
                    *[{"items_sheet": sheet.name}] * beside,
                    {"ignore": [sheet.name]},
                )
        _refuse_unread_keys(source, tables, options)


def _meaning_of(sheet: Sheet, source: Source, options: ReadOptions, filled: set[str]) -> str | None:
    alone, plainly = replace(source, sheets=[sheet]), ReadOptions(columns=options.columns)
    meaning = words.sole_meaning(sheet.name)
    if meaning in _OF_SHEETS and _OF_SHEETS[meaning] not in filled:
        return meaning if any(row.cells for way in sheet.headers() for row in way) else None
    if "limit" not in filled and search(alone, LIMITS, plainly):
        return "limit"
    # Whoever has chosen among sheets of items knows of the others.
    stock = None if options.items_sheet or filled >= {"count", "reserve"} else search(alone, STOCK, plainly)
    roles = set() if stock is None or "quality" in map(plain, stock.headings) else stock.roles.keys() - filled
    return "stock" if "count" in roles else "floor" if "reserve" in roles else None


def _refuse_unread_keys(source: Source, tables: list[Table], options: ReadOptions) -> None:
    """A single number beside the tables of a JSON object. Its `count` or `limit` is mostly that of a page."""
    headings = {heading for table in tables for heading in table.headings}
    for key, part in source.document.items() if isinstance(source.document, Mapping) else ():
        single = json.is_single(part) and part and key not in headings
        if single and words.sole_meaning(str(key)) == "floor" and not is_among(key, options.ignore):
            raise Question(
                f"{source.place}: {key!r} may be a least price, which nothing reads", {"ignore": [key]}
            )
