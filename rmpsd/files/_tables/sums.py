"""Finds the rows that are sums of others.

Each piece of a table is boiled down to runs: a row that may be a sum, or all the rows between two such. All
else is decided on those alone, so it does not depend on where the table was cut.
"""

import re
from collections.abc import Container
from enum import IntEnum
from functools import lru_cache, partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from rmpsd._base.types import Floats, Ints
from rmpsd._base.wording import printable
from rmpsd.files._formats import arrow
from rmpsd.files._formats.arrow import Mask
from rmpsd.files._questions import Answer, Question
from rmpsd.files._tables import numerals, screening
from rmpsd.files._tables.table import Ask, Table

ROUNDING = 0.005
LEAST_PARTS = 3
"""Of a sum that has no label."""

_TOTAL = (  # noqa: SIM905
    "total totals subtotal subtotals grandtotal sum summe gesamt gesamtsumme zwischensumme gesamtergebnis "
    "insgesamt totale totali totaal subtotaal eindtotaal totalt totaux totales итого всего 合計 合计 总计 "
    "総計 小計 小计 합계 \u03c3"
).split()  # fmt: skip
_WHOLE = ["all", "overall", "combined"]
_PERHAPS = "tot ttl ergebnis somme suma soma summa razem celkem toplam".split()  # noqa: SIM905
_AVERAGE = "average avg mean durchschnitt mittelwert moyenne promedio".split()  # noqa: SIM905
_FILLERS = (  # noqa: SIM905
    "all overall combined grand sub net gross general général of for the row rows line lines bid bids buyer "
    "buyers item items market markets campaign campaigns account amount value values demand quality count "
    "lots slots spots placements programmes programs shows ads seats advertisers bidders regions channels "
    "breaks orders day week month year period network stock inventory audience"
).split()  # fmt: skip
_WORDS = _TOTAL + _WHOLE + _PERHAPS + _AVERAGE
_SOUGHT = rf"(?i)(^|\PL)({'|'.join(_WORDS)})(\PL|$)"
_CORE = f"(?i){'|'.join(word for word in _WORDS if not any(other in word for other in set(_WORDS) - {word}))}"
_WEIGHTS = ("demand", "count", "quantity")
_MOST_LEVELS = 64  # other sums that one may reach past
_LONGEST_LABEL = 80
_MOST_IN_A_PIVOT, _COLUMNS_TRIED = 100_000, 3
_MOST_SINGLES = 64  # groups of one part, beyond those of several, after which cells merely repeat


class Label(IntEnum):
    NONE = 0
    """It is a sum if it is the last row, and adds up all others."""
    PERHAPS = 1
    """Such as `Total North`, but also `Total Fitness`. It is a sum if its numbers bear that out."""
    AVERAGE = 2
    """Such as `Mean`, or the `All` of a pivot table. It is a sum also if it has the mean of its parts."""
    TOTAL = 3
    """Such as `Grand total`, `North Total` or `Total (12 bids)`."""


@lru_cache(maxsize=4096)
def label_of(text: str) -> Label:
    opening = re.match(r"([^:(]+)(?::|\(.*\)$)", text)
    words = re.findall(r"[^\W_]+", text.casefold()) if len(text) <= _LONGEST_LABEL else []
    telling = [word for word in words if word not in _TOTAL and word not in _FILLERS]
    if not words:
        return Label.NONE
    if any(word in _TOTAL for word in words) and (
        not telling or words[-1] in _TOTAL or words[0].startswith(("subtot", "zwischen"))
    ):
        return Label.TOTAL
    if opening and label_of(opening[1].strip()) == Label.TOTAL:
        return Label.TOTAL
    if all(word in _AVERAGE for word in telling) and (telling or words[0] in _WHOLE):
        return Label.AVERAGE
    return Label.PERHAPS if words[0] in _TOTAL + _PERHAPS or words[-1] == "ergebnis" else Label.NONE


