"""Finds the rows that are sums of others.

Each piece of a table gives the rows that may be sums, and what the rows between them add up to. All else
is decided on those alone, so it does not depend on where the table was cut.
"""

import re
from collections.abc import Container
from enum import IntEnum
from functools import lru_cache, partial
from itertools import chain, pairwise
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
_PERHAPS = "ergebnis somme suma soma summa razem celkem toplam".split()  # noqa: SIM905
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
_MOST_LEVELS = 64  # other sums that one may reach past
_LONGEST_LABEL = 80


class Label(IntEnum):
    NONE = 0
    """It is a sum if it is the last row, and adds up all others."""
    PERHAPS = 1
    """Such as `Total North`, but also `Total Fitness`. It is a sum if its numbers bear that out."""
    AVERAGE = 2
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
    if telling and all(word in _AVERAGE for word in telling):
        return Label.AVERAGE
    opens = words[0] in _TOTAL + _PERHAPS or (words[0] in _WHOLE and not telling)
    return Label.PERHAPS if opens or words[-1] == "ergebnis" else Label.NONE


class _Suspect(NamedTuple):
    number: int
    text: str
    label: Label
    before: Floats
    """What the rows since the suspect before it add up to, as `_terms` has them."""
    own: Floats
    cells: Floats


class _Piece(NamedTuple):
    suspects: list[_Suspect]
    rest: Floats
    first: str
    """The name of its first row that is kept."""


def settle(table: Table, ask: Ask, known: Container[str] = ()) -> None:
    """A row whose name is `known` is no sum."""
    if table.options.totals == "keep":
        return
    pieces = ask(partial(_survey, known))
    suspects, rest = _joined(pieces)
    if not suspects:
        return
    is_sum = _sums_among(table, suspects, rest)
    sums = [one for one, found in zip(suspects, is_sum.tolist(), strict=True) if found]
    if sums and table.options.totals is None:
        more = f", and so may {len(sums) - 1:,} more" * (len(sums) > 1)
        raise Question(
            f"{_called(table, sums[0])} may be a sum{more}", {"totals": "skip"}, {"totals": "keep"}
        )
    sums, rest = _without(suspects, rest, ~is_sum)
    for one, borne_out in zip(sums, _borne_out(table, sums, rest, sure=True).tolist(), strict=True):
        if not borne_out and not np.isnan(one.cells).all():
            start = next((f", from {printable(piece.first, 60)!r} on" for piece in pieces if piece.first), "")
            leaving: Answer = {"skip_rows": {table.layout.kind: str(one.number)}}
            if table.layout.key in table.roles and (not table.header.number or table.header.transposed):
                leaving = {"where": [f"{table.heading(table.layout.key)}!={one.text}"]}
            table.doubt = table.doubt or Question(
                f"{_called(table, one)} is not the sum of the rows that are kept{start}. Some of those may "
                "be sums "
                "too, such as the groups of a pivot table: leave them out by their numbers. If they are all "
                "real",
                leaving,
                {"totals": "keep"},
            )
    table.settled.sums = {one.number: one.text for one in sums}


def drop(table: Table) -> None:
    if sums := table.settled.sums:
        rows = np.flatnonzero(np.isin(table.body.numbers, list(sums)))
        table.leave_out(rows, "sums", [sums[number] for number in table.body.numbers[rows].tolist()])


def _called(table: Table, one: _Suspect) -> str:
    return f"{table.body.locate(one.number)}: {repr(printable(one.text, 60)) if one.text else 'the row'}"


def _columns(table: Table) -> list[int]:
    """Those that a sum adds up or averages. The one that weighs the others comes first."""
    roles = [
        role for role in ("demand", "count", "quantity", "value", "quality", "price") if role in table.roles
    ]
    return [*map(table.column, roles), *table.item_columns]


def _survey(known: Container[str], table: Table) -> _Piece:
    labels, key, chosen = _labels(table, known), table.layout.key, table.kept.copy()
    for reason, gone in table.gone.items():
        chosen[gone] = reason not in ("", screening.SKIPPED)
    for row in [row for row in labels if not table.kept[row]]:
        chosen[row] &= labels.pop(row)[1] != Label.TOTAL
    kept = (
        [int(table.kept.argmax()), table.size - 1 - int(table.kept[::-1].argmax())]
        if table.kept.any()
        else []
    )
    if len(kept) and not table.literal[last := kept[-1]] and table.layout.kind not in ("prices", "limits"):
        labels.setdefault(last, (_name(table, last), Label.NONE))
    rows = np.array(sorted(labels), np.int64)
    between, own = _terms(table, rows, chosen)
    cells = np.array([table.numbers(at)[rows] for at in _columns(table)]).reshape(-1, len(rows) or 1).T
    for _, flawed in table.marked("uncomputed", _columns(table)):
        cells[np.isin(rows, flawed)] = np.nan
    suspects = [
        _Suspect(
            int(table.body.numbers[row]),
            *labels[row],
            between[at],
            own[at],
            cells[at] if len(cells) else np.zeros(0),
        )
        for at, row in enumerate(rows.tolist())
    ]
    return _Piece(suspects, between[-1], _name(table, kept[0]) if kept and key in table.roles else "")


