"""The columns that `--within` and `--match` name, to the rules of a market."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.types import Ints
from rmpsd._base.wording import listed, printable
from rmpsd._model.rules import Rule
from rmpsd.files import _controls
from rmpsd.files._formats import arrow
from rmpsd.files._markets import points
from rmpsd.files._markets.opening import Opened, Read
from rmpsd.files._markets.points import Cells
from rmpsd.files._questions import flags
from rmpsd.files._tables import words
from rmpsd.files._tables.layout import plain, positions
from rmpsd.files._tables.names import loose_key, match_key
from rmpsd.files._tables.table import Table

_EVERYTHING = ("all", "any", "*")
_SEPARATORS = ("[;|\n]", ",")  # a label may have a comma, as in "News; Kids, Teens"


class _Source(NamedTuple):
    """A table that tells of the buyers or of the items."""

    table: Table
    rows: Ints
    owners: Ints
    """The buyer or the lot of each of these rows."""

    def cells(self, at: int, count: int) -> Cells:
        """One for each owner. Its rows must agree wherever they are filled."""
        table = self.table
        for mark, cause in ("error", "has an error"), ("uncomputed", "has a formula without its result"):
            for _, rows in table.marked(mark, [at]):
                raise InputError(f"{table.cell(rows[0], at)}: the sheet {cause} here, which is no empty cell")
        _, codes = arrow.encoded(texts := arrow.take(table.texts(at), self.rows))
        filled, chosen = np.flatnonzero(~arrow.is_empty(texts)), np.full(count, -1)
        chosen[self.owners] = np.arange(len(self.rows))
        chosen[self.owners[filled[::-1]]] = filled[::-1]
        if (chosen < 0).any():
            raise InputError(
                f"{table.place}: move the column {table.headings[at]!r} to a table with all names"
            )
        for entry in filled[codes[filled] != codes[chosen[self.owners[filled]]]]:
            first = table.locate(self.rows[chosen[self.owners[entry]]])
            raise InputError(f"{table.cell(self.rows[entry], at)}: it differs from the cell in {first}")
        return Cells(table, at, self.rows[chosen], *arrow.encoded(arrow.take(texts, chosen)))


class _Side(NamedTuple):
    noun: str
    size: int
    sources: list[_Source]

    @classmethod
    def of(cls, noun: str, opened: Opened, read: Read) -> "_Side":
        rows, sources = (read.buyers if noun == "buyer" else read.items).rows, []
        for kind in ("buyers", "matrix") if noun == "buyer" else ("items",):
            if table := opened.tables.get(kind):
                sources.append(_Source(table, table.body.numbers.searchsorted(rows), np.arange(len(rows))))
        for table, buyers, lots, _ in read.by_pair:
            sources.append(_Source(table, np.flatnonzero(table.kept), buyers if noun == "buyer" else lots))
        return cls(noun, len(rows), sources)

    @property
    def headings(self) -> list[str]:
        return [heading for source in self.sources for heading in source.table.headings if heading]

    def cells(self, heading: str, purpose: str) -> Cells:
        for source in self.sources:
            found = positions([plain(heading)], list(map(plain, source.table.headings)))
            if len(found) > 1:
                raise InputError(f"{source.table.place}: {heading!r} fits several columns: rename one")
            if found:
                source.table.controls[purpose] = purpose
                return source.cells(found[0], self.size)
        have = f"the {listed('column', self.headings, most=12)}" if self.sources else "no table"
        raise InputError(f"{purpose} needs a column {heading!r} of the {self.noun}s, which have {have}")


def read(opened: Opened, tables: Read) -> list[Rule]:
    buyers, items = (_Side.of(noun, opened, tables) for noun in ("buyer", "item"))
    rules = list(_written(buyers, items))
    for option, name, of_items, of_buyers in _controls.clauses(opened.options):
        purpose = flags({option: name})
        labels = items.cells(of_items, purpose)
        own = [buyers.cells(heading, purpose) if heading else None for heading in of_buyers]
        if option == "within":
            rules.append(points.within(name, labels, own))
        elif own[0]:
            rules.append(_among(name, labels, own[0]))
    return rules


def _written(buyers: _Side, items: _Side) -> Iterator[Rule]:
    """Those of `write_market`, whose headings say what the options would, and whose cells are exact."""
    parts: dict[str, dict[str, Cells]] = {}
    for heading in buyers.headings:
        if (found := words.WRITTEN_RULE.fullmatch(heading)) and found[2][0] != "[":
            parts.setdefault(found[1], {})[found[2]] = buyers.cells(heading, f"rule {found[1]}")
    names = {
        found[1]: found
        for found in map(words.WRITTEN_RULE.fullmatch, items.headings)
        if found and found[2][0] == "["
    }
    for number in names | parts:
        if number not in names or number not in parts:
            raise InputError(
                f"the buyers and the items each need a column whose heading starts 'rule {number}:'"
            )
        own, name = parts[number], names[number][2][1:-1]
        labels = items.cells(names[number][0], f"rule {number}")
        if lists := own.get("list") or own.get("open list"):
            entries = [_bracketed(text) or text.split(";") if text else [] for text in lists.texts]
            _require_known(lists, entries, set(labels.texts), labels, "open list" in own)
            given = labels.spread(labels.texts), lists.spread(entries)
            yield Rule.among(*given, name=name, allow_unknown="open list" in own)
        else:
            ends = [own.get("first"), own.get("last") or own.get("wrapping last")]
            yield points.exactly_within(name, labels, ends, "wrapping last" in own)


def _among(name: str, labels: Cells, lists: Cells) -> Rule:
    """A label is known if any row has it, and so also one that is left out."""
    allowed, spellings = labels.table.options.unknown == "allow", dict[str, str]()
    if "" in labels.texts and not allowed:
        cause = "the cell is empty. If the item is on no list"
        raise labels.question(labels.texts.index(""), cause, {"unknown": "allow"})
    for text in [*labels.texts, *arrow.encoded(labels.table.texts(labels.at))[0]]:
        spellings.setdefault(_key(text), text)
    entries = []
    for code, text in enumerate(lists.texts):
        parts = _bracketed(text)
        parts = _split(text, spellings) if parts is None else parts
        for part in parts:
            if len(pieces := re.split("[;|,]", part)) > 1 and all(_key(one) in spellings for one in pieces):
                cause = f'{part!r} may be one entry or several: write the list as ["A", "B"]'
                if text[0] != "[":
                    raise lists.question(code, cause)
        everything = any(_key(part) in _EVERYTHING and _key(part) not in spellings for part in parts)
        entries.append([] if everything else [spellings.get(_key(part), part) for part in parts])
    _require_known(lists, entries, set(spellings.values()), labels, allowed)
    own = [spellings[_key(text)] for text in labels.texts]
    unknown = not set(own).issuperset(entry for each in entries for entry in each)
    return Rule.among(labels.spread(own), lists.spread(entries), name=name, allow_unknown=unknown)


def _key(text: str) -> str:
    return loose_key(match_key(text))


def _bracketed(text: str) -> list[str] | None:
    """A list as Python or JSON spells it, which is also the text of a frame's cell that holds one."""
    with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        if text.startswith("[") and isinstance(entries := ast.literal_eval(text), list):
            return [entry if isinstance(entry, str) else arrow.text_of(entry) for entry in entries]
    return None


def _split(text: str, known: dict[str, Any], separators: tuple[str, ...] = _SEPARATORS) -> list[str]:
    if not (text := text.strip()) or not separators or _key(text) in known:
        return [text] if text else []
    return [entry for part in re.split(separators[0], text) for entry in _split(part, known, separators[1:])]


def _require_known(lists: Cells, entries: list[list[str]], known: set[str], labels: Cells, lax: bool) -> None:
    for code, own in enumerate(entries):
        for entry in (entry for entry in own if entry not in known and not lax):
            cause = (
                f"no row of {labels.table.place} has {printable(entry, 60)!r} in the column "
                f"{labels.heading!r}, which has the {listed('label', labels.texts)}. Correct it, or to let "
                "it match nothing"
            )
            raise lists.question(code, cause, {"unknown": "allow"})