class _Run(NamedTuple):
    terms: Floats
    """Of its rows that are kept, and again with those that an option or their look has left out: the sum of
    each column, its sum weighted by the first column, and the number of rows."""
    cells: Floats
    number: int
    label: Label | None = None
    """Only of a row that may be a sum."""
    text: str = ""


def settle(table: Table, ask: Ask, known: Container[str] = ()) -> None:
    """A row whose name is `known` is no sum."""
    if table.options.totals == "keep":
        return
    pieces = ask(partial(_survey, known))
    runs = [run for _, own in pieces for run in own]
    found = _sums_among(table, runs)
    if not (sums := [runs[at] for at in np.flatnonzero(found)]):
        return
    if table.options.totals is None:
        more = f", and so may {len(sums) - 1:,} more" * (len(sums) > 1)
        cause = f"{_called(table, sums[0])} may be a sum{more}"
        raise Question(cause, {"totals": "skip"}, {"totals": "keep"})
    table.settled.sums = {one.number: one.text for one in sums}
    for at in np.flatnonzero(found & ~_borne_out(table, runs, found, sure=True))[:1]:
        start = next((f", from {printable(first, 60)!r} on" for first, _ in pieces if first), "")
        leaving: Answer = {"skip_rows": {table.layout.kind: str(runs[at].number)}}
        if table.layout.key in table.roles and (not table.header.number or table.header.transposed):
            leaving = {"where": [f"{table.heading(table.layout.key)}!={runs[at].text}"]}
        table.doubt = Question(
            f"{_called(table, runs[at])} is not the sum of the rows that are kept{start}. Some of those may "
            "be sums too, such as the groups of a pivot table: leave them out by their numbers. If they are "
            "all real",
            leaving,
            {"totals": "keep"},
        )


def drop(table: Table) -> None:
    if sums := table.settled.sums:
        rows = np.flatnonzero(np.isin(table.body.numbers, list(sums)))
        table.leave_out(rows, "sums", [sums[number] for number in table.body.numbers[rows].tolist()])


def _called(table: Table, one: _Run) -> str:
    return f"{table.body.locate(one.number)}: {repr(printable(one.text, 60)) if one.text else 'the row'}"


def _name(table: Table, row: int) -> str:
    columns = table.roles.get(table.layout.key) or [at for at in table.unused[:1] if at == 0]
    return " ".join(table.texts(at)[row].as_py() for at in columns).strip()


def mentions(table: Table, at: int) -> Ints:
    """The rows in which the column has one of the words for a sum."""
    if at not in table.mentions:
        table.mentions[at] = arrow.matching(table.texts(at), _SOUGHT, _CORE)
    return table.mentions[at]


def _labels(table: Table, known: Container[str]) -> dict[int, tuple[Label, str]]:
    """A label stands among the names or in the first column, or anywhere if the rows have no names."""
    named, found = table.layout.key in table.roles, dict[int, tuple[Label, str]]()
    naming = [at for role in ("buyer", "item", "market") for at in table.roles.get(role, ())]
    if named:
        nameless = np.flatnonzero(arrow.is_empty(table.names(table.layout.key)) & table.kept)
        found = dict.fromkeys(nameless.tolist(), (Label.PERHAPS, ""))
    markets = table.names("market") if "market" in table.roles else None
    for at in [*naming, *(at for at in table.unused if at == 0 or not named)]:
        for row in mentions(table, at).tolist() if arrow.holds_text(table.body.cells.column(at)) else ():
            label, name = label_of(text := table.texts(at)[row].as_py()), _name(table, row)
            if at not in naming and name != text and not (named and numerals.is_missing(name)):
                # Beside a name, `All` or `Total` may be an audience or a region.
                label = Label.PERHAPS if label == Label.TOTAL else Label.NONE
            elif label == Label.PERHAPS and markets and text.endswith(f" {markets[row].as_py()}"):
                label = Label.TOTAL
            if label:
                found[row] = max(found.get(row, (label, text)), (label, text))
    for _, rows in table.marked("summing", table.numeric):
        found |= {row: (Label.TOTAL, _name(table, row)) for row in rows.tolist()}
    return {
        row: one
        for row, one in found.items()
        if not table.literal[row] and not (known and _name(table, row) in known)
    }