def _name(table: Table, row: int) -> str:
    columns = table.roles.get(table.layout.key) or [at for at in table.unused[:1] if at == 0]
    return " ".join(table.texts(at)[row].as_py() for at in columns).strip()


def mentions(table: Table, at: int) -> Ints:
    """The rows in which the column has one of the words for a sum."""
    if at not in table.mentions:
        table.mentions[at] = arrow.matching(table.texts(at), _SOUGHT, _CORE)
    return table.mentions[at]


def _labels(table: Table, known: Container[str]) -> dict[int, tuple[str, Label]]:
    """A label stands among the names or in the first column, or anywhere in a row that has no name."""
    key, found = table.layout.key, dict[int, tuple[str, Label]]()
    naming = [at for role in ("buyer", "item", "market") for at in table.roles.get(role, ())]
    nameless = np.zeros(0, np.int64)
    if key in table.roles:
        nameless = np.flatnonzero(arrow.is_empty(table.names(key)) & table.kept)
        found |= dict.fromkeys(nameless.tolist(), ("", Label.PERHAPS))
    for at in sorted({*naming, *table.unused}):
        whole = at in naming or at == 0 or key not in table.roles
        if (not whole and not len(nameless)) or not arrow.holds_text(table.body.cells.column(at)):
            continue
        texts = table.texts(at) if whole else arrow.take(table.texts(at), nameless)
        hits = mentions(table, at) if whole else arrow.matching(texts, _SOUGHT)
        rows, (distinct, codes) = hits if whole else nameless[hits], arrow.encoded(arrow.take(texts, hits))
        for row, code in zip(rows.tolist(), codes.tolist(), strict=True):
            label = label_of(text := distinct[code])
            name, market = (
                _name(table, row),
                table.names("market")[row].as_py() if "market" in table.roles else "",
            )
            if (
                at not in naming
                and name != text
                and (key not in table.roles or not numerals.is_missing(name))
            ):
                # Beside a name, `All` or `Total` may be an audience or a region.
                label = Label.PERHAPS if label == Label.TOTAL else Label.NONE
            elif label == Label.PERHAPS and market and text.endswith(f" {market}"):
                label = Label.TOTAL
            if label and label >= found.get(row, ("", Label.NONE))[1]:
                found[row] = text, label
    marked = [
        table.rows_among(table.header.markup.totals_rows),
        *(rows for _, rows in table.marked("summing", table.numeric)),
    ]
    found |= {row: (_name(table, row), Label.TOTAL) for row in np.concatenate(marked).tolist()}
    return {
        row: one
        for row, one in found.items()
        if not table.literal[row] and not (known and _name(table, row) in known)
    }


def _terms(table: Table, rows: Ints, chosen: Mask) -> tuple[Floats, Floats]:
    """What the stretches before, between and after these rows add up to, and what each of the rows would add.

    That is for the rows that are kept, and again for those that were `chosen` among. Each has
    the sum of every column, its sum weighted by the first column, and then the number of rows.
    """
    numbers = [table.numbers(at) for at in _columns(table)]
    views = [table.kept] if np.array_equal(chosen, table.kept) else [table.kept, chosen]
    between, own = (np.zeros((size, 2, 2 * len(numbers) + 1)) for size in (len(rows) + 1, len(rows)))
    starts = np.append(0, rows)  # each stretch but the first opens with one of the rows, which is taken off
    with np.errstate(over="ignore", invalid="ignore"):
        for view, among in enumerate(views):
            cells = [
                one if among.all() and np.isfinite(one.sum()) else np.where(among & np.isfinite(one), one, 0)
                for one in numbers
            ]
            terms = chain(cells, (one * cells[0] if _is_weighted(table) else one for one in cells), [among])
            for at, term in enumerate(terms):
                own[:, view:, at] = term[rows, None]
                if table.size:
                    between[:, view:, at] = np.add.reduceat(term, starts, dtype=float)[:, None]
    between[0] *= 0 not in rows  # of an empty stretch, `reduceat` gives the next cell
    between[1:] -= own
    return between, own


