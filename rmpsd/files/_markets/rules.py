"""The columns that `--within` and `--match` name, to the rules of a market."""

import ast
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from rmpsd._base.errors import InputError
from rmpsd._base.wording import listed, printable
from rmpsd._model.rules import Rule
from rmpsd.files import _controls
from rmpsd.files._controls import Clause
from rmpsd.files._formats import arrow
from rmpsd.files._markets import points
from rmpsd.files._markets.opening import Opened, Read
from rmpsd.files._markets.pairs import Owned
from rmpsd.files._markets.points import Cells
from rmpsd.files._questions import flags
from rmpsd.files._tables import unused, words
from rmpsd.files._tables.dates import Order
from rmpsd.files._tables.layout import plain, positions
from rmpsd.files._tables.names import loose_key, match_key

_ALLOW = {"unknown": "allow"}
_EVERYTHING = ("all", "any", "*")
_SEPARATORS = ("[;|\n]", ",")  # a label may have a comma, as in "News; Kids, Teens"


class _Side:
    """The tables that tell of the buyers, or those that tell of the items."""

    def __init__(self, noun: str, opened: Opened, read: Read) -> None:
        rows = (read.buyers if noun == "buyer" else read.items).rows
        own = opened.tables.get(f"{noun}s") or (opened.tables.get("matrix") if noun == "buyer" else None)
        self._noun, self._count = noun, len(rows)
        self._sources = [Owned(own, own.rows_numbered(rows), np.arange(len(rows)))] if own else []
        for table, buyers, lots, _ in read.by_pair:
            self._sources.append(
                Owned(table, np.flatnonzero(table.kept), buyers if noun == "buyer" else lots)
            )
        self.headings = [heading for source in self._sources for heading in source.table.headings if heading]

    def cells(self, heading: str, clause: Clause) -> Cells:
        purpose = f"rule {clause.name!r}" if clause.exact else flags({clause.option: clause.name})
        for source in self._sources:
            found = positions([plain(heading)], list(map(plain, source.table.headings)))
            if len(found) > 1:
                raise InputError(f"{source.table.place}: {heading!r} fits several columns: rename one")
            if found:
                source.table.controls[purpose] = purpose
                return self._gathered(source, found[0])
        have = listed("column", self.headings, most=12) if self._sources else "no table"
        raise InputError(f"{purpose} needs a column {heading!r} of the {self._noun}s, which have {have}")

    def _gathered(self, source: Owned, at: int) -> Cells:
        table = source.table
        for mark, cause in ("error", "an error"), ("uncomputed", "a formula without its result"):
            for _, rows in table.marked(mark, [at]):
                raise InputError(f"{table.cell(rows[0], at)}: the sheet has {cause}, which is no empty cell")
        _, codes = arrow.encoded(texts := arrow.take(table.texts(at), source.rows))
        chosen = source.one_each(at, codes, ~arrow.is_empty(texts), self._count)
        if (chosen < 0).any():
            raise InputError(f"{table.place}: move the column {table.headings[at]!r} to the {self._noun}s")
        return Cells(table, at, source.rows[chosen], *arrow.encoded(arrow.take(texts, chosen)))


def read(opened: Opened, tables: Read) -> list[Rule]:
    stated = _controls.clauses(opened.options)
    if not (stated or any(map(unused.of_rules, opened.tables.values()))):
        return []
    buyers, items = (_Side(noun, opened, tables) for noun in ("buyer", "item"))
    rules = []
    for clause in _written(buyers.headings + items.headings) + stated:
        labels = items.cells(clause.of_items, clause)
        own = [buyers.cells(heading, clause) if heading else None for heading in clause.of_buyers]
        if clause.option == "within":
            rules.append(points.within(clause, labels, own))
        elif own[0]:
            rules.append(_among(clause, labels, own[0]))
    return rules


