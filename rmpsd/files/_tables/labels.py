"""Finds the rows whose labels say that they may be sums. Their numbers are weighed in `sums`."""

import re
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise

import numpy as np

from rmpsd._base.types import Ints
from rmpsd.files._formats.cells import Texts, cells_at, text_of
from rmpsd.files._tables import numerals
from rmpsd.files._tables.screening import blank_rows, is_literal
from rmpsd.files._tables.table import Table


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SURE = _words(
    "total totals subtotal subtotals grandtotal sum summe gesamt gesamtsumme zwischensumme gesamtergebnis "
    "insgesamt totale totali totaal subtotaal eindtotaal totalt totaux totales итого всего 合計 合计 总计 "
    "総計 小計 小计 합계 \u03c3"
)
# These are also names, or parts of ordinary names, so they never count without the numbers.
_UNSURE = _words("ergebnis result somme suma soma summa razem celkem toplam")
_WHOLE = _words("all overall combined")
_AVERAGE = _words("average avg mean durchschnitt mittelwert moyenne promedio")
_FILLERS = _WHOLE | _words(
    "grand sub net gross general général of for the row rows line lines bid bids buyer buyers item items "
    "market markets campaign campaigns account report amount value values demand quality count lots "
    "slots spots placements programmes programs shows ads seats advertisers bidders regions channels"
)


def _spelt(words: frozenset[str]) -> bytes:
    """For the scanner, which knows the case of ASCII letters only."""
    return " ".join({form for word in words for form in (word, word.title(), word.upper())}).encode().lower()


SOUGHT = _spelt(_SURE | _UNSURE | _WHOLE | _AVERAGE)
_SOUGHT_BESIDE_NAMES = _spelt(_SURE | _UNSURE | _AVERAGE)  # there, `All` is an audience or a region
_LONGEST_LABEL = 80
_NO_NAME = numerals.MISSING - {"na"}


class Label(IntEnum):
    """In the order of how much each says."""

    NONE = 0
    AVERAGE = 1
    LEADING = 2
    """Such as `Total North`, but also `Total Fitness`."""
    TRAILING = 3
    """Such as `North Total`."""
    PLAIN = 4
    """Such as `Grand total`, `Total: search` or `Total (12 bids)`."""


@dataclass(frozen=True)
class Suspect:
    row: int
    """In the whole table."""
    column: int
    text: str
    label: Label
    in_name: bool = False
    """Whether the label is the name of the row."""
    nameless: bool = False
    """Whether the row has no name beside its label."""
    sure: bool = False
    """Whether it counts as a sum whatever its numbers are. Totals of audiences often do not add up."""
    in_a_run: bool = False
    """Whether a row next to it has the same label, which is then a category and not a sum."""

    def runs_into(self, other: "Suspect") -> bool:
        alike = (self.row + 1, self.column, self.text) == (other.row, other.column, other.text)
        return alike and not self.sure and not other.sure


@lru_cache(maxsize=4096)
def label_of(text: str) -> Label:
    folded = text.casefold().strip()
    words = re.findall(r"[^\W_]+", folded) if len(text) <= _LONGEST_LABEL else []
    if not words:
        return Label.NONE
    rest = [word for word in words if word not in _SURE]
    telling = [word for word in rest if word not in _FILLERS and not word.isdigit()]
    if len(rest) < len(words) and not telling and not (rest and all(map(str.isdigit, rest))):
        return Label.PLAIN
    opening = re.match(r"([^:(]+)(?::|\(.*\)$)", folded)
    if opening and label_of(opening[1]) == Label.PLAIN:
        return Label.PLAIN
    if not _AVERAGE.isdisjoint(words):
        return Label.AVERAGE if _AVERAGE.issuperset(telling) else Label.NONE
    if words[-1] in _SURE or (words[-1] in _UNSURE and len(words) > 1):
        return Label.TRAILING
    if len(rest) < len(words) or words[0] in _UNSURE or (words[0] in _WHOLE and not telling):
        return Label.LEADING
    return Label.NONE


def is_bare(text: str) -> bool:
    """Whether it says no more than `Grand total` or `Total all slots`, so that it can hardly be a name."""
    words = _words(re.sub(r"\W+", " ", text.casefold().partition(":")[0]))
    return words <= _SURE | {"grand", "sub"} or not words.isdisjoint(_WHOLE)


