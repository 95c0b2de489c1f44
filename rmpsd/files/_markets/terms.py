"""Finds the column of sizes, and stops at the terms of an order that nothing reads."""

import re

from rmpsd._base.errors import InputError
from rmpsd.files._formats import arrow
from rmpsd.files._options import ReadOptions, column_hint
from rmpsd.files._questions import Question
from rmpsd.files._tables import unused, words
from rmpsd.files._tables.layout import plain, positions, turned_off
from rmpsd.files._tables.table import Table

_LISTED = re.compile(r"channel|station|network|sender|daypart|time ?band|genre|weekday")
_ALLOWING = re.compile(r"^(allowed|preferred|eligible|only|wanted) | (allowed|list|wanted)$")
_NOT_SECONDS = {
    "minutes": r"\b(minutes?|minuten|mins)\b|\(min\)",
    "hours": r"\b(hours|stunden|hrs)\b|\(h\)",
    "milliseconds": r"\b(milliseconds|millis|ms)\b",
    "frames": r"\bframes\b",
}
_IN_SPOTS = re.compile(r"\b(spots|slots)\b")
_STARTS = re.compile(r"from|start|begin|first|von|earliest")
_DATED = re.compile(r"\b(date|datum|day|tag)\b")
_TIMED = re.compile(r"\b(time|hour|zeit|uhrzeit)\b")


def find_sizes(tables: list[Table], options: ReadOptions) -> None:
    """Any table of buyers may have them, so they are in no layout."""
    heading = plain(options.columns.get("size", words.SIZE))
    for table in tables if not turned_off("size", options) else ():
        found = positions([heading], list(map(plain, table.headings))) if table.layout.kind != "items" else []
        if len(found) > 1 or set(found) & set(table.used):
            raise InputError(
                f"{table.place}: the sizes need one column of their own: check {column_hint('size')}"
            )
        if found and ("size" in options.columns or not table.is_dismissed(found[0])):
            table.roles["size"] = (found[0],)


def question(tables: list[Table], options: ReadOptions) -> None:
    """By what the buyers' and the items' headings say together."""
    items = next((table for table in tables if table.layout.kind == "items"), None)
    sized = next((table for table in tables if "size" in table.roles), None)
    for buyers in tables:
        if items and buyers is not items:
            _flights(buyers, items)
            _lists(buyers, items)
    if sized and items:
        _lengths(sized, items)
    for table in tables if sized else ():
        _standard_size(table)
    if (
        sized
        and options.per
        and not options.standard_size
        and words.meaning(sized.heading("size")) == "length"
    ):
        cause = f"{sized.place} has lengths. Say for how many seconds a bid is"
        raise Question(cause, {"standard_size": 30}, {"standard_size": 1})


def _standard_size(table: Table) -> None:
    """Such as the 30 of `CPM (30s)`."""
    for heading in (table.heading(role) for role in ("value", "reserve", "floor") if role in table.roles):
        if (found := words.FOR_SECONDS.search(plain(heading))) and int(
            found[1]
        ) != table.options.standard_size:
            cause = f"{table.place}: the column {heading!r} is for {found[1]} copies"
            raise Question(cause, {"standard_size": int(found[1])})


def _filled(table: Table, at: int) -> bool:
    """On a cluster only the headings are at hand."""
    return not table.size or not arrow.is_empty(table.texts(at)).all()


def _flights(buyers: Table, items: Table) -> None:
    """If the next two ends and their column are plain, the question has its answer."""
    ends = [at for at in unused.unread(buyers) if words.meaning(buyers.headings[at]) == "flight"][:2]
    if len(ends) < 2 or not any(_filled(buyers, at) for at in ends):
        return
    first, last = (buyers.headings[at] for at in ends)
    pattern = _TIMED if _TIMED.search(words.spaced(first)) else _DATED
    for heading in items.headings if _STARTS.search(plain(first)) else ():
        if pattern.search(words.spaced(heading)):
            cause = (
                f"{buyers.place}: the columns {first!r} and {last!r} may hold a flight, which nothing reads"
            )
            raise Question(cause, {"within": [f"{heading}={first}..{last}"]}, {"ignore": [first, last]})


def _lists(buyers: Table, items: Table) -> None:
    """Such as `Channels` beside the items' `Channel`."""
    theirs = {words.spaced(heading): heading for heading in items.headings if heading}
    for at in unused.unread(buyers) if items.layout.key not in buyers.roles else ():
        own = words.spaced(heading := buyers.headings[at])
        bare = _ALLOWING.sub("", own)
        stems = [
            bare.removesuffix(end) + stem for end, stem in (("s", ""), ("es", ""), ("ies", "y"), ("(s)", ""))
        ]
        stem = next((stem for stem in stems if stem in theirs and (stem != own or _LISTED.search(own))), None)
        if stem and words.meaning(heading) in (None, "item", "label") and _filled(buyers, at):
            cause = f"{buyers.place}: the column {heading!r} may hold a list of items, which nothing reads"
            raise Question(cause, {"match": [f"{theirs[stem]}={heading}"]}, {"ignore": [heading]})


def _lengths(sized: Table, items: Table) -> None:
    """Sizes and stock must count the same thing."""
    size, stock = sized.heading("size"), items.heading("count") if "count" in items.roles else ""
    for unit, pattern in _NOT_SECONDS.items():
        others = [one for one in (size, stock) if not re.search(pattern, words.spaced(one))]
        # Beside hours, a plain `Capacity` is in hours too. Beside minutes of airtime it may be in seconds.
        if len(others) == 1 and (unit == "minutes" or words.meaning(others[0]) == "length"):
            raise InputError(
                f"only one of the columns {size!r} and {stock!r} is in {unit}: give both in seconds"
            )
    for heading in (items.headings[at] for at in unused.unread(items)):
        if words.meaning(heading) == "length" != words.meaning(stock):
            cause = f"{items.place}: the column {heading!r} may be the stock that the sizes take from"
            raise Question(cause, {"columns": {"count": heading}}, {"ignore": [heading]})
    in_spots = _IN_SPOTS.search(plain(stock)) or "count" not in items.filled
    if in_spots and words.meaning(size) == "length" != words.meaning(stock) and "size" not in plain(size):
        cause = f"{size!r} has lengths, so {items.place} needs its stock in the same unit"
        raise InputError(f"{cause}: use {column_hint('count')}")