def _written(headings: list[str]) -> list[Clause]:
    """The headings of `write_market` say what the options would."""
    by_number: dict[str, set[str]] = {}
    for found in filter(None, map(words.WRITTEN_RULE.fullmatch, headings)):
        by_number.setdefault(found[1], set()).add(found[0])
    clauses = []
    for number, own in by_number.items():
        of_items, *of_buyers = sorted(own)
        option = "match" if of_buyers and of_buyers[0].endswith("list") else "within"
        if not of_items.endswith("]") or len(of_buyers) != (1 if option == "match" else 2):
            raise InputError(f"rule {number} lacks a column beside the {listed('column', sorted(own))}")
        clauses.append(
            Clause(option, of_items.partition("[")[2][:-1], of_items, tuple(of_buyers), exact=True)
        )
    return clauses


def _among(clause: Clause, labels: Cells, lists: Cells) -> Rule:
    """A label is known if any row has it, and so also one that is left out."""
    lax = labels.table.options.unknown == "allow" or (clause.exact and "open" in lists.heading)
    if "" in labels.texts and not lax:
        raise labels.question(labels.texts.index(""), "the cell is empty. If it is on no list", _ALLOW)
    key: Callable[[str], str] = str if clause.exact else partial(_key, order=labels.table.options.dates)
    known: dict[str, str] = {}
    for text in [*labels.texts, *labels.table.texts(labels.at).unique().to_pylist()]:
        known.setdefault(key(text), text)
    entries = []
    for code, text in enumerate(lists.texts):
        if (parts := _bracketed(text)) is None:
            parts = list(filter(None, text.split(";"))) if clause.exact else _split(text, known)
        for part in parts:
            if key(part) not in known and not lax and key(part) not in _EVERYTHING:
                cause = f"{printable(part, 60)!r} is in no row of {labels.table.place}, which has"
                advice = "Correct it, or to let it match nothing"
                raise lists.question(code, f"{cause} {listed('label', labels.texts)}. {advice}", _ALLOW)
            pieces = [] if clause.exact or text[0] == "[" else re.split("[;|,]", part)
            if len(pieces) > 1 and all(key(piece) in known for piece in pieces):
                raise lists.question(code, f'{part!r} may be one entry or several: write it as ["A", "B"]')
        everything = not clause.exact and set(map(key, parts)).difference(known).intersection(_EVERYTHING)
        entries.append([] if everything else [known.get(key(part), part) for part in parts])
    if not (lax or clause.exact):
        _refuse_several_labels(labels, set(map(key, chain(*entries))), key)
    own = [known[key(text)] for text in labels.texts]
    lax = lax or not set(own).issuperset(chain(*entries))
    make = Rule.outside if clause.exact and "barred" in lists.heading else Rule.among
    return make(labels.spread(own), lists.spread(entries), name=clause.name, allow_unknown=lax)


def _refuse_several_labels(labels: Cells, wanted: set[str], key: Callable[[str], str]) -> None:
    """An item of `Drama; Crime` is on no list that says `Drama`, which its seller may not expect."""
    for code, text in enumerate(labels.texts):
        if key(text) not in wanted and wanted.intersection(map(key, re.split(_SEPARATORS[0], text))):
            cause = f"{printable(text, 60)!r} may be several labels, and an item has one. If it is one"
            raise labels.question(code, cause, _ALLOW)


@lru_cache(maxsize=4096)
def _key(text: str, order: Order | None = None) -> str:
    return loose_key(match_key(text, order))


def _bracketed(text: str) -> list[str] | None:
    """A list as Python or JSON spells it, which is also the text of a frame's cell that holds one."""
    with suppress(ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        if text.startswith("[") and isinstance(entries := ast.literal_eval(text), list):
            return [entry if isinstance(entry, str) else arrow.text_of(entry) for entry in entries]
    return None


def _split(text: str, known: dict[str, str], separators: tuple[str, ...] = _SEPARATORS) -> list[str]:
    if not (text := text.strip()) or not separators or _key(text) in known:
        return [text] if text else []
    return [entry for part in re.split(separators[0], text) for entry in _split(part, known, separators[1:])]