def _is_weighted(table: Table) -> bool:
    return not table.roles.keys().isdisjoint(("demand", "count", "quantity"))


def _joined(pieces: list[_Piece]) -> tuple[list[_Suspect], Floats]:
    suspects, rest = [], np.zeros_like(pieces[0].rest)
    for piece in pieces:
        for one in piece.suspects:
            suspects.append(one._replace(before=one.before + rest))
            rest = np.zeros_like(rest)
        rest = rest + piece.rest
    early = [
        one.label == Label.NONE and one is not suspects[-1] for one in suspects
    ]  # last only in their pieces
    return _without(suspects, rest, np.array(early, bool))


def _without(suspects: list[_Suspect], rest: Floats, real: Mask) -> tuple[list[_Suspect], Floats]:
    """With those that are `real` counted among the rows."""
    left, carried = [], np.zeros_like(rest)
    for one, is_real in zip(suspects, real.tolist(), strict=True):
        carried = carried + one.before + is_real * one.own
        if not is_real:
            left.append(one._replace(before=carried))
            carried = np.zeros_like(rest)
    return left, rest + carried


def _sums_among(table: Table, suspects: list[_Suspect], rest: Floats) -> Mask:
    labels = np.array([one.label for one in suspects])
    found, labelled = labels == Label.TOTAL, labels != Label.NONE
    for at, (one, below) in enumerate(pairwise(suspects if table.layout.key not in table.roles else ())):
        if one.text == below.text != "" and one.number + 1 == below.number:
            found[at : at + 2] = False  # among rows without names, a shared label is a category
    found[labelled] |= _borne_out(table, *_without(suspects, rest, ~labelled), sure=False)
    if not found[-1] and not rest[0, -1]:
        others = _without(suspects[:-1], suspects[-1].before, ~found[:-1])
        whole = sum((one.before for one in others[0]), others[1])
        found[-1] = _adds_up(table, suspects[-1].cells[None], whole[None], LEAST_PARTS, strictly=True)[0]
    return np.asarray(found)


def _borne_out(table: Table, suspects: list[_Suspect], rest: Floats, sure: bool) -> Mask:
    """Whether each adds up the rows above or below it, as far as another suspect or the end of the table."""
    if not suspects:
        return np.zeros(0, bool)
    cells, labels = np.array([one.cells for one in suspects]), np.array([one.label for one in suspects])
    upto = np.cumsum([np.zeros_like(rest), *(one.before for one in suspects), rest], axis=0)
    here, end = np.arange(1, len(suspects) + 1), len(suspects) + 1
    found = np.zeros(len(suspects), bool)
    # `Total Fitness` may equal the one row beside it by chance, unless there are other sums.
    for least in (1,) if sure else (2, 1):
        if least == 1 and not (sure or found.any() or (labels == Label.TOTAL).any()):
            break
        for step in -1, 1:
            adjoins = upto[here, 0, -1] == upto[here + step, 0, -1]  # so it is a sum of sums
            for reach in *range(1, min(end, _MOST_LEVELS)), end:
                run: Floats = np.abs(upto[np.clip(here + step * reach, 0, end)] - upto[here])
                fits = _adds_up(table, cells, run, least, not sure, labels == Label.AVERAGE)
                found |= fits & (adjoins | (sure or reach in (1, end)))
    return found


def _adds_up(
    table: Table, cells: Floats, runs: Floats, least: int, strictly: bool, averages: Mask | bool = False
) -> Mask:
    """Whether a cell of each row is the sum of its run. `strictly`, each other is empty, a sum or a mean."""
    width, cells = cells.shape[1], cells[:, None]
    sums, weighted, count = runs[..., :width], runs[..., width:-1], runs[..., -1:]
    weight = sums[..., :1] if _is_weighted(table) else count
    with np.errstate(all="ignore"):
        is_sum, is_weighted, is_mean, is_weighted_mean = (
            abs(cells - one) <= ROUNDING * one for one in (sums, weighted, sums / count, weighted / weight)
        )
    is_mean |= is_weighted_mean
    telling = np.where(np.reshape(averages, (-1, 1, 1)), is_mean, is_sum | (is_weighted & (not strictly))) & (
        cells > 0
    )
    fits = telling.any(axis=-1) | ((not strictly) & (np.nan_to_num(cells) == 0).all(axis=-1))
    if strictly:
        fits &= (is_sum | is_weighted | is_mean | np.isnan(cells)).all(axis=-1)
    return np.asarray((fits & (count[..., 0] >= least)).any(axis=-1))
