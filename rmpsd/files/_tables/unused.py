"""Stops at what nothing reads although its name says that it changes the market."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from rmpsd._base.wording import printable
from rmpsd.files import _controls
from rmpsd.files._formats import arrow
from rmpsd.files._questions import Answer, Question
from rmpsd.files._tables import numerals, screening, words
from rmpsd.files._tables.layout import is_among, plain, turned_off
from rmpsd.files._tables.names import loose_key
from rmpsd.files._tables.table import Ask, Table

OF_THE_STOCK = ("stock", "floor", "limit")
CALLED = {
    "stock": "the number of copies",
    "floor": "a least price",
    "limit": "a limit",
    "target": "target groups",
    "flight": "a flight",
    "length": "lengths",
    "budget": "budgets",
    "status": "a status",
}
"""What a heading of each meaning may hold."""

_OF_BUYERS = ("floor", "limit", "target", "flight", "length", "budget", "status")
_WATCHED = {
    "buyers": _OF_BUYERS,
    "matrix": _OF_BUYERS,
    "valuations": (*_OF_BUYERS, "stock"),
    "items": (*OF_THE_STOCK, "status"),
    "limits": ("limit", "flight", "status"),
}
_ROLES = {"stock": ["count"], "limit": ["limit"], "target": ["target"], "length": ["size"]}
_IN_WORDS = ("limit", "target", "flight")  # the others matter only with a digit in some cell
_MOST = re.compile(r"\bmax")
_ON_OFFER = re.compile(r"\b(avail|remaining|unsold|left|capacity)")  # as in `Seconds available`
_FLOOR = re.compile(r"(floor|reserve|min(imum|\.)?) (price|e?cpm|bid)")
_FLOOR_IN_WORDS = re.compile(rf"{_FLOOR.pattern} ?([:=]|is|of)\D{{0,5}}\d")
_FOOT = 5  # the last blocks of a table, where terms may be noted
_YES_OR_NO = re.compile(r"availab|in stock")


class _Sample(NamedTuple):
    texts: list[str]
    """Up to two that differ."""
    has_digit: bool


def of_rules(table: Table) -> list[int]:
    """The columns that rules read. They have no role, and so can be carried."""
    clauses, kind = _controls.clauses(table.options), table.layout.kind
    named = [one.of_items for one in clauses if kind in ("items", "valuations")]
    named += [heading for one in clauses for heading in one.of_buyers if heading and kind != "items"]
    return [
        at
        for at, heading in enumerate(table.headings)
        if kind != "limits" and (is_among(heading, named) or words.WRITTEN_RULE.fullmatch(heading))
    ]


def unread(table: Table) -> list[int]:
    """The columns of which the user has said nothing."""
    consulted = {*screening.conditions_of(table), *table.gone_columns, *of_rules(table)}
    return [at for at in table.unused if at not in consulted and not table.is_dismissed(at)]


def columns(table: Table, ask: Ask) -> None:
    watched = {at: meaning for at in unread(table) if (meaning := _open_meaning(table, table.headings[at]))}
    pieces = ask(partial(_samples, list(watched))) if watched else []
    for at, meaning in watched.items():
        heading, texts = table.headings[at], _two([text for piece in pieces for text in piece[at].texts])
        has_digit = any(piece[at].has_digit for piece in pieces)
        start, ignoring = f"{table.place}: the column {printable(heading, 60)!r}", {"ignore": [heading]}
        if meaning == "status" or (not has_digit and _YES_OR_NO.search(plain(heading))):
            if len(texts) > 1:
                raise Question(
                    f"{start} has {texts[0]!r} and {texts[1]!r}, so some rows may not count",
                    {"where": [f"{heading}={texts[0]}"]},
                    ignoring,
                )
        elif has_digit or (meaning in _IN_WORDS and not all(map(numerals.is_missing, texts))):
            possible = (*table.layout.optional, "target", "size")
            uses = [
                {"columns": {role: heading}} for role in _candidates(meaning, heading) if role in possible
            ]
            advice = ". Name its ends with --within ITEMS_COLUMN=FIRST..LAST. If it has none"
            cause = f"{start} may hold {CALLED[meaning]}, which nothing reads"
            raise Question(cause + advice * (meaning == "flight"), *uses, ignoring)


def _open_meaning(table: Table, heading: str) -> str | None:
    """None if the column cannot matter by its heading: it means nothing here, or its role is settled."""
    meaning, kind, options = words.meaning(heading), table.layout.kind, table.options
    if (
        meaning == "stock"
        and _MOST.search(words.spaced(heading))
        and (kind != "items" or "count" in table.filled)
    ):
        meaning = "limit"
    if meaning in ("length", "bid") and kind == "items" and _ON_OFFER.search(words.spaced(heading)):
        meaning = "stock"
    if meaning == "audience" and plain(heading) == "audience":
        meaning = "target"
    if meaning not in _WATCHED.get(kind, ()) or (
        meaning == "target" and not (kind == "buyers" and "value" in table.roles)
    ):
        return None
    roles = _candidates(meaning, heading)
    filled = table.roles if meaning == "limit" else table.filled
    return None if any(role in filled or turned_off(role, options) for role in roles) else meaning


def _candidates(meaning: str, heading: str) -> list[str]:
    """The roles that a column may have, the likelier first."""
    if meaning != "floor":
        return _ROLES.get(meaning, [])
    if words.PER_UNIT.search(spaced := words.spaced(heading)):
        return ["floor"]
    return ["reserve"] if "reserve" in spaced else ["reserve", "floor"]


def _samples(watched: list[int], table: Table) -> dict[int, _Sample]:
    rows, found = np.flatnonzero(table.kept), {}
    for at in watched:
        texts = arrow.take(table.texts(at), rows).unique()
        found[at] = _Sample(_two(texts[:1000].to_pylist()), bool(len(arrow.matching(texts, r"\d"))))
    return found


def _two(texts: list[str]) -> list[str]:
    first: dict[str, str] = {}
    for text in texts:
        first.setdefault(loose_key(text), text)
    return list(first.values())[:2]


def around(table: Table) -> None:
    """Of the rows above the header and at the foot, and of a second table beside the first."""
    settling: Answer = {"header_row": {table.layout.kind: str(table.header.number)}}
    key = table.roles.get(table.layout.key, ())
    floorless = table.options.floor is None and table.filled.isdisjoint(("floor", "reserve"))
    for row in table.above if not table.header.transposed and table.layout.kind != "prices" else ():
        texts = dict(enumerate(map(arrow.text_of, row.cells)))
        numbers = {at for at, cell in enumerate(row.cells) if numerals.is_number(cell)}
        label = next((text for at, text in texts.items() if text and at not in numbers), "")
        if numbers and (meaning := words.sole_meaning(label)) in OF_THE_STOCK:
            cause = f"{printable(label, 60)!r} is above the header, and may be {CALLED[meaning]}"
            raise Question(f"{row.place}: {cause}. Give that a column, or to pass over it", settling)
        if floorless and _FLOOR_IN_WORDS.search(plain(label)):
            cause = f"{row.place} may state a least price, which nothing reads. Give that a column"
            raise Question(f"{cause}, or to pass over it", settling)
        if len(table.numeric) > 1 and numbers.issuperset(table.numeric) and any(map(texts.get, key)):
            raise Question(
                f"{row.place} is like a row of the table, but above its header. If it is none", settling
            )
    if key and table.header.number and not table.header.transposed:
        _refuse_second_table(table, key[0])
        _refuse_foot(table, key[0])


def _refuse_foot(table: Table, key: int) -> None:
    """Below an empty row, `Floor price,50` is a note although it fits the columns."""
    below = table.gone.get("", np.zeros(0, np.int64)) + 1
    for row in np.intersect1d(below, np.flatnonzero(table.kept))[-_FOOT:].tolist() if len(below) else ():
        if _FLOOR.fullmatch(plain(name := table.text(row, key)).rstrip(": ")):
            cause = f"{table.locate(row)}: {name!r} may be a least price and no {table.layout.key}"
            raise Question(f"{cause}. Give that a column, and to leave it out", *table.skipping([row]))


def _refuse_second_table(table: Table, key: int) -> None:
    """Past a gap, the same names in another order show that the rows do not belong together."""
    gap = next((at for at in table.unused if at > key and not table.headings[at]), None)
    beyond = [at for at in table.used if gap is not None and at > gap]
    for at in range(gap or 0, max(beyond, default=0)):
        if at in table.unused and not table.is_dismissed(at):
            own, theirs = (table.texts(one).to_pylist() for one in (key, at))
            if own != theirs and (set(own) & set(theirs)) - {""}:
                raise Question(
                    f"{table.place}: the column {table.headings[max(beyond)]!r} may belong to a second "
                    "table, whose rows are in another order. Join the two, or if they are one",
                    {"ignore": [table.headings[at]]},
                )


def buyers_named_like_stock(table: Table) -> None:
    """Of a matrix or valuations in long form."""
    if "buyer" not in table.roles or table.options.matrix or table.options.totals == "keep":
        return
    rows = np.flatnonzero(table.kept & ~table.literal)
    names, codes = arrow.encoded(texts := arrow.take(table.names("buyer"), rows))
    for code in np.unique(codes[arrow.matching(texts, r"^\D*$")]).tolist():
        meaning = words.sole_meaning(name := names[code])
        if meaning in OF_THE_STOCK:
            own = rows[codes == code]
            leaving = table.skipping(own) or [{"where": [f"{table.heading('buyer')}!={name}"]}]
            raise Question(
                f"{table.locate(own[0])}: {name!r} may be {CALLED[meaning]} and no buyer. That belongs in a "
                "table of items. To leave it out, or to keep it as a buyer",
                *leaving,
                {"totals": "keep"},
            )