def _survey(known: Container[str], table: Table) -> tuple[str, list[_Run]]:
    """The name of the first row that is kept, and the runs."""
    roles = [role for role in (*_WEIGHTS, "value", "quality", "price") if role in table.roles]
    columns = [*map(table.column, roles), *table.item_columns]
    labels, numbers, listed = _labels(table, known), list(map(table.numbers, columns)), table.kept.copy()
    for reason, gone in table.gone.items():
        listed[gone] = reason not in ("", screening.SKIPPED)
    for row in [row for row in labels if not table.kept[row]]:
        listed[row] &= labels.pop(row)[0] != Label.TOTAL
    first = ""
    if table.kept.any():
        last = table.size - 1 - int(table.kept[::-1].argmax())
        first = _name(table, int(table.kept.argmax())) if table.layout.key in table.roles else ""
        # No sum is less than one of its parts.
        large = any(not (table.kept & (one > one[last] / (1 - ROUNDING))).any() for one in numbers)
        if table.layout.kind not in ("prices", "limits"):
            report = table.header.number and table.size <= _MOST_IN_A_PIVOT  # and so in one piece
            for row in _group_sums(table, numbers, list(labels)) if report else ():
                labels[row] = Label.PERHAPS, _name(table, row)
            if large and not table.literal[last]:
                labels.setdefault(last, (Label.NONE, _name(table, last)))
    if not labels and table.header.number:  # it is in one piece, so no sum is elsewhere
        return first, []
    starts = np.array(sorted({0, *labels, *(row + 1 for row in labels)} - {table.size}), np.int64)
    cells = np.reshape([one[starts] for one in numbers], (len(numbers), len(starts))).T
    for _, flawed in table.marked("uncomputed", columns):
        cells[np.isin(starts, flawed)] = np.nan
    kept = _terms(table, numbers, starts, table.kept)
    both = np.stack([kept, _terms(table, numbers, starts, listed) if table.gone else kept], axis=1)
    return first, [
        _Run(terms, own, int(table.body.numbers[row]), *labels.get(row, ()))
        for row, terms, own in zip(starts.tolist(), both, cells, strict=True)
    ]


def _group_sums(table: Table, numbers: list[Floats], labelled: list[int]) -> list[int]:
    """The sums of a pivot table, in which every row belongs to a group that its sum opens, or closes."""
    free = table.kept & ~table.literal
    free[labelled] = False
    for column in numbers[:_COLUMNS_TRIED]:
        rows = np.flatnonzero(free & (column > 0) & (column < np.inf))
        for order in rows, rows[::-1]:
            if found := _opening_sums(column[order] / column[order].max(initial=1)):
                return list(order[found].tolist())
    return []


def _opening_sums(cells: Floats) -> list[int]:
    """Empty unless the groups cover all cells. Chance makes small ones, so most must have several parts."""
    upto, starts, lead = np.cumsum(cells), [0], 0
    while (at := starts[-1]) < len(cells):
        parts = int(upto.searchsorted(upto[at] + cells[at] * (1 + ROUNDING), "right")) - at - 1
        lead += 1 if parts > 1 else -1
        if upto[at + parts] - upto[at] < cells[at] * (1 - ROUNDING) or lead < -_MOST_SINGLES:
            return []
        starts.append(at + parts + 1)
    return starts[:-1] if lead > 0 and len(starts) > 2 and np.diff(starts).max() > LEAST_PARTS else []


