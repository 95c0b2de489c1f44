"""Weighs the numbers of rows whose labels say that they may be sums. A sum equals its parts.

Each piece of a table is boiled down to a ledger: its suspects, and the totals of the rows between them.
The verdict on the joined ledgers does not depend on where the table was cut.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from enum import IntEnum
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from rmpsd._base.types import Floats
from rmpsd.files._tables import labels
from rmpsd.files._tables.labels import Label, Suspect
from rmpsd.files._tables.names import match_key
from rmpsd.files._tables.table import Table

ROUNDING = 0.005  # a report rounds its parts and its totals separately
_MOST_LEVELS = 6  # of subtotals within subtotals
_MANY_PARTS = 10  # among so many, hardly any row is half as large as all the others together
_SAMPLE = 200  # suspects that show whether a label is a category
_WEIGHTS = ("demand", "count", "quantity")


class Totals(NamedTuple):
    """Of some rows. A rate is a value, a quality or a price, and its weight is a demand or a count."""

    rows: float = 0
    rate: float = 0
    weight: float = 0
    product: float = 0

    def plus(self, other: "Totals") -> "Totals":
        return Totals(self[0] + other[0], self[1] + other[1], self[2] + other[2], self[3] + other[3])

    def minus(self, other: "Totals") -> "Totals":
        return Totals(self[0] - other[0], self[1] - other[1], self[2] - other[2], self[3] - other[3])


class Entry(NamedTuple):
    """A suspect, or consecutive other rows."""

    totals: Totals
    market: str | None
    """None for rows of several markets, and for a suspect that may add up several."""
    suspect: Suspect | None = None


class _Fit(IntEnum):
    NONE = 0
    LARGE = 1
    """It is of the size of a sum."""
    ONE_COLUMN = 2
    AVERAGED = 3
    """The weights add up, and the rate is their mean."""
    FULL = 4
    CERTAIN = 5
    """It adds up more rows than it would by chance, or other sums."""


@dataclass
class Verdict:
    sums: list[Suspect]
    doubtful: list[Suspect]
    """They stay, but the user must hear of them."""
    unproven: list[Suspect]
    """Those among the sums that may as well be real rows, by their names and numbers."""


def ledger(table: Table, decimal: str | None) -> list[Entry]:
    rows, listed = np.flatnonzero(table.present), labels.suspects(table)
    rate, weight = rates_and_weights(table, decimal)
    in_order = np.full(len(rows), "", object)
    if "market" in table.roles:
        keys = {name: match_key(name) for name in set(table.texts("market"))}
        in_order[:] = np.array(list(map(keys.__getitem__, table.texts("market"))), object)[rows]
    changes = np.flatnonzero(in_order[1:] != in_order[:-1]) + 1
    positions = np.searchsorted(rows, [suspect.row - table.first for suspect in listed]).tolist()
    suspects = dict(zip(positions, listed, strict=True))
    cuts = np.unique([0, len(rows), *suspects, *(at + 1 for at in suspects)])
    # Between two suspects, only the first and the last change of market can bound the parts of either.
    nearest = np.searchsorted(changes, np.concatenate([cuts, cuts + 1]))
    near = np.concatenate([nearest, nearest - 1])
    cuts = np.union1d(cuts, changes[near[(near >= 0) & (near < len(changes))]]).tolist()
    with np.errstate(over="ignore"):
        columns = np.array([np.ones(table.size), rate, weight, rate * weight])[:, rows]
        totals = np.add.reduceat(columns, cuts[:-1], axis=1).T.tolist() if len(rows) else []
    mixed = np.searchsorted(changes, cuts[1:]) > np.searchsorted(changes, cuts[:-1], "right")
    entries = []
    for at, (start, _) in enumerate(pairwise(cuts)):
        suspect, market = suspects.get(start), None if mixed[at] else in_order[start]
        if suspect and "market" in table.roles and (not market or labels.label_of(market)):
            market = None
        entries.append(Entry(Totals(*totals[at]), market, suspect))
    return entries


def rates_and_weights(table: Table, decimal: str | None) -> tuple[Floats, Floats]:
    weights = [table.column(role) for role in _WEIGHTS if role in table.roles][:1]
    return _added(table, table.rates, decimal), _added(table, weights, decimal)


def _added(table: Table, columns: list[int], decimal: str | None) -> Floats:
    """Whatever is no finite number counts as 0."""
    if len(columns) == 1:
        numbers: Floats = table.numerals[columns[0]].read_with(decimal)
        if -1e100 < numbers.min(initial=0) <= numbers.max(initial=0) < 1e100:
            return numbers
    total = np.zeros(table.size)
    for at in columns:
        numbers = table.numerals[at].read_with(decimal)
        np.add(total, numbers, out=total, where=np.abs(numbers) < 1e100)
    return total


def judge(entries: list[Entry]) -> Verdict:
    marked = labels.mark_runs([entry.suspect for entry in entries if entry.suspect])
    suspects = {suspect.row: suspect for suspect in marked if not suspect.in_a_run}
    categories = _categories(entries, suspects)
    return _verdict(
        entries, {row: one for row, one in suspects.items() if _beside_a_name(one) not in categories}
    )


def _beside_a_name(suspect: Suspect) -> tuple[int, str] | None:
    """Its column and its label, if the row has a name of its own too."""
    return None if suspect.in_name or suspect.nameless or suspect.sure else (suspect.column, suspect.text)


def _categories(entries: list[Entry], suspects: dict[int, Suspect]) -> set[tuple[int, str] | None]:
    """Labels such as an audience `Total`, which most of their rows do not bear out. A few do by chance."""
    sample = dict(islice(suspects.items(), _SAMPLE))
    end = max(
        (at + 1 for at, entry in enumerate(entries) if entry.suspect and entry.suspect.row in sample),
        default=0,
    )
    labelled = Counter(filter(None, map(_beside_a_name, sample.values())))
    if not labelled:
        return set()
    verdict = _verdict(entries[:end] if len(sample) < len(suspects) else entries, sample)
    borne_out = Counter(map(_beside_a_name, verdict.sums))
    return {label for label, count in labelled.items() if count > 2 * borne_out[label] and count > 2}


def _verdict(entries: list[Entry], suspects: dict[int, Suspect]) -> Verdict:
    texts = defaultdict(set)
    for suspect in suspects.values():
        texts[suspect.column, suspect.label].add(suspect.text)
    series = {row for row, suspect in suspects.items() if len(texts[suspect.column, suspect.label]) > 1}
    sums = {row for row, one in suspects.items() if one.sure or (one.label == Label.PLAIN and one.nameless)}
    best = dict.fromkeys(suspects, _Fit.NONE)
    # A sum stands below its parts or above them, and those of one kind must be known to find the other.
    for ordered in (entries, entries[::-1], entries) if suspects else ():
        _sweep(ordered, suspects, series, sums, best)
    doubtful = [one for row, one in suspects.items() if row not in sums and best[row] >= _thresholds(one)[1]]
    found = [suspects[row] for row in sorted(sums)]
    return Verdict(found, doubtful, [one for one in found if _may_be_real(one, best[one.row], series)])


def _may_be_real(suspect: Suspect, fit: _Fit, series: set[int]) -> bool:
    """A programme `Total Report` is taken for a sum by its name, and `Total Wipeout` can add up by chance."""
    by_chance = suspect.label == Label.LEADING and suspect.row not in series
    needed = _Fit.LARGE if labels.is_bare(suspect.text) else _Fit.CERTAIN if by_chance else _Fit.ONE_COLUMN
    return suspect.in_name and fit < needed and not suspect.text.casefold().startswith(("grand", "sub"))


def _sweep(
    entries: list[Entry],
    suspects: dict[int, Suspect],
    series: set[int],
    sums: set[int],
    best: dict[int, _Fit],
) -> None:
    """Compares each suspect with the rows since each place where its parts may begin. Adds to `sums`."""
    running = since_market = since_suspect = Totals()
    market: str | None = None
    levels: list[Totals] = []  # the running totals at the last sum of each level, from the innermost
    for entry in entries:
        if entry.suspect and (suspect := suspects.get(entry.suspect.row)):
            starts = [*levels, Totals(), since_market, since_suspect]
            if entry.market is not None:  # then its parts are in its own market
                starts = [max(start, since_market) if entry.market == market else running for start in starts]
            in_series = suspect.row in series
            fits = [_fit(suspect, entry.totals, running.minus(start), in_series) for start in starts]
            best[suspect.row] = max(best[suspect.row], *fits)
            if max(fits) >= _thresholds(suspect)[0]:
                sums.add(suspect.row)
            if suspect.row in sums:
                level = fits.index(max(fits))
                many = running.rows - starts[level].rows > 2 or (levels and starts[level] < levels[0])
                if many and max(fits) == _Fit.FULL:
                    best[suspect.row] = _Fit.CERTAIN
                closed = min(level + 1, _MOST_LEVELS) if level <= len(levels) else 1
                levels[:closed] = [running] * closed
                continue
            since_suspect = running.plus(entry.totals)
        if entry.market is None or entry.market != market:
            market, since_market = entry.market, running
        running = running.plus(entry.totals)


def _thresholds(suspect: Suspect) -> tuple[_Fit, _Fit]:
    """The fit that makes it a sum, and the lesser one that is worth a notice."""
    if suspect.label in (Label.NONE, Label.AVERAGE):
        return _Fit.FULL, _Fit.FULL
    if suspect.nameless:
        return _Fit.ONE_COLUMN, _Fit.LARGE
    if not suspect.in_name:
        return _Fit.FULL if suspect.label == Label.LEADING else _Fit.AVERAGED, _Fit.AVERAGED
    return _Fit.AVERAGED if suspect.label == Label.TRAILING else _Fit.FULL, _Fit.LARGE


def close(number: float, total: float) -> bool:
    return total > 0 and math.isclose(number, total, rel_tol=ROUNDING)


def _fit(suspect: Suspect, row: Totals, parts: Totals, in_series: bool) -> _Fit:
    """An empty number, which counts as 0, is evidence neither way."""
    # Two equal rows are common, so a sum of one part needs more than its number.
    ends_a_name = suspect.in_name and suspect.label == Label.TRAILING
    alone = suspect.label > Label.AVERAGE and (suspect.nameless or in_series or suspect.sure or ends_a_name)
    if parts.rows < (1 if alone else 2) or not (row.rate or row.weight):
        return _Fit.NONE
    mean = close(row.rate * parts.rows, parts.rate) or close(row.rate * parts.weight, parts.product)
    if suspect.label == Label.AVERAGE:
        return _Fit.FULL if mean else _Fit.NONE
    rate = close(row.rate, parts.rate) or close(row.rate, parts.product)
    weight = close(row.weight, parts.weight)
    if (rate or not row.rate) and (weight or not row.weight):
        return _Fit.FULL
    if parts.rows < 2:
        return _Fit.NONE
    if weight and mean:
        return _Fit.AVERAGED
    if suspect.label == Label.LEADING and not suspect.nameless and parts.rows < _MANY_PARTS:
        return _Fit.NONE
    if rate or weight:
        return _Fit.ONE_COLUMN
    size, whole = (row.weight, parts.weight) if row.weight else (row.rate, parts.rate)
    return _Fit.LARGE if whole / 2 < size <= 2 * whole else _Fit.NONE