def may_have_suspects(table: Table) -> bool:
    """Far quicker than listing them."""
    names = _naming_columns(table)
    if table.body.summing_cells or any(_blank_in_all(table, columns) for columns in names):
        return True
    naming = {at for columns in names for at in columns}
    return any(len(_mentioning(table, at, at in naming)) for at in table.aligned(range(len(table.headings))))


def suspects(table: Table) -> list[Suspect]:
    """In order. The inner rows of a run are dropped, but not those that may continue in another piece."""
    names = _naming_columns(table)
    found = {row: (Label.NONE, columns[0], "") for columns in names for row in _blank_in_all(table, columns)}
    found = {row: found[row] for row in found if table.present[row]}
    naming = {at for columns in names for at in columns}
    for at in sorted(table.aligned(range(len(table.headings))), key=naming.__contains__):
        rows = _mentioning(table, at, at in naming)
        for row, cell in zip(rows.tolist(), cells_at(table.body.columns[at], rows), strict=True):
            label = label_of(text := text_of(cell))
            if label and table.present[row] and label >= found.get(row, (Label.NONE,))[0]:
                found[row] = label, at, text
    numeric, rows = set(table.numeric), np.array(sorted(found), np.int64)
    nameless = _nameless(table, names, rows)
    listed = {
        row: _suspect(table, row, *found[row], found[row][1] in naming, nameless[at])
        for at, row in enumerate(rows.tolist())
    }
    for row, at in table.body.summing_cells:
        if at in numeric and not (row in listed and listed[row].sure):
            listed[row] = Suspect(table.first + row, at, "=SUM(...)", Label.PLAIN, sure=True)
    marked = mark_runs([listed[row] for row in sorted(listed) if not is_literal(table, row)])
    edges = table.first, table.first + table.size - 1
    return [suspect for suspect in marked if not suspect.in_a_run or suspect.row in edges]


def mark_runs(listed: list[Suspect]) -> list[Suspect]:
    joined = [False, *(one.runs_into(other) for one, other in pairwise(listed)), False]
    return [
        replace(one, in_a_run=True) if joined[at] or joined[at + 1] else one for at, one in enumerate(listed)
    ]


def _suspect(
    table: Table, row: int, label: Label, column: int, text: str, in_name: bool, nameless: bool
) -> Suspect:
    sure = label == Label.PLAIN and (in_name or nameless)
    if sure and table.layout.key not in table.roles:  # then the label may be a category of many rows
        sure, nameless = False, True
    return Suspect(table.first + row, column, text, label, in_name, nameless, sure)


def _naming_columns(table: Table) -> list[tuple[int, ...]]:
    """Those of each name that a row has. Without one, the first column stands in, if it plays no role."""
    if table.layout.key in table.roles:
        return [table.roles[role] for role in ("buyer", "item") if _names_rows(table, role)]
    headed = (
        at for at, heading in enumerate(table.headings) if heading and at not in table.header.index_columns
    )
    first = next(headed)
    return [(first,)] if first in table.aligned(table.ignored[: first + 1]) else []


def _names_rows(table: Table, role: str) -> bool:
    return role == table.layout.key or (table.layout.kind in ("valuations", "limits") and role in table.roles)


def _blank_in_all(table: Table, columns: tuple[int, ...]) -> list[int]:
    rows = blank_rows(table.body.columns[columns[0]])
    for at in columns[1:]:
        rows = np.intersect1d(rows, blank_rows(table.body.columns[at]))
    return list(rows.tolist())


def _nameless(table: Table, names: list[tuple[int, ...]], rows: Ints) -> list[bool]:
    nameless = np.full(len(rows), not names)
    for columns in names:
        parts = [
            [text_of(cell).lower() in _NO_NAME for cell in cells_at(table.body.columns[at], rows)]
            for at in columns
        ]
        nameless |= np.all(np.array(parts, bool), axis=0)
    return list(nameless.tolist())


def _mentioning(table: Table, at: int, naming: bool) -> Ints:
    column = table.body.columns[at]
    words = SOUGHT if naming or at in table.roles.get("market", ()) else _SOUGHT_BESIDE_NAMES
    if isinstance(column, np.ndarray):
        return np.empty(0, np.int64)
    if at in table.numerals:
        return np.asarray(table.numerals[at].words)
    if isinstance(column, Texts):
        return column.mentioning(words)
    distinct = list({cell for cell in column if type(cell) is str})
    hits = {distinct[hit] for hit in Texts.of(distinct).mentioning(words).tolist()}
    return np.flatnonzero([type(cell) is str and cell in hits for cell in column] if hits else [])