def _terms(table: Table, numbers: list[Floats], starts: Ints, among: Mask) -> Floats:
    ends = np.append(starts, table.size)[1:]
    counts = ends - starts if among.all() else np.add.reduceat(among, starts, dtype=np.int64)
    with np.errstate(over="ignore", invalid="ignore"):
        cells = [
            one if among.all() and np.isfinite(one.sum()) else np.where(among & np.isfinite(one), one, 0)
            for one in numbers
        ]
        weighted = (one * cells[0] if _is_weighted(table) else one for one in cells)
        return np.column_stack([*(np.add.reduceat(one, starts) for one in chain(cells, weighted)), counts])


def _is_weighted(table: Table) -> bool:
    return not table.roles.keys().isdisjoint(_WEIGHTS)


def _sums_among(table: Table, runs: list[_Run]) -> Mask:
    found = np.array([run.label == Label.TOTAL for run in runs], bool)
    found |= _borne_out(table, runs, np.array([bool(run.label) for run in runs], bool), sure=False)
    last = next((at for at in reversed(range(len(runs))) if runs[at].terms[0, -1]), None)
    if last is not None and runs[last].label is not None:
        whole = np.array([run.terms for run in runs])[np.flatnonzero(~found[:last])].sum(axis=0)
        found[last] |= _adds_up(table, runs[last].cells[None], whole[None], LEAST_PARTS, sure=False)[0]
    return found


def _borne_out(table: Table, runs: list[_Run], suspects: Mask, sure: bool) -> Mask:
    """Which suspects add up the rows above or below them, as far as another or the end of the table."""
    if not suspects.any():
        return suspects
    own = [runs[at] for at in np.flatnonzero(suspects)]
    cells, labels = np.array([run.cells for run in own]), np.array([run.label for run in own])
    terms = np.array([run.terms for run in runs])
    terms[suspects] = 0
    upto = np.cumsum(terms, axis=0)
    upto = np.concatenate([np.zeros_like(upto[:1]), upto[suspects], upto[-1:]])
    here, end = np.arange(1, len(own) + 1), len(own) + 1
    found = np.isnan(cells).all(axis=1) & sure
    # `Total Fitness` may equal the one row beside it by chance, unless there are other sums.
    for least in (1,) if sure else (2, 1):
        if least == 1 and not (sure or found.any() or (labels == Label.TOTAL).any()):
            break
        for step in -1, 1:
            adjoins = upto[here, 0, -1] == upto[here + step, 0, -1]  # so it is a sum of sums
            for reach in *range(1, min(end, _MOST_LEVELS)), end:
                parts: Floats = np.abs(upto[np.clip(here + step * reach, 0, end)] - upto[here])
                fits = _adds_up(table, cells, parts, least, sure, labels == Label.AVERAGE)
                found |= fits & (adjoins | (sure or reach in (1, end)))
    borne_out = suspects.copy()
    borne_out[suspects] = found
    return borne_out


def _adds_up(
    table: Table, cells: Floats, parts: Floats, least: int, sure: bool, averages: Mask | bool = False
) -> Mask:
    """Whether a cell of each row is the sum of its parts. Unless `sure`, each other is empty or a mean."""
    width, cells = cells.shape[1], cells[:, None]
    sums, weighted, count = parts[..., :width], parts[..., width:-1], parts[..., -1:]
    weight = sums[..., :1] if _is_weighted(table) else count
    with np.errstate(all="ignore"):
        is_sum, is_weighted, is_mean, is_weighted_mean = (
            abs(cells - one) <= ROUNDING * one for one in (sums, weighted, sums / count, weighted / weight)
        )
    is_mean |= is_weighted_mean
    telling = is_sum | (is_weighted & sure) | (is_mean & np.reshape(averages, (-1, 1, 1)))
    fits = (telling & (cells > 0)).any(axis=-1)
    if sure:
        fits |= (np.nan_to_num(cells) == 0).all(axis=-1)
    else:
        fits &= (is_sum | is_weighted | is_mean | np.isnan(cells)).all(axis=-1)
    return np.asarray((fits & (count[..., 0] >= least)).any(axis=-1))
